import { describe, expect, test } from "vitest";
import { ServiceError } from "../../infra/local/transport.js";
import { startEndpoint } from "../programs/http/endpoint.js";
import { usePglite } from "../programs/sql/pglite.js";
import { closedPort } from "../programs/sql/run-program.js";
import { world } from "../support/world.js";

const PASSWORD = "tr0ub4dor";
const ARN = "arn:aws:secretsmanager:eu-west-1:123456789012:secret:dwh-AbCdEf";
const db = usePglite(`
  create table regions (code text, name text);
  insert into regions values ('N', 'North'), ('S', 'South');
  create procedure close_day(day date, region text, factor numeric default 1, inout total numeric default null)
    language plpgsql as $$ begin raise notice '% %', day, region; total := factor * 7; end $$;`);

async function withWarehouse(more = {}) {
  const belfry = await world();
  await belfry.put("/connections/dwh", { type: "postgres", url: db.url(`postgres:${PASSWORD}`), ...more });
  return belfry;
}

const query = (statement = "select 1") => ({ program: { type: "sql", connection: "dwh", statement } });

/** All that was stored, sent to AWS, logged or kept in an execution's history. */
async function traces(belfry) {
  return JSON.stringify([await belfry.items(), belfry.calls, belfry.states, belfry.errors, await belfry.get("/log")]);
}

describe("credentials", () => {
  test("are not returned, logged or stored in the clear, even when the database repeats them", async () => {
    const belfry = await withWarehouse();
    const shown = [await belfry.patch("/connections/dwh", { description: "x" }), await belfry.get("/connections")];
    await belfry.put("/scripts/leak", query("select ('tr0ub' || '4dor')::int"));
    const task = await belfry.submit("leak");
    expect(task.error).toMatchObject({ code: "22P02", message: expect.stringContaining("********") });
    expect(shown[0].url).toContain(db.address());
    expect(JSON.stringify(shown) + (await traces(belfry))).not.toContain(PASSWORD);
  });

  test("stay when a connection is put back as it was shown, and do not follow it to another host", async () => {
    const [belfry, billing, other] = [await world(), await startEndpoint(), await startEndpoint()];
    const given = { type: "http", url: `http://ops:${PASSWORD}@${billing.host}/`, headers: { "x-key": "k3y-k3y" } };
    const { type, url, headers } = await belfry.put("/connections/billing", given);
    await belfry.put("/connections/billing", { type, url, headers });
    expect(await belfry.post("/connections/billing/test")).toEqual({ ok: true, detail: "HTTP 200 OK" });
    expect(billing.requests[0].headers).toMatchObject({
      authorization: `Basic ${btoa(`ops:${PASSWORD}`)}`,
      "x-key": "k3y-k3y",
    });
    const moved = await belfry.refusal("PATCH", "/connections/billing", { url: other.url });
    expect(moved.fields).toMatchObject([{ path: "headers.x-key" }]);
    expect(await traces(belfry)).not.toMatch(/k3y-k3y|tr0ub4dor/);
  });

  test.each([
    [{ type: "postgres", url: `mysql://ops:${PASSWORD}@db.invalid/x` }, "url"],
    [{ type: "postgres", url: `postgres://ops:${PASSWORD}@db.invalid/x?colour=red` }, "url"],
    [{ type: "postgres", url: `ops:${PASSWORD}` }, "url"],
    [{ type: "postgres" }, "url"],
    [{ type: "postgres", secretArn: PASSWORD }, "secretArn"],
    [{ type: "db2", url: `db2://ops:${PASSWORD}@db.invalid` }, "type"],
  ])("are not quoted when %j is refused", async (connection, path) => {
    const belfry = await world();
    const refusal = await belfry.refusal("PUT", "/connections/bad", connection);
    expect(refusal).toMatchObject({ status: 400, fields: [{ path }] });
    expect(JSON.stringify(refusal)).not.toContain(PASSWORD);
    expect((await belfry.get("/connections")).items).toEqual([]);
  });
});

