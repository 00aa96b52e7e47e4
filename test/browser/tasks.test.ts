import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import {
  button,
  confirm,
  faultAt,
  field,
  hasStatus,
  LATER,
  MARKUP,
  region,
  sees,
  seriousFaults,
  useConsole,
  visit,
} from "./browser.js";

const belfry = useConsole();
const { open, script } = belfry;

const gate = (name: string) => join(belfry.server.data, name);
const idIn = (page) => new URL(page.url()).pathname.split("/")[2];

test("the form follows the script's parameters, puts a fault at its field and keeps what was typed", async () => {
  const page = await open("/submit");
  await field(page, "Script").selectOption("ADMIN.GREET");
  await field(page, "who").fill(MARKUP);
  await field(page, "region").selectOption({ label: "United States" });
  await field(page, "pages").fill("123");
  await field(page, "password").fill("open sesame");
  expect(await field(page, "password").getAttribute("type")).toBe("password");
  expect(await field(page, "internal").count()).toBe(0);
  await button(page, "Submit").click();
  expect(await faultAt(page, "pages")).toContain("2 digits");

  await page.getByRole("link", { name: "Overview" }).click();
  await sees(page, "Queue use");
  await page.goBack();
  await field(page, "pages").fill("12");
  await button(page, "Submit").click();
  await sees(region(page, "Output"), `Hello, ${MARKUP}`);
  expect((await belfry.api.tasks.get(idIn(page))).parameters).toMatchObject({ who: MARKUP, region: "US", pages: 12 });
  expect(await page.locator("main img, main b").count()).toBe(0);
  expect(await page.content()).not.toContain("open sesame");
});

test("the schedule editor shows the description, the warnings and the dates as one types", async () => {
  const page = await open("/submit?script=ADMIN.NOTHING");
  const preview = region(page, "Next dates");
  await button(page, "Cron").click();
  await field(page, "Not before").fill("2040-01-01T00:00");
  await field(page, "Cron line").fill("0 9 32 * *");
  await sees(preview, /1 to 31/);
  await field(page, "Cron line").fill("0 9 31 * *");
  await sees(preview, "Sat 31 Mar 2040, 09:00 CEST");
  await sees(preview, /no 31st/);
  expect(await preview.locator("mark").allInnerTexts()).toEqual(["31"]);

  await button(page, "Days").click();
  await button(page, "Cron").click();
  await button(page, "Submit").click();
  await hasStatus(page, "Scheduled");
  const { schedule } = await belfry.api.tasks.get(idIn(page));
  expect(schedule).toEqual({ cron: "0 9 31 * *", start: "2040-01-01T00:00", timeZone: "Europe/Amsterdam" });
});

test("a schedule that is left empty is refused at its field, and does not mean now", async () => {
  const page = await open("/submit?script=ADMIN.NOTHING");
  await field(page, "Series name").fill("TOO_SOON");
  for (const [kind, label] of Object.entries({ Once: "At", Window: "Each time this opens", Cron: "Cron line" })) {
    await button(page, kind).click();
    if (kind === "Cron") await field(page, label).clear();
    await sees(region(page, "Next dates"), "No dates yet");
    await button(page, "Submit").click();
    expect(await faultAt(page, label)).toContain("empty");
  }
  expect(await belfry.api.tasks.list({ series: "TOO_SOON" }).all()).toEqual([]);
});

test("an edit changes only what was touched", async () => {
  const request = {
    script: "GREET",
    parameters: { who: "Ada", password: "kept" },
    priority: 7,
    retry: { attempts: 2, delay: "1m" },
    schedule: { ...LATER, cron: "0 9 * * *" },
  };
  const { id } = await belfry.api.tasks.submit(request);
  const page = await open(`/tasks/${id}/edit`);
  await field(page, "who").fill("Grace");
  await button(page, "Interval").click();
  await field(page, "Every").fill("2h");
  await page.getByText("Start again after an error").click();
  await field(page, "Retries").clear();
  const sent = page.waitForRequest((each) => each.method() === "PATCH");
  await button(page, "Save").click();
  expect((await sent).postDataJSON()).toEqual({
    parameters: { who: "Grace" },
    schedule: { cron: null, every: "2h" },
    retry: null,
  });
  await sees(region(page, "Parameters"), "Grace");
});

test("output and progress appear while the task runs, by destination", async () => {
  const { id } = await belfry.api.tasks.submit({ script: "GATED", parameters: { gate: gate("watch") } });
  const page = await open(`/tasks/${id}`);
  await sees(region(page, "Output"), "before the gate");
  await sees(page, "25%");
  writeFileSync(gate("watch"), "");
  await sees(region(page, "Output"), "after the gate");
  await hasStatus(page, "Finished");
  await button(page, "rejects").click();
  await sees(region(page, "Output"), "one row was odd");
});

