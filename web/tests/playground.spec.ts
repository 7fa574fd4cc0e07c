import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import type { Page } from "@playwright/test";
import {
  button,
  expect,
  freeAddress,
  inspect,
  pdpConfig,
  policyFolder,
  region,
  select,
  signIn,
  test,
} from "./fixtures";

const editor = (page: Page) => page.getByRole("textbox", { name: "Text of" });
const outcome = (page: Page) => page.getByRole("status", { name: "Outcome" });
const verdict = (page: Page) => page.locator(".draft-verdict");
const liveVerdict = (page: Page) => page.locator(".live-verdict");
const differing = (page: Page) => page.getByRole("list", { name: "Files that differ" }).getByRole("button");
const starts = (page: Page) => page.getByRole("list", { name: "Starting points" }).getByRole("button");

const permitAdding = 'permit (principal, action == Action::"can_create_todo", resource is todo);';
const small = {
  "rules.cedar": '@id("read")\npermit (principal, action == Action::"can_read_todos", resource);\n',
};

async function checked(page: Page) {
  await expect(outcome(page)).toHaveAttribute("aria-busy", "false");
}

async function open(page: Page, url: string, name?: string) {
  await signIn(page, `${url}/policy`, name);
  await checked(page);
}

/** Types at the top of the open file. */
async function prepend(page: Page, text: string) {
  await editor(page).press("ControlOrMeta+Home");
  await page.keyboard.insertText(`${text}\n`);
}

async function addFile(page: Page, path: string, text: string) {
  await button(page, "New file").click();
  await page.keyboard.insertText(path);
  await page.keyboard.press("Enter");
  await expect(page.getByRole("textbox", { name: `Text of ${path}` })).toBeFocused();
  await page.keyboard.insertText(text);
}

test("a rule turns the draft's answer, and never the live one", async ({ page, zentodo }) => {
  await open(page, (await zentodo()).url, "Beth");
  await select(page, "Subject").selectOption({ label: "Beth Smith" });
  await select(page, "Action").selectOption("can_create_todo");
  await checked(page);
  await expect(verdict(page)).toContainText("Denied");
  await expect(region(page, "Test cases")).toHaveText("Every case passes.");

  await prepend(page, `@id("all-add") ${permitAdding}`);
  await expect(verdict(page)).toContainText("Allowed");
  await expect(region(page, "Your question")).toContainText("all-add");
  await expect(liveVerdict(page)).toContainText("Denied");
  await expect(region(page, "Who gains and loses")).toContainText("can_create_todo");
  await region(page, "Test cases")
    .getByRole("listitem")
    .filter({ hasText: "a viewer creates nothing" })
    .getByRole("button")
    .click();
  await expect(select(page, "File")).toHaveValue("todo/todo.test.json");
  await expect(editor(page)).toBeFocused();

  await page.getByRole("link", { name: "Todos", exact: true }).click();
  await page.getByLabel("New todo").fill("Operate on a horse");
  await page.keyboard.press("Enter");
  await expect(page.getByRole("alert")).toContainText("The policy does not allow this");
});

test("each starting point loads, changes answers, and can be undone", async ({ page, zentodo }) => {
  await open(page, (await zentodo()).url);
  await prepend(page, "// my own work");
  expect(await starts(page).count()).toBeGreaterThanOrEqual(3);
  for (const start of await starts(page).all()) {
    await start.click();
    await checked(page);
    await expect(outcome(page)).toContainText("No problems");
    await expect(outcome(page)).toContainText(/gained|lost/);
    // The rule in the editor is the one that explains the answer.
    await expect(region(page, "Your question")).toContainText(await select(page, "File").inputValue());
  }
  await button(page, "Undo").click();
  await expect(page.locator(".cm-line.fresh")).toHaveText("// my own work");
  await expect(differing(page)).toHaveCount(1);
});

