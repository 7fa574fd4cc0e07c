import type { Page } from "@playwright/test";
import { button, expect, region, select, signIn, test } from "./fixtures";

const actions = ["delete", "edit", "view"] as const;
const records = Array.from({ length: 20 }, (_, i) => 101 + i);

/** The Search scenario's table of resource searches. Its other two tables hold the same facts. */
const scenario = Object.entries({
  alice: { view: records, edit: [101, 107, 110, 113, 119], delete: [101, 107, 113, 119] },
  bob: {
    view: [101, 102, 103, 105, 108, 112, 114, 116, 117, 119, 120],
    edit: [102, 108, 114, 120],
    delete: [102, 108, 114, 120],
  },
  carol: {
    view: [101, 102, 103, 105, 108, 109, 112, 115, 116, 117, 119],
    edit: [103, 109, 115],
    delete: [103, 109, 115],
  },
  dan: { view: records, edit: [104, 110, 115, 116], delete: [104, 110, 116] },
  erin: { view: [105, 111, 115, 117], edit: [105, 111, 117], delete: [105, 111, 117] },
  felix: { view: [104, 106, 109, 111, 112, 114, 118, 120], edit: [106, 112, 118], delete: [106, 112, 118] },
});

async function expectResults(page: Page, want: (string | number)[]) {
  await expect(region(page, "Results").locator("header small")).toHaveText(new RegExp(`^${want.length} `));
  await expect(region(page, "Results").getByRole("rowheader")).toHaveText(want.map(String));
}

test("who can act on each record is as the scenario says", async ({ page, zentodo }) => {
  await signIn(page, `${(await zentodo()).url}/search`);
  for (const action of actions) {
    await select(page, "Action").selectOption(action);
    for (const record of records) {
      await select(page, "Record").selectOption(String(record));
      await expectResults(
        page,
        scenario.filter(([, may]) => may[action].includes(record)).map(([user]) => user),
      );
    }
  }
});

test("each user's records are as the scenario says, page by page", async ({ page, zentodo }) => {
  await signIn(page, `${(await zentodo()).url}/search`);
  await page.getByRole("tab", { name: "Which records" }).click();
  for (const [user, may] of scenario) {
    await select(page, "User").selectOption(user);
    for (const action of actions) {
      await select(page, "Action").selectOption(action);
      await expectResults(page, may[action].slice(0, 10));
      if (may[action].length <= 10) continue;
      await button(page, "Next").click();
      await expectResults(page, may[action].slice(10));
      await expect(button(page, "Next")).toBeDisabled();
    }
  }
  await select(page, "User").selectOption("alice");
  await button(page, "Next").click();
  await button(page, "Previous").click();
  await expectResults(page, records.slice(0, 10));
});

test("each user's actions are as the scenario says", async ({ page, zentodo }) => {
  test.slow();
  await signIn(page, `${(await zentodo()).url}/search?find=action`);
  for (const [user, may] of scenario) {
    await select(page, "User").selectOption(user);
    for (const record of records) {
      await select(page, "Record").selectOption(String(record));
      await expectResults(
        page,
        actions.filter((action) => may[action].includes(record)),
      );
    }
  }
});

test("the grid shows every permission, and the sample data can be browsed", async ({ page, zentodo }) => {
  await signIn(page, `${(await zentodo()).url}/search`);
  const data = region(page, "Sample data");
  await expect(data.getByRole("cell")).toHaveCount(120);
  const marks = await data
    .getByRole("cell")
    .evaluateAll((cells) =>
      cells.map((cell) => [...cell.querySelectorAll("[role=img]")].map((mark) => mark.ariaLabel).sort()),
    );
  expect(marks).toEqual(
    records.flatMap((record) =>
      scenario.map(([, may]) => actions.filter((action) => may[action].includes(record))),
    ),
  );

  await page.getByRole("tab", { name: "All permissions" }).press("ArrowRight");
  await expect(data.getByRole("rowheader")).toHaveText(scenario.map(([user]) => user));
  await page.keyboard.press("ArrowRight");
  await expect(data.getByRole("row", { name: "104 King Lear Accounting dan" })).toBeVisible();
});

test("the address holds the question, through sign-in, reload and going back", async ({ page, zentodo }) => {
  await signIn(page, `${(await zentodo()).url}/search?find=resource&user=erin&action=view`);
  await expectResults(page, [105, 111, 115, 117]);
  await select(page, "Action").selectOption("edit");
  await page.reload();
  await expectResults(page, [105, 111, 117]);
  expect(JSON.parse(await region(page, "Request").innerText())).toEqual({
    subject: { type: "user", id: "erin" },
    action: { name: "edit" },
    resource: { type: "record" },
    page: { limit: 10 },
  });
  expect(JSON.parse(await region(page, "Reply").innerText()).results).toContainEqual({
    type: "record",
    id: "111",
  });
  await page.goBack();
  await expectResults(page, [105, 111, 115, 117]);
});

test("an unknown record in the address gives no results", async ({ page, zentodo }) => {
  await signIn(page, `${(await zentodo()).url}/search?find=nonsense&record=<i>999`);
  await expect(select(page, "Record")).toHaveValue("<i>999");
  await expect(region(page, "Results")).toContainText("No results");
});
