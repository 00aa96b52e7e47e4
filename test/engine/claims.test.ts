import { describe, expect, test } from "vitest";
import { MINUTE } from "../../shared/model/clock.js";
import { RUN_LEASE_MS } from "../../shared/model/task/timing.js";
import { heartbeat, recordOutcome } from "../../shared/operations/3-run/report.js";
import { runLeg } from "../../shared/operations/3-run/run-leg.js";
import { claimLeg, heartbeatFromAgent } from "../../shared/operations/3-run/serve-agent.js";
import { claimedTask } from "../../shared/operations/3-run/submit-child.js";
import { checkLeg } from "../../shared/operations/4-settle/check-leg.js";
import { settle } from "../../shared/operations/4-settle/settle.js";
import { legId } from "../../shared/store/runs.js";
import { FINISHED, NOW } from "../model/tasks.js";
import { writeTo } from "../store/memory-store.js";
import { operations } from "./operations.js";

const FIRST_LEG = { taskId: "a", leg: 1 };
const LAMBDA = { type: "lambda", functionArn: "arn:aws:lambda:eu-west-1:123456789012:function:load" };
const ON_AGENT = { type: "shell", agent: "HOST", script: "true" };

/** Task "a" has been started, and nobody has claimed its first leg yet. */
async function withStartedTask(program: object = LAMBDA) {
  const belfry = await operations();
  const { store, clock, context, invoke } = belfry;
  await belfry.define("scripts", "ADMIN.LOAD", { program });
  await store.offers.markSeen("HOST", NOW);
  const started = await belfry.submitAndStart("a");
  const programStarts: number[] = [];
  const lambda = async ({ legSpec }) => {
    programStarts.push(legSpec.leg);
    return FINISHED;
  };
  const [hosts, shutdown] = [{ hooks: [] }, new AbortController().signal];
  return {
    ...belfry,
    started,
    programStarts,
    run: (leg = 1) =>
      runLeg(context(), { hosts, executors: { lambda }, shutdown }, { taskId: "a", leg }, NOW + 15 * MINUTE),
    claim: (fields = {}) => store.runs.create(legId(FIRST_LEG), { claim: "runner", aliveAt: NOW, ...fields }),
    /** Lets the tick check the task at a time, as it is then or as it was read earlier. */
    async checkAt(at: number, read?: typeof started) {
      clock.set(at);
      const task = read ?? (await belfry.task("a"));
      await invoke((own) => checkLeg(own, task, task.run));
      return belfry.task("a");
    },
  };
}

describe("a program starts at most once", () => {
  test("however often its runner is invoked", async () => {
    const { run, programStarts } = await withStartedTask();
    await Promise.all([run(), run()]);
    await run();
    expect(programStarts).toEqual([1]);
  });

  test("when a slow runner comes to claim a leg that the tick has replaced", async () => {
    const { run, before, checkAt, programStarts } = await withStartedTask();
    before(writeTo("RUN#1"), () => checkAt(NOW + RUN_LEASE_MS));
    await run(1);
    await run(2);
    expect(programStarts).toEqual([2]);
  });

  test("when a runner is invoked for a leg that is not the current one", async () => {
    const { run, programStarts } = await withStartedTask();
    await run(2);
    expect(programStarts).toEqual([]);
  });

  test("when a slow tick checks a leg that another tick has replaced", async () => {
    const { run, started, checkAt, programStarts } = await withStartedTask();
    await checkAt(NOW + RUN_LEASE_MS);
    await run(2);
    expect(await checkAt(NOW + RUN_LEASE_MS, started)).toMatchObject({ leg: 2 });
    expect(programStarts).toEqual([2]);
  });
});

test("a task that no runner ever claims ends in an error", async () => {
  const { started, checkAt } = await withStartedTask();
  let task = started;
  for (let checks = 1; task.run && checks < 40; checks++) task = await checkAt(NOW + checks * RUN_LEASE_MS);
  expect(task).toMatchObject({ status: "error", error: { code: "runner-unavailable" } });
});

describe("a silent runner", () => {
  test("keeps its slot until Lambda must have ended it, and then the task is unknown", async () => {
    const { claim, checkAt, holders } = await withStartedTask();
    await claim({ deadline: NOW + 15 * MINUTE });
    expect((await checkAt(NOW + 15 * MINUTE - 1)).status).toBe("running");
    expect((await checkAt(NOW + 15 * MINUTE)).status).toBe("unknown");
    expect(await holders()).toEqual([]);
  });

  test("is not given up if its heartbeat comes just before the tick's write", async () => {
    const { claim, before, context, checkAt } = await withStartedTask();
    const record = await claim();
    before(writeTo("RUN#1"), () => heartbeat(context(), FIRST_LEG, record, undefined));
    expect((await checkAt(NOW + RUN_LEASE_MS)).status).toBe("running");
  });

  test("keeps a result that comes just before the tick's write, also from a clock that is behind", async () => {
    const { claim, before, store, checkAt } = await withStartedTask();
    await claim();
    before(writeTo("RUN#1"), () => store.runs.update(legId(FIRST_LEG), (record) => ({ ...record, outcome: FINISHED })));
    expect((await checkAt(NOW + RUN_LEASE_MS)).status).toBe("finished");
  });

  test("is told to stop once it is given up, and its late result does not replace unknown", async () => {
    const { claim, before, context, checkAt, store } = await withStartedTask();
    const record = await claim();
    let signals = {};
    before(writeTo("TASK#a"), async () => {
      ({ signals } = await heartbeat(context(), FIRST_LEG, record, undefined));
      await recordOutcome(context(), FIRST_LEG, record, FINISHED, false);
    });
    await checkAt(NOW + RUN_LEASE_MS);
    expect(signals).toMatchObject({ stop: { error: { code: "superseded" } } });
    expect((await store.runs.get(legId(FIRST_LEG))).outcome.status).toBe("unknown");
  });
});

test("only the holder of the claim may act for a leg", async () => {
  const { claim, context } = await withStartedTask();
  await claim();
  await expect(claimedTask(context(), { ...FIRST_LEG, claim: "other" })).rejects.toMatchObject({ code: "OSC-10065" });
});

describe("a leg on an agent", () => {
  async function withOfferedLeg() {
    const belfry = await withStartedTask(ON_AGENT);
    await belfry.run();
    const asAgent = (agent = "HOST") => ({ ...belfry.context(), agent });
    return { ...belfry, asAgent };
  }

  test("goes to only one of two processes that ask at once", async () => {
    const { asAgent, before } = await withOfferedLeg();
    let faster = {};
    before(writeTo("RUN#1"), async () => {
      faster = await claimLeg(asAgent(), { claim: "faster" });
    });
    expect(await claimLeg(asAgent(), { claim: "slower" })).toMatchObject({ job: null });
    expect(faster).toMatchObject({ job: FIRST_LEG });
  });

  test("takes no report from another agent", async () => {
    const { asAgent } = await withOfferedLeg();
    await claimLeg(asAgent(), { claim: "claim" });
    const report = heartbeatFromAgent(asAgent("OTHER"), { ...FIRST_LEG, claim: "claim" });
    await expect(report).rejects.toThrow("is not running on agent OTHER");
  });

  test("goes on when the runner that offered it dies", async () => {
    const { asAgent, invoke, task } = await withOfferedLeg();
    await claimLeg(asAgent(), { claim: "claim" });
    await invoke((context) => settle(context, FIRST_LEG, { died: true }));
    expect((await task("a")).status).toBe("running");
  });
});
