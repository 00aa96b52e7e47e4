import { describe, expect, test } from "vitest";
import { complete, isRunning, KILL, poolOf, START, start, until } from "./harness.js";

const hosts = poolOf(`
  import { spawn } from "node:child_process";
  import { once } from "node:events";
  import { defineProcedure } from "belfry/procedures";

  export const greet = defineProcedure<{ who: string }>(({ who }, run) => {
    run.output(\`\${who} \${run.taskId} \${run.attempt} \${run.scheduledAt.toISOString()}\`);
  });
  export const ledger = { name: "the ledger", close(_, run) { run.output(this.name); } };
  export const rate = 21;
  export function coded(_, run) {
    run.output("before");
    throw Object.assign(new Error("No such account", { cause: new Error("Empty table") }), { code: "ORA-01403" });
  }
  export function plain() { throw new TypeError("Not a ledger"); }
  export function text() { throw "just text"; }
  export function nothing() { throw undefined; }
  export function late() { setTimeout(() => { throw new RangeError("From a timer"); }); return new Promise(() => {}); }
  export function unawaited() { Promise.reject(new RangeError("Not awaited")); return new Promise(() => {}); }
  export function exits(_, run) { run.output("last words"); process.exit(0); }
  export function shot(_, run) { run.output("last words"); process.kill(process.pid, "SIGKILL"); }
  export function spins(_, run) {
    run.output(\`pids \${process.pid} \${spawn("sleep", ["600"]).pid}\`);
    for (;;);
  }
  export async function polite(_, run) {
    const helper = spawn("sleep", ["600"], { stdio: "ignore" });
    helper.unref();
    run.output(\`pids \${helper.pid}\`);
    await once(run.signal, "abort");
    run.output(\`told \${run.signal.reason.code}\`);
  }
`);

const pidsIn = (line: string) => line.split(" ").slice(1).map(Number);

test("a short task gets its parameters, and costs no heartbeat and no movement of the clock", async () => {
  const { outcome, channel, clock } = await complete(hosts, "greet", { parameters: { who: "EU" } });
  expect(outcome).toEqual({ status: "finished" });
  expect(channel.lines).toEqual([
    "== ADMIN.DEMO, task t1, attempt 1: due 2027-01-04 08:59:59 Europe/Amsterdam, started 2027-01-04 09:00:00 Europe/Amsterdam",
    "EU t1 1 2027-01-04T07:59:59.000Z",
    "== Ended 2027-01-04 09:00:00 Europe/Amsterdam after 0s: finished",
  ]);
  expect(channel.heartbeats).toEqual([]);
  expect(clock.sleepers.size).toBe(0);
});

test("a name is matched without regard to case, also inside an exported object", async () => {
  expect((await complete(hosts, "LEDGER.Close")).channel.body).toEqual(["the ledger"]);
});

test.each(["missing", "rate", "ledger", "ledger.open", "constructor", "greet.call"])(
  "%s is no procedure",
  async (name) => {
    const { outcome } = await complete(hosts, name);
    expect(outcome).toEqual({
      status: "error",
      error: { code: "unknown-procedure", message: expect.stringContaining(name) },
    });
  },
);

describe("a throw", () => {
  test.each([
    ["coded", "ORA-01403", "No such account"],
    ["plain", "TypeError", "Not a ledger"],
    ["text", "Error", "just text"],
    ["nothing", "Error", "undefined"],
    ["late", "RangeError", "From a timer"],
    ["unawaited", "RangeError", "Not awaited"],
  ])("in %s puts the task in error %s", async (name, code, message) => {
    expect((await complete(hosts, name)).outcome).toEqual({ status: "error", error: { code, message } });
  });

  test("keeps the output, and adds a stack that points into the user's file", async () => {
    const { body } = (await complete(hosts, "coded")).channel;
    expect(body.slice(0, 3)).toEqual(["before", "Error: No such account", expect.stringMatching(/procedures\.ts:13:/)]);
    expect(body).toContain("Caused by: Error: Empty table");
  });
});

test.each([
  ["exits", "exited with code 0"],
  ["shot", "SIGKILL"],
])("a host that dies (%s) leaves the task unknown, with its output, and harms no other", async (name, why) => {
  const { outcome, channel } = await complete(hosts, name);
  expect(outcome).toEqual({ status: "unknown", error: { code: "runner-died", message: expect.stringContaining(why) } });
  expect(channel.body).toEqual(["last words"]);
  expect((await complete(hosts, "greet")).outcome.status).toBe("finished");
});

test("a host that runs out of memory leaves the task unknown, and says why", async () => {
  const env = { NODE_OPTIONS: "--max-old-space-size=24" };
  const small = poolOf("export function hog() { const all = []; for (;;) all.push(new Array(1e5).fill(0)); }", { env });
  const { outcome, channel } = await complete(small, "hog");
  expect(outcome).toMatchObject({ status: "unknown", error: { code: "runner-died" } });
  expect(channel.lines.join("\n")).toContain("out of memory");
});

describe("a stop", () => {
  test("ends a busy loop and its subprocess after five seconds of grace", async () => {
    const task = start(hosts, "spins");
    const [host = 0, helper = 0] = pidsIn(await task.shows("pids"));
    await task.signal({ stop: KILL });
    await task.clock.advance(4999);
    expect([host, helper].map(isRunning)).toEqual([true, true]);
    await task.clock.advance(1);
    expect(await task.outcome).toEqual(KILL);
    expect(isRunning(host)).toBe(false);
    await until(() => !isRunning(helper));
    expect(task.channel.lines.at(-1)).toMatch(/after 6s: killed \(killed: Killed by ADMIN\)$/);
  });

  test("counts when the procedure gives way and returns, and still ends its subprocess", async () => {
    const task = start(hosts, "polite");
    const [helper = 0] = pidsIn(await task.shows("pids"));
    await task.signal({ stop: KILL });
    expect(await task.outcome).toEqual(KILL);
    expect(task.channel.body).toContain("told killed");
    await until(() => !isRunning(helper));
  });

  test("comes 20 seconds before the deadline", async () => {
    const task = start(hosts, "polite", { deadline: START + 900_000 });
    await task.shows("pids");
    await task.clock.advance(880_000);
    expect(await task.outcome).toMatchObject({ status: "error", error: { code: "time-limit" } });
  });
});
