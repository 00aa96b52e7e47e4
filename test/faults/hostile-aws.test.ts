import { describe, expect, test } from "vitest";
import { ServiceError } from "../../infra/local/transport.js";
import { breachOf } from "../support/hostile/payload-limits.js";
import type { Rates } from "../support/hostile/random-faults.js";
import { DISPATCH, type World, world } from "../support/world.js";
import { planned, worldOfPlans } from "./plan.js";
import { cueAll, expectAllDone, pass, stored } from "./rules.js";

const under = (rates: Rates, expectErrors = false) => worldOfPlans({ hostile: { seed: 1, rates }, expectErrors });
const task = (key: string, more: object = {}, plan: object = {}) => planned({ key, queue: "ONE", ...plan }, more);
const inSeconds = (belfry: World, seconds: number) => ({ start: new Date(belfry.clock.now() + seconds * 1000) });

/** A full queue, a flow, a retry, a series and a child. */
function submitMixture(belfry: World) {
  const tasks = [
    ...["A", "B", "C"].map((key) => task(key, { ref: key }, { waits: true })),
    task("FOLLOWER", { flow: { after: ["A", "B"] } }, { queue: "TWO", after: ["A", "B"] }),
    task("PASSED", { flow: { after: ["C"], onFinished: "pass" } }),
    task("RETRY", { retry: { attempts: 1 } }, { fails: 1 }),
    task("SERIES", { name: "S", schedule: { every: "1 SECOND", maxRuns: 2, catchUp: true } }, { series: true }),
    task("PARENT", {}, { children: [task("CHILD")] }),
  ];
  return belfry.post("/task-batches", { tasks });
}

const MIXTURE = [
  ...["A finished 1", "B finished 1", "C finished 1", "CHILD finished 1", "FOLLOWER finished 1"],
  ...["PARENT finished 1", "PASSED passed 1", "RETRY finished 2", "SERIES finished 1", "SERIES finished 1"],
];
const summary = (tasks) => tasks.map(({ plan, status, attempt }) => `${plan.key} ${status} ${attempt}`).sort();

function expectToHaveStruck(belfry: World, rates: Rates) {
  expect(Object.keys(belfry.hostile.faults.counts).sort()).toEqual(Object.keys(rates).sort());
}

describe("mixed work is done without waiting for a minute tick", () => {
  test.each<[string, Rates]>([
    ["indexes lag by up to three seconds", { longIndexLag: 1 }],
    ["pages are short or empty", { shortPage: 1, emptyPage: 0.5 }],
    ["batches leave items unprocessed", { unprocessed: 0.9 }],
    ["calls are throttled", { throttle: 0.4 }],
    ["writes lose their replies, and executions already exist", { lostReply: 1 }],
    ["PutEvents fails single entries", { failedEntry: 0.7 }],
    ["events come twice, late and out of order", { lateEvent: 0.7, doubledEvent: 0.7 }],
    ["functions are invoked twice", { doubledInvocation: 1 }],
  ])("when %s", async (_, rates) => {
    const belfry = await under(rates);
    await submitMixture(belfry);
    for (let second = 0; second < 30 && (await stored(belfry)).leftovers.length > 0; second++) {
      await cueAll(belfry);
      await belfry.advance("1s");
    }
    expect(summary(await expectAllDone(belfry, { minutes: 0 }))).toEqual(MIXTURE);
    expectToHaveStruck(belfry, rates);
  });
});

describe("the minute tick finishes mixed work", () => {
  test.each<[string, Rates]>([
    ["every event is lost", { lostEvent: 1 }],
    ["executions are stopped as soon as they start", { stoppedExecution: 0.7 }],
    ["a function's second invocation answers before its first", { overtakenInvocation: 1 }],
  ])("when %s", async (_, rates) => {
    const belfry = await under(rates);
    await submitMixture(belfry);
    expect(summary(await expectAllDone(belfry, { minutes: 30 }))).toEqual(MIXTURE);
    expectToHaveStruck(belfry, rates);
  });
});

describe("a lagging index", () => {
  test("delays neither a task that is due nor one that is due within the lag", async () => {
    const belfry = await under({ longIndexLag: 1 });
    const now = await belfry.post("/tasks", task("NOW"));
    const soon = await belfry.post("/tasks", task("SOON", { schedule: inSeconds(belfry, 1) }));
    expect(await belfry.statuses(now, soon)).toEqual(["finished", "scheduled"]);
    await belfry.advance("1s");
    expect(await belfry.statuses(soon)).toEqual(["finished"]);
  });

  test("does not start a task that it still lists as due after a hold", async () => {
    const belfry = await under({});
    const held = await belfry.post("/tasks", task("HELD", { schedule: inSeconds(belfry, 10) }));
    await belfry.advance("9s");
    belfry.hostile.faults.rates = { longIndexLag: 1 };
    await belfry.post(`/tasks/${held.id}/hold`);
    await belfry.advance("1s");
    await belfry.tick();
    expect([await belfry.statuses(held), belfry.stage.visits]).toEqual([["held"], []]);
  });
});