test("errors and warnings stand under their lines until they are fixed", async ({ page, zentodo }) => {
  await open(page, (await zentodo()).url);
  await addFile(page, "mine.cedar", "// one\npermit (principal, action, resource) wen { true };\n// three");
  await expect(page.locator(".cm-line:has(.culprit) + .finding.error")).toBeVisible();
  await expect(page.locator(".cm-line:has(.culprit)")).toContainText("wen");
  await expect(page.getByText("The draft does not load")).toBeVisible();
  await expect(verdict(page)).toHaveCount(0);

  await select(page, "File").selectOption("drive/schema.zed");
  await expect(page.locator(".finding")).toHaveCount(0);
  await button(page, "mine.cedar:2").click();
  await expect(editor(page)).toBeFocused();
  await page.keyboard.press("ControlOrMeta+a");
  await page.keyboard.insertText(permitAdding.replace("is todo", "is Todo"));
  await expect(page.locator(".finding.warning").first()).toContainText("Todo");
  await expect(page.locator(".finding.error")).toHaveCount(0);
});

test("a rule for what no stored user has is still a gain", async ({ page, zentodo }) => {
  await open(page, (await zentodo()).url);
  await addFile(
    page,
    "mine.cedar",
    `${permitAdding.replace("principal", "principal is user").slice(0, -1)} when { principal has badge };`,
  );
  await expect(region(page, "Who gains and loses")).toContainText("Any user gains can_create_todo");
});

test("each language has its colours", async ({ page, zentodo }) => {
  await open(page, (await zentodo({ ...policyFolder(small), PLAYGROUND: "true" })).url);
  for (const [path, text, word] of [
    ["a.cedar", permitAdding, "permit"],
    ["a.cedarschema", "entity user;", "entity"],
    ["a.zed", "/* a\nnote */ definition user {}", "definition"],
    ["a.json", '{"a": true}', "true"],
  ] as const) {
    await addFile(page, path, text);
    const plain = await editor(page).evaluate((element) => getComputedStyle(element).color);
    await expect(editor(page).getByText(word, { exact: true })).not.toHaveCSS("color", plain);
  }
});

test("files are added, deleted and reset, and the draft survives a reload", async ({ page, zentodo }) => {
  await open(page, (await zentodo()).url);
  await prepend(page, "// kept");
  await select(page, "File").selectOption("search/records.test.json");
  await button(page, "Delete file").click();
  await button(page, "New file").click();
  for (const [path, fault] of [
    ["../up.cedar", "inside the folder"],
    ["todo/todo.cedar", "already has"],
    [".hidden.cedar", "start with a dot"],
  ] as const) {
    await page.getByLabel("Path of the new file").fill(path);
    await page.keyboard.press("Enter");
    await expect(page.getByRole("alert")).toContainText(fault);
  }
  await page.keyboard.press("Escape");
  await addFile(page, "mine.cedar", permitAdding);

  await page.reload();
  const edits = ["todo/todo.cedar edited", "search/records.test.json deleted", "mine.cedar new"];
  await expect(differing(page)).toHaveText(edits);
  await expect(editor(page)).toHaveText(permitAdding);
  await differing(page).nth(1).click();
  await button(page, "Reset file").click();
  await expect(editor(page)).toContainText("evaluation");
  await expect(differing(page)).toHaveCount(2);
  await button(page, "Reset all").click();
  await expect(differing(page)).toHaveCount(0);
  await expect(editor(page)).not.toContainText("// kept");
});

test("the download is a zip of the draft", async ({ page, zentodo }) => {
  await open(page, (await zentodo()).url);
  await addFile(page, "mine.cedar", permitAdding);
  const [download] = await Promise.all([page.waitForEvent("download"), button(page, "Download").click()]);
  expect(download.suggestedFilename()).toBe("policies.zip");
  const zip = readFileSync(await download.path());
  // An entry of a zip's directory has its file's checksum at byte 16.
  const entry = zip.lastIndexOf("PK\x01\x02", zip.lastIndexOf("mine.cedar"));
  expect(zip.readUInt32LE(entry + 16)).toBe(crc32(permitAdding));
  expect(zip.includes("todo/todo.cedar")).toBe(true);
});

