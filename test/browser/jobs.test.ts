import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import {
  button,
  confirm,
  expectUsable,
  faultAt,
  field,
  hasStatus,
  LATER,
  MARKUP,
  region,
  sees,
  useConsole,
  visit,
} from "./browser.js";

const belfry = useConsole();
const { open } = belfry;

const DAILY = { ...LATER, cron: "0 9 * * *" };
const stateOf = async (name: string) => (await belfry.api.jobs.get(name)).state;

test("a job is made with a schedule, a trigger or neither, and never in place of another", async () => {
  const page = await open("/jobs");
  await sees(page, "No jobs yet");
  async function begin(name: string) {
    await visit(page, "/new/jobs");
    await field(page, "Name").fill(name);
    await field(page, "Script").selectOption("ADMIN.NOTHING");
  }
  async function create(name: string) {
    await button(page, "Create job").click();
    await page.waitForURL(`**/jobs/${name}`);
    return belfry.api.jobs.get(name);
  }

  await begin("asked");
  expect(await create("ASKED")).toMatchObject({ nextRunAt: null, running: [], runs: 0 });
  await sees(region(page, "Definition"), "When asked");

  await begin("asked");
  await button(page, "Create job").click();
  expect(await faultAt(page, "Name")).toContain("exists already");
  await field(page, "Name").fill("timed");
  await button(page, "Add a label").click();
  await field(page, "Label 1").fill("app.name");
  await field(page, "Value 1").fill("shop");
  await button(page, "Cron").click();
  await field(page, "Not before").fill("2040-01-01T00:00");
  await page.getByText("Missed runs and clock changes").click();
  await field(page, "Of the dates that went by").selectOption("latest");
  expect(await create("TIMED")).toMatchObject({
    labels: { "app.name": "shop" },
    schedule: { missed: "latest" },
    nextRunAt: "2040-01-02T08:00:00Z",
  });

  await begin("fired");
  await button(page, "Cron").click();
  await button(page, "Trigger").click();
  await field(page, "Pattern").fill('{ "source": ["shop"] }');
  await expectUsable(page);
  expect((await create("FIRED")).trigger).toMatchObject({ pattern: { source: ["shop"] } });
  await sees(region(page, "Definition"), "On an event: shop");
});

test("an edit keeps what was not touched, can drop a value, and says if the job has changed meanwhile", async () => {
  await belfry.api.jobs.put("BEFORE", { script: "NOTHING", schedule: DAILY });
  await belfry.api.jobs.put("EDITED", {
    script: "GREET",
    parameters: { who: "Ada", pages: 3, password: "kept" },
    labels: { app: "shop" },
    schedule: { ...DAILY, missed: "none" },
    flow: { after: ["BEFORE"], require: "all" },
    retry: { attempts: 2 },
  });
  const page = await open("/jobs/EDITED/edit");
  await field(page, "who").fill("Grace");
  await field(page, "pages").clear();
  await belfry.api.jobs.disable("EDITED", { reason: "meanwhile" });
  const { parameters, revision, updatedAt, ...rest } = await belfry.api.jobs.get("EDITED");
  await button(page, "Save").click();
  await sees(page, "was changed after you opened it");
  await button(page, "Save").click();
  await page.waitForURL("**/jobs/EDITED");
  const after = await belfry.api.jobs.get("EDITED");
  expect(after).toMatchObject(rest);
  expect(after.parameters).toEqual({ who: "Grace", password: parameters.password });
});