describe("a lost reply", () => {
  const daily = { schedule: { cron: "0 20 * * *" } };

  test("applies no skip, move or submit twice", async () => {
    const belfry = await under({ lostReply: 1 });
    const { id } = await belfry.post("/tasks", task("A", daily));
    await belfry.post(`/tasks/${id}/skip`, { count: 1 });
    await belfry.patch(`/tasks/${id}`, { moveBy: "1h" });
    await belfry.idle();
    expect((await belfry.get("/tasks")).items).toMatchObject([{ id, scheduledAt: "2027-01-07T21:00:00Z" }]);
    expectToHaveStruck(belfry, { lostReply: 1 });
  });

  test("applies no skip twice when others have written before the retry", async () => {
    const belfry = await under({});
    const { id } = await belfry.post("/tasks", task("A", daily));
    await belfry.idle();
    belfry.intercept = async (call, send) => {
      if (call.action !== "PutItem") return send(call);
      belfry.intercept = undefined;
      await send(call);
      for (const comment of ["one", "two", "three"]) await belfry.patch(`/tasks/${id}`, { comment });
      throw new ServiceError("InternalServerError", "", 500);
    };
    await belfry.post(`/tasks/${id}/skip`, { count: 1 });
    expect(await belfry.task(id)).toMatchObject({ scheduledAt: "2027-01-07T20:00:00Z", comment: "three" });
  });
});

describe("an outage that outlasts the SDK's retries", () => {
  const outageOf = (service: string) => async (call, send) => {
    if (call.service === service) throw new ServiceError("ServiceUnavailable", "", 503);
    return send(call);
  };

  test("of DynamoDB refuses a submit, and leaves nothing behind", async () => {
    const belfry = await under({}, true);
    belfry.intercept = outageOf("dynamodb");
    expect((await belfry.request("POST", "/tasks", task("A"))).status).toBeGreaterThanOrEqual(500);
    belfry.intercept = undefined;
    expect(await expectAllDone(belfry, {})).toEqual([]);
  });

  test.skipIf(DISPATCH)("of Step Functions uses up no attempt", async () => {
    const belfry = await under({}, true);
    belfry.intercept = outageOf("states");
    await belfry.post("/tasks", task("A"));
    await pass(belfry, 180);
    expect(belfry.stage.visits).toEqual([]);
    belfry.intercept = undefined;
    expect(summary(await expectAllDone(belfry, {}))).toEqual(["A finished 1"]);
  });

  test("of EventBridge stops no task, and its events are sent afterwards", async () => {
    const belfry = await under({}, true);
    belfry.intercept = outageOf("events");
    const submitted = await belfry.post("/tasks", task("A"));
    await pass(belfry, 60);
    expect(await belfry.statuses(submitted)).toEqual(["finished"]);
    belfry.intercept = undefined;
    belfry.calls.length = 0;
    await expectAllDone(belfry, {});
    expect(belfry.events(submitted).map(({ type }) => type)).toContain("task.finished");
  });
});

describe.skipIf(DISPATCH)("Step Functions", () => {
  test("an execution that is stopped from the console leaves the program running, and the tick records its end", async () => {
    const belfry = await under({});
    const started = [];
    belfry.intercept = async (call, send) => {
      const reply = await send(call);
      if (call.action === "StartExecution") started.push(reply);
      return reply;
    };
    const running = await belfry.post("/tasks", task("A", {}, { waits: true }));
    await belfry.idle();
    await belfry.cloud.send({ from: "operator", service: "states", action: "StopExecution", input: started[0] });
    await belfry.cue(running);
    expect([belfry.path(running).includes("Finished"), await belfry.statuses(running)]).toEqual([false, ["running"]]);
    expect(summary(await expectAllDone(belfry, { minutes: 1 }))).toEqual(["A finished 1"]);
  });

  test("a Wait that drops milliseconds starts neither a task nor its retry early or late", async () => {
    const belfry = await under({ earlyWait: 1 });
    const more = { schedule: inSeconds(belfry, 10.7), retry: { attempts: 1, delay: "5s" } };
    await belfry.post("/tasks", task("A", more, { fails: 1 }));
    const visits = [];
    for (const second of ["10.000", "10.699", "10.700", "15.000", "15.699", "15.700"]) {
      await belfry.moveTo(`2027-01-06T12:00:${second}Z`);
      visits.push(belfry.stage.visits.length);
    }
    expect(visits).toEqual([0, 0, 1, 1, 1, 2]);
    expectToHaveStruck(belfry, { earlyWait: 1 });
  });
});

describe("payload limits", () => {
  test("the largest parameters and a full round of starts stay within them", async () => {
    const belfry = await world({ hostile: { seed: 1, rates: {} } });
    await belfry.script("lines");
    const label = "€".repeat(1300);
    const wide = Array.from({ length: 16 }, (_, n) => `p${n}`);
    await belfry.script("lines", { parameters: wide.map((name) => ({ name })) }, "wide");
    const parameters = Object.fromEntries(wide.map((name) => [name, label]));
    expect((await belfry.submit("wide", { parameters })).status).toBe("finished");
    const tasks = Array(50).fill({ script: "lines", parameters: { label }, comment: "€".repeat(1000) });
    await belfry.post("/task-batches", { tasks });
    await belfry.idle();
    expect((await belfry.get("/tasks?status=finished&limit=1000")).items).toHaveLength(51);
    expect(belfry.hostile.breaches).toEqual([]);
  });

  test("the proxy notices a call that is over one", () => {
    const input = { input: "x".repeat(262_145) };
    expect(breachOf({ from: "tick", service: "states", action: "StartExecution", input })).toMatch(/limit is 262144/);
  });
});
