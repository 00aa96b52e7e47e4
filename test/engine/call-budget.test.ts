import { describe, expect, test } from "vitest";
import { world } from "../support/world.js";

async function counting() {
  const belfry = await world({ hostile: false, isolated: true });
  await belfry.script("note");
  await belfry.script("gate");
  return belfry;
}

/** The DynamoDB calls that Belfry makes during `work`, one line each, so that a failure shows them. */
async function callsDuring(belfry, work) {
  await belfry.idle();
  const first = belfry.calls.length;
  await work();
  await belfry.idle();
  // Output is written at intervals of real time, so a busy machine splits it. The budget counts one write for a task.
  const hasOutput = new Set();
  const isFurtherOutput = ({ input: { Item } }) =>
    Item?.sk.S.startsWith("OUT#") && hasOutput.size === hasOutput.add(Item.pk.S).size;
  return belfry.calls
    .slice(first)
    .filter((call) => call.service === "dynamodb" && !isFurtherOutput(call))
    .map(({ from, action, input }) => `${from} ${action} ${input.IndexName ?? (input.Key ?? input.Item)?.pk.S ?? ""}`);
}

function expectAtMost(calls, budget) {
  expect(calls.length, calls.join("\n")).toBeLessThanOrEqual(budget);
}

describe("the budget of DynamoDB calls", () => {
  test("for a task that runs now, with its submit", async () => {
    const belfry = await counting();
    const calls = await callsDuring(belfry, () => belfry.post("/tasks", { script: "note" }));
    expect((await belfry.get("/tasks?status=finished")).items).toHaveLength(1);
    expectAtMost(calls, 24);
  });

  test("for a run of a job whose next run is far off", async () => {
    const belfry = await counting();
    await belfry.submit("note", { name: "job", schedule: { cron: "30 0 * * * *" } });
    await belfry.moveTo("2027-01-06T12:00:30Z");
    await belfry.moveTo("2027-01-06T13:00:00Z");
    const calls = await callsDuring(belfry, () => belfry.advance("30s"));
    expect((await belfry.get("/jobs/job")).runs).toBe(2);
    expectAtMost(calls, 23);
  });

  test("for a run of a job that must set the alarm for its next run", async () => {
    const belfry = await counting();
    await belfry.submit("note", { name: "job", schedule: { every: "10s" } });
    const calls = await callsDuring(belfry, () => belfry.advance("10s"));
    expect((await belfry.get("/jobs/job")).runs).toBe(2);
    expectAtMost(calls, 25);
  });

  test("for each of 20 tasks that are due together", async () => {
    const belfry = await counting();
    await belfry.put("/queues/default", { limit: 50 });
    const tasks = Array(20).fill({ script: "note", schedule: { start: "2027-01-06T12:00:10Z" } });
    await belfry.post("/task-batches", { tasks });
    const calls = await callsDuring(belfry, () => belfry.advance("10s"));
    expect((await belfry.get("/tasks?status=finished")).items).toHaveLength(20);
    expectAtMost(calls, 20 * 14);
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
