import { setTimeout as pause } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { resultOfConcurrency } from "../../clients/cli/doctor/checks/concurrency.js";
import { CHECKS } from "../../clients/cli/doctor/checks/index.js";
import { pacedFetch } from "../../clients/cli/doctor/paced-fetch.js";
import { PROBE_DESCRIPTION } from "../../clients/cli/doctor/probe.js";
import { runChecks } from "../../clients/cli/doctor/run-checks.js";
import { BelfryClient } from "../../clients/sdk/index.js";
import { ServiceError } from "../../infra/local/transport.js";
import { ZONE_DATA } from "../../shared/time/zone-data.js";
import { registerAgent, startAgent } from "../agent/harness.js";
import { usePglite } from "../programs/sql/pglite.js";
import { closedPort } from "../programs/sql/run-program.js";
import { TOKEN, type World, world } from "../support/world.js";
import { belfry as cli, fileWith, served, setEnv } from "./cli-harness.js";

const db = usePglite("");

/** Runs the named checks. Whenever they sleep, the world's clock moves a step. `pauseMs` lets an agent work. */
async function doctor(
  belfry: World,
  names: string[],
  { signal = new AbortController().signal, stepMs = 10_000, pauseMs = 0 } = {},
) {
  let step: Promise<void> | undefined;
  const clock = {
    now: () => belfry.clock.now(),
    sleepUntil() {
      step ??= pause(pauseMs)
        .then(() => belfry.moveTo(belfry.clock.now() + stepMs))
        .finally(() => {
          step = undefined;
        });
      return step;
    },
  };
  const client = new BelfryClient({ url: "http://localhost", token: TOKEN, fetch: belfry.fetch });
  const lines = await runChecks({ client, clock, signal, checks: CHECKS.filter(({ name }) => names.includes(name)) });
  await expectNothingLeft(belfry);
  return lines;
}

async function expectNothingLeft(belfry: World) {
  await belfry.idle();
  for (const list of ["/queues", "/scripts", "/tasks"])
    expect(JSON.stringify(await belfry.get(list))).not.toContain("DOCTOR_");
}

const healthy = (options = {}) => world({ hostile: false, ...options });

async function broken(isBroken) {
  const belfry = await healthy({ expectErrors: true });
  belfry.intercept = (call, send) =>
    isBroken(call, belfry) ? Promise.reject(new ServiceError("AccessDeniedException", "Denied")) : send(call);
  return belfry;
}

const failure = (check: string, detail: RegExp, advice: RegExp) => ({
  check,
  status: "failed",
  detail: expect.stringMatching(detail),
  advice: expect.stringMatching(advice),
});
const invokes = (name: string) => (call, belfry) =>
  call.service === "lambda" && belfry.cloud.roleOf(call.input.FunctionName) === name;
const starts = (machine: string) => (call) => call.input.stateMachineArn?.endsWith(machine);

