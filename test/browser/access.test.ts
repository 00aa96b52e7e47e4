import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import {
  button,
  confirm,
  expectUsable,
  faultAt,
  field,
  LATER,
  sees,
  seriousFaults,
  useConsole,
  visit,
} from "./browser.js";

const belfry = useConsole();
const { open } = belfry;

test("the link signs in and leaves no token in the address, with under 150 KB of gzipped script", async () => {
  const page = await open("/");
  await sees(page, "Nothing runs right now");
  expect(page.url()).toBe(`${belfry.server.url}/`);
  const urls = await page.evaluate<string[]>("performance.getEntriesByType('resource').map(({ name }) => name)");
  const scripts = await Promise.all(
    urls.filter((url) => url.endsWith(".js")).map(async (url) => (await fetch(url)).text()),
  );
  expect(scripts).not.toEqual([]);
  expect(scripts.reduce((sum, text) => sum + gzipSync(text).length, 0)).toBeLessThan(150_000);
});

test("a wrong token is refused at its field, and signing out forgets the right one", async () => {
  const page = await open("/tasks", { token: "" });
  await field(page, "Token").fill("wrong");
  await button(page, "Sign in").click();
  expect(await faultAt(page, "Token")).toMatch(/token/i);
  expect(await seriousFaults(page)).toEqual([]);
  await field(page, "Token").fill(belfry.server.token);
  await page.keyboard.press("Enter");
  await button(page, /^ADMIN/).click();
  await button(page, "Sign out").click();
  await page.reload();
  await sees(page, "Sign in to Belfry");
});

test("a token that is revoked while one types loses nothing", async () => {
  const { id, token } = await belfry.api.tokens.create("users", "ADMIN");
  const page = await open("/submit?script=ADMIN.NOTHING", { token });
  await field(page, "Comment").fill("typed before");
  await belfry.api.tokens.revoke("users", "ADMIN", id);
  await field(page, "Comment").press("Enter");
  await field(page, "Token").fill(belfry.server.token);
  await confirm(page, "Sign in");
  expect(await field(page, "Comment").inputValue()).toBe("typed before");
});

test("a read-only user sees the tasks, and is offered no way to change anything", async () => {
  await belfry.api.definitions("users").put("AUDITOR", { readOnly: true, administrator: true });
  const { token } = await belfry.api.tokens.create("users", "AUDITOR");
  const { id } = await belfry.api.tasks.submit({
    script: "NOTHING",
    name: "AUDITED",
    schedule: { ...LATER, every: "1d" },
  });
  const page = await open("/", { token });
  const changes =
    /^(Submit|New |Edit|Delete|Skip (?!to)|Skip$|Hold|Run now|Grant|Disable|Pause|Save|Purge|Run all|Enable|Rename|Backfill)/;
  const places = {
    [`/tasks/${id}`]: "Why it waits",
    "/jobs": "AUDITED",
    "/jobs/AUDITED": "No run has ended yet",
    "/tasks?series=AUDITED": "Starts in",
    "/forecast?day=2040-01-03": "09:00 CET",
    "/scripts": "FAILS_ONCE",
    "/scripts/ADMIN.NOTHING": "No user has a grant",
    "/settings": "Server load",
  };
  for (const [path, text] of Object.entries(places)) {
    await visit(page, path);
    await sees(page.getByRole("main"), text);
    const offered = page
      .getByRole("button", { name: changes })
      .or(page.getByRole("link", { name: changes }))
      .or(page.getByRole("checkbox"))
      .or(page.getByRole("switch"));
    expect(await offered.allInnerTexts(), path).toEqual([]);
  }
});

test("the keyboard reaches a series from any page, and keeps its place after an action", async () => {
  const { id } = await belfry.api.tasks.submit({ script: "NOTHING", name: "FAR_AWAY", schedule: LATER });
  const page = await open("/settings");
  await sees(page, "Server load");
  await page.keyboard.press("Control+k");
  await page.getByRole("dialog").getByRole("combobox").fill("far_away");
  expect(await seriousFaults(page)).toEqual([]);
  await page.keyboard.press("Enter");
  await page.waitForURL(`**/tasks/${id}`);
  await button(page, "Hold").press("Enter");
  await button(page, "Release").waitFor();
  await page.locator("main:focus").waitFor();
});

test.each([
  ["light", 1280],
  ["dark", 390],
] as const)("in the %s theme at %i pixels, the pages fit and axe finds nothing serious", async (colorScheme, width) => {
  const [failed] = await belfry.api.tasks.submitBatch([
    { script: "FAILS_ONCE", ref: "first" },
    { script: "NOTHING", flow: { after: ["first"], onError: "wait" } },
    { script: "NOTHING", name: `A_HELD_SERIES_WITH_A_NAME_${width}`, hold: true },
  ]);
  await belfry.api.tasks.wait(failed.id);
  const page = await open("/", { colorScheme, width });
  const places = {
    "/": "Held by ADMIN",
    "/tasks": "Held by ADMIN",
    [`/tasks/${failed.id}`]: "Ended 20",
    "/submit?script=ADMIN.GREET": "Stored encrypted",
    "/forecast": "Mon",
    "/log?type=task.error": "The ledger",
    "/queues/DEFAULT": "Held by ADMIN",
    "/scripts": "GREET",
    "/scripts/ADMIN.GREET/edit": "Type and rules",
    "/new/windows": "22:00 CE",
    "/import": "Drop files here",
    "/settings": "Server load",
  };
  for (const [path, text] of Object.entries(places)) {
    await visit(page, path);
    await sees(page.getByRole("main"), text);
    await expectUsable(page);
  }
});
