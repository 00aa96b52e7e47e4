import { describe, expect, test } from "vitest";
import {
  DAILY_AT_7,
  datesOf,
  HOURLY,
  historyOf,
  inSteps,
  jobOf,
  labelled,
  logOf,
  stocked,
  tasksOf,
} from "./stocked.js";

const RETRY = { retry: { attempts: 1, delay: "10m" } };

/** The job's run of 12:00 is under way. */
async function duringRun(more: object = {}) {
  const belfry = await stocked();
  await belfry.put("/jobs/job", { script: "gate", schedule: HOURLY, ...labelled("old"), ...more });
  const [run] = await tasksOf(belfry);
  return { belfry, run };
}

async function duringRetryWait() {
  const { belfry, run } = await duringRun(RETRY);
  await belfry.cue(run, "fail");
  return { belfry, run };
}

describe.each([
  ["is under way", duringRun, "0s"],
  ["waits for its retry", duringRetryWait, "10m"],
])("while a run %s", (_, arrange, wait) => {
  async function during(change: (belfry) => Promise<unknown>) {
    const { belfry, run } = await arrange();
    const reply = await change(belfry);
    await belfry.advance(wait);
    await belfry.cue(run);
    expect(await belfry.task(run)).toMatchObject({ status: "finished", asOf: run.asOf, parameters: { label: "old" } });
    return { belfry, run, reply };
  }

  test("an edit of the job applies from the next run", async () => {
    const patch = { script: "note", schedule: DAILY_AT_7, priority: 9, ...labelled("new") };
    const { belfry, reply } = await during((api) => api.patch("/jobs/job", patch));
    expect(reply.nextRunAt).toBe("2027-01-07T07:00:00Z");
    expect(await belfry.task("job")).toMatchObject({
      script: "NOTE",
      scheduledAt: reply.nextRunAt,
      priority: 9,
      ...labelled("new"),
    });
  });

  test("disabling holds the next run", async () => {
    const { belfry, run, reply } = await during((api) => api.post("/jobs/job/disable", { reason: "Audit" }));
    expect(reply).toMatchObject({
      state: "disabled",
      disabled: { by: "ADMIN", reason: "Audit", until: null },
      running: [run.id],
    });
    await belfry.advance("2h");
    expect(await historyOf(belfry)).toEqual(["01-06T12:00 finished", "01-06T13:00 held"]);
  });

  test("deleting ends the job, keeps its history and frees its name", async () => {
    const { belfry } = await during((api) => api.delete("/jobs/job"));
    expect(await historyOf(belfry)).toEqual(["01-06T12:00 finished"]);
    expect((await belfry.request("PUT", "/jobs/job", { script: "note" })).status).toBe(201);
  });

  test("a skip by name skips the next run", async () => {
    const { belfry } = await during((api) => api.post("/tasks/job/skip"));
    expect(await historyOf(belfry)).toEqual(["01-06T12:00 finished", "01-06T14:00 scheduled"]);
  });

  test("a new schedule by name applies from the next run", async () => {
    const { belfry } = await during((api) =>
      api.patch("/tasks/job", { schedule: { cron: "0 9 * * *", timeZone: "Asia/Tokyo" } }),
    );
    expect(await historyOf(belfry)).toEqual(["01-06T12:00 finished", "01-07T00:00 scheduled"]);
    expect((await jobOf(belfry)).schedule.timeZone).toBe("Asia/Tokyo");
  });
});