describe("a secret in Secrets Manager", () => {
  async function withSecret(read: () => string, options?: Parameters<typeof world>[0]) {
    const belfry = await world(options);
    belfry.intercept = async (call, send) => (call.input.SecretId === ARN ? { SecretString: read() } : send(call));
    await belfry.put("/connections/dwh", { type: "postgres", secretArn: ARN });
    await belfry.put("/scripts/one", query());
    return belfry;
  }
  const rds = (port) => JSON.stringify({ username: "postgres", password: PASSWORD, host: "127.0.0.1", port });

  test.each([
    ["a URL", () => db.url(`postgres:${PASSWORD}`)],
    ["RDS's JSON", () => rds(db.address().split(":")[1])],
  ])("may hold %s, which only the runner reads", async (_form, read) => {
    // This counts reads, and a runner that the proxy invokes twice reads the secret in each invocation.
    const belfry = await withSecret(read, { hostile: false });
    expect((await belfry.submit("one")).status).toBe("finished");
    expect(belfry.calls.filter(({ input }) => input.SecretId === ARN).map(({ from }) => from)).toEqual(["runner"]);
    expect(await traces(belfry)).not.toContain(PASSWORD);
  });

  test("takes effect within a minute of its rotation", async () => {
    let secret = rds(await closedPort());
    const belfry = await withSecret(() => secret);
    expect((await belfry.submit("one")).status).toBe("error");
    secret = db.url();
    await belfry.advance("1m");
    expect((await belfry.submit("one")).status).toBe("finished");
  });

  test("that cannot be read, or holds something else, ends the task with the reason", async () => {
    const denied = await withSecret(() => {
      throw new ServiceError("AccessDeniedException", "No");
    });
    expect(await denied.submit("one")).toMatchObject({ status: "error", error: { code: "secret-unreadable" } });
    const garbled = await withSecret(() => `{"pass": "${PASSWORD}"`);
    expect(await garbled.submit("one")).toMatchObject({
      status: "error",
      error: { message: expect.stringContaining("secret") },
    });
    expect(await traces(garbled)).not.toContain(PASSWORD);
  });
});

describe("grants", () => {
  test("only an administrator makes and grants a connection", async () => {
    const belfry = await withWarehouse();
    const developer = await belfry.user("dev", { developer: true });
    const own = { type: "postgres", url: db.url() };
    expect((await developer.refusal("PUT", "/connections/own", own)).status).toBe(403);
    expect((await developer.get("/connections")).items).toEqual([]);
    await belfry.put("/connections/dwh/grants/dev");
    await belfry.user("other");
    expect((await developer.refusal("PUT", "/connections/dwh/grants/other")).status).toBe(403);
    expect((await developer.get("/connections")).items).toMatchObject([{ name: "DWH" }]);
  });

  test("a script uses a connection with its owner's grant, as it is when the task starts", async () => {
    const belfry = await withWarehouse();
    const [developer, operator] = [await belfry.user("dev", { developer: true }), await belfry.user("ops")];
    expect((await developer.refusal("PUT", "/scripts/one", query())).code).toBe("connection-not-granted");
    await belfry.put("/connections/dwh/grants/dev");
    await developer.put("/scripts/one", { ...query(), public: true });
    const run = async () => belfry.task(await operator.post("/tasks", { script: "dev.one" }));
    expect((await run()).status).toBe("finished");
    await belfry.delete("/connections/dwh/grants/dev");
    expect(await run()).toMatchObject({ status: "error", error: { code: "connection-not-granted" } });
  });

  test("without one, a connection can be neither tested nor asked", async () => {
    const belfry = await withWarehouse();
    const developer = await belfry.user("dev", { developer: true });
    const parameters = [{ name: "region", valuesFrom: { connection: "dwh", query: "select code from regions" } }];
    const refusals = [
      await developer.refusal("POST", "/connections/dwh/test"),
      await developer.refusal("GET", "/connections/dwh/procedures/close_day"),
      await developer.refusal("PUT", "/scripts/x", { program: { type: "procedure", name: "note" }, parameters }),
    ];
    expect(refusals.filter(({ status }) => status !== 403 && status !== 404)).toEqual([]);
  });
});

