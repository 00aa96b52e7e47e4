import { describe, expect, test, vi } from "vitest";
import type { Outcome } from "../../../shared/model/run.js";
import { callProcedure } from "../../../shared/programs/procedure/call.js";
import type { Executor } from "../../../shared/programs/program-context.js";
import { complete, KILL, ManualClock, poolOf, START, start, until } from "./harness.js";

const PROCEDURES = `
  export function work(_, run) { run.output("work"); }
  export function traced(_, run) {
    run.trace("hidden");
    run.setTrace(true);
    run.trace("rows", 3);
    run.traceBox("end");
    run.progress(1, 4);
    run.outputProgress();
    run.setTrace(false);
    run.trace("hidden");
  }
  export async function untilTraced(_, run) {
    run.output("waiting");
    while (!run.tracing) await run.checkpoint(0);
    run.trace("seen", null, "debug");
  }
  export function dies() { process.exit(3); }
  export function spins() { for (;;); }
  export function positive({ amount }) { if (amount <= 0) throw new Error(amount + " is not positive"); }
  export function regions({ pin }, run) { run.output("discarded"); return ["EU", pin]; }
  export function submits(_, run) { return run.submit({ script: "X" }); }
`;

const NAMES = "activate traceEnable traceSql recover overtime flow progress trace traceDisable suspend unsuspend ready";

const plain = poolOf(PROCEDURES);
const overriding = poolOf(
  `${PROCEDURES}
  export const hooks = Object.fromEntries("${NAMES}".split(" ").map((name) => [name, (event, run) => {
    run.output(name);
    run.output(JSON.stringify({ ...event, due: run.scheduledAt, asOf: run.asOf }), name);
  }]));`,
  { most: 1 },
);

const external = (lambda: Executor) => ({
  program: { type: "lambda", functionArn: "arn" } as const,
  executors: { lambda },
});

describe("hooks fire in the manual's order", () => {
  const overtime = { cause: "overtime", action: "error", detail: "An hour late", at: START - 5000 } as const;
  const flow = { cause: "flow", action: "pass", detail: "LOAD was passed" } as const;

  test.each([
    ["work", {}, "activate work ready"],
    ["work", { trace: true, traceSql: true, recovered: true }, "activate traceEnable traceSql recover work ready"],
    ["work", { verdict: overtime }, "activate overtime ready"],
    ["work", { verdict: flow }, "activate flow ready"],
    ["work", { checkpoint: { submitted: 0 }, resumed: { by: "ADMIN", at: START } }, "unsuspend work ready"],
    ["traced", {}, "activate traceEnable trace trace progress traceDisable ready"],
    ["dies", {}, "activate"],
    ["", external(async () => ({ status: "finished" })), "activate ready"],
  ])("for %s with %j", async (name, legSpec, order) => {
    expect((await complete(overriding, name, legSpec)).channel.body.join(" ")).toBe(order);
  });

  test("with their event, while a verdict decides the outcome", async () => {
    const { outcome, channel } = await complete(overriding, "work", { verdict: overtime });
    const error = { code: "overtime", message: "An hour late" };
    expect(outcome).toEqual({ status: "error", error });
    expect(JSON.parse(channel.output.overtime?.[0] ?? "")).toMatchObject({
      script: "ADMIN.DEMO",
      action: "error",
      expiredAt: "2027-01-04T07:59:55.000Z",
      due: "2027-01-04T07:59:59.000Z",
      asOf: "2027-01-04T07:59:58.000Z",
    });
    expect(JSON.parse(channel.output.ready?.[0] ?? "")).toMatchObject({ status: "error", error });
    expect((await complete(overriding, "work", { verdict: flow })).outcome).toEqual({ status: "passed" });
  });
});

test("the defaults need no host", async () => {
  const hosts = poolOf(PROCEDURES);
  const acquire = vi.spyOn(hosts, "acquire");
  const { channel } = await complete(
    hosts,
    "",
    external(async () => ({ status: "finished" })),
  );
  expect(channel.lines).toEqual([expect.stringContaining("task t1"), expect.stringContaining("finished")]);
  expect(acquire).not.toHaveBeenCalled();
});

test("trace can be switched on while the task runs", async () => {
  const task = start(plain, "untilTraced");
  await task.shows("waiting");
  await task.signal({ trace: true });
  await task.outcome;
  expect(task.channel.lines).toContain("== Trace is on");
  expect(task.channel.output.debug).toEqual(["TRACE seen: null"]);
});