test("a kept draft is told that the live policy has changed", async ({ page, zentodo }) => {
  const folder = policyFolder(small);
  await open(page, (await zentodo({ ...folder, PLAYGROUND: "true" })).url);
  await prepend(page, "// mine");
  const notice = page.getByText("The live policy has changed");
  await expect(notice).toHaveCount(0);
  writeFileSync(join(folder.POLICY_DIR, "theirs.cedar"), permitAdding);
  await expect(async () => {
    await page.reload();
    await expect(notice).toBeVisible({ timeout: 2000 });
  }).toPass();
  await expect(editor(page)).toContainText("// mine");
  await expect(select(page, "File").getByRole("option")).toHaveText(["rules.cedar · edited", "theirs.cedar"]);
  await button(page, "Keep my draft").click();
  await expect(notice).toHaveCount(0);
});

test("two tabs share one draft", async ({ page, context, zentodo }) => {
  const { url } = await zentodo();
  await open(page, url);
  const other = await context.newPage();
  await open(other, url);
  await prepend(other, "// from the other tab");
  await expect(editor(page)).toContainText("// from the other tab");
});

test("with another PDP picked, the page says whose policy it shows", async ({ page, zentodo }) => {
  await signIn(page, (await zentodo(pdpConfig({ down: { host: await freeAddress() } }))).url);
  await select(page, "PDP").selectOption("down");
  await page.getByRole("link", { name: "Policy" }).click();
  await expect(page.getByText("The other pages now ask down")).toBeVisible();
  await expect(verdict(page)).toContainText("Denied");
});

test("the page works with storage that is damaged, full or forbidden", async ({ page, zentodo }) => {
  await open(page, (await zentodo()).url);
  for (const damaged of ["{", '{"digest": "", "open": "", "question": "", "edits": [null]}']) {
    await page.evaluate((text) => localStorage.setItem("zentodo/policy", text), damaged);
    await page.reload();
    await expect(outcome(page)).toContainText("No problems");
  }
  await page.evaluate(() => {
    localStorage.clear();
    for (let size = 1 << 23; size >= 1; size /= 2) {
      try {
        localStorage.setItem(String(size), "x".repeat(size));
      } catch {}
    }
  });
  await prepend(page, permitAdding);
  await expect(page.getByText("cannot keep the draft")).toBeVisible();

  await page.addInitScript(() =>
    Object.defineProperty(window, "localStorage", {
      get() {
        throw new DOMException("denied", "SecurityError");
      },
    }),
  );
  await page.reload();
  await prepend(page, permitAdding);
  await expect(outcome(page)).toContainText("gained");
});

test("typing is tried once, a 429 is waited out, and a late reply is dropped", async ({ page, zentodo }) => {
  await open(page, (await zentodo()).url);
  const sent: string[] = [];
  let release = () => {};
  const held = new Promise<void>((done) => (release = done));
  await page.route("**/playground/try", async (route) => {
    sent.push(route.request().postData() ?? "");
    if (sent.length === 1) await held;
    if (sent.length === 2) return route.fulfill({ status: 429, json: { error: "too many drafts" } });
    return route.continue();
  });
  await prepend(page, "oops");
  await expect.poll(() => sent.length).toBe(1);

  // With the clock stopped, no pause between keys counts, however slow the machine.
  await page.clock.install();
  await page.clock.pauseAt(Date.now() + 60_000);
  await page.keyboard.press("ControlOrMeta+Home");
  await page.keyboard.type("// ");
  await page.clock.resume();
  await expect.poll(() => sent.length).toBe(3);
  await checked(page);
  expect(sent[1]).toContain("// oops");
  expect(sent[2]).toBe(sent[1]);

  const late = page.waitForEvent("requestfinished", (request) => request.postData() === sent[0]);
  release();
  await late;
  await select(page, "File").selectOption("drive/schema.zed");
  await expect(outcome(page)).toContainText("No problems");
  await expect(page.getByRole("alert")).toHaveCount(0);
});

