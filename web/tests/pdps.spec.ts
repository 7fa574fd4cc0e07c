import { text } from "node:stream/consumers";
import {
  button,
  checkbox,
  expect,
  freeAddress,
  mortys,
  openSampleTodos,
  pdpConfig,
  region,
  ricks,
  select,
  signIn,
  test,
} from "./fixtures";

test("a second PDP decides, in the payload version picked, and its key stays hidden", async ({
  page,
  zentodo,
}) => {
  const key = "the-second-pdps-own-secret-key-0123456789";
  const second = await zentodo({ BUILTIN_PDP_API_KEY: key });
  const { url } = await zentodo(
    pdpConfig({ second: { host: second.url, headers: { Authorization: `Bearer ${key}` } } }),
  );
  await openSampleTodos(page, url);
  await select(page, "PDP").selectOption("second");
  await select(page, "Payload version").selectOption("authorization-api-1_0-00");
  await page.reload();
  const last = region(page, "Your last action");

  await checkbox(page, mortys).click();
  await expect(last).toContainText(/Allowed.*second/);
  const decisions = page.waitForResponse("**/decisions");
  await checkbox(page, `${ricks} (locked)`).click();
  await expect(last).toContainText(/Denied.*second/);
  expect(await (await decisions).text()).not.toContain(key);

  await last.getByText("Request and reply").click();
  const { resource } = JSON.parse(await region(page, "Request").innerText());
  expect(resource).toEqual({ type: "todo", id: expect.any(String), ownerID: "rick@the-citadel.com" });
});

test("a PDP that is down reads as that, not as a denial", async ({ page, zentodo }) => {
  await openSampleTodos(page, (await zentodo(pdpConfig({ down: { host: await freeAddress() } }))).url);
  await select(page, "PDP").selectOption("down");
  await expect(page.getByRole("alert")).toContainText("The PDP gave no answer");
  await page.getByLabel("New todo").fill("Buy milk");
  await page.keyboard.press("Enter");
  await expect(region(page, "Your last action")).toContainText(/No answer.*down/);
  await expect(page.getByText(/Denied|does not allow/)).toHaveCount(0);

  await page.getByRole("link", { name: "Search" }).click();
  await expect(region(page, "Results")).toContainText("The PDP gave no answer");
  await select(page, "PDP").selectOption("builtin");
  await expect(region(page, "Results")).toContainText("4 found");
});

test("another PDP's reasons are shown, and its replies exactly", async ({ page, zentodo, mock }) => {
  let reply = "";
  const other = await mock(async (request, response) => {
    const updating = (await text(request)).includes("can_update_todo");
    response.writeHead(request.url?.endsWith("/evaluation") ? 200 : 404, {
      "Content-Type": "application/json",
    });
    response.end(updating ? reply : '{"decision":true}');
  });
  await openSampleTodos(page, (await zentodo(pdpConfig({ other: { host: other.url } }))).url);
  await select(page, "PDP").selectOption("other");
  const last = region(page, "Your last action");

  for (const [body, shown] of [
    ['{"decision":false,"context":{"reason":"<b>Not today</b>"}}', /Denied.*<b>Not today<\/b>/],
    ['{"decision":false,"context":{"reason_user":{"es":"No","en":"Ask Rick"}}}', /Denied.*Ask Rick/],
    [
      '{"decision":false,"context":{"reason_admin":{"403":"Rule 7"},"rules":[null,{"id":{}}]}}',
      /Denied.*Rule 7/,
    ],
    ['{"decision":"true"}', /No answer/],
    ['{"decision":false,"context":{"n":12345678901234567890123,"s":"a\\", {b}:"}}', /Denied.*gave no reason/],
  ] as const) {
    reply = body;
    await checkbox(page, mortys).click();
    await expect(last).toContainText(shown);
    await last.getByText("Request and reply").click();
    expect((await region(page, "Reply").innerText()).replace(/\n *|(?<=":) /g, "")).toBe(body);
  }
  await expect(checkbox(page, mortys)).not.toBeChecked();
});

test("a PDP without search says so", async ({ page, zentodo, mock }) => {
  const plain = await mock((_, response) => response.writeHead(404).end());
  await signIn(page, `${(await zentodo(pdpConfig({ plain: { host: plain.url } }))).url}/search`);
  await select(page, "PDP").selectOption("plain");
  await expect(region(page, "Results")).toContainText("This PDP cannot search");
});

test("a picked PDP that the server no longer offers gives way to the default", async ({ page, zentodo }) => {
  await signIn(page, (await zentodo()).url);
  await page.evaluate(() => sessionStorage.setItem("pdp", "retired"));
  await page.reload();
  await expect(select(page, "PDP")).toHaveValue("builtin");
  await expect(button(page, "Add sample todos")).toBeVisible();
});
