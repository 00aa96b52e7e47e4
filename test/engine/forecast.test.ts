import { describe, expect, test } from "vitest";
import { DAILY_AT_7, datesOf, stocked } from "./stocked.js";

const HOURLY = { cron: "0 * * * *" };
const SOON = "to=2027-01-06T14:00:00Z";

const itemsOf = async (api, query) => (await api.get(`/forecast?${query}`)).items;
const linesOf = async (api, query) =>
  (await itemsOf(api, query)).map(({ series, scheduledAt }) => `${series} ${scheduledAt.slice(11, 16)}`);

async function allPages(api, query, cursor = "") {
  const items = [];
  for (let next = cursor; next !== null; ) {
    const page = await api.get(`/forecast?${query}${next && `&cursor=${next}`}`);
    items.push(...page.items);
    next = page.nextCursor;
  }
  return items;
}

describe("filters", () => {
  test("series and label choose jobs, and an unknown job is refused with a suggestion", async () => {
    const belfry = await stocked();
    await belfry.put("/jobs/payroll", { script: "note", schedule: DAILY_AT_7, labels: { team: "hr" } });
    await belfry.put("/jobs/backup", { script: "note", schedule: DAILY_AT_7 });
    await belfry.idle();
    for (const filter of ["series=payroll", "label=team=hr"])
      expect(await linesOf(belfry, `${filter}&to=2027-01-09`)).toEqual(["PAYROLL 07:00", "PAYROLL 07:00"]);
    expect(await linesOf(belfry, "series=backup&label=team=hr")).toEqual([]);
    expect(await belfry.refusal("GET", "/forecast?series=payrol")).toMatchObject({
      status: 400,
      code: "unknown-job",
      detail: expect.stringContaining("Did you mean PAYROLL?"),
    });

    const stranger = await belfry.user("eve");
    expect((await stranger.refusal("GET", "/forecast?series=payrol")).detail).not.toContain("PAYROLL");
    expect((await stranger.refusal("GET", "/forecast?series=payroll")).status).toBe(403);
  });

  test("a late task and a waiting run for an old date are found by job and by script", async () => {
    const belfry = await stocked();
    await belfry.put("/queues/default", { open: false });
    await belfry.put("/jobs/load", { script: "note", schedule: HOURLY });
    await belfry.submit("gate");
    await belfry.post("/jobs/load/run", { asOf: "2026-03-01T07:00:00Z" });
    await belfry.advance("90m");
    const all = (await itemsOf(belfry, SOON)).filter(({ series }) => series === "LOAD");
    expect(all.map(({ kind }) => kind)).toEqual(["task", "task", "projected"]);
    for (const filter of ["series=load", "script=note"])
      expect(await itemsOf(belfry, `${filter}&${SOON}`)).toEqual(all);
  });
});

describe("while a run is under way", () => {
  async function running() {
    const belfry = await stocked({ now: "2027-01-06T11:59:00Z" });
    await belfry.put("/jobs/load", { script: "gate", schedule: HOURLY });
    await belfry.put("/jobs/report", { script: "gate", flow: { after: ["load"], delay: "5m" } });
    await belfry.moveTo("2027-01-06T12:00:00Z");
    await belfry.until(() => belfry.stage.waiting.size === 1);
    await belfry.advance("1s");
    return belfry;
  }

  test("the later runs have the job's new schedule, script, queue and name", async () => {
    const belfry = await running();
    await belfry.put("/queues/night", {});
    await belfry.patch("/jobs/load", { script: "note", queue: "night", schedule: { cron: "30 * * * *" } });
    await belfry.post("/jobs/load/rename", { to: "fill" });
    await belfry.idle();
    for (const filter of ["series=fill", "script=note", "queue=night"])
      expect(await linesOf(belfry, `${filter}&${SOON}`)).toEqual(["FILL 12:30", "FILL 13:30"]);
    expect(await linesOf(belfry, `script=gate&${SOON}`)).toEqual(["REPORT 12:05", "REPORT 12:35", "REPORT 13:35"]);
    expect(await itemsOf(belfry, "series=fill&limit=1")).toMatchObject([{ kind: "projected", skippable: false }]);
  });

  test.each([
    ["POST", "/jobs/load/disable"],
    ["DELETE", "/jobs/load"],
  ])("nothing follows it after %s %s", async (method, path) => {
    const belfry = await running();
    expect((await belfry.request(method, path)).status).toBeLessThan(300);
    await belfry.idle();
    expect((await itemsOf(belfry, SOON)).filter(({ kind }) => kind === "projected")).toEqual([]);
  });

  test("a follower's later runs have its job's new delay, and end when it is disabled", async () => {
    const belfry = await running();
    await belfry.cue(await belfry.task("load"));
    await belfry.moveTo("2027-01-06T12:05:00Z");
    await belfry.until(() => belfry.stage.waiting.size === 1);
    await belfry.patch("/jobs/report", { flow: { after: ["load"], delay: "10m" } });
    expect(await linesOf(belfry, `series=report&${SOON}`)).toEqual(["REPORT 13:10"]);
    await belfry.post("/jobs/report/disable");
    expect(await linesOf(belfry, `series=report&${SOON}`)).toEqual([]);
  });

  test("a next task that was created early is listed once, and can be skipped", async () => {
    const belfry = await running();
    const next = await belfry.post("/tasks/load/skip");
    await belfry.idle();
    expect(await itemsOf(belfry, `series=load&skipped=true&${SOON}`)).toMatchObject([
      { kind: "skipped", scheduledAt: "2027-01-06T13:00:00Z", taskId: next.id, skippable: true },
      { kind: "task", scheduledAt: "2027-01-06T14:00:00Z", taskId: next.id, skippable: true },
    ]);
  });

  test("a retry cannot be skipped, but the runs after it can", async () => {
    const belfry = await stocked({ now: "2027-01-06T11:59:00Z" });
    await belfry.put("/jobs/load", { script: "fail", schedule: HOURLY, retry: { attempts: 1, delay: "10m" } });
    await belfry.moveTo("2027-01-06T12:00:00Z");
    await belfry.until(async () => (await belfry.get("/tasks/load")).attempt === 2);
    const [retry, later] = await itemsOf(belfry, SOON);
    expect([retry.skippable, later.skippable]).toEqual([false, true]);
    await belfry.post(`/tasks/${later.taskId}/skip`, { date: later.scheduledAt });
    await belfry.idle();
    expect(await linesOf(belfry, SOON)).toEqual(["LOAD 12:10", "LOAD 14:00"]);
  });
});

