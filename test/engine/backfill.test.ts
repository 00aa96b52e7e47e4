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
