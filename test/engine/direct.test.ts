import { describe, expect, test } from "vitest";
import { FunctionError, ServiceError } from "../../infra/local/transport.js";
import { neverSlow } from "../support/never-slow.js";
import { world } from "../support/world.js";

const SOON = { start: "2027-01-06T12:00:10Z" };

async function direct(options = {}) {
  const belfry = await world({ dispatch: "direct", ...options });
  for (const name of ["note", "gate", "fail", "crash", "parent"]) await belfry.script(name);
  return belfry;
}

const typesOf = (belfry, task) => belfry.events(task).map(({ type }) => type);
const isDirectRun = ({ from, input }) => from === "lambda" && "legs" in JSON.parse(input.Payload);
const runsOf = (belfry) => belfry.calls.filter(isDirectRun).map(({ input }) => JSON.parse(input.Payload).legs);

/** Thirty tasks that share ten invocations. Those of the first invocation are at 0, 10 and 20. */
async function submitThirty(belfry, scripts: Record<number, string>) {
  const tasks = Array.from({ length: 30 }, (_, n) => ({ script: scripts[n] ?? "note", schedule: SOON }));
  return (await belfry.post("/task-batches", { tasks })).items;
}

describe("on a queue that dispatches directly", () => {
  test("a plain run has no execution, and the same events, log entries and output", async () => {
    const belfry = await direct();
    await belfry.put("/queues/usual", { logging: "full" });
    await belfry.patch("/queues/default", { logging: "full" });
    const [plain, usual] = [await belfry.submit("note"), await belfry.submit("note", { queue: "usual" })];
    const logOf = async ({ id }) => (await belfry.get(`/log?subject=${id}`)).items.map(({ type }) => type).sort();
    expect(await belfry.statuses(plain, usual)).toEqual(["finished", "finished"]);
    expect([belfry.path(plain), belfry.path(usual).at(-1)]).toEqual([[], "Finished"]);
    expect(typesOf(belfry, plain).sort()).toEqual(typesOf(belfry, usual).sort());
    expect(await logOf(plain)).toEqual(await logOf(usual));
    expect((await belfry.output(plain)).length).toBe((await belfry.output(usual)).length);
  });

  test("a long run announces its start while it runs, once, and can be killed", async () => {
    const belfry = await direct();
    const task = await belfry.submit("gate");
    expect(typesOf(belfry, task)).toContain("task.started");
    await belfry.post(`/tasks/${task.id}/kill`);
    await belfry.advance("1s");
    await belfry.until(async () => (await belfry.task(task)).status === "killed");
    await belfry.advance("2m");
    expect(typesOf(belfry, task).filter((type) => type === "task.started")).toHaveLength(1);
  });

  test("a retry, a flow and a child go through the state machine", async () => {
    const belfry = await direct();
    const retried = await belfry.submit("fail", { parameters: { times: 1 }, retry: { attempts: 1, delay: "10s" } });
    await belfry.advance("10s");
    expect(belfry.path(retried)).toEqual(expect.arrayContaining(["Wait", "Restart", "Run", "Finished"]));

    const first = await belfry.submit("note", { hold: true });
    const follower = await belfry.submit("note", { flow: { after: [first.id] } });
    await belfry.post(`/tasks/${first.id}/release`);
    const parent = await belfry.submit("parent", { parameters: { label: '[{"script":"note"}]' } });
    const [child] = (await belfry.get(`/tasks?parent=${parent.id}`)).items;
    expect(await belfry.statuses(retried, first, follower, parent, child)).toEqual(Array(5).fill("finished"));
    for (const task of [first, follower, child]) expect(belfry.path(task)).toContain("Run");
  });

  test("tasks that are due together share invocations, and a slow or crashing one stops no other", async () => {
    const belfry = await direct();
    const tasks = await submitThirty(belfry, { 1: "crash", 10: "gate" });
    await belfry.advance("10s");
    expect(runsOf(belfry).some((legs) => legs.length > 1)).toBe(true);
    const expected = tasks.map((_, n) => ({ 1: "unknown", 10: "running" })[n] ?? "finished");
    expect(await belfry.statuses(...tasks)).toEqual(expected);
    expect(belfry.stage.visits).toHaveLength(30);
  });

  test("a runner that dies costs only the task that it was running", async () => {
    const belfry = await direct({ hostile: false });
    const tasks = await submitThirty(belfry, {});
    neverSlow();
    let die = () => {};
    const death = new Promise((_, reject) => {
      die = () => reject(new FunctionError("Runtime.OutOfMemory", "The runner has died"));
    });
    let doomed: string[];
    belfry.intercept = (call, send) => {
      if (isDirectRun(call) && !doomed) {
        doomed = JSON.parse(call.input.Payload).legs.map(({ taskId }) => taskId);
        return Promise.race([send(call), death]);
      }
      const text = JSON.stringify(call.input);
      if (call.from !== "runner" || !text.includes(doomed?.[1]) || !text.includes("outcome")) return send(call);
      // The second program has run, and nothing more is heard of its runner.
      die();
      return new Promise(() => {});
    };
    await belfry.moveTo("2027-01-06T12:00:09Z");
    belfry.clock.set(Date.parse(SOON.start));
    const statuses = () => Promise.all(tasks.map(async ({ id }) => (await belfry.get(`/tasks/${id}`)).status));
    const isOver = async () => (await statuses()).every((status) => ["finished", "unknown"].includes(status));
    await belfry.until(() => !belfry.clock.wakeNext() && isOver(), { idle: false });
    expect(await statuses()).toEqual(tasks.map(({ id }) => (id === doomed[1] ? "unknown" : "finished")));
    expect(belfry.stage.visits).toHaveLength(30);
  });

  test("an invocation that Lambda loses is made up for by the tick, and uses up no attempt", async () => {
    const belfry = await direct({ hostile: false });
    belfry.intercept = async (call, send) => (call.input.InvocationType === "Event" ? null : send(call));
    const task = await belfry.submit("note");
    await belfry.advance("1m");
    expect(await belfry.task(task)).toMatchObject({ status: "finished", attempt: 1 });
    expect(typesOf(belfry, task).filter((type) => type === "task.started")).toHaveLength(1);
  });

  test("a job that is changed while its run is being settled gets a next task with the change", async () => {
    const belfry = await direct({ hostile: false });
    const run = await belfry.submit("gate", { name: "job", schedule: { every: "1h" } });
    belfry.intercept = async (call, send) => {
      if (call.from === "settle" && call.input.Item?.pk.S === `TASK#${run.id}`) {
        belfry.intercept = undefined;
        await belfry.patch("/jobs/job", { schedule: { every: "10m" } });
      }
      return send(call);
    };
    await belfry.cue(run);
    expect((await belfry.get("/jobs/job")).nextRunAt).toBe("2027-01-06T12:10:00Z");
  });
});

