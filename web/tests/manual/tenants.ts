import createClient from "openapi-fetch";
import type { paths } from "./zentodo.js";

const pdp = createClient<paths>({
  baseUrl: process.env.PDP_URL,
  headers: { Authorization: `Bearer ${process.env.PDP_KEY}` },
});

// An error is no answer, so it must stop the request.
async function must<T>(call: Promise<{ data?: T; error?: { error: string }; response: Response }>) {
  const { data, error, response } = await call;
  if (data === undefined) throw new Error(`the PDP answered ${response.status}: ${error?.error}`);
  return data;
}

// Write facts: Ann is an admin of Acme, and Bob has a role that she defined.
function relationship(resource: [string, string], relation: string, subject: [string, string, string?]) {
  const [resourceType, resourceId] = resource;
  const [subjectType, subjectId, subjectRelation] = subject;
  return { resourceType, resourceId, relation, subjectType, subjectId, subjectRelation };
}
const relationships = [
  relationship(["membership", "acme/user/ann"], "org", ["org", "acme"]),
  relationship(["membership", "acme/user/ann"], "holder", ["user", "ann"]),
  relationship(["org", "acme"], "admin", ["membership", "acme/user/ann", "holder"]),
  relationship(["membership", "acme/user/bob"], "org", ["org", "acme"]),
  relationship(["membership", "acme/user/bob"], "holder", ["user", "bob"]),
  relationship(["role", "acme/finance"], "org", ["org", "acme"]),
  relationship(["role", "acme/finance"], "assignee", ["membership", "acme/user/bob", "holder"]),
  relationship(["org", "acme"], "reader", ["role", "acme/finance", "assignee"]),
  relationship(["org", "acme"], "approver", ["role", "acme/finance", "assignee"]),
];
const ann = { type: "user", id: "ann" };
await must(pdp.POST("/v1/facts/write", { body: { put: { relationships }, actor: ann, note: "sign-up" } }));

// Evaluate: the invoice's properties come from your row.
const invoice = { type: "invoice", id: "7", properties: { org: "acme", project: "site", cents: 2_500_000 } };
async function approve(id: string, context: { actor?: string } = {}) {
  const body = { subject: { type: "user", id }, action: { name: "approve" }, resource: invoice, context };
  const answer = await must(pdp.POST("/access/v1/evaluation", { body }));
  return answer.decision ? "yes" : (answer.context?.reason_user ?? "no");
}
console.log("Ann:", await approve("ann"));
console.log("Her agent:", await approve("ann", { actor: "assistant" }));
console.log("Bob:", await approve("bob"));
console.log("A stranger:", await approve("eve"));

// Filter: give the SQL and its arguments to your database's driver.
const { sql } = await must(
  pdp.POST("/v1/filter", {
    body: {
      subject: { type: "user", id: "bob" },
      action: { name: "read" },
      resource: { type: "invoice" },
      table: {
        dialect: "postgres",
        columns: { org: { name: "org_id", type: "string" }, project: { name: "project_id", type: "string" } },
      },
    },
  }),
);
if (!sql) throw new Error("the PDP gave no SQL");
console.log(`SELECT * FROM invoices WHERE ${sql.where}`, JSON.stringify(sql.args));

// Search: who has access to this? A longer list goes on at page.next_token.
const { results } = await must(
  pdp.POST("/access/v1/search/subject", {
    body: { subject: { type: "user" }, action: { name: "read" }, resource: invoice },
  }),
);
console.log("Readers:", results.map((user) => user.id).join(", "));

// History: remove Bob from Acme, and see who did what.
const membership = { type: "membership", id: "acme/user/bob" };
await must(pdp.POST("/v1/facts/write", { body: { delete: { objects: [membership] }, actor: ann } }));
// Ask about the membership. Bob's own history would show Acme his other tenants.
const { changes } = await must(pdp.POST("/v1/facts/history", { body: { object: membership } }));
for (const { actor, change, relationship } of changes) {
  if (relationship?.resourceType !== "role") continue;
  console.log(`${actor?.id} ${change} Bob's role ${relationship.resourceId}`);
}