test("of 100,000 lines only those in sight are in the page, wherever one scrolls or searches", async () => {
  await script("LINES", "lines", { parameters: [{ name: "lines", type: "number" }] });
  const { id } = await belfry.api.tasks.submit({ script: "LINES", parameters: { lines: 100_000 } });
  await belfry.api.tasks.wait(id);
  const page = await open(`/tasks/${id}`);
  const output = region(page, "Output");
  await sees(output, /^line 100000$/);
  await output.press("Home");
  await sees(output, /^line 1$/);
  await output.evaluate((box) => box.scrollTo(0, box.scrollHeight / 2));
  await sees(output, /^line 50010$/);
  expect(await output.locator(".line").count()).toBeLessThan(100);
  await field(page, "Find in the output").fill("LINE 7777");
  await page.keyboard.press("Enter");
  await sees(output.locator(".found"), /^line 7777$/);
});

test("a kill asks first", async () => {
  const { id } = await belfry.api.tasks.submit({ script: "GATED", parameters: { gate: gate("never") } });
  const page = await open(`/tasks/${id}`);
  await button(page, "Kill").click();
  expect(await seriousFaults(page)).toEqual([]);
  await page.keyboard.press("Escape");
  expect(await belfry.api.tasks.get(id)).toMatchObject({ status: "running", stopping: false });
  await button(page, "Kill").click();
  await confirm(page, "Kill");
  await hasStatus(page, "Killed");
});

test("dates are skipped from the task's page, and one is skipped and restored in the forecast", async () => {
  const { id } = await belfry.api.tasks.submit({
    script: "NOTHING",
    name: "DAILY",
    schedule: { ...LATER, cron: "0 9 * * *" },
  });
  const page = await open("/tasks/daily");
  await button(page, "Skip").click();
  await field(page, "Dates to skip").fill("2");
  await confirm(page, "Skip");
  await sees(region(page, "Details"), "Wed 4 Jan 2040, 09:00 CET");

  await visit(page, "/forecast?day=2040-01-09&script=ADMIN.NOTHING");
  await button(page, /^Monday 9 January/).press("ArrowRight");
  await button(page, "Skip DAILY on Tue 10 Jan 2040, 09:00 CET").click();
  await sees(region(page, "Tuesday 10 January"), "Skipped");
  expect((await belfry.api.tasks.get(id)).skipped).toContain("2040-01-10T08:00:00Z");
  await button(page, /^Restore DAILY/).click();
  await button(page, /^Skip DAILY/).waitFor();
  expect((await belfry.api.tasks.get(id)).skipped).not.toContain("2040-01-10T08:00:00Z");
});

test("a flow is restarted from the step that failed", async () => {
  const [first, , last] = await belfry.api.tasks.submitBatch([
    { script: "NOTHING", name: "EXTRACT" },
    { script: "FAILS_ONCE", name: "BOOK", flow: { after: ["EXTRACT"] } },
    { script: "NOTHING", name: "REPORT", flow: { after: ["BOOK"] } },
  ]);
  await belfry.api.tasks.wait(last.id);
  const page = await open(`/tasks/${first.id}`);
  await button(page, /^BOOK Error/).click();
  await sees(page, "The ledger is <b>locked</b>");
  await button(page, "Restart from here").click();
  await confirm(page, "Restart");
  await button(page, /^REPORT Finished/).waitFor();
  expect((await belfry.api.tasks.get(first.id)).attempt).toBe(1);
});

test("a chain is restarted from a step, and keeps the step before it", async () => {
  const program = {
    type: "chain" as const,
    steps: { a: { script: "NOTHING" }, b: { script: "NOTHING" } },
    rules: [
      { when: "TRUE", do: "START a" },
      { when: "a SUCCEEDED", do: "START b" },
      { when: "b COMPLETED", do: "END" },
    ],
  };
  await belfry.api.definitions("scripts").put("CHAIN", { program });
  const { id } = await belfry.api.tasks.wait((await belfry.api.tasks.submit({ script: "CHAIN" })).id);
  const page = await open(`/tasks/${id}`);
  await button(page, "B Succeeded").click();
  await button(page, "Restart from here").click();
  await confirm(page, "Restart");
  await belfry.api.tasks.wait(id);
  const children = await belfry.api.tasks.list({ parent: id }).all();
  expect(children.map(({ step }) => step).sort()).toEqual(["A", "B", "B"]);
});

test("the list keeps its filters in the address, acts on many tasks, and exports no formula", async () => {
  await script("BULK", "nothing");
  await belfry.api.tasks.submitBatch(
    ["=1+1", "plain"].map((comment) => ({ script: "BULK", comment, schedule: LATER })),
  );
  const page = await open("/tasks");
  await field(page, "Script").selectOption("ADMIN.BULK");
  await button(page, "Scheduled").click();
  expect(new URL(page.url()).search).toBe("?script=ADMIN.BULK&status=scheduled");
  await page.reload();
  const saved = page.waitForEvent("download");
  await button(page, "Export CSV").click();
  const rows = readFileSync(await (await saved).path(), "utf8")
    .trim()
    .split("\r\n");
  expect(rows.map((row) => row.split(",")[14]).sort()).toEqual([`"'=1+1"`, '"comment"', '"plain"']);

  await field(page, "Select all on this page").check();
  await button(page, "Hold").click();
  await confirm(page, "Hold");
  await sees(page, "No task matches");
  expect(await belfry.api.tasks.list({ script: "BULK", status: ["held"] }).all()).toHaveLength(2);
});