describe("a hook cannot change the result", () => {
  test("by throwing or by killing its host, and its default stands in", async () => {
    const hosts = poolOf(`${PROCEDURES} export const hooks = {
      activate() { throw new Error("No pager"); },
      trace() { process.exit(1); },
      ready() { process.kill(process.pid, "SIGKILL"); },
    };`);
    const { outcome, channel } = await complete(hosts, "traced");
    expect(outcome).toEqual({ status: "finished" });
    expect(channel.lines.filter((line) => line.includes("hook failed"))).toEqual([
      "== The activate hook failed: Error: No pager",
      "== The trace hook failed: The process that ran it exited with code 1",
      "== The ready hook failed: The process that ran it was ended by SIGKILL",
    ]);
    expect(channel.lines).toContain("TRACE rows: 3");
  });

  test("by hanging", async () => {
    const hosts = poolOf(`${PROCEDURES} export const hooks = { ready(_, run) { run.output("stuck"); for (;;); } };`);
    const task = start(hosts, "work");
    await task.shows("stuck");
    await task.clock.advance(10_000);
    expect(await task.outcome).toEqual({ status: "finished" });
    expect(task.channel.lines).toContain("== The ready hook failed: It did not end in time");
  });
});

describe("checks", () => {
  const checks = [{ procedure: "positive", parameter: "amount" }];

  test("that throw keep the program from running", async () => {
    const { outcome, channel } = await complete(plain, "work", { checks, parameters: { amount: 0 } });
    const message = "The check positive of parameter amount failed: 0 is not positive";
    expect(outcome).toEqual({ status: "error", error: { code: "check-failed", message } });
    expect(channel.body).not.toContain("work");
  });

  test("let the program run when they pass, and are not made again in a later leg", async () => {
    expect((await complete(plain, "work", { checks, parameters: { amount: 1 } })).channel.body).toEqual(["work"]);
    const later = { checks, parameters: { amount: 0 }, checkpoint: { submitted: 0 } };
    expect((await complete(plain, "work", later)).channel.body).toEqual(["work"]);
  });
});

describe("a procedure called outside a task", () => {
  const call = (procedure: string, clock = new ManualClock()) =>
    callProcedure(plain, clock, { procedure, parameters: { pin: "4711", amount: -4711 }, secrets: ["4711"] });

  test.each([
    ["regions", { value: ["EU", "********"] }],
    ["work", { value: undefined }],
    ["positive", { error: { code: "Error", message: "-******** is not positive" } }],
    ["submits", { error: { code: "OSC-10065", message: expect.any(String) } }],
    ["dies", { error: { code: "runner-died", message: expect.any(String) } }],
  ])("%s gives its value or its error", async (name, result) => {
    expect(await call(name)).toEqual(result);
  });

  test("is ended after 10 seconds", async () => {
    await plain.warm();
    const clock = new ManualClock();
    const result = call("spins", clock);
    await clock.advance(0);
    await clock.advance(10_000);
    expect(await result).toMatchObject({ error: { code: "time-limit" } });
  });
});

describe("an executor", () => {
  const lost = { status: "unknown", error: { code: "lost", message: "Connection lost" } } as const;

  test.each<[Outcome, Outcome]>([
    [{ status: "error", error: { code: "57014", message: "Cancelled" } }, KILL],
    [{ status: "finished" }, { status: "finished" }],
    [lost, lost],
  ])("that gives %j after a kill ends the task as %j", async (given, expected) => {
    const execute = vi.fn<Executor>(
      ({ signal }) => new Promise((resolve) => signal.addEventListener("abort", () => resolve(given))),
    );
    const task = start(plain, "", external(execute));
    await until(() => execute.mock.calls.length > 0);
    await task.signal({ stop: KILL });
    expect(await task.outcome).toEqual(expected);
  });

  test("that throws, or is missing, puts the task in error", async () => {
    const legSpec = external(() => Promise.reject(new TypeError("Bad password hunter2")));
    expect((await complete(plain, "", { ...legSpec, secrets: ["hunter2"] })).outcome).toEqual({
      status: "error",
      error: { code: "TypeError", message: "Bad password ********" },
    });
    const { outcome } = await complete(plain, "", { ...legSpec, executors: {} });
    expect(outcome).toMatchObject({ status: "error", error: { code: "unsupported-program" } });
  });
});