test("the run times that wait for a moved task are listed after it, on any page", async () => {
  const belfry = await stocked();
  const task = await belfry.submit("note", { schedule: { ...DAILY_AT_7, catchUp: true } });
  await belfry.patch(`/tasks/${task.id}`, { movedTo: "2027-01-09T12:00:00Z" });
  const whole = await itemsOf(belfry, "to=2027-01-11");
  expect(datesOf(whole)).toEqual(["01-08T07:00", "01-09T07:00", "01-09T12:00", "01-10T07:00"]);
  expect(await allPages(belfry, "to=2027-01-11&limit=1")).toEqual(whole);
});

test("among many tasks, a forecast reads what it returns, and its later pages are stored", async () => {
  const [count, period] = [400, "to=2027-01-18T23:59:00Z"];
  const belfry = await stocked({ hostile: false });
  const tasks = Array.from({ length: count }, (_, n) => ({
    script: "note",
    schedule: { cron: `${n % 60} ${Math.floor(n / 60)} * * *` },
  }));
  for (let from = 0; from < count; from += 100)
    await belfry.post("/task-batches", { tasks: tasks.slice(from, from + 100) });
  await belfry.put("/jobs/single", { script: "gate", schedule: DAILY_AT_7 });
  await belfry.idle();
  async function counted(read) {
    const before = belfry.calls.length;
    const result = await read();
    const keys = belfry.calls.slice(before).map(({ input }) => JSON.stringify(input).split("TASK#").length - 1);
    return { result, tasksRead: keys.reduce((sum, each) => sum + each, 0) };
  }
  const storedPages = async () => (await belfry.items("state")).filter(({ pk }) => pk.S.startsWith("PAGE#"));

  for (const filter of ["series=single", "script=gate"])
    expect((await counted(() => itemsOf(belfry, filter))).tasksRead).toBeLessThan(5);
  expect((await counted(() => itemsOf(belfry, "limit=10"))).tasksRead).toBeLessThanOrEqual(100);
  const whole = await itemsOf(belfry, `${period}&limit=5000`);
  expect(whole).toHaveLength(12 * (count + 1));
  expect(await storedPages()).toEqual([]);

  const query = `${period}&limit=250`;
  const paged = await counted(() => allPages(belfry, query));
  expect(paged.result).toEqual(whole);
  expect(paged.tasksRead).toBeLessThan(5 * count);

  const secondCursor = async (api) =>
    (await api.get(`/forecast?${query}&cursor=${(await api.get(`/forecast?${query}`)).nextCursor}`)).nextCursor;
  const cursor = await secondCursor(belfry);
  expect(await allPages(belfry, `${query}&script=gate`, cursor)).toEqual(
    whole.slice(500).filter(({ script }) => script === "GATE"),
  );
  expect(await allPages(await belfry.user("eve"), query, cursor)).toEqual([]);

  const auditor = await belfry.user("ann", { administrator: true });
  const revoked = await secondCursor(auditor);
  await belfry.put("/users/ann", {});
  expect(await allPages(auditor, query, revoked)).toEqual([]);

  await belfry.advance("6m");
  await belfry.tick();
  expect(await storedPages()).toEqual([]);
  expect(await allPages(belfry, query, cursor)).toEqual(whole.slice(500));
});
