import { describe, expect, test } from "vitest";
import { DAILY_AT_7, HOURLY, historyOf, jobOf, short, stocked, tasksOf } from "./stocked.js";

const RANGE = { from: "2027-01-01", to: "2027-01-03" };
const PARAMETERS = [
  { name: "label", default: "TO_CHAR(SYSDATE, 'DD')" },
  { name: "times", type: "number" },
];

async function withJob(script = "note", more: object = {}) {
  const belfry = await stocked();
  await belfry.script(script, { parameters: PARAMETERS });
  await belfry.put("/jobs/job", { script, schedule: DAILY_AT_7, ...more });
  const backfill = (body: object = {}, headers?) => belfry.post("/jobs/job/backfill", { ...RANGE, ...body }, headers);
  const progress = async ({ id }) => {
    await belfry.idle();
    return belfry.get(`/jobs/job/backfills/${id}`);
  };
  return { belfry, backfill, progress };
}

describe("a backfill", () => {
  test.each([
    [false, ["01", "02", "03"]],
    [true, ["03", "02", "01"]],
  ])("runs the job's dates in order, and leaves its next date alone; newestFirst: %s", async (newestFirst, days) => {
    const { belfry, backfill, progress } = await withJob();
    const dates = days.map((day) => `2027-01-${day}T07:00:00Z`);
    expect(await backfill({ newestFirst, dryRun: true })).toEqual({ id: null, dates, leftOut: 0 });
    expect(await progress(await backfill({ newestFirst }))).toMatchObject({
      status: "finished",
      total: 3,
      finished: 3,
    });
    expect([belfry.stage.labels, (await jobOf(belfry)).nextRunAt]).toEqual([days, "2027-01-07T07:00:00Z"]);
  });

  test.each([
    [{ every: "2 DAY" }, ["01-02T12:00", "01-04T12:00"]],
    [{ every: "31h" }, ["01-01T08:00", "01-02T15:00", "01-03T22:00"]],
    [{ rule: "FREQ=WEEKLY;BYDAY=MON" }, ["01-04T12:00"]],
    [{ expression: "TRUNC(SYSDATE) + 1 + 3/24" }, ["01-01T03:00", "01-02T03:00", "01-03T03:00", "01-04T03:00"]],
    [{ cron: "0 1 * * *", timeZone: "Asia/Tokyo" }, ["12-31T16:00", "01-01T16:00", "01-02T16:00", "01-03T16:00"]],
    [{ ...DAILY_AT_7, start: "2027-01-04" }, ["01-04T07:00"]],
  ])("finds the past dates of %j", async (schedule, dates) => {
    const { backfill } = await withJob("note", { schedule, hold: true });
    expect((await backfill({ to: "2027-01-04", dryRun: true })).dates.map(short)).toEqual(dates);
  });

  test("redoes nothing, the failed or all, and its failures do not break the job", async () => {
    const { belfry, backfill, progress } = await withJob("gate", { maxFailures: 1 });
    const first = await backfill({ to: "2027-01-02" });
    for (const cue of ["finish", "fail"]) await belfry.cue({ id: (await progress(first)).active[0].tasks[0] }, cue);
    expect([await progress(first), await jobOf(belfry)]).toMatchObject([
      { finished: 1, failed: 1 },
      { state: "enabled" },
    ]);
    const daysFor = async (redo: string) =>
      (await backfill({ redo, dryRun: true })).dates.map((date) => date.slice(8, 10));
    expect([await daysFor("none"), await daysFor("failed"), await daysFor("all")]).toEqual([
      ["03"],
      ["02", "03"],
      ["01", "02", "03"],
    ]);
  });

  test("keeps to its limit, gives way to a regular run, and can be cancelled", async () => {
    const { belfry, backfill, progress } = await withJob("gate");
    await belfry.put("/queues/default", { limit: 1 });
    const started = await backfill({ limit: 2 });
    const { active } = await progress(started);
    expect(active).toHaveLength(2);
    const regular = await belfry.submit("gate", { priority: 1 });
    await belfry.cue({ id: belfry.stage.visits[0].taskId });
    expect(await belfry.statuses(regular)).toEqual(["running"]);
    await belfry.post(`/jobs/job/backfills/${started.id}/cancel`);
    await belfry.cue(regular);
    expect(await progress(started)).toMatchObject({
      status: "cancelled",
      finished: 1,
      active: [],
      reason: "Cancelled by ADMIN",
    });
    expect(belfry.stage.visits).toHaveLength(2);
  });

  test("never doubles a date that is open, or that another backfill has taken", async () => {
    const { belfry, backfill } = await withJob("gate", { schedule: HOURLY });
    await belfry.idle();
    const range = { from: "2027-01-06T10:00", to: "2027-01-06T12:00", redo: "all", limit: 3 };
    await Promise.all([backfill(range), backfill(range)]);
    expect(await historyOf(belfry)).toEqual(["01-06T10:00 running", "01-06T11:00 running", "01-06T12:00 running"]);
  });

  test("runs each date's followers before the next date, and is made once for one key", async () => {
    const { belfry, backfill } = await withJob();
    await belfry.put("/jobs/after", { script: "note", flow: { after: ["job"] } });
    await belfry.put("/jobs/saturdays", { script: "note", schedule: { cron: "0 9 * * 6" }, flow: { after: ["job"] } });
    const { id } = await backfill({ followers: true }, { "idempotency-key": "k" });
    await belfry.idle();
    expect((await backfill({ followers: true }, { "idempotency-key": "k" })).id).toBe(id);
    expect(belfry.stage.labels).toEqual(["01", "01", "02", "02", "02", "03", "03"]);
    expect((await historyOf(belfry, "saturdays"))[0]).toBe("01-02T09:00 finished");
    expect((await belfry.post("/jobs/after/backfill", { ...RANGE, to: "2027-01-04" })).dates.map(short)).toEqual([
      "01-04T07:00",
    ]);
  });

  test("stops when its job is deleted", async () => {
    const { belfry, backfill, progress } = await withJob("gate");
    const { active } = await progress(await backfill());
    await belfry.delete("/jobs/job");
    await belfry.cue({ id: active[0].tasks[0] });
    expect(await tasksOf(belfry)).toHaveLength(1);
  });

  test.each([
    [{ from: "2027-01-03", to: "2027-01-01T00:00" }, /backwards.* 2881 dates/],
    [{ to: "2027-01-07" }, /future, where it has 2159 dates/],
    [{ from: "2026-01-01", to: "2026-12-31" }, /525600 dates; the most is 100000/],
  ])("of %j is refused with the count", async (range, detail) => {
    const { belfry } = await withJob("note", { schedule: { cron: "* * * * *" }, hold: true });
    expect(await belfry.refusal("POST", "/jobs/job/backfill", { ...RANGE, ...range })).toMatchObject({
      status: 400,
      detail: expect.stringMatching(detail),
    });
  });
});

