import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import axe from "axe-core";
import { type Browser, chromium, type Locator, type Page } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { type Server, startServer } from "../support/server.js";

export const TIMEOUT_MS = 45_000;
const QUIET = [
  "--disable-gpu",
  "--disable-quic",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

export const LATER = { start: "2040-01-02T09:00:00", timeZone: "Europe/Amsterdam" };
export const MARKUP = '<img src="/x" onerror="alert(1)"><b>bold</b>';

function findChromium() {
  const candidates = (process.env.PATH ?? "")
    .split(delimiter)
    .flatMap((folder) => ["chromium", "chromium-browser", "google-chrome"].map((name) => join(folder, name)));
  const found = process.env.CHROMIUM_PATH || candidates.find((file) => existsSync(file));
  if (!found) throw new Error("These tests need Chromium. Run .ci/install-browser, or set CHROMIUM_PATH.");
  return found;
}

interface Visit {
  token?: string;
  colorScheme?: "light" | "dark";
  width?: number;
}

/** One server with a few scripts for the tests of a file, and one tab, since a new one costs more than most tests. */
export function useConsole() {
  let server: Server;
  let browser: Browser;
  let page: Page;
  const faults: string[] = [];
  const script = (name: string, procedure: string, more = {}) =>
    server.client.definitions("scripts").put(name, { program: { type: "procedure", name: procedure }, ...more });

  beforeAll(async () => {
    const procedures = fileURLToPath(new URL("procedures.mjs", import.meta.url));
    await Promise.all([
      startServer({ procedures }).then((started) => (server = started)),
      chromium.launch({ executablePath: findChromium(), args: QUIET }).then((launched) => (browser = launched)),
    ]);
    page = await browser.newPage({ timezoneId: "Europe/Amsterdam", reducedMotion: "reduce" });
    page.setDefaultTimeout(TIMEOUT_MS);
    page.on("pageerror", (error) => faults.push(String(error)));
    page.on("console", (message) => /Content.Security.Policy/i.test(message.text()) && faults.push(message.text()));
    page.on("request", (request) => new URL(request.url()).origin === server.url || faults.push(request.url()));
    await script("NOTHING", "nothing");
    await script("FAILS_ONCE", "failsOnce");
    await script("LOAD", "load", {
      parameters: [
        { name: "day", type: "date", timePart: false, default: "TRUNC(SYSDATE)-1" },
        { name: "path", default: "'/wrong'" },
      ],
    });
    await script("GATED", "gated", { parameters: [{ name: "gate" }] });
    await script("GREET", "greet", {
      parameters: [
        { name: "who", mandatory: true },
        { name: "region", valuesFrom: { procedure: "regions" }, default: "'EU'" },
        { name: "pages", type: "number", digits: 2, decimals: 0, default: "1" },
        { name: "password", hidden: true, nullable: true },
        { name: "internal", visible: false, default: "'x'" },
      ],
    });
  });
  afterAll(() => Promise.all([browser?.close(), server?.stop()]));

  return {
    get server() {
      return server;
    },
    get api() {
      return server.client;
    },
    script,

    /** Every test also fails on an uncaught error, a breach of the content security policy, or a request to another host. */
    async open(path: string, { token = server.token, colorScheme = "light", width = 1280 }: Visit = {}) {
      onTestFinished(async () => {
        await page.goto(`${server.url}/favicon.svg`);
        await page.evaluate("localStorage.clear()");
        expect(faults.splice(0)).toEqual([]);
      });
      await page.emulateMedia({ colorScheme });
      await page.setViewportSize({ width, height: 800 });
      await page.goto(`${server.url}${path}${token && `#token=${token}`}`);
      return page;
    },
  };
}

/** Goes to another page as a link does, without loading the site again. */
export async function visit(page: Page, path: string) {
  await page.evaluate(`history.pushState(null, "", ${JSON.stringify(path)})`);
}

/** The page, and each table in it, that is wider than its room. */
export function overflowing(page: Page) {
  return page.evaluate<string[]>(`[...document.querySelectorAll("html, .table-frame")]
    .filter((box) => box.scrollWidth > box.clientWidth).map((box) => box.innerText.slice(0, 80))`);
}

export function button(scope: Page | Locator, name: string | RegExp) {
  return scope.getByRole("button", { name, exact: true });
}

export function field(scope: Page | Locator, label: string) {
  return scope.getByLabel(label, { exact: true }).and(scope.locator("input, select, textarea"));
}

export function region(page: Page, name: string) {
  return page.getByRole("region", { name, exact: true });
}

export function sees(scope: Page | Locator, text: string | RegExp) {
  return scope.getByText(text).filter({ visible: true }).first().waitFor();
}

export function hasStatus(page: Page, status: string) {
  return sees(page.locator(".page-title"), status);
}

export async function confirm(page: Page, name: string) {
  await button(page.getByRole("dialog"), name).click();
  await page.getByRole("dialog").waitFor({ state: "detached" });
}

/** What a screen reader says beside a field that is marked as wrong. */
export async function faultAt(page: Page, label: string) {
  const control = field(page, label).and(page.locator("[aria-invalid=true]"));
  return page.locator(`[id="${await control.getAttribute("aria-describedby")}"]`).innerText();
}

export async function seriousFaults(page: Page) {
  if (!(await page.evaluate("'axe' in window"))) await page.evaluate(axe.source);
  const { violations } = await page.evaluate<axe.AxeResults>(
    "axe.run({ resultTypes: ['violations'], preload: false })",
  );
  return violations
    .filter(({ impact }) => impact === "serious" || impact === "critical")
    .flatMap(({ id, nodes }) => nodes.map(({ html, failureSummary }) => `${id}: ${html} ${failureSummary}`));
}

/** Once it has loaded, what is on the screen fits, and axe finds nothing serious in it. */
export async function expectUsable(page: Page) {
  await page.locator(".loading, [aria-busy=true]").first().waitFor({ state: "detached" });
  expect(await seriousFaults(page), page.url()).toEqual([]);
  expect(await overflowing(page), page.url()).toEqual([]);
}