describe("the released ways go through the job", () => {
  test("hold and release by name during a run, and by id between runs", async () => {
    const { belfry, run } = await duringRun();
    expect(await belfry.post("/tasks/job/hold")).toMatchObject({ status: "held", scheduledAt: "2027-01-06T13:00:00Z" });
    expect(await jobOf(belfry)).toMatchObject({ state: "disabled", running: [run.id] });
    const next = await belfry.post("/tasks/job/release");
    await belfry.cue(run);
    expect((await jobOf(belfry)).state).toBe("enabled");
    await belfry.post(`/tasks/${next.id}/hold`);
    expect((await jobOf(belfry)).state).toBe("disabled");
    await belfry.post("/jobs/job/enable");
    expect((await belfry.task(next)).status).toBe("scheduled");
  });

  test("an edit of the waiting task changes the job, and neither kind of edit undoes the other", async () => {
    const belfry = await stocked();
    await belfry.submit("note", { name: "job", schedule: DAILY_AT_7 });
    const { revision } = await belfry.patch("/tasks/job", { priority: 1, comment: "by task" });
    expect((await belfry.task("job")).revision).toBe(revision);
    await belfry.patch("/jobs/job", { priority: 2 });
    await belfry.patch("/tasks/job", labelled("by task"));
    const wanted = { priority: 2, comment: "by task", ...labelled("by task") };
    expect([await jobOf(belfry), await belfry.task("job")]).toMatchObject([wanted, wanted]);
  });

  test("a task that was created early waits for the run, and leaves out the dates that go by", async () => {
    const { belfry, run } = await duringRun({ schedule: { every: "10s" } });
    await belfry.put("/queues/other", {});
    const next = await belfry.patch("/tasks/job", { queue: "other", ...labelled("new") });
    await belfry.advance("25s");
    expect(await belfry.task(next)).toMatchObject({ status: "scheduled", waitingFor: { reason: "series" } });
    await belfry.cue(run);
    expect((await belfry.task(next)).scheduledAt).toBe("2027-01-06T12:00:30Z");
    expect((await logOf(belfry, "type=job.missed"))[0].after.count).toBe(2);
  });

  test("an action by name that is refused, or changes nothing, creates no task", async () => {
    const { belfry } = await duringRun();
    await belfry.refusal("PATCH", "/tasks/job", { queue: "nowhere" });
    await belfry.post("/tasks/job/release");
    expect(await tasksOf(belfry)).toHaveLength(1);
  });

  test.each([
    ["DELETE", "/tasks/job", ["01-06T12:00 finished"]],
    ["POST", "/tasks/job/hold", ["01-06T12:00 finished", "01-06T13:00 held"]],
    ["DELETE", "/jobs/job", ["01-06T12:00 finished"]],
    ["POST", "/jobs/job/disable", ["01-06T12:00 finished", "01-06T13:00 held"]],
  ])("%s %s just as a run ends spares that run and stops the job", async (method, path, history) => {
    const { belfry, run } = await duringRun();
    let reply: Promise<{ status: number }> | undefined;
    belfry.intercept = async (call, send) => {
      const written = call.action === "PutItem" && call.from === "settle" && call.input.Item.pk.S.startsWith("TASK#");
      // The run has ended, and its successor is about to be written from the job as it was.
      if (written && call.input.Item.pk.S !== `TASK#${run.id}`) {
        reply ??= belfry.request(method, path);
        await reply;
      }
      return send(call);
    };
    await belfry.cue(run);
    expect([(await reply).status < 300, await historyOf(belfry)]).toEqual([true, history]);
    await belfry.advance("1h");
    expect(belfry.stage.visits).toHaveLength(1);
  });
});