test("a job is disabled until a time, enabled, renamed and deleted, and its log tells of it", async () => {
  await belfry.api.jobs.put("OLD#NAME", { script: "NOTHING", schedule: DAILY });
  const page = await open("/jobs");
  await field(page, "Search").pressSequentially("d#na");
  await sees(page, /^1 job$/);
  await page.getByRole("switch", { name: "OLD#NAME is enabled", checked: true }).click();
  await field(page, "Reason").fill(MARKUP);
  await field(page, "Until").fill("2039-01-01T12:00");
  await confirm(page, "Disable");
  await page.getByRole("switch", { checked: false }).waitFor();
  expect((await belfry.api.jobs.get("OLD#NAME")).disabled).toMatchObject({
    reason: MARKUP,
    until: "2039-01-01T11:00:00Z",
  });

  await page.getByRole("link", { name: "OLD#NAME" }).click();
  await sees(page, MARKUP);
  await button(page, "Enable").click();
  await confirm(page, "Enable");
  await hasStatus(page, "Enabled");
  await button(page, "Rename").click();
  await field(page, "New name").fill("new_name");
  await confirm(page, "Rename");
  await page.waitForURL("**/jobs/NEW_NAME");
  await button(page, "Log").click();
  await sees(page, "Job disabled");
  await button(page, "Delete").click();
  await confirm(page, "Delete");
  await expect(belfry.api.jobs.get("NEW_NAME")).rejects.toMatchObject({ status: 404 });
});

test("all jobs that match are disabled and enabled by reason, and one that was disabled before stays so", async () => {
  for (let n = 0; n < 52; n++) await belfry.api.jobs.put(`MANY_${n}`, { script: "NOTHING", labels: { app: "many" } });
  await belfry.api.jobs.put("OTHER", { script: "NOTHING" });
  await belfry.api.jobs.disable("MANY_0", { reason: "its own fault" });
  const page = await open("/jobs?search=many_1");
  await page.getByRole("link", { name: "app=many" }).first().click();
  await sees(page, /^52 jobs$/);
  await button(page, "Disable all").click();
  await sees(region(page, "Applies to"), "51 jobs");
  await button(page.getByRole("dialog"), "Disable").click();
  expect(await faultAt(page, "Reason")).toContain("empty");
  await field(page, "Reason").fill("upgrade");
  await confirm(page, "Disable");
  expect([await stateOf("MANY_9"), await stateOf("OTHER")]).toEqual(["disabled", "enabled"]);

  await button(page, "Enable all").click();
  await sees(region(page, "Applies to"), "51 jobs");
  await expectUsable(page);
  await confirm(page, "Enable");
  await field(page, "State").selectOption("disabled");
  await sees(page, /^1 job$/);
  expect(await stateOf("MANY_0")).toBe("disabled");
});

test("holding and releasing a whole queue's tasks leaves the job that was held before", async () => {
  await belfry.api.definitions("queues").put("NIGHT", {});
  const names = ["FIRST", "SECOND", "THIRD"];
  for (const name of names) await belfry.api.jobs.put(name, { script: "NOTHING", queue: "NIGHT", schedule: DAILY });
  const single = await belfry.api.tasks.submit({ script: "NOTHING", queue: "NIGHT", schedule: LATER });
  await belfry.api.tasks.hold("FIRST");
  const page = await open("/tasks?queue=NIGHT");
  await field(page, "Select all on this page").check();
  await button(page, "Hold (3)").click();
  await field(page, "Reason").fill("backup");
  await confirm(page, "Hold");
  await field(page, "Select all on this page").check();
  await button(page, "Release").click();
  await sees(page, "“backup” (2)");
  await expectUsable(page);
  await confirm(page, "Release");
  expect(await Promise.all(names.map(stateOf))).toEqual(["disabled", "enabled", "enabled"]);
  expect((await belfry.api.tasks.get(single.id)).status).toBe("scheduled");
});

test("a job runs for a past date, with other values and its followers, as the dialog showed", async () => {
  await belfry.api.jobs.put("IMPORT", { script: "LOAD", schedule: DAILY });
  await belfry.api.jobs.put("SUM_UP", { script: "NOTHING", flow: { after: ["IMPORT"] } });
  const page = await open("/jobs/IMPORT");
  await button(page, "Run now").click();
  await field(page, "Business date").fill("2024-03-05T09:00");
  await field(page, "path").fill("/right");
  await field(page, "Also run the jobs that follow it").check();
  for (const text of ["2024-03-04", "/right", "SUM_UP"]) await sees(region(page, "Will run"), text);
  await expectUsable(page);
  await confirm(page, "Run now");
  await button(page, /^SUM_UP Finished/).waitFor();
  await sees(region(page, "Parameters"), "2024-03-04");
  expect((await belfry.api.jobs.get("IMPORT")).lastRun).toMatchObject({
    status: "finished",
    asOf: "2024-03-05T08:00:00Z",
  });
});