describe("the doctor", () => {
  test.each(["concurrency", "container", "workflow", "direct", "alarm", "timer", "tick"])(
    "passes a healthy Belfry's %s",
    async (check) => {
      expect(await doctor(await healthy(), [check])).toMatchObject([{ check, status: "ok" }]);
    },
  );

  test.each([
    ["no execution starts", starts("-task"), failure("workflow", /running/, /Step Functions/)],
    ["the runner cannot be invoked", invokes("runner"), failure("workflow", /The task/, /runner's log/)],
    ["the tick cannot be invoked", invokes("tick"), failure("workflow", /still scheduled/, /tick starts no tasks/)],
    [
      "wakes are lost",
      (call, belfry) => invokes("tick")(call, belfry) && call.input.Payload.includes('"tasks"'),
      failure("workflow", /started after 1m/, /rule Wake/),
    ],
    [
      "the runner's reply does not reach settle",
      (call, belfry) => invokes("settle")(call, belfry) && call.from === "lambda",
      failure("direct", /finished after 1m/, /destinations/),
    ],
    [
      "the tick cannot invoke the runner",
      (call, belfry) => invokes("runner")(call, belfry) && call.from === "tick",
      failure("direct", /The task|finished after/, /may invoke the runner/),
    ],
    [
      "alarms do not leave their queue",
      (call) => call.input.Payload?.includes('"Records"'),
      failure("alarm", /50s after its time/, /AlarmQueue/),
    ],
    ["the alarm machine does not start", starts("-alarm"), failure("timer", /50s after its time/, /alarm machine/)],
    [
      "the minute rule is off",
      (call) => call.input.Payload?.includes("Scheduled Event"),
      failure("tick", /did not run within 2m/, /EveryMinute/),
    ],
    [
      "the runner cannot reach DynamoDB",
      (call) => call.from === "runner" && call.service === "dynamodb",
      failure("workflow", /Denied/, /route to DynamoDB/),
    ],
    ["no container starts", (call) => call.action === "RunTask", failure("container", /Denied/, /in ECS/)],
    ["the submit function is denied", invokes("submit"), failure("workflow", /could not be made/, /log/)],
  ])("says what to do if %s", async (_, isBroken, expected) => {
    expect(await doctor(await broken(isBroken), [expected.check])).toEqual([expected]);
  });

  test("warns of a new account's concurrency", async () => {
    const belfry = await healthy();
    belfry.intercept = async (call, send) =>
      call.action === "GetAccountSettings" ? { AccountLimit: { UnreservedConcurrentExecutions: 10 } } : send(call);
    expect(await doctor(belfry, ["concurrency"])).toMatchObject([
      { status: "warning", detail: expect.stringMatching(/allows 10 .* up to 5 /) },
    ]);
  });

  test.each([
    [800, 1000, "ok"],
    [801, 1000, "warning"],
    [1000, 1000, "failed"],
    [1, 1, "failed"],
  ])("finds %i runners in an account of %i %s", (limit, account, status) => {
    expect(resultOfConcurrency({ inUse: 0, limit, account }).status).toBe(status);
  });

  test("says so if Belfry is paused, and skips what needs a task", async () => {
    const belfry = await healthy();
    await belfry.patch("/settings", { paused: true });
    expect(await doctor(belfry, ["workflow", "alarm", "tick"])).toMatchObject([
      failure("workflow", /paused/, /--no-paused/),
      { status: "skipped" },
      { status: "skipped" },
    ]);
  });

  test("finds a procedures module that does not load", async () => {
    const belfry = await healthy({ procedures: fileWith("bad.mjs", 'throw new Error("No such table");') });
    expect(await doctor(belfry, ["workflow"])).toEqual([failure("workflow", /No such table/, /procedures module/)]);
  });

  test("compares each agent's zone rules with the server's", async () => {
    const belfry = await healthy();
    await startAgent(belfry);
    expect(await doctor(belfry, ["zones", "agents"])).toMatchObject([
      { status: "ok", detail: expect.stringContaining(ZONE_DATA) },
      { status: "ok", subject: "FAR" },
    ]);
    await belfry.as(await registerAgent(belfry, "first")).post("/agent/claim", {});
    const old = belfry.as(await registerAgent(belfry, "old"));
    for (const zoneData of ["2023c", "2024a"]) await old.post("/agent/claim", { zoneData });
    expect(await doctor(belfry, ["zones"])).toMatchObject([
      { ...failure("zones", /its Node's zone rules/, /same release/), subject: "FIRST" },
      { ...failure("zones", /2024a/, /same release/), subject: "OLD" },
    ]);
  });

  test("warns of zone rules that are over a year old", async () => {
    const belfry = await healthy({ now: `${Number.parseInt(ZONE_DATA, 10) + 2}-01-06T12:00:00Z` });
    expect(await doctor(belfry, ["zones"])).toMatchObject([{ status: "warning" }]);
  });

  test("tests each connection from where its scripts run", async () => {
    const belfry = await healthy();
    await startAgent(belfry);
    await belfry.put("/connections/up", { type: "postgres", url: db.url("postgres:secret") });
    await belfry.put("/connections/down", {
      type: "postgres",
      url: `postgres://a:b@127.0.0.1:${await closedPort()}/c`,
    });
    expect(await doctor(belfry, ["connections"])).toMatchObject([
      { ...failure("connections", /DOWN/, /runner.vpc/), subject: "DOWN" },
      { status: "ok", subject: "UP" },
    ]);
    for (const connection of ["up", "down"])
      await belfry.put(`/scripts/${connection}`, {
        program: { type: "sql", connection, statement: "x", agent: "far" },
      });
    expect(await doctor(belfry, ["connections"], { stepMs: 1000, pauseMs: 30 })).toMatchObject([
      { ...failure("connections", /ended as error/, /reached from there/), subject: "DOWN on FAR" },
      { status: "ok", subject: "UP on FAR" },
    ]);
    await belfry.delete("/scripts/down");
    await belfry.put("/scripts/up", { program: { type: "sql", connection: "up", statement: "x", runOn: "container" } });
    expect((await doctor(belfry, ["connections"]))[1]).toMatchObject({ status: "ok", subject: "UP on a container" });
  });

  test("cleans up when it is interrupted, and after an earlier run that was killed", async () => {
    const belfry = await healthy();
    const name = "DOCTOR_000000_ALARM";
    await belfry.put(`/queues/${name}`, { description: PROBE_DESCRIPTION, open: false });
    await belfry.script("note", { description: PROBE_DESCRIPTION, queue: name }, name);
    await belfry.submit(name);
    await belfry.advance("2h");
    const interrupt = new AbortController();
    belfry.intercept = (call, send) => {
      if (invokes("submit")(call, belfry)) interrupt.abort();
      return send(call);
    };
    expect(await doctor(belfry, ["alarm"], { signal: interrupt.signal })).toMatchObject([{ detail: "Interrupted." }]);
  });
});

describe("belfry doctor", () => {
  test("prints each line with its advice, and exits with 1 if a check has failed", async () => {
    const belfry = await served();
    await belfry.put("/agents/etl", {});
    const { code, stdout } = await cli("doctor agents");
    expect(code).toBe(1);
    expect(stdout).toMatch(
      /^failed +agents +ETL: It has never connected\.\n +Start "belfry agent".*\n1 check failed\.\n$/,
    );
    await belfry.delete("/agents/etl");
    expect(await cli("doctor agents --json")).toMatchObject({ code: 0, stdout: expect.stringContaining('"ok": true') });
  });

  test("refuses an unknown check, and a user who is no administrator", async () => {
    const belfry = await served();
    expect(await cli("doctor ticks")).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/no check "ticks".*tick/),
    });
    await belfry.put("/users/ann", { developer: true });
    setEnv({ BELFRY_TOKEN: (await belfry.post("/users/ann/tokens", {})).token });
    expect(await cli("doctor")).toMatchObject({ code: 1, stderr: expect.stringContaining("an administrator's token") });
  });
});

test("the doctor sends four requests at a time, and repeats one that is throttled", async () => {
  const counts = { now: 0, most: 0, sent: 0 };
  const send = async () => {
    const status = ++counts.sent <= 2 ? 503 : 200;
    counts.most = Math.max(counts.most, ++counts.now);
    await pause(1);
    counts.now--;
    return new Response("", { status });
  };
  const paced = pacedFetch(send, { now: () => 0, sleepUntil: async () => {} });
  const responses = await Promise.all(Array.from({ length: 10 }, () => paced("http://localhost")));
  expect([responses.every(({ ok }) => ok), counts]).toEqual([true, { now: 0, most: 4, sent: 12 }]);
});
