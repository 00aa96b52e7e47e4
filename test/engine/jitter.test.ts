import { describe, expect, test } from "vitest";
import { inSteps, logOf, stocked, tasksOf } from "./stocked.js";

const SCHEDULE = { cron: "0 * * * *", start: "2027-01-06T12:30", jitter: "30m" };
const offsetOf = ({ scheduledAt, asOf }) => (Date.parse(scheduledAt) - Date.parse(asOf)) / 1000;
const forecastOf = async (belfry, query = "") => (await belfry.get(`/forecast?to=2027-01-06T22:45Z${query}`)).items;

async function withJob(schedule = SCHEDULE) {
  const belfry = await stocked();
  await belfry.put("/jobs/job", { script: "note", schedule });
  await belfry.idle();
  return belfry;
}

describe("jitter", () => {
  test("starts each run when the forecast said, and leaves the business date, for followers too", async () => {
    const belfry = await withJob();
    const planned = await forecastOf(belfry);
    expect(planned.map(({ asOf }) => asOf.slice(14))).toEqual(Array(10).fill("00:00Z"));
    expect(new Set(planned.map(offsetOf)).size).toBeGreaterThan(5);
    for (const offset of planned.map(offsetOf)) expect(offset >= 0 && offset < 1800).toBe(true);
    expect((await belfry.get("/jobs/job")).nextRunAt).toBe(planned[0].scheduledAt);

    await belfry.put("/jobs/after", { script: "note", flow: { after: ["job"] } });
    for (const { scheduledAt } of planned.slice(0, 3)) {
      await belfry.moveTo(Date.parse(scheduledAt) - 1000);
      await belfry.advance("1s");
    }
    const ran = (await tasksOf(belfry)).slice(0, 3);
    expect(ran.map(({ scheduledAt, startedAt, asOf }) => [scheduledAt, startedAt, asOf])).toEqual(
      planned.slice(0, 3).map(({ scheduledAt, asOf }) => [scheduledAt, scheduledAt, asOf]),
    );
    expect((await tasksOf(belfry, "after")).slice(0, 3).map(({ asOf }) => asOf)).toEqual(ran.map(({ asOf }) => asOf));
  });

  test("is the same for a job that is made again, and differs for another job", async () => {
    const belfry = await withJob();
    const offsets = async (name) => (await forecastOf(belfry, `&series=${name}`)).map(offsetOf);
    const first = await offsets("job");
    await belfry.delete("/jobs/job");
    for (const name of ["job", "other"]) await belfry.put(`/jobs/${name}`, { script: "note", schedule: SCHEDULE });
    await belfry.idle();
    expect(await offsets("job")).toEqual(first);
    expect(await offsets("other")).not.toEqual(first);
  });

  test("keeps a forecast in order over its pages and from any start", async () => {
    const belfry = await withJob();
    await belfry.put("/jobs/other", { script: "note", schedule: SCHEDULE });
    await belfry.idle();
    const whole = await forecastOf(belfry);
    const times = whole.map(({ scheduledAt }) => scheduledAt);
    expect(times).toEqual(times.toSorted());
    const paged = [];
    for (let cursor = ""; cursor !== null; ) {
      const page = await belfry.get(`/forecast?to=2027-01-06T22:45Z&limit=3${cursor && `&cursor=${cursor}`}`);
      paged.push(...page.items);
      cursor = page.nextCursor;
    }
    expect(paged).toEqual(whole);
    expect(await forecastOf(belfry, `&from=${times[7]}`)).toEqual(whole.slice(7));
  });

  test("never makes a job miss a run", async () => {
    const belfry = await stocked();
    await belfry.put("/jobs/job", { script: "gate", schedule: { every: "10s", jitter: "10s" } });
    for (let run = 0; run < 8; run++) {
      const task = await belfry.task("job");
      if (task.status === "scheduled") await belfry.moveTo(task.scheduledAt);
      // Half of these runs end after the next run time.
      await belfry.advance("4s");
      await belfry.cue(task);
    }
    expect(await logOf(belfry, "type=job.missed")).toEqual([]);
    expect((await tasksOf(belfry)).at(-1).asOf).toBe("2027-01-06T12:01:20Z");
  });

  test("does not count as lateness for missed, overtime or enabling", async () => {
    const belfry = await stocked();
    const schedule = { ...SCHEDULE, missed: "none" };
    await belfry.put("/jobs/job", { script: "note", schedule, overtime: { after: "5s" }, hold: true });
    const task = await belfry.task("job");
    expect(offsetOf(task)).toBeGreaterThan(90);
    await belfry.moveTo(Date.parse(task.scheduledAt) - 10_000);
    await belfry.post("/jobs/job/enable", {});
    await inSteps(belfry, "10s", 1);
    expect(await belfry.task(task)).toMatchObject({ status: "finished", asOf: "2027-01-06T13:00:00Z" });
  });

  test("lets a run be skipped by the time that the forecast shows, and is left out of a move or an extra run", async () => {
    const belfry = await withJob();
    const planned = await forecastOf(belfry);
    for (const index of [3, 0]) await belfry.post("/tasks/job/skip", { date: planned[index].scheduledAt });
    expect((await forecastOf(belfry)).map(({ asOf }) => asOf)).toEqual(
      planned.filter((_, index) => index !== 0 && index !== 3).map(({ asOf }) => asOf),
    );
    await belfry.post("/tasks/job/unskip", { date: planned[3].scheduledAt });
    expect((await forecastOf(belfry)).map(offsetOf)).toEqual(planned.slice(1).map(offsetOf));
    expect((await belfry.patch("/tasks/job", { movedTo: "2027-01-06T14:05" })).scheduledAt).toBe(
      "2027-01-06T14:05:00Z",
    );
    expect((await belfry.task(await belfry.post("/jobs/job/run", {}))).status).toBe("finished");
  });

  test.each([
    [{ every: "1m", jitter: "61s" }, /longer than the time between the runs/],
    [{ cron: "0,5 9 * * *", jitter: "10m" }, /longer than the time between the runs/],
    [{ every: "1m", jitter: "0s" }, /at least one second/],
    [{ jitter: "1m" }, /has run times/],
  ])("is refused in %j", async (schedule, detail) => {
    const belfry = await stocked();
    const { fields } = await belfry.refusal("PUT", "/jobs/job", { script: "note", schedule });
    expect(fields).toEqual([{ path: "schedule.jitter", detail: expect.stringMatching(detail) }]);
  });
});