describe("disabling", () => {
  test("holds even if the job's follow-up is lost", async () => {
    const belfry = await stocked({ expectErrors: true });
    await belfry.put("/jobs/job", { script: "note", schedule: { every: "1h", start: "2027-01-06T12:00:05Z" } });
    await belfry.idle();
    belfry.intercept = (call, send) =>
      call.from === "api" && call.input.Item?.pk.S.startsWith("TASK#") ? Promise.reject(new Error("Lost")) : send(call);
    await belfry.post("/jobs/job/disable");
    await belfry.advance("5s");
    expect([belfry.stage.visits, (await belfry.task("job")).status]).toEqual([[], "held"]);
  });

  test("ends by itself at until, and the run time of that moment is met", async () => {
    const belfry = await stocked();
    await belfry.put("/jobs/job", { script: "note", schedule: { every: "30s", start: "2027-01-06T12:00:30Z" } });
    expect((await belfry.refusal("POST", "/jobs/job/disable", { until: "2027-01-06T11:00" })).fields[0].path).toBe(
      "until",
    );
    await belfry.post("/jobs/job/disable", { until: "2027-01-06T12:01:30" });
    await inSteps(belfry, "30s", 3);
    expect(await jobOf(belfry)).toMatchObject({ state: "enabled", runs: 1, lastRun: { asOf: "2027-01-06T12:01:30Z" } });
  });

  test.each([
    [undefined, [], 3],
    ["first", ["01-06T13:00 finished"], 2],
    ["latest", ["01-06T15:00 finished"], 2],
  ])("and enabling with missed %s", async (missed, ran, leftOut) => {
    const belfry = await stocked();
    await belfry.put("/jobs/job", { script: "note", schedule: { ...HOURLY, start: "2027-01-06T12:30" }, hold: true });
    await belfry.advance("3h30m");
    await belfry.post("/jobs/job/enable", { missed });
    expect(await historyOf(belfry)).toEqual([...ran, "01-06T16:00 scheduled"]);
    expect((await logOf(belfry, "type=job.missed&series=job")).map(({ after }) => after.count)).toEqual([leftOut]);
  });

  test("stops a backlog after the run that is under way, and enabling drops the rest", async () => {
    const { belfry, run } = await duringRun({ schedule: { ...HOURLY, start: "2027-01-06T08:00", catchUp: true } });
    await belfry.post("/jobs/job/disable");
    await belfry.cue(run);
    await belfry.advance("1m");
    await belfry.post("/jobs/job/enable");
    expect(await historyOf(belfry)).toEqual(["01-06T08:00 finished", "01-06T13:00 scheduled"]);
  });

  test("a follower, and enabling it, runs none of the flow's runs in between", async () => {
    const belfry = await stocked();
    await belfry.put("/jobs/first", { script: "note", schedule: { ...HOURLY, start: "2027-01-06T12:30" } });
    await belfry.put("/jobs/job", { script: "note", flow: { after: ["first"] }, hold: true });
    await inSteps(belfry, "1h", 2);
    await belfry.advance("1m");
    await belfry.post("/jobs/job/enable");
    expect(await historyOf(belfry)).toEqual(["01-06T15:00 scheduled"]);
    expect((await logOf(belfry, "type=job.missed"))[0].after.count).toBe(2);
  });
});

describe("with overlap", () => {
  const schedule = { every: "10s", overlap: true };

  test("all runs are listed, and a change reaches the task that waits", async () => {
    const { belfry } = await duringRun({ schedule });
    await belfry.advance("10s");
    await belfry.patch("/jobs/job", labelled("new"));
    await belfry.advance("10s");
    await belfry.post("/jobs/job/disable");
    await belfry.advance("10s");
    expect([(await jobOf(belfry)).running.length, belfry.stage.labels]).toEqual([3, ["old", "old", "new"]]);
  });

  test("maxFailures stops the job after that many, and those already under way", async () => {
    const { belfry } = await duringRun({ schedule, maxFailures: 3 });
    await inSteps(belfry, "10s", 3);
    await belfry.until(() => belfry.stage.waiting.size === 4);
    for (const id of [...belfry.stage.waiting.keys()]) belfry.stage.cue(id, "fail");
    await belfry.until(async () => (await belfry.get("/jobs/job")).failures === 4);
    await inSteps(belfry, "10s", 2);
    expect([(await jobOf(belfry)).state, belfry.stage.visits.length]).toEqual(["broken", 4]);
  });
});

