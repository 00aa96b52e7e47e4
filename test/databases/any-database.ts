import { beforeEach, expect, it, vi } from "vitest";
import { queryValues, runSql, testDatabase } from "../../shared/programs/sql/index.js";
import { GIVE_UP_AFTER_MS } from "../../shared/programs/sql/stopping.js";
import { eventually, printed, startAgent } from "../agent/harness.js";
import { startRelay } from "../programs/sql/relay.js";
import { heldClock, POLLING, startProgram } from "../programs/sql/run-program.js";
import { world } from "../support/world.js";
import { type DatabaseServer, PASSWORD } from "./servers.js";

export function starter(server: () => DatabaseServer) {
  return (program, parameters = {}, legSpec = {}, context = {}) =>
    startProgram(
      runSql,
      { program: { type: "sql", ...program }, connection: server().connection, parameters, ...legSpec },
      context,
    );
}

/** What must hold on every database. It needs a table `t (v text)`; `sql` has the statements that differ. */
export function behavesAsAnyDatabase(server: () => DatabaseServer, sql) {
  const start = starter(server);
  const stored = async () => (await server().query("select v from t")).flat();
  const sleepers = async () => (await server().query(sql.sleepers)).flat();
  const changed = (from, to, settings = {}) => ({
    ...server().connection,
    url: server().connection.url.replace(from, to),
    ...settings,
  });

  beforeEach(() => server().query("delete from t"));

  it.each(["'; drop table t; --", "$(touch x)", "\\'; ? :v é😀"])("stores %s as text", async (v) => {
    expect(await start({ statement: "insert into t values (:v)" }, { v }).done).toEqual({
      status: "finished",
      lines: ["INSERT: 1 row"],
    });
    expect(await stored()).toEqual([v]);
  });

  it("rolls back on a failure, with the database's code", async () => {
    const { status, error } = await start(
      { statement: "insert into t values (:v); select :v from nowhere" },
      { v: "x" },
    ).done;
    expect([status, error.code, await stored()]).toEqual(["error", sql.noSuchTable, []]);
  });

  it("takes a killed sleep off the server's process list, and rolls back", async () => {
    const running = start({ statement: `insert into t values ('x'); ${sql.sleep}` });
    await vi.waitUntil(async () => (await sleepers()).length, POLLING);
    running.abort();
    expect([(await running.done).status, await sleepers(), await stored()]).toEqual(["error", [], []]);
  });

  it("through the API: is tested, runs a procedure with a cursor and an OUT value, and kills a sleep", async () => {
    const belfry = await world();
    const { type, url } = server().connection;
    await belfry.put("/connections/db", { type, url, ca: server().ca });
    expect((await belfry.post("/connections/db/test")).ok).toBe(true);
    const { parameters } = await belfry.get("/connections/db/procedures/add_up");
    await belfry.put("/scripts/sum", { program: { type: "sql", connection: "db", procedure: "add_up" }, parameters });
    const sum = await belfry.submit("sum", { parameters: sql.addUp.parameters });
    expect(await printed(belfry, sum)).toEqual(expect.arrayContaining([sql.addUp.total, "done"]));

    await startAgent(belfry);
    for (const agent of [undefined, "far"]) {
      await belfry.put("/scripts/sleep", { program: { type: "sql", connection: "db", statement: sql.sleep, agent } });
      const task = await belfry.post("/tasks", { script: "sleep" });
      const isAsleep = async () => (await sleepers()).length > 0;
      await (agent ? eventually(belfry, isAsleep) : belfry.until(isAsleep, { idle: false }));
      await belfry.post(`/tasks/${task.id}/kill`);
      // The runner is at work until its next heartbeat, so the world cannot wait for rest before it moves the clock.
      belfry.clock.set(belfry.clock.now() + 1000);
      while (belfry.clock.wakeNext());
      if (agent) await eventually(belfry, async () => !(await isAsleep()));
      await belfry.until(async () => (await belfry.get(`/tasks/${task.id}`)).endedAt);
      expect([(await belfry.task(task)).status, await sleepers()]).toEqual(["killed", []]);
    }

    await belfry.patch("/connections/db", { url: url.replace(encodeURIComponent(PASSWORD), "hunter22") });
    const refused = await belfry.submit("sum", { parameters: sql.addUp.parameters });
    expect([refused.status, refused.error.code]).toEqual(["error", sql.wrongPassword]);
    expect(JSON.stringify(await belfry.items())).not.toMatch(/hunter22|s3cret/);
  });

  it("stops reading rows while the output is behind, and can still be killed", async () => {
    const drained = vi.fn(() => new Promise(() => {}));
    const running = start({ statement: sql.endlessRows }, {}, {}, { drained });
    await vi.waitUntil(() => drained.mock.calls.length, POLLING);
    await start({ statement: "select 1" }).done;
    expect(running.lines.length).toBeLessThan(5000);
    running.abort();
    expect((await running.done).status).toBe("error");
  });

  it("is unknown when someone else ends the session", async () => {
    const running = start({ statement: sql.sleep });
    const id = await vi.waitUntil(async () => (await sleepers())[0], POLLING);
    await server().query(sql.endSession(id));
    expect(await running.done).toMatchObject({ status: "unknown", error: { code: "connection-lost" } });
  });

  it.each([
    ["marker", "a statement"],
    [sql.commitOnTheWire, "the commit"],
  ])("is unknown when the connection breaks at %j", async (trigger, during) => {
    const relay = await startRelay(server().port, trigger, "cut");
    const connection = changed(`:${server().port}`, `:${relay.port}`);
    const { status, error } = await start({ statement: "select 'marker'" }, {}, { connection }).done.finally(
      relay.close,
    );
    expect([status, error.message]).toEqual(["unknown", expect.stringContaining(`during ${during}`)]);
  });

  it("is unknown when a kill gets no answer", async () => {
    const relay = await startRelay(server().port, "marker", "silence");
    const clock = heldClock();
    const connection = changed(`:${server().port}`, `:${relay.port}`);
    const running = start({ statement: "select 'marker'" }, {}, { connection }, { clock });
    await vi.waitUntil(relay.triggered, POLLING);
    running.abort();
    await vi.waitUntil(clock.sleeping, POLLING);
    clock.advance(GIVE_UP_AFTER_MS);
    expect(await running.done.finally(relay.close)).toMatchObject({
      status: "unknown",
      error: { code: "not-stopped" },
    });
  });

  it("names a wrong password without showing it", async () => {
    const connection = changed(encodeURIComponent(PASSWORD), "hunter22");
    const { status, error } = await start({ statement: "select 1" }, {}, { connection }).done;
    expect([status, error.code]).toEqual(["error", sql.wrongPassword]);
    expect(error.message).not.toContain("hunter22");
  });

  it("names a missing procedure", async () => {
    expect((await start({ procedure: "nowhere" }).done).error.code).toBe("procedure-not-found");
  });

  it("stops a list of values that has no end", async () => {
    await expect(queryValues(server().connection, sql.endlessRows)).rejects.toThrow("more than 1000 rows");
  });

  it("keeps a list of values from writing", async () => {
    await expect(queryValues(server().connection, "select scribble()")).rejects.toThrow(/read.only/i);
  });

  it("verifies the certificate's signer and name", async () => {
    const { connection, ca } = server();
    await expect(testDatabase({ ...connection, tls: "verify" })).rejects.toThrow("self-signed");
    await expect(testDatabase(changed(/$/, "?sslmode=verify-full"))).rejects.toThrow("self-signed");
    await expect(testDatabase(changed("127.0.0.1", "localhost", { ca }))).rejects.toThrow("does not match");
  });

  it("encrypts when asked to, and on loopback only then", async () => {
    const { connection, ca } = server();
    const chainOnly = changed(/127.0.0.1(.*)/, "localhost$1?sslmode=verify-ca", { ca });
    const cases = [connection, { ...connection, ca }, { ...connection, tls: "unverified" }, chainOnly];
    const answers = await Promise.all(cases.map((each) => queryValues(each, sql.encrypted)));
    expect(answers.map(([{ value }]) => Boolean(value))).toEqual([false, true, true, true]);
  });
}
