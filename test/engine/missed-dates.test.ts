import { describe, expect, test } from "vitest";
import { HOURLY, historyOf, inSteps, listenTo, logOf, stocked, tasksOf } from "./stocked.js";

const missedIn = async (belfry) =>
  (await logOf(belfry, "type=job.missed&series=job")).map(
    ({ after }) => `${after.from.slice(11, 19)} ${after.to.slice(11, 19)} ${after.count}`,
  );
const secondsOf = async (belfry) =>
  (await tasksOf(belfry)).filter(({ status }) => status === "finished").map(({ asOf }) => Number(asOf.slice(17, 19)));

describe("dates that are left out", () => {
  test.each([
    [undefined, "12:00:15", "12:00:03 12:00:12 4"],
    ["none", "12:00:15", "12:00:03 12:00:12 4"],
    ["latest", "12:00:12", "12:00:03 12:00:09 3"],
  ])("by a long run, with missed %s, are one entry at any log level", async (missed, next, entry) => {
    const belfry = await stocked();
    await belfry.put("/queues/default", { logging: "off" });
    const sent = await listenTo(belfry, "n", { events: ["job.missed"], subject: "%missed_count% of %job_name%" });
    const run = await belfry.submit("gate", { name: "job", schedule: { every: "3s", missed } });
    await belfry.advance("14s");
    await belfry.cue(run);
    expect([(await tasksOf(belfry))[1].asOf.slice(11, 19), await missedIn(belfry)]).toEqual([next, [entry]]);
    expect(await sent()).toEqual([`${entry.at(-1)} of JOB`]);
  });

  test.each([
    ["first", ["01-06T13:00 finished"], "14:00:00 15:00:00 2"],
    ["latest", ["01-06T15:00 finished"], "13:00:00 14:00:00 2"],
    ["none", [], "13:00:00 15:00:00 3"],
  ])("by downtime follow missed %s", async (missed, ran, entry) => {
    const belfry = await stocked();
    await belfry.submit("note", { name: "job", schedule: { ...HOURLY, start: "2027-01-06T12:30", missed } });
    await belfry.crash();
    belfry.clock.set(Date.parse("2027-01-06T15:30Z"));
    await belfry.restart();
    expect([await historyOf(belfry), await missedIn(belfry)]).toEqual([[...ran, "01-06T16:00 scheduled"], [entry]]);
  });

  test("are logged when the schedule ends with them, and there are none with catchUp", async () => {
    const belfry = await stocked();
    const run = await belfry.submit("gate", { name: "job", schedule: { every: "3s", until: "2027-01-06T12:00:07" } });
    await belfry.submit("note", { schedule: { ...HOURLY, start: "2027-01-06T09:00", catchUp: true } });
    await belfry.advance("14s");
    await belfry.cue(run);
    expect([await missedIn(belfry), (await logOf(belfry, "type=job.missed")).length]).toEqual([
      ["12:00:03 12:00:06 2"],
      1,
    ]);
    const both = { script: "note", schedule: { ...HOURLY, catchUp: true, missed: "none" } };
    expect((await belfry.refusal("POST", "/tasks", both)).fields[0].path).toBe("schedule.missed");
  });
});

describe("a follower with a schedule of its own", () => {
  test("keeps its dates if it is faster than its predecessor, and gives them to its followers", async () => {
    const belfry = await stocked();
    await belfry.submit("note", { name: "slow", schedule: { every: "20s" } });
    await belfry.submit("note", {
      name: "job",
      schedule: { every: "5s", start: "2027-01-06T12:00:02" },
      flow: { after: ["slow"] },
    });
    await belfry.submit("note", { name: "last", flow: { after: ["job"] } });
    await belfry.advance("2s");
    await inSteps(belfry, "5s", 4);
    expect(await secondsOf(belfry)).toEqual([2, 7, 12, 17, 22]);
    expect((await tasksOf(belfry, "last")).map(({ asOf }) => asOf)).toEqual(
      (await tasksOf(belfry)).map(({ asOf }) => asOf),
    );
    const [slow, own] = [await tasksOf(belfry, "slow"), await tasksOf(belfry)];
    expect([own[3].flow.after, own[4].flow.after]).toEqual([[slow[0].id], [slow[1].id]]);
  });

  test.each([
    ["a submit", (api, body) => api.post("/tasks", { ...body, name: "job" })],
    ["a job", (api, body) => api.put("/jobs/job", body)],
  ])("that is daily, after a weekly job that has just finished, is first due tomorrow: %s", async (_, make) => {
    const belfry = await stocked();
    await belfry.submit("note", { name: "weekly", schedule: { every: "1 WEEK" } });
    await make(belfry, { script: "note", schedule: { cron: "0 7 * * *" }, flow: { after: ["weekly"] } });
    expect((await belfry.task("job")).scheduledAt).toBe("2027-01-07T07:00:00Z");
  });

  test("that is due just before its predecessor each day goes on waiting for it", async () => {
    const belfry = await stocked();
    await belfry.submit("note", { name: "first", schedule: { cron: "0 12 * * *", start: "2027-01-07" } });
    await belfry.submit("note", { name: "job", schedule: { cron: "0 11 * * *" }, flow: { after: ["first"] } });
    await inSteps(belfry, "1d", 2);
    expect(await historyOf(belfry)).toEqual(["01-07T12:00 finished", "01-08T12:00 finished", "01-09T12:00 scheduled"]);
  });

  test.each([
    ["last", "finished"],
    ["all", "error"],
  ])("with require %s ends as %s if an earlier run of a faster predecessor failed", async (require, status) => {
    const belfry = await stocked();
    const first = await belfry.submit("gate", { name: "fast", schedule: { every: "10s" } });
    const schedule = { every: "30s", start: "2027-01-06T12:00:20" };
    const follower = await belfry.submit("note", { name: "job", schedule, flow: { after: ["fast"], require } });
    for (const cue of ["fail", "finish", "finish", "finish", "finish", "finish"]) {
      await belfry.cue(await belfry.task("fast"), cue);
      await belfry.advance("10s");
    }
    expect(await belfry.task(follower)).toMatchObject({ status, cause: require === "all" ? first.id : null });
    expect((await tasksOf(belfry))[1].status).toBe("finished");
    await belfry.post(`/tasks/${first.id}/resolve`, { status: "finished", note: "Loaded by hand" });
    expect(await belfry.statuses(follower)).toEqual(["finished"]);
  });
});