describe("with precreate", () => {
  const ahead = (cron: string, maxRuns: number) => ({ cron, maxRuns, precreate: true });
  const waitingIn = async (belfry) => (await tasksOf(belfry)).filter(({ startedAt }) => startedAt === null);

  test("an edit reaches all waiting tasks, and leaves a task's own edit of another field", async () => {
    const { belfry } = await duringRun({ schedule: ahead("0 * * * *", 3) });
    const [second] = await waitingIn(belfry);
    await belfry.patch(`/tasks/${second.id}`, { priority: 1 });
    await belfry.patch("/jobs/job", labelled("new"));
    expect(await waitingIn(belfry)).toMatchObject([
      { priority: 1, ...labelled("new") },
      { priority: 50, ...labelled("new") },
    ]);
    expect((await jobOf(belfry)).priority).toBe(50);
  });

  test("a new schedule moves, adds and removes tasks", async () => {
    const { belfry, run } = await duringRun({ schedule: ahead("0 * * * *", 3) });
    await belfry.patch("/jobs/job", { schedule: ahead("30 * * * *", 5) });
    expect(datesOf(await waitingIn(belfry))).toEqual(["01-06T12:30", "01-06T13:30", "01-06T14:30", "01-06T15:30"]);
    await belfry.patch("/jobs/job", { schedule: { maxRuns: 3 } });
    expect(datesOf(await waitingIn(belfry))).toEqual(["01-06T12:30", "01-06T13:30"]);
    await belfry.patch("/jobs/job", { script: "note", schedule: { maxRuns: null, precreate: null } });
    expect(datesOf(await waitingIn(belfry))).toEqual(["01-06T12:30"]);
    await belfry.cue(run);
    await inSteps(belfry, "30m", 3);
    await belfry.patch("/jobs/job", { schedule: ahead("0 7 * * *", 5) });
    expect(datesOf(await waitingIn(belfry))).toEqual(["01-07T07:00", "01-08T07:00"]);
    await inSteps(belfry, "1d", 2);
    expect(await jobOf(belfry)).toMatchObject({ runs: 5, state: "completed" });
  });

  test("disabling holds all, enabling leaves the one that was held by itself, and deleting removes all", async () => {
    const { belfry } = await duringRun({ schedule: ahead("0 * * * *", 3) });
    const statuses = async () => (await waitingIn(belfry)).map(({ status }) => status);
    await belfry.post(`/tasks/${(await waitingIn(belfry))[0].id}/hold`);
    await belfry.post("/jobs/job/disable");
    expect(await statuses()).toEqual(["held", "held"]);
    await belfry.post("/jobs/job/enable");
    expect(await statuses()).toEqual(["held", "scheduled"]);
    await belfry.delete("/jobs/job");
    expect(await historyOf(belfry)).toEqual(["01-06T12:00 running"]);
  });
});

test("a job that was to run once gets the schedule that it is given during that run", async () => {
  const belfry = await stocked();
  const run = await belfry.submit("gate", { name: "job" });
  await belfry.patch("/jobs/job", { schedule: DAILY_AT_7 });
  await belfry.cue(run);
  expect(await historyOf(belfry)).toEqual(["01-06T12:00 finished", "01-07T07:00 scheduled"]);
});

test("a flow that is added or removed during a run applies from the next run", async () => {
  const { belfry, run } = await duringRun();
  await belfry.put("/jobs/first", { script: "note", schedule: DAILY_AT_7 });
  await belfry.patch("/jobs/job", { schedule: null, flow: { after: ["first"] } });
  await belfry.cue(run);
  expect(await belfry.task("job")).toMatchObject({
    scheduledAt: "2027-01-07T07:00:00Z",
    waitingFor: { reason: "flow" },
  });
  await belfry.patch("/jobs/job", { schedule: { cron: "0 18 * * *" }, flow: null });
  expect(await belfry.task("job")).toMatchObject({
    scheduledAt: "2027-01-06T18:00:00Z",
    waitingFor: { reason: "time" },
  });
});

describe("a job that has completed", () => {
  test("goes on with its count and its rhythm when only its end is moved", async () => {
    const belfry = await stocked();
    await belfry.put("/jobs/job", { script: "note", schedule: { every: "1h", maxRuns: 1 } });
    await belfry.advance("10m");
    await belfry.patch("/jobs/job", { schedule: { until: "2028-01-01" } });
    expect((await jobOf(belfry)).state).toBe("completed");
    await belfry.patch("/jobs/job", { schedule: { maxRuns: 2 } });
    await belfry.advance("50m");
    await inSteps(belfry, "1h", 2);
    expect(await historyOf(belfry)).toEqual(["01-06T12:00 finished", "01-06T13:00 finished"]);
  });

  test("does not run its one date again for a new zone", async () => {
    const belfry = await stocked();
    await belfry.put("/jobs/job", { script: "note", schedule: { start: "2027-01-06T12:00" } });
    await belfry.idle();
    await belfry.patch("/jobs/job", { schedule: { timeZone: "Asia/Tokyo" } });
    expect(await historyOf(belfry)).toEqual(["01-06T12:00 finished"]);
  });

  test("is logged as deleted when a submit takes its name", async () => {
    const belfry = await stocked();
    for (let times = 0; times < 2; times++) await belfry.submit("note", { name: "job" });
    expect(await logOf(belfry, "type=job.deleted")).toMatchObject([{ subject: "JOB", by: "ADMIN" }]);
  });
});

