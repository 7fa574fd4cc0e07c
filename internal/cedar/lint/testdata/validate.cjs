// Reads {schema, rules}, and prints the errors that Cedar's validator finds in each rule.
const cedar = require(process.argv[2]);
const { schema, rules } = JSON.parse(require("node:fs").readFileSync(0, "utf8"));

const answer = cedar.validate({ schema, policies: { staticPolicies: { ...rules } } });
if (answer.type !== "success") {
  throw new Error(JSON.stringify(answer.errors));
}
const errors = rules.map(() => []);
// Of its warnings, zentodo shares this one. The others assume that a request has only what is declared.
const shared = answer.validationWarnings.filter(({ error }) => error.message.includes("applicable action"));
for (const { policyId, error } of [...answer.validationErrors, ...shared]) {
  errors[policyId].push(error.message);
}
console.log(JSON.stringify(errors));