describe("a backfill of several dates at a time", () => {
  test("counts a date that another invocation starts just as it looks", async () => {
    const { backfill, progress } = await withJob("fail", { parameters: { times: 9 } });
    const started = await backfill({ from: "2026-12-08", to: "2027-01-06", limit: 4 });
    expect(await progress(started)).toMatchObject({ total: 30, failed: 30, skipped: 0 });
  });
});

describe("the followers of a past date", () => {
  const runsOf = async (belfry, asOf: string, name = "job") =>
    (await belfry.post(`/jobs/${name}/run`, { asOf, followers: true, dryRun: true })).items.map(
      (task) => `${task.series} ${short(task.asOf)}`,
    );

  test("read dates in the zone of their flow", async () => {
    const { belfry } = await withJob("note", { schedule: { cron: "0 0 * * *", timeZone: "Asia/Tokyo" } });
    const follower = await belfry.put("/jobs/after", { script: "note", flow: { after: ["job"] } });
    const { dates } = await belfry.post("/jobs/after/backfill", { from: "2027-01-02", to: "2027-01-02", dryRun: true });
    expect([follower.timeZone, dates, await runsOf(belfry, "2027-01-02", "after")]).toEqual([
      "Asia/Tokyo",
      ["2027-01-01T15:00:00Z"],
      ["AFTER 01-01T15:00"],
    ]);
  });

  test("are left out while another predecessor has failed for that date", async () => {
    const { belfry } = await withJob();
    await belfry.put("/jobs/other", { script: "fail", schedule: DAILY_AT_7, parameters: { times: 1 } });
    await belfry.put("/jobs/both", { script: "note", flow: { after: ["job", "other"] } });
    const failed = await belfry.task(await belfry.post("/jobs/other/run", { asOf: "2027-01-02T07:00" }));
    expect(await runsOf(belfry, "2027-01-02T07:00")).toEqual(["JOB 01-02T07:00"]);
    await belfry.task(await belfry.post(`/tasks/${failed.id}/restart`, {}));
    expect(await runsOf(belfry, "2027-01-02T07:00")).toEqual(["JOB 01-02T07:00", "BOTH 01-02T07:00"]);
  });

  test.each([
    ["last", ["JOB 01-03T07:00", "WEEKLY 01-03T09:00"]],
    ["all", ["JOB 01-03T07:00"]],
  ])("with require %s, after a failure earlier in the week", async (require, runs) => {
    const { belfry } = await withJob("fail", { parameters: { times: 1 } });
    await belfry.put("/jobs/weekly", {
      script: "note",
      schedule: { cron: "0 9 * * 0" },
      flow: { after: ["job"], require },
    });
    await belfry.task(await belfry.post("/jobs/job/run", { asOf: "2027-01-01T07:00" }));
    expect(await runsOf(belfry, "2027-01-03T07:00")).toEqual(runs);
  });

  test("do not double a date that is open", async () => {
    const { belfry } = await withJob();
    await belfry.put("/jobs/after", { script: "gate", flow: { after: ["job"] } });
    await belfry.task(await belfry.post("/jobs/after/run", { asOf: "2027-01-02T07:00" }));
    expect(await runsOf(belfry, "2027-01-02T07:00")).toEqual(["JOB 01-02T07:00"]);
  });

  test("keep the pace of a faster job between them and the first", async () => {
    const { belfry } = await withJob();
    await belfry.put("/jobs/twice", { script: "note", schedule: { cron: "0 8,20 * * *" }, flow: { after: ["job"] } });
    await belfry.put("/jobs/last", { script: "note", flow: { after: ["twice"] } });
    expect((await runsOf(belfry, "2027-01-02T07:00")).slice(3)).toEqual(["LAST 01-02T08:00", "LAST 01-02T20:00"]);
  });
});

test("a restart by filter leaves out a date that a backfill has run again", async () => {
  const { belfry, backfill, progress } = await withJob("gate");
  const selected = async () =>
    (await belfry.post("/task-actions", { filter: { status: ["error"] }, action: "restart", dryRun: true })).count;
  const counts = [];
  for (const cue of ["fail", "fail", "finish"]) {
    await belfry.advance("1s");
    const { active } = await progress(await backfill({ to: RANGE.from, redo: "failed" }));
    await belfry.cue({ id: active[0].tasks[0] }, cue);
    counts.push(await selected());
  }
  expect(counts).toEqual([1, 1, 0]);
});