describe("a job without run times", () => {
  test("starts none of its waiting runs once it is deleted", async () => {
    const belfry = await stocked();
    await belfry.put("/jobs/job", { script: "gate" });
    const run = await belfry.task(await belfry.post("/jobs/job/run", {}));
    await belfry.post("/jobs/job/run", {});
    await belfry.idle();
    await belfry.delete("/jobs/job");
    await belfry.cue(run);
    expect(await historyOf(belfry)).toEqual(["01-06T12:00 finished"]);
  });

  test.each([
    ["DELETE", "/tasks/job", undefined],
    ["POST", "/tasks/job/hold", {}],
    ["PATCH", "/tasks/job", { priority: 1 }],
  ])("refuses %s %s, and keeps its last run", async (method, path, body) => {
    const belfry = await stocked();
    await belfry.put("/jobs/job", { script: "note" });
    await belfry.task(await belfry.post("/jobs/job/run", {}));
    expect((await belfry.refusal(method, path, body)).detail).toContain("/v1/jobs/JOB");
    expect(await historyOf(belfry)).toEqual(["01-06T12:00 finished"]);
  });

  test("leaves its followers without a waiting task when it loses its schedule, until it has one again", async () => {
    const belfry = await stocked();
    await belfry.put("/jobs/job", { script: "note", schedule: DAILY_AT_7 });
    await belfry.put("/jobs/second", { script: "note", flow: { after: ["job"], onPassed: "activate" } });
    await belfry.put("/jobs/third", { script: "note", flow: { after: ["second"] } });
    await belfry.patch("/jobs/job", { schedule: null });
    await belfry.advance("1d");
    for (const name of ["second", "third"])
      expect(await jobOf(belfry, name)).toMatchObject({ state: "enabled", lastRun: null, nextTask: null });
    await belfry.patch("/jobs/job", { schedule: DAILY_AT_7 });
    await belfry.advance("19h");
    expect(await historyOf(belfry, "third")).toEqual(["01-08T07:00 finished", "01-09T07:00 scheduled"]);
  });
});

test.each([
  ["during a run", false, "10:00 11:00 2"],
  ["while it is disabled", true, "09:00 11:00 3"],
])("a backlog that a new schedule drops %s is logged", async (_, hold, entry) => {
  const belfry = await stocked();
  const schedule = { ...HOURLY, start: "2027-01-06T09:00", catchUp: true };
  await belfry.put("/jobs/job", { script: "gate", schedule, hold });
  const [run] = await tasksOf(belfry);
  await belfry.patch("/jobs/job", { schedule: { cron: "0 20 * * *" } });
  if (!hold) await belfry.cue(run);
  const missed = await logOf(belfry, "type=job.missed");
  expect(missed.map(({ after }) => `${after.from.slice(11, 16)} ${after.to.slice(11, 16)} ${after.count}`)).toEqual([
    entry,
  ]);
});

test("a new zone gives a waiting task new defaults, although its run time stays", async () => {
  const belfry = await stocked();
  await belfry.script("note", { parameters: [{ name: "label", default: "TO_CHAR(SYSDATE, 'DD')" }] });
  await belfry.put("/jobs/job", { script: "note", schedule: { every: "24h", start: "2027-01-06T20:00Z" } });
  await belfry.patch("/jobs/job", { schedule: { timeZone: "Asia/Tokyo" } });
  await belfry.advance("8h");
  expect(belfry.stage.labels).toEqual(["07"]);
});

test("each kill by name stops another of the runs that overlap", async () => {
  const { belfry } = await duringRun({ schedule: { every: "1m", overlap: true } });
  await belfry.advance("1m");
  const killed = [await belfry.post("/tasks/job/kill"), await belfry.post("/tasks/job/kill")];
  expect(killed.map(({ asOf }) => asOf.slice(11, 16))).toEqual(["12:01", "12:00"]);
});