test("a backfill shows its dates first, then its progress, and can be cancelled", async () => {
  const gate = join(belfry.server.data, "backfill");
  await belfry.api.jobs.put("FILLED", { script: "GATED", parameters: { gate }, schedule: { cron: "0 9 1 1 *" } });
  const page = await open("/jobs/FILLED");
  await button(page, "Backfill").click();
  await field(page, "From").fill("2024-01-01");
  await field(page, "To").fill("2022-01-01");
  await button(page, "Show the dates").click();
  expect(await faultAt(page, "To")).toContain("backwards");
  await field(page, "From").fill("2022-01-01");
  await field(page, "To").fill("2024-01-01");
  await button(page, "Show the dates").click();
  await sees(page, "Backfill FILLED: 3 dates");
  await sees(page, "Sun 1 Jan 2023, 09:00 UTC");
  await expectUsable(page);
  expect(await belfry.api.jobs.backfills("FILLED").all()).toEqual([]);

  await confirm(page, "Start");
  await sees(region(page, "Backfills"), "0 of 3 dates finished");
  await sees(region(page, "Under way"), "25%");
  await expectUsable(page);
  await button(page, "Cancel backfill").click();
  await confirm(page, "Cancel backfill");
  writeFileSync(gate, "");
  await sees(region(page, "Backfills"), "1 of 3 dates finished");
  expect(await belfry.api.jobs.backfills("FILLED").all()).toMatchObject([{ status: "cancelled", finished: 1 }]);
});

test("a notification can watch a label for missed dates", async () => {
  const sns = { topicArn: "arn:aws:sns:eu-west-1:000000000000:alerts" };
  const notifications = belfry.api.definitions("notifications");
  await notifications.put("MISSES", { events: ["task.resolved"], sns, disabled: true });
  const page = await open("/notifications/MISSES/edit");
  await button(page, "Dates were missed").click();
  await field(page, "Labels").fill("app=shop, tier=1");
  await button(page, "Save").click();
  await sees(page, "Task resolved by hand, Dates were missed");
  expect(await notifications.get("MISSES")).toMatchObject({
    events: ["task.resolved", "job.missed"],
    label: ["app=shop", "tier=1"],
  });
});

test.each([
  ["light", 1280],
  ["dark", 390],
] as const)(
  "in the %s theme at %i pixels, the pages of jobs fit and axe finds nothing serious",
  async (colorScheme, width) => {
    const name = `A_NIGHTLY_LOAD_OF_THE_LEDGER_${width}`;
    await belfry.api.jobs.put(name, { script: "LOAD", schedule: DAILY, labels: { app: "billing", source: "oracle" } });
    for (const [day, path] of ["/right", "/right", "/wrong", "/right"].entries()) {
      const { id } = await belfry.api.jobs.run(name, { asOf: `2024-03-0${day + 1}T09:00`, parameters: { path } });
      await belfry.api.tasks.wait(id);
    }
    const page = await open("/jobs", { colorScheme, width });
    await page.getByRole("img", { name: "Recent results: 3 finished, 1 error" }).first().waitFor();
    await expectUsable(page);
    await belfry.api.jobs.disable(name, { reason: "The ledger is being moved" });
    for (const [path, text] of [
      [`/jobs/${name}`, "4 runs, 1 failure"],
      [`/jobs/${name}/edit`, "2 Jan 2040"],
    ]) {
      await visit(page, path);
      await sees(page.getByRole("main"), text);
      await expectUsable(page);
    }
  },
);
