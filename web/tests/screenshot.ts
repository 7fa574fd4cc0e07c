import { checkbox, expect, mortys, openSampleTodos, region, ricks, test } from "./fixtures";

test("the README's picture: Morty is refused Rick's todo", async ({ page, zentodo }) => {
  await openSampleTodos(page, (await zentodo()).url);
  await checkbox(page, mortys).click();
  await expect(checkbox(page, mortys)).toBeChecked();
  await checkbox(page, ricks).click();
  await expect(region(page, "Recent questions")).toContainText("Denied");
  await expect(region(page, "Your last action")).toContainText("Denied");
  await page.screenshot({ path: "../docs/screenshot.png", fullPage: true });
});
