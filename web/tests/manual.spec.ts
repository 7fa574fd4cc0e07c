import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { mock } from "node:test";
import { binary, expect, test } from "./fixtures";

test("the manual's TypeScript is the program that is checked here, and prints what the page says", async ({
  zentodo,
}) => {
  const section = readFileSync("../docs/multi-tenant.md", "utf8").split("## From TypeScript")[1];
  const block = (language: string) => section?.split(`\`\`\`${language}\n`)[1]?.split("```")[0];
  expect(block("ts")).toBe(readFileSync("tests/manual/tenants.ts", "utf8"));

  const policy = test.info().outputPath("policy");
  execFileSync(binary, ["init", "--starter", "saas", policy]);
  const key = "a-key-for-this-test-and-no-other";
  const { url } = await zentodo({ POLICY_DIR: policy, BUILTIN_PDP_API_KEY: key });
  Object.assign(process.env, { PDP_URL: url, PDP_KEY: key });

  const log = mock.method(console, "log", () => {});
  await import("./manual/tenants").finally(() => log.mock.restore());
  expect(log.mock.calls.map((call) => `${call.arguments.join(" ")}\n`).join("")).toBe(block("text"));
});
