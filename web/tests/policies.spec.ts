import { expect, mortysSubject, policyFolder, region, signIn, test } from "./fixtures";

test("a policy folder without the samples gives empty pages", async ({ page, zentodo }) => {
  const { url } = await zentodo(policyFolder({ "none.cedar": "forbid (principal, action, resource);" }));
  await signIn(page, url);
  await expect(page.getByRole("alert")).toContainText("The policy does not allow this");
  await page.getByRole("link", { name: "Search" }).click();
  await expect(page.getByText("Nothing to search")).toBeVisible();
  await page.getByRole("link", { name: "Relationships" }).click();
  await expect(page.getByText("No relationships yet")).toBeVisible();
});

test("users and records may have any attributes", async ({ page, zentodo }) => {
  const { url } = await zentodo(
    policyFolder({
      "all.cedar": 'permit (principal, action in [Action::"can_read_user", Action::"print"], resource);',
      "user.json": JSON.stringify({
        [mortysSubject]: { name: { first: "Mortimer" }, roles: "intern", picture: 7 },
        erin: { teams: ["a", "b"] },
      }),
      "record.json": '[{"id": 1, "size": {"pages": 3}}]',
    }),
  );
  await signIn(page, `${url}/search?find=resource&action=print`);
  await expect(page.getByRole("banner")).toContainText("Morty Smith intern");
  await expect(region(page, "Results").getByRole("row", { name: '1 {"pages":3}' })).toBeVisible();
  await expect(
    region(page, "Sample data").getByRole("cell").getByRole("img", { name: "print" }),
  ).toBeVisible();
});

test("too many records for the grid can still be searched", async ({ page, zentodo }) => {
  const { url } = await zentodo(
    policyFolder({
      "all.cedar": 'permit (principal, action == Action::"view", resource);',
      "user.json": '[{"id": "erin"}]',
      "record.json": JSON.stringify(Array.from({ length: 1001 }, (_, id) => ({ id }))),
    }),
  );
  await signIn(page, `${url}/search?record=999`);
  await expect(region(page, "Results").getByRole("rowheader")).toHaveText(["erin"]);
  await expect(region(page, "Sample data")).toContainText(/Too much for one grid.*may hold more/);
});