describe("a connection", () => {
  test("is tested from the runner, which names the server or the fault", async () => {
    const belfry = await withWarehouse();
    expect(await belfry.post("/connections/dwh/test")).toEqual({
      ok: true,
      detail: expect.stringMatching(/^PostgreSQL \d/),
    });
    await belfry.patch("/connections/dwh", { tls: "verify" });
    expect(await belfry.post("/connections/dwh/test")).toEqual({ ok: false, detail: expect.stringContaining("SSL") });
    await belfry.patch("/connections/dwh", { url: `postgres://ops:${PASSWORD}@127.0.0.1:${await closedPort()}/x` });
    expect((await belfry.post("/connections/dwh/test")).detail).toContain("ECONNREFUSED");
  });

  test("gives a procedure's signature as parameters that a script can take as they are", async () => {
    const belfry = await withWarehouse();
    const { parameters } = await belfry.get("/connections/dwh/procedures/close_day");
    expect(parameters.map(({ name, type, mandatory }) => [name, type, mandatory])).toEqual([
      ["day", "date", true],
      ["region", "string", true],
      ["factor", "number", false],
      ["total", "number", false],
    ]);
    await belfry.put("/scripts/close", {
      program: { type: "sql", connection: "dwh", procedure: "close_day" },
      parameters,
    });
    const task = await belfry.submit("close", { parameters: { day: "2027-01-05", region: "N" } });
    expect(await belfry.output(task)).toEqual(expect.arrayContaining(["NOTICE: 2027-01-05 N", "total = 7"]));
    expect((await belfry.refusal("GET", "/connections/dwh/procedures/nowhere")).code).toBe("procedure-not-found");
  });

  test("gives a list of values from a query, and a task must keep to it", async () => {
    const belfry = await withWarehouse();
    const valuesFrom = { connection: "dwh", query: "select code, name from regions order by 1" };
    await belfry.put("/scripts/report", { ...query("select :region"), parameters: [{ name: "region", valuesFrom }] });
    expect((await belfry.get("/scripts/report/parameters/region/values")).items).toEqual([
      { value: "N", display: "North" },
      { value: "S", display: "South" },
    ]);
    expect((await belfry.submit("report", { parameters: { region: "S" } })).status).toBe("finished");
    expect((await belfry.refusal("POST", "/tasks", { script: "report", parameters: { region: "W" } })).status).toBe(
      400,
    );
  });

  test("must exist and fit the program, and cannot be deleted while a script names it", async () => {
    const belfry = await withWarehouse();
    for (const program of [
      { type: "http", connection: "dwh" },
      { ...query().program, connection: "nowhere" },
    ]) {
      expect((await belfry.refusal("PUT", "/scripts/x", { program })).fields).toMatchObject([
        { path: "program.connection" },
      ]);
    }
    await belfry.put("/scripts/one", query());
    expect(await belfry.refusal("DELETE", "/connections/dwh")).toMatchObject({ status: 409 });
  });
});

test("a fault of Belfry's own in the runner is a 500, and is not blamed on the request", async () => {
  const belfry = await world({ expectErrors: true, hostile: false });
  await belfry.put("/connections/dwh", { type: "postgres", url: db.url() });
  belfry.intercept = async (call, send) => {
    if (call.from === "runner" && call.action === "GetItem") throw new ServiceError("AccessDeniedException", "No");
    return send(call);
  };
  expect((await belfry.request("GET", "/connections/dwh/procedures/close_day")).status).toBe(500);
});
