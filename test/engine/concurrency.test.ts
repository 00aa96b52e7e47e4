import { describe, expect, test } from "vitest";
import { FunctionError, ServiceError } from "../../infra/local/transport.js";
import { Concurrency } from "../../shared/aws/concurrency.js";
import { world } from "../support/world.js";

async function inAccountOf(concurrency: number, options = {}) {
  const belfry = await world(options);
  const account = { concurrency };
  belfry.intercept = async (call, send) =>
    call.action === "GetAccountSettings"
      ? { AccountLimit: { UnreservedConcurrentExecutions: account.concurrency } }
      : send(call);
  await belfry.script("gate");
  await belfry.put("/queues/other", {});
  const submit = async (count: number, queue = "default") => {
    const { items } = await belfry.post("/task-batches", { tasks: Array(count).fill({ script: "gate", queue }) });
    await belfry.idle();
    return items;
  };
  return { belfry, account, submit };
}

describe("in an account with little concurrency", () => {
  test("runners leave room over all queues, and the other tasks wait and say why", async () => {
    const { belfry, submit } = await inAccountOf(8);
    const [first] = await submit(2);
    const others = await submit(3, "other");
    expect(await belfry.statuses(...others)).toEqual(["running", "scheduled", "scheduled"]);
    expect((await belfry.task(others[1])).waitingFor).toMatchObject({ reason: "concurrency" });
    expect((await belfry.get("/capacity")).runners).toEqual({ inUse: 3, limit: 3, account: 8 });
    await belfry.cue(first);
    await belfry.advance("6s");
    expect(await belfry.statuses(...others)).toEqual(["running", "running", "scheduled"]);
  });

  test("a queue with a backlog does not keep the runners from another", async () => {
    const { belfry, submit } = await inAccountOf(7);
    const backlog = await submit(5);
    const [other] = await submit(1, "other");
    await belfry.cue(backlog[0]);
    expect(await belfry.statuses(other, backlog[2])).toEqual(["running", "scheduled"]);
  });

  test("a task that needs no runner passes those that wait for one", async () => {
    const { belfry, submit } = await inAccountOf(6, { hostile: false });
    await belfry.script("note", { program: { type: "procedure", name: "note", runOn: "container" } });
    const [, waiting] = await submit(2);
    expect(await belfry.statuses(await belfry.submit("note"), waiting)).toEqual(["finished", "scheduled"]);
  });

  test("a function that last saw another quota leaves the stored limit alone", async () => {
    const clock = { now: () => 0 };
    const concurrency = Object.assign(new Concurrency({}, clock, undefined), { ofAccount: async () => 10 });
    expect([await concurrency.runnerLimit(800), await concurrency.runnerLimit(800)]).toEqual([5, 800]);
  });

  test("a raised quota is used within an hour", async () => {
    const { belfry, account, submit } = await inAccountOf(6, { hostile: false });
    await belfry.cue((await submit(1))[0]);
    account.concurrency = 1000;
    await belfry.advance("61m");
    expect(await belfry.statuses(...(await submit(2)))).toEqual(["running", "running"]);
  });
});

describe("a task whose runner does not get to its program", () => {
  async function failing(error: Error, dispatch: string) {
    const belfry = await world({ hostile: false, expectErrors: true, dispatch });
    await belfry.script("note");
    belfry.intercept = async (call, send) => {
      const isRun = ["states", "lambda"].includes(call.from) && /runner/i.test(String(call.input.FunctionName));
      if (isRun) throw error;
      return send(call);
    };
    return { belfry, task: await belfry.submit("note") };
  }

  test("waits out a throttle, which is no fault", async () => {
    const { belfry, task } = await failing(new ServiceError("Lambda.TooManyRequestsException", "Rate"), "workflow");
    expect(task).toMatchObject({ status: "scheduled", attempt: 1, waitingFor: { reason: "concurrency" } });
    belfry.intercept = undefined;
    await belfry.advance("10s");
    expect(await belfry.task(task)).toMatchObject({ status: "finished", attempt: 1 });
    expect(belfry.errors).toEqual([]);
  });

  test("obeys its job's disabling, its overtime and a hold while it waits", async () => {
    const { belfry, task } = await failing(new ServiceError("Lambda.TooManyRequestsException", "Rate"), "workflow");
    const late = await belfry.submit("note", { overtime: { after: "5s" } });
    const ofJob = await belfry.submit("note", { name: "often", schedule: { every: "1 HOUR" } });
    await belfry.post("/jobs/often/disable");
    await belfry.post(`/tasks/${task.id}/hold`);
    belfry.intercept = undefined;
    await belfry.advance("30s");
    expect(await belfry.statuses(task, late, ofJob)).toEqual(["held", "passed", "held"]);
    expect(belfry.stage.visits).toEqual([]);
  });

  test.each(["workflow", "direct"])(
    "says what is wrong, and logs it for the alarm, with dispatch %s",
    async (dispatch) => {
      const { belfry, task } = await failing(new FunctionError("TimeoutError", "No connection to DynamoDB"), dispatch);
      const waitingFor = {
        reason: "runner",
        detail: expect.stringContaining("TimeoutError: No connection to DynamoDB"),
      };
      expect(task).toMatchObject({ status: "scheduled", waitingFor });
      expect(belfry.errors).toMatchObject([{ message: "A program could not be started", taskId: task.id }]);
    },
  );
});
