import { beforeEach, describe, expect, test } from "vitest";
import { FunctionError } from "../../infra/local/transport.js";
import { ended, printed, startAgent } from "../agent/harness.js";
import { startEndpoint } from "../programs/http/endpoint.js";
import { usePglite } from "../programs/sql/pglite.js";
import { startRelay } from "../programs/sql/relay.js";
import { closedPort } from "../programs/sql/run-program.js";
import { world } from "../support/world.js";

const db = usePglite(`
  create table t (v text);
  create procedure batches() language plpgsql as $$
    begin insert into t values ('kept'); commit; insert into t values ('lost'); raise exception 'late'; end $$;`);
const stored = () => db.column("select v from t");
beforeEach(() => db.column("delete from t"));

describe("a sql program", () => {
  async function withScript(program, parameters = [], url = db.url()) {
    const belfry = await world();
    await belfry.put("/connections/dwh", { type: "postgres", url });
    await belfry.put("/agents/far", {});
    await belfry.put("/scripts/job", { program: { type: "sql", connection: "dwh", ...program }, parameters });
    return belfry;
  }

  test.each([undefined, "far"])("gets its parameters as text, and commits; agent: %s", async (agent) => {
    const belfry = await withScript({ statement: "insert into t values (:a), (:b)", agent }, [
      { name: "a" },
      { name: "b" },
    ]);
    if (agent) await startAgent(belfry);
    const parameters = { a: "'; drop table t; --", b: "$(touch x)" };
    const task = await ended(belfry, await belfry.submit("job", { parameters }));
    expect([task.status, await printed(belfry, task)]).toEqual(["finished", ["INSERT: 2 rows"]]);
    expect(await stored()).toEqual(Object.values(parameters));
  });

  test("gets a date on the task's clocks, and a string that looks like one unchanged", async () => {
    const statement = "insert into t values (:day::date), (:code)";
    const belfry = await withScript({ statement }, [{ name: "day", type: "date" }, { name: "code" }]);
    const at = "2027-01-04T23:00:00Z";
    await belfry.submit("job", { parameters: { day: at, code: at }, schedule: { timeZone: "Europe/Amsterdam" } });
    expect(await stored()).toEqual(["2027-01-05", at]);
  });

  test.each([
    [{ statement: "insert into t values ('x'); select 1/0" }, "22012", []],
    [{ statement: "insert into t values ('x'); selec 1" }, "42601", []],
    [{ statement: "insert into t values ('x'); select :typo" }, "unknown-parameter", []],
    [{ procedure: "nowhere" }, "procedure-not-found", []],
    [{ procedure: "batches" }, "P0001", ["kept"]],
  ])("%j ends with the code %s, and keeps only what it committed itself", async (program, code, kept) => {
    const task = await (await withScript(program)).submit("job");
    expect([task.status, task.error.code, await stored()]).toEqual(["error", code, kept]);
  });

  test("names a host that cannot be reached", async () => {
    const url = `postgres://ops:hunter22@127.0.0.1:${await closedPort()}/x`;
    const { status, error } = await (await withScript({ statement: "select 1" }, [], url)).submit("job");
    expect([status, error.code]).toEqual(["error", "connection-failed"]);
    expect(error.message).toMatch(/^Could not connect to DWH: .*ECONNREFUSED/);
  });

  test("is unknown when its connection breaks during a statement, and is not retried", async () => {
    const relay = await startRelay(Number(db.address().split(":")[1]), "marker", "cut");
    const url = `postgres://postgres@127.0.0.1:${relay.port}/postgres`;
    const belfry = await withScript({ statement: "do $$ begin perform 'marker'; end $$" }, [], url);
    const { id } = await belfry.post("/tasks", { script: "job", retry: { attempts: 2 } });
    await belfry.until(relay.triggered, { idle: false });
    relay.close();
    // Belfry now tries for a while to reach the session that was left behind.
    const hasGivenUp = async () => {
      belfry.clock.set(belfry.clock.now() + 200);
      belfry.clock.wakeNext();
      return (await belfry.get(`/tasks/${id}`)).status !== "running";
    };
    await belfry.until(hasGivenUp, { idle: false });
    const task = await belfry.task(id);
    expect(task).toMatchObject({ status: "unknown", attempt: 1, error: { code: "connection-lost" } });
  });

  test("with SQL tracing logs each statement and its time, and no value", async () => {
    const belfry = await withScript({ statement: "insert into t values (:v)" }, [{ name: "v" }]);
    const task = await belfry.submit("job", { traceSql: true, parameters: { v: "private" } });
    expect(await printed(belfry, task)).toEqual([
      "SQL> insert into t values ($1)",
      "INSERT: 1 row",
      "SQL took 0 ms",
      "SQL> commit",
      "SQL took 0 ms",
    ]);
  });

  test("shows the first rows of a huge result, and counts them all", async () => {
    const belfry = await withScript({ statement: "select generate_series(1, 12000)" });
    const lines = await printed(belfry, await belfry.submit("job"));
    expect(lines.slice(-2)).toEqual(["10000", expect.stringContaining("12000 rows, of which the first 10000")]);
  });
});

