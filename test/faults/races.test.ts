import { describe, expect, test } from "vitest";
import { ServiceError } from "../../infra/local/transport.js";
import { isWake } from "../support/hostile/proxy.js";
import { delayCalls, writesTo } from "./delay-calls.js";
import { planned, worldOfPlans } from "./plan.js";
import { expectAllDone, pass, stored } from "./rules.js";

const waiter = (key: string, queue = "ONE", more: object = {}) => planned({ key, queue, waits: true }, more);
const takesSlots = (call) => call.from === "tick" && writesTo(call, "LEDGER#");
const MINUTE_TICK = { "detail-type": "Scheduled Event" };
const busy = { idle: false };

describe("calls in the most awkward order", () => {
  test("a slot that is freed while a tick takes the last one is used at once", async () => {
    const belfry = await worldOfPlans();
    const [first] = (await belfry.post("/task-batches", { tasks: [waiter("A", "THREE"), waiter("B", "THREE")] })).items;
    await belfry.idle();
    const schedule = { start: "2027-01-06T12:00:10Z" };
    const later = [waiter("C", "THREE", { schedule }), waiter("D", "THREE", { schedule })];
    const { items } = await belfry.post("/task-batches", { tasks: later });
    await belfry.idle();
    // Each of the ticks that come for this second has chosen one task by the time the slot is freed.
    let isFreed = false;
    let takers = 0;
    belfry.intercept = async (call, send) => {
      if (takesSlots(call) && ++takers) await belfry.until(() => isFreed, busy);
      return send(call);
    };
    const moving = belfry.advance("10s");
    await belfry.until(() => takers > 0, busy);
    belfry.stage.cue(first.id, "finish");
    await belfry.until(() => belfry.events(first).some(({ type }) => type === "task.finished"), busy);
    isFreed = true;
    await moving;
    expect(await belfry.statuses(...items)).toEqual(["running", "running"]);
  });

  test("an index that catches up in the middle of a tick does not cost a task its alarm", async () => {
    const belfry = await worldOfPlans();
    // The tick's reading of the queue misses the task, and its look for that one task finds it.
    belfry.intercept = async (call, send) => {
      const values = call.input.ExpressionAttributeValues;
      const isLagging = call.input.IndexName === "due" && values[":from"]?.S !== values[":to"]?.S && !isLookedFor;
      isLookedFor ||= call.input.IndexName === "due" && !isLagging;
      return isLagging ? { Items: [] } : send(call);
    };
    let isLookedFor = false;
    const task = await belfry.post("/tasks", waiter("A", "ONE", { schedule: { start: "2027-01-06T12:00:10Z" } }));
    await belfry.advance("10s");
    expect(await belfry.statuses(task)).toEqual(["running"]);
  });

  test("a task that is deleted by force before its runner has claimed it never starts", async () => {
    const belfry = await worldOfPlans();
    const claim = delayCalls(belfry, (call) => call.from === "runner" && call.action === "PutItem");
    const { id } = await belfry.post("/tasks", waiter("A"));
    await claim.caught();
    await belfry.delete(`/tasks/${id}?force=true`);
    await belfry.until(async () => (await stored(belfry)).leftovers.length === 0, busy);
    await claim.release();
    expect(belfry.stage.visits).toEqual([]);
  });

  test("a child whose submit died before the parent listed it does not outlive the parent's kill", async () => {
    const belfry = await worldOfPlans({ expectErrors: true });
    const child = waiter("CHILD", "TWO", { schedule: { start: "2027-01-06T12:10:00Z" } });
    let isCreated = false;
    belfry.intercept = async (call, send) => {
      if (call.from === "children" && isCreated) throw new ServiceError("Died", "The function has died");
      isCreated ||= call.from === "children" && writesTo(call, "TASK#");
      return send(call);
    };
    const parent = await belfry.post("/tasks", planned({ key: "PARENT", queue: "ONE", children: [child] }));
    await belfry.until(() => isCreated, busy);
    await belfry.post(`/tasks/${parent.id}/kill`);
    // The runner is between its tries to submit, and so not at rest.
    await belfry.until(async () => {
      if (belfry.clock.now() < Date.parse("2027-01-06T12:00:10Z")) belfry.clock.set(belfry.clock.now() + 1000);
      belfry.clock.wakeNext();
      return (await belfry.get(`/tasks/${parent.id}`)).status === "killed";
    });
    const tasks = await expectAllDone(belfry, { minutes: 12 });
    expect(tasks.map(({ status }) => status)).toEqual(["killed", "killed"]);
  });

  test("a full batch of followers joins one task without fighting over its item", async () => {
    const belfry = await worldOfPlans();
    const first = await belfry.post("/tasks", waiter("FIRST", "ONE", { hold: true }));
    const tasks = Array(100).fill(waiter("FOLLOWER", "ONE", { flow: { after: [first.id] } }));
    await belfry.post("/task-batches", { tasks });
    expect((await belfry.task(first)).followers).toHaveLength(100);
    expect(belfry.calls.filter((call) => writesTo(call, `TASK#${first.id}`)).length).toBeLessThan(110);
  });

  test("a tick that has read an empty queue takes no slot once another tick has", async () => {
    const belfry = await worldOfPlans();
    const slow = delayCalls(belfry, takesSlots);
    const low = await belfry.post("/tasks", waiter("LOW", "ONE", { priority: 10 }));
    await slow.caught();
    const high = await belfry.post("/tasks", waiter("HIGH", "ONE", { priority: 90 }));
    await belfry.until(() => belfry.stage.waiting.has(high.id), busy);
    await slow.release();
    expect(await belfry.statuses(low, high)).toEqual(["scheduled", "running"]);
    await expectAllDone(belfry, {});
  });

  test("two ticks that fill different queues do not exceed the server load together", async () => {
    const belfry = await worldOfPlans({}, 5);
    const heavy = (key, queue, priority) => planned({ key, queue, load: 3, waits: true }, { priority });
    const slow = delayCalls(belfry, takesSlots);
    const low = await belfry.post("/tasks", heavy("LOW", "ONE", 10));
    await slow.caught();
    const high = await belfry.post("/tasks", heavy("HIGH", "TWO", 90));
    await belfry.until(() => belfry.stage.waiting.has(high.id), busy);
    await slow.release();
    expect(await belfry.statuses(low, high)).toEqual(["scheduled", "running"]);
    await expectAllDone(belfry, { serverLoad: 5 });
  });

  test("a tick that stalls between taking a slot and starting the task cannot use the slot once it is voided", async () => {
    const belfry = await worldOfPlans();
    const start = delayCalls(belfry, (call) => call.from === "tick" && writesTo(call, "TASK#"));
    const low = await belfry.post("/tasks", waiter("LOW", "ONE", { priority: 10 }));
    await start.caught();
    const high = await belfry.post("/tasks", waiter("HIGH", "ONE", { priority: 90 }));
    await belfry.cloud.invoke("tick", MINUTE_TICK);
    await belfry.until(() => belfry.stage.waiting.has(high.id), busy);
    await start.release();
    expect(await belfry.statuses(low, high)).toEqual(["scheduled", "running"]);
    await expectAllDone(belfry, {});
  });

  test("ticks that have lost a ledger take turns, and do not lose it to each other again", async () => {
    const belfry = await worldOfPlans({ hostile: false });
    const wakes = [];
    belfry.intercept = async (call, send) => (isWake(call) ? wakes.push(call) : send(call));
    for (let n = 0; n < 12; n++) await belfry.post("/tasks", planned({ key: `T${n}`, queue: "DEFAULT" }));
    await belfry.idle();
    // With an index that lags, each tick knows only of its own task.
    belfry.intercept = async (call, send) => (call.input.IndexName === "due" ? { Items: [] } : send(call));
    belfry.calls.length = 0;
    await Promise.all(wakes.map((wake) => belfry.cloud.send(wake)));
    await belfry.idle();
    expect(belfry.stage.visits).toHaveLength(12);
    const takes = belfry.calls.filter(takesSlots);
    expect(takes.length).toBeLessThanOrEqual(2 * 12);
  });

  test("a runner that cannot reach the store keeps its slot, and its result is recorded when it can again", async () => {
    const belfry = await worldOfPlans();
    const cutOff = await belfry.post("/tasks", waiter("A", "ONE"));
    await belfry.idle();
    const next = await belfry.post("/tasks", waiter("B", "ONE"));
    let triesToRecord = 0;
    belfry.intercept = async (call, send) => {
      if (call.from !== "runner" || call.input.Item?.sk.S.startsWith("OUT#")) return send(call);
      if (JSON.stringify(call.input).includes("outcome")) triesToRecord++;
      throw new ServiceError("Unreachable", "No route");
    };
    await pass(belfry, 180);
    expect(await belfry.statuses(cutOff, next)).toEqual(["running", "scheduled"]);

    belfry.stage.cue(cutOff.id, "finish");
    await belfry.until(() => triesToRecord === 3, busy);
    belfry.intercept = undefined;
    belfry.clock.set(belfry.clock.now() + 1000);
    await belfry.until(() => !belfry.clock.wakeNext() && belfry.stage.waiting.has(next.id), busy);
    expect(await expectAllDone(belfry, {})).toMatchObject([{ status: "finished" }, { status: "finished" }]);
  });
});