describe("an alarm", () => {
  const alarmsOf = (belfry) => belfry.calls.filter(({ action }) => action === "SendMessage");

  test("is sent once for a second, however many ticks see the tasks that are due then", async () => {
    const belfry = await direct({ hostile: false, isolated: true });
    const tasks = await Promise.all([1, 2, 3, 4].map(() => belfry.post("/tasks", { script: "note", schedule: SOON })));
    await belfry.tick();
    await belfry.advance("10s");
    expect(await belfry.statuses(...tasks)).toEqual(Array(4).fill("finished"));
    expect(alarmsOf(belfry)).toHaveLength(1);
  });

  test("is set again after a restart", async () => {
    const belfry = await direct();
    const task = await belfry.submit("note", { schedule: SOON });
    await belfry.restart();
    await belfry.advance("10s");
    expect(await belfry.statuses(task)).toEqual(["finished"]);
  });

  test("goes through the state machine if the queue refuses it", async () => {
    const belfry = await direct({ expectErrors: true });
    belfry.intercept = async (call, send) => {
      if (call.service === "sqs") throw new ServiceError("AccessDenied", "No");
      return send(call);
    };
    const task = await belfry.submit("note", { schedule: SOON });
    await belfry.advance("10s");
    expect(await belfry.statuses(task)).toEqual(["finished"]);
  });

  test.each([
    ["a hold", (belfry, { id }) => belfry.post(`/tasks/${id}/hold`), ["held", "finished"]],
    ["a disabled job", (belfry) => belfry.post("/jobs/job/disable", {}), ["held", "finished"]],
    ["a closed queue", (belfry) => belfry.patch("/queues/default", { open: false }), ["scheduled", "scheduled"]],
    ["an edit", (belfry, { id }) => belfry.patch(`/tasks/${id}`, { comment: "new" }), ["finished", "finished"]],
  ])("reads and warms early but writes nothing, and obeys %s that comes after that", async (_, act, statuses) => {
    const belfry = await direct({ hostile: false });
    const tasks = [{ name: "job" }, {}].map((more) => ({ script: "note", schedule: SOON, ...more }));
    const { items } = await belfry.post("/task-batches", { tasks });
    await belfry.idle();
    const first = belfry.calls.length;
    await belfry.advance("9s");
    const early = belfry.calls.slice(first).filter(({ from }) => from === "tick");
    expect(new Set(early.map(({ action }) => action))).toEqual(new Set(["Invoke", "Query", "BatchGetItem"]));
    expect(belfry.stage.visits).toEqual([]);
    await act(belfry, items[0]);
    await belfry.advance("1s");
    expect(await belfry.statuses(...items)).toEqual(statuses);
  });
});