describe("an http program", () => {
  async function withEndpoint(answer?, path = "/close") {
    const [belfry, endpoint] = [await world(), await startEndpoint(answer)];
    await belfry.put("/connections/billing", { type: "http", url: `${endpoint.url}/api` });
    const parameters = [{ name: "month", type: "number", default: "12" }];
    await belfry.put("/scripts/job", { program: { type: "http", connection: "billing", path }, parameters });
    return { belfry, requests: endpoint.requests };
  }

  test("sends the parameters as JSON, with one idempotency key in all attempts", async () => {
    const statuses = [503, 200];
    const { belfry, requests } = await withEndpoint((_, response) => response.writeHead(statuses.shift()).end());
    const task = await ended(belfry, await belfry.submit("job", { retry: { attempts: 1, delay: "1s" } }));
    expect(task).toMatchObject({ status: "finished", attempts: [{ error: { code: "HTTP-503" } }] });
    const sent = { method: "POST", url: "/api/close", body: '{"month":12}', headers: { "idempotency-key": task.id } };
    expect(requests).toMatchObject([sent, sent]);
  });

  test("keeps below its base URL, by its path and by a redirect", async () => {
    const climbing = await withEndpoint(undefined, "/../admin");
    expect([(await climbing.belfry.submit("job")).status, climbing.requests]).toEqual(["error", []]);
    const led = await withEndpoint((_, response) => response.writeHead(307, { location: "/admin" }).end());
    expect([(await led.belfry.submit("job")).status, led.requests.length]).toEqual(["error", 1]);
  });

  test("is unknown when the connection breaks after the request", async () => {
    const { belfry } = await withEndpoint((request) => request.socket.destroy());
    expect((await belfry.submit("job")).status).toBe("unknown");
  });

  test("shows only the size of a huge binary answer", async () => {
    const { belfry } = await withEndpoint((_, response) => response.end(Buffer.alloc(5_000_000)));
    expect(await printed(belfry, await belfry.submit("job"))).toEqual([
      "HTTP 200 OK",
      "256000 bytes of binary content",
      "The response was cut after 256000 bytes",
    ]);
  });
});

describe("a lambda program", () => {
  const GRANTED = "arn:aws:lambda:eu-west-1:123456789012:function:close";

  async function invoking(functionArn, work) {
    const belfry = await world({ env: { BELFRY_ALLOWED_FUNCTIONS: GRANTED } });
    const events = [];
    belfry.intercept = async (call, send) => {
      if (call.input.FunctionName !== functionArn) return send(call);
      events.push(JSON.parse(call.input.Payload));
      return work();
    };
    await belfry.put("/scripts/job", { program: { type: "lambda", functionArn }, parameters: [{ name: "region" }] });
    const task = await belfry.submit("job", { parameters: { region: "N" } });
    return { task, events, lines: await printed(belfry, task) };
  }

  test("gets the parameters as its event, and its reply is the output", async () => {
    expect(await invoking(`${GRANTED}:live`, () => ({ closed: 3 }))).toMatchObject({
      task: { status: "finished" },
      events: [{ region: "N" }],
      lines: ['{"closed":3}'],
    });
  });

  test("ends with the function's error", async () => {
    const { task } = await invoking(GRANTED, () => Promise.reject(new FunctionError("RangeError", "No such month")));
    expect(task).toMatchObject({ status: "error", error: { code: "RangeError", message: "No such month" } });
  });

  test("is invoked once and is unknown when the reply is lost", async () => {
    const lost = Object.assign(new Error("socket hang up"), { code: "ECONNRESET" });
    const { task, events } = await invoking(GRANTED, () => Promise.reject(lost));
    expect([task.status, events.length]).toEqual(["unknown", 1]);
  });

  test("is not invoked unless the stack was granted it", async () => {
    const { task, events } = await invoking(`${GRANTED}-books`, () => null);
    expect([task.status, task.error.code, events]).toEqual(["error", "function-not-allowed", []]);
  });
});
