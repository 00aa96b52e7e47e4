import { describe, expect, test } from "vitest";
import { neverSlow } from "../support/never-slow.js";
import { world } from "../support/world.js";

async function counting(dispatch?: string) {
  const belfry = await world({ hostile: false, isolated: true, dispatch });
  await belfry.script("note");
  await belfry.script("gate");
  return belfry;
}

/** The DynamoDB calls that Belfry makes during `work`, one line each, so that a failure shows them. */
async function callsDuring(belfry, work) {
  await belfry.idle();
  const first = belfry.calls.length;
  const spy = neverSlow();
  await work();
  await belfry.idle();
  spy.mockRestore();
  // Output is written at intervals of real time, so a busy machine splits it. A short run's goes with its outcome.
  const isEarlyOutput = ({ input: { Item } }) => Item?.sk.S.startsWith("OUT#");
  return belfry.calls
    .slice(first)
    .filter((call) => call.service === "dynamodb" && !isEarlyOutput(call))
    .map(({ from, action, input }) => `${from} ${action} ${input.IndexName ?? (input.Key ?? input.Item)?.pk.S ?? ""}`);
}

/** An alarm arrives in the second before its time, and the tick then has a moment to read ahead. */
async function advanceThroughAlarm(belfry, seconds: number) {
  await belfry.advance(`${seconds - 1}s`);
  await belfry.advance("1s");
}

function expectAtMost(calls, budget) {
  expect(calls.length, calls.join("\n")).toBeLessThanOrEqual(budget);
}

describe.each([
  { dispatch: "workflow", submitted: 22, job: 18, frequentJob: 18, burst: 12 },
  { dispatch: "direct", submitted: 20, job: 16, frequentJob: 16, burst: 6 },
])("the budget of DynamoDB calls with dispatch $dispatch", ({ dispatch, ...budget }) => {
  test("for a task that runs now, with the 8 calls of its submit", async () => {
    const belfry = await counting(dispatch);
    await belfry.submit("note");
    const calls = await callsDuring(belfry, () => belfry.post("/tasks", { script: "note" }));
    expect((await belfry.get("/tasks?status=finished")).items).toHaveLength(2);
    expectAtMost(calls, budget.submitted);
  });

  test("for a run of a job whose next run is far off", async () => {
    const belfry = await counting(dispatch);
    await belfry.submit("note", { name: "job", schedule: { cron: "30 0 * * * *" } });
    await belfry.moveTo("2027-01-06T12:00:30Z");
    await belfry.moveTo("2027-01-06T13:00:00Z");
    const calls = await callsDuring(belfry, () => advanceThroughAlarm(belfry, 30));
    expect((await belfry.get("/jobs/job")).runs).toBe(2);
    expectAtMost(calls, budget.job);
  });

  test("for a run of a job that must set the alarm for its next run", async () => {
    const belfry = await counting(dispatch);
    await belfry.submit("note", { name: "job", schedule: { every: "10s" } });
    const calls = await callsDuring(belfry, () => advanceThroughAlarm(belfry, 10));
    expect((await belfry.get("/jobs/job")).runs).toBe(2);
    expectAtMost(calls, budget.frequentJob);
  });

  test("for each of many tasks that are due together", async () => {
    const belfry = await counting(dispatch);
    await belfry.script("batchrun");
    await belfry.submit("batchrun");
    const count = dispatch === "direct" ? 100 : 20;
    const tasks = Array(count).fill({ script: "batchrun", schedule: { start: "2027-01-06T12:00:10Z" } });
    await belfry.post("/task-batches", { tasks });
    const calls = await callsDuring(belfry, () => advanceThroughAlarm(belfry, 10));
    expect((await belfry.get("/tasks?status=finished&limit=1000")).items).toHaveLength(count + 1);
    expectAtMost(calls, count * budget.burst);
  });
});

describe("the end of a run wakes the tick", () => {
  const ticksDuring = async (belfry, work) => (await callsDuring(belfry, work)).filter((call) => /^tick/.test(call));

  test("not at all if nothing waits for it", async () => {
    const belfry = await counting();
    const run = await belfry.submit("gate", { name: "job", schedule: { every: "1h" } });
    expect(await ticksDuring(belfry, () => belfry.cue(run))).toEqual([]);
  });

  test.each([
    ["another run of its job", (belfry) => belfry.post("/jobs/job/run", {})],
    ["an exclusive task", (belfry) => belfry.post("/tasks", { script: "gate", exclusive: true })],
  ])("if %s waits for it", async (_, add) => {
    const belfry = await counting();
    const run = await belfry.submit("gate", { name: "job", schedule: { every: "1h" } });
    const waiter = await add(belfry);
    expect(await belfry.statuses(waiter)).toEqual(["scheduled"]);
    await belfry.cue(run);
    expect(await belfry.statuses(waiter)).toEqual(["running"]);
  });

  test("and a waiter still starts if the run ends just before the wait is noted", async () => {
    const belfry = await counting();
    const run = await belfry.submit("gate", { name: "job", schedule: { every: "1h" } });
    const waiter = await belfry.post("/jobs/job/run", {});
    await belfry.idle();
    // This end removes the note, and the tick that it wakes writes the note again.
    const other = await belfry.submit("gate");
    await belfry.until(() => belfry.stage.waiting.size === 2);
    belfry.intercept = async (call, send) => {
      if (call.input.UpdateExpression?.includes("waiter = ")) {
        belfry.intercept = undefined;
        belfry.stage.cue(run.id, "finish");
        await belfry.until(async () => (await belfry.get("/queue-use")).items[0].running === 0, { idle: false });
      }
      return send(call);
    };
    await belfry.cue(other);
    expect(await belfry.statuses(run, waiter)).toEqual(["finished", "running"]);
  });
});
