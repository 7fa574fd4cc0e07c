import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer, type RequestListener } from "node:http";
import { type AddressInfo, connect, createServer as createTcpServer } from "node:net";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { AxeBuilder } from "@axe-core/playwright";
import { test as base, expect, type Page } from "@playwright/test";

export { expect };

export const binary = resolve(process.env.ZENTODO_BIN ?? "../bin/zentodo");

export interface Server {
  url: string;
  stop: () => Promise<unknown>;
}

async function listen(handler?: RequestListener): Promise<Server> {
  const server = createServer(handler).listen(0, "127.0.0.1");
  await once(server, "listening");
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    stop: () => new Promise((done) => server.close(done).closeAllConnections()),
  };
}

/**
 * A loopback address where nothing listens. Its side ends a connection first, which leaves the port
 * in TIME_WAIT: for a minute, Linux gives it only to a server that names it.
 */
export async function freeAddress(): Promise<string> {
  const server = createTcpServer((socket) => socket.end()).listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(connect(port, "127.0.0.1").resume(), "close");
  await once(server.close(), "close");
  return `http://127.0.0.1:${port}`;
}

interface Fixtures {
  /** Starts the real binary on an empty database, with only these settings. */
  zentodo: (settings?: Record<string, string>) => Promise<Server & { log: () => string }>;
  /** Starts a stand-in for someone else's server. */
  mock: (handler: RequestListener) => Promise<Server>;
}

export const test = base.extend<Fixtures>({
  // Every test also fails on a script error, a blocked resource, or a call to another host.
  page: async ({ page }, use) => {
    const faults: string[] = [];
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (message) => {
      if (message.text().includes("Content Security Policy")) faults.push(message.text());
    });
    await page.route(
      ({ hostname }) => hostname !== "127.0.0.1" && hostname !== "localhost",
      (route) => {
        if (route.request().resourceType() !== "image") faults.push(route.request().url());
        return route.abort();
      },
    );
    await use(page);
    expect(faults).toEqual([]);
  },

  // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's needs from this pattern.
  zentodo: async ({}, use) => {
    const stops: Server["stop"][] = [];
    await use(async (settings) => {
      const url = settings?.PORT ? `http://127.0.0.1:${settings.PORT}` : await freeAddress();
      const folder = mkdtempSync(join(tmpdir(), "zentodo-"));
      const child = spawn(binary, { cwd: folder, env: { PORT: new URL(url).port, ...settings } });
      let output = "";
      for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (output += text));
      const exited = once(child, "exit").then(() => rmSync(folder, { recursive: true }));
      const stop = () => {
        child.kill("SIGKILL");
        return exited;
      };
      stops.push(stop);
      const health = () =>
        fetch(`${url}/healthz`).then(
          (reply) => reply.status,
          () => output,
        );
      await expect.poll(health, { intervals: [50] }).toBe(200);
      return { url, stop, log: () => output };
    });
    await Promise.all(stops.map((stop) => stop()));
  },

  // biome-ignore lint/correctness/noEmptyPattern: as above.
  mock: async ({}, use) => {
    const servers: Server[] = [];
    await use(async (handler) => {
      const server = await listen(handler);
      servers.push(server);
      return server;
    });
    await Promise.all(servers.map(({ stop }) => stop()));
  },
});

export const pdpConfig = (pdps: Record<string, { host: string; headers?: object }>) => ({
  PDP_CONFIG: JSON.stringify(pdps),
});

export function policyFolder(files: Record<string, string>) {
  const folder = test.info().outputPath("policies");
  mkdirSync(folder, { recursive: true });
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return { POLICY_DIR: folder };
}

export async function signIn(page: Page, address: string, name = "Morty") {
  await page.goto(address);
  await page.getByRole("link", { name }).click();
  await expect(page.getByRole("banner")).toContainText(name);
}

export const button = (page: Page, name: string) => page.getByRole("button", { name });
export const select = (page: Page, name: string) => page.getByRole("combobox", { name, exact: true });
export const region = (page: Page, name: string) => page.getByRole("region", { name, exact: true });
export const checkbox = (page: Page, name: string) => page.getByRole("checkbox", { name });

export async function switchTo(page: Page, name: string) {
  await button(page, "Switch user").click();
  await page.getByRole("link", { name }).click();
  await expect(page.getByRole("banner")).toContainText(name);
}

export const mortysSubject = "CiRmZDE2MTRkMy1jMzlhLTQ3ODEtYjdiZC04Yjk2ZjVhNTEwMGQSBWxvY2Fs";
export const mortys = "Finish the math homework";
export const ricks = "Recharge the portal gun";

export async function openSampleTodos(page: Page, address: string, name = "Morty") {
  await signIn(page, address, name);
  await button(page, "Add sample todos").click();
  await expect(page.getByRole("checkbox")).toHaveCount(5);
}

/** Waits for some text, checks the page, and leaves its picture in test-results to be looked at. */
export async function inspect(page: Page, name: string, text: string) {
  await expect(page.getByText(text).first()).toBeVisible();
  if (name !== "loading") await expect(page.getByRole("status", { name: "Loading" })).toHaveCount(0);
  await page.screenshot({ path: test.info().outputPath(`${name}.png`), fullPage: true });

  const { violations } = await new AxeBuilder({ page }).analyze();
  const findings = violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`));
  expect.soft(findings, `axe on ${name}`).toEqual([]);
  const overflowing = await page.evaluate(() =>
    [...document.querySelectorAll("html, .card")]
      .filter((box) => box.scrollWidth > box.clientWidth)
      .map((box) => box.textContent),
  );
  expect.soft(overflowing, `too wide on ${name}`).toEqual([]);
}