test("a huge draft and a bad question say why, and show no old answer", async ({ page, zentodo }) => {
  await open(page, (await zentodo()).url);
  await page.getByText("Edit the whole question").click();
  const question = page.getByRole("textbox", { name: "Question as JSON" });
  for (const [text, fault] of [
    ["{", "cannot be read"],
    ['{"context": {"n": 9007199254740993}}', "too big"],
    ['{"subject": 1}', "subject"],
  ] as const) {
    await question.press("ControlOrMeta+a");
    await page.keyboard.insertText(text);
    await expect(page.getByRole("alert")).toContainText(fault);
    await expect(verdict(page)).toHaveCount(0);
  }
  await button(page, "Reset all").click();
  await expect(verdict(page)).toBeVisible();
  await prepend(page, `// ${"x".repeat(270_000)}`);
  await expect(page.getByRole("alert")).toContainText("256");
  await expect(verdict(page)).toHaveCount(0);
});

test("names and rules are text", async ({ page, zentodo }) => {
  const markup = "<img src=x onerror=alert(1)>";
  await open(page, (await zentodo()).url);
  await addFile(page, "<b>.cedar", `@id("${markup}") ${permitAdding}`);
  await expect(region(page, "Your question")).toContainText(markup);
  await expect(differing(page)).toHaveText("<b>.cedar new");
  await page.keyboard.insertText(`\n@id("${markup}") ${permitAdding}`);
  await expect(page.locator(".finding").first()).toContainText(markup);
  await expect(region(page, "Problems")).toContainText(markup);
  await expect(page.getByRole("main").locator("img[src=x], b")).toHaveCount(0);
});

test("the keyboard reaches the editor and leaves it", async ({ page, zentodo }) => {
  await open(page, (await zentodo()).url);
  await starts(page).last().focus();
  for (const next of [
    select(page, "File"),
    ...["New file", "Reset file", "Delete file"].map((name) => button(page, name)),
    editor(page),
    select(page, "Subject"),
  ]) {
    await page.keyboard.press("Tab");
    await expect(next).toBeFocused();
  }
  await page.keyboard.press("Shift+Tab");
  await expect(editor(page)).toBeFocused();
  await expect(differing(page)).toHaveCount(0);
  await page.keyboard.type("x");
  await expect(differing(page)).toHaveCount(1);
  await page.keyboard.press("ControlOrMeta+z");
  await expect(differing(page)).toHaveCount(0);
});

test("the editor loads only on its page, which PLAYGROUND switches off", async ({ page, zentodo }) => {
  const fetched: string[] = [];
  page.on("request", (request) => /playground/i.test(request.url()) && fetched.push(request.url()));
  await signIn(page, (await zentodo()).url);
  await expect(page.getByText("Nothing to do yet")).toBeVisible();
  expect(fetched).toEqual([]);
  await page.route("**/PlaygroundPage.js", (route) => route.abort());
  await page.getByRole("link", { name: "Policy" }).click();
  await expect(page.getByRole("alert")).toContainText("could not be loaded");
  await page.unroute("**/PlaygroundPage.js");
  await button(page, "Try again").click();
  await expect(editor(page)).toBeVisible();

  await signIn(page, `${(await zentodo({ PLAYGROUND: "false" })).url}/policy`);
  await expect(page.getByRole("main")).toContainText("PLAYGROUND=true");
  await expect(page.getByRole("link", { name: "Policy" })).toHaveCount(0);
});

for (const colorScheme of ["light", "dark"] as const) {
  for (const width of [1280, 375]) {
    test.describe(`${colorScheme} ${width}`, () => {
      test.use({ colorScheme, viewport: { width, height: 800 } });

      test("every state of the playground fits and passes axe", async ({ page, zentodo }) => {
        test.slow();
        const look = async (name: string, text: string) => {
          await checked(page);
          await inspect(page, name, text);
        };
        await open(page, (await zentodo()).url);
        await look("untouched", "Every case passes");
        await starts(page).first().click();
        await look("started", "gained");
        await prepend(page, "permit (principal, action, resource) wen { true };");
        await button(page, "New file").click();
        await look("broken", "The draft does not load");
        await button(page, "New file").click();
        await starts(page).last().click();
        await page.getByText("Edit the whole question").click();
        await look("replaced", "Your edits were discarded");
        await select(page, "File").selectOption("drive/schema.zed");
        await button(page, "Delete file").click();
        await look("deleted", "no such file");
      });
    });
  }
}
