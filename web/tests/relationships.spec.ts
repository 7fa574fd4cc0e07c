import type { Page } from "@playwright/test";
import { button, expect, policyFolder, region, select, signIn, test } from "./fixtures";

const chains = (page: Page) => region(page, "Answer").getByRole("list");

test("a check draws the chain from the subject to the resource", async ({ page, zentodo }) => {
  await signIn(page, `${(await zentodo()).url}/relationships`);
  await select(page, "Subject").selectOption("user:jerry");
  await select(page, "Resource").selectOption("document:homework");
  await page.reload();
  await expect(region(page, "Answer")).toContainText("Allowed");
  await expect(chains(page).getByRole("listitem")).toHaveText([
    "user jerry member of group parents",
    "member of group family",
    "viewer of folder home",
    "parent of folder school",
    "parent of document homework",
  ]);
  await expect(region(page, "The drive").locator("mark")).toHaveCount(5);

  await select(page, "Resource").selectOption("document:surprise-party");
  await expect(region(page, "Answer")).toContainText(/Denied.*banned/);
  await expect(chains(page)).toHaveCount(0);
});

test("a look-up lists its results, each with its chain", async ({ page, zentodo }) => {
  await signIn(page, `${(await zentodo()).url}/relationships?ask=resource&subject=user:rick`);
  const found = region(page, "Results").getByRole("button");
  await expect(found).toHaveText(["document house-rules", "document portal-gun"]);
  await expect(chains(page)).toHaveText(["user everyone viewer of document house-rules"]);

  await page.getByRole("tab", { name: "Who can" }).click();
  await select(page, "Resource").selectOption("document:portal-gun");
  await expect(found).toHaveText(["user morty", "user rick"]);
  await button(page, "user rick").click();
  await expect(region(page, "Answer").getByRole("heading")).toHaveText("May rick view portal-gun?");

  await select(page, "Resource").selectOption("document:house-rules");
  await expect(found).toHaveCount(5);
  await expect(region(page, "Answer")).toContainText(/Allowed.*house-rules/);
});

test("an intersection in one's own schema draws a whole chain for each part", async ({ page, zentodo }) => {
  const { url } = await zentodo(
    policyFolder({
      "schema.zed": `definition user {}
        definition site {
          relation staff: user
          relation trained: user
          permission enter = staff & trained
        }
        definition room {
          relation site: site
          permission enter = site->enter
        }`,
      "relationships.txt": "room:lab#site@site:hq\nsite:hq#staff@user:erin\nsite:hq#trained@user:erin\n",
    }),
  );
  await signIn(page, `${url}/relationships`);
  await expect(chains(page)).toHaveCount(2);
  expect(
    (await chains(page).allTextContents()).map((chain) => chain.replace(/ +/g, " ").trim()).sort(),
  ).toEqual(["user erin staff of site hq site of room lab", "user erin trained of site hq site of room lab"]);
});
