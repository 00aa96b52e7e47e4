import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished, vi } from "vitest";
import { BelfryError } from "../../shared/model/errors.js";
import { runEndSession } from "../../shared/programs/sql/index.js";
import { GIVE_UP_AFTER_MS } from "../../shared/programs/sql/stopping.js";
import { eventually, startAgent } from "../agent/harness.js";
import { closedPort, heldClock, POLLING, startProgram } from "../programs/sql/run-program.js";
import { startServer } from "../support/server.js";
import { world } from "../support/world.js";
import { starter } from "./any-database.js";
import { type DatabaseServer, startMariaDb, startPostgres } from "./servers.js";

let maria: DatabaseServer;
let postgres: DatabaseServer;

beforeAll(async () => {
  [maria, postgres] = await Promise.all([startMariaDb(), startPostgres()]);
  await maria.query(`
    create table t (v text);
    create procedure slow() sql security invoker begin do get_lock('slow', 0); loop do sleep(1); end loop; end;
    create procedure roots() begin do get_lock('gate', 600); insert into t values ('late'); end`);
  await postgres.query(`
    create table t (v text);
    create procedure slow() language plpgsql as $$ begin
      set application_name = 'renamed'; perform pg_sleep(600); insert into t values ('late'); end $$`);
});
afterAll(() => Promise.all([maria?.stop(), postgres?.stop()]));

const BUSY = {
  MariaDB: "select id from (select is_used_lock('slow') as id) holder where id is not null",
  PostgreSQL: "select pid from pg_stat_activity where wait_event = 'PgSleep'",
};

describe.each([
  ["MariaDB", () => maria],
  ["PostgreSQL", () => postgres],
])("a session on %s", (engine, server) => {
  const busy = async () => (await server().query(BUSY[engine])).flat().map(String);
  const rows = async () => (await server().query("select v from t")).flat();
  const slow = { type: "sql", connection: "DB", procedure: "slow" };
  /** Stores how many slow sessions it found at work. */
  const counter = {
    type: "sql",
    connection: "DB",
    statement: `insert into t select count(*) from (${BUSY[engine]}) busy`,
  };

  beforeEach(() => server().query("delete from t"));

  async function queueOfOne(agent?: string) {
    const belfry = await world();
    const { type, url } = server().connection;
    await belfry.put("/connections/db", { type, url });
    await belfry.put("/queues/one", { limit: 1 });
    const far = agent && (await startAgent(belfry, { spec: { silenceLimit: "5m" } }));
    await belfry.put("/scripts/slow", { program: { ...slow, agent }, queue: "one" });
    await belfry.put("/scripts/counter", { program: counter, queue: "one" });
    const first = await belfry.post("/tasks", { script: "slow" });
    const isBusy = async () => (await busy()).length > 0;
    await (agent ? eventually(belfry, isBusy) : belfry.until(isBusy, { idle: false }));
    return {
      belfry,
      far,
      first,
      second: await belfry.post("/tasks", { script: "counter" }),
      number: (await busy())[0],
    };
  }

  it.each([
    ["SIGKILL", "unknown", /runner stopped.* Its session \d+ on DB has ended/],
    ["SIGTERM", "error", /was shut down/],
  ])("is gone before the next task starts, after %s of local mode", async (signal, status, message) => {
    let local = await startServer();
    onTestFinished(() => local.stop());
    const { type, url } = server().connection;
    await local.client.definitions("connections").put("DB", { type, url });
    await local.client.definitions("queues").put("ONE", { limit: 1 });
    await local.client.definitions("scripts").put("SLOW", { program: slow, queue: "ONE" });
    await local.client.definitions("scripts").put("COUNTER", { program: counter, queue: "ONE" });
    const first = await local.client.tasks.submit({ script: "SLOW" });
    await vi.waitUntil(async () => (await busy()).length, POLLING);
    await local.client.tasks.submit({ script: "COUNTER" });

    await local.stop(signal);
    if (signal === "SIGTERM") expect(await busy()).toEqual([]);
    local = await startServer({ data: local.data });
    await expect.poll(rows, POLLING).toEqual(["0"]);
    expect(await local.client.tasks.get(first.id)).toMatchObject({
      status,
      error: { message: expect.stringMatching(message) },
    });
  });

  it("is said to be in doubt when the database cannot be reached after a crash", async () => {
    const { belfry, first, number } = await queueOfOne();
    onTestFinished(() =>
      server().query(engine === "MariaDB" ? `kill ${number}` : `select pg_terminate_backend(${number})`),
    );
    await belfry.patch("/connections/db", {
      url: server().connection.url.replace(`:${server().port}`, `:${await closedPort()}`),
    });
    // The first runner hears no more from the store, so it leaves its statement alone, as a dead one does.
    const isFromFirstRunner = ({ from, input }) => from === "runner" && JSON.stringify(input).includes("RUN#1");
    belfry.intercept = (call, send) => (isFromFirstRunner(call) ? new Promise(() => {}) : send(call));
    belfry.clock.set(belfry.clock.now() + 10_000);
    await belfry.cloud.invoke("tick", { recover: true });
    expect((await belfry.get(`/tasks/${first.id}`)).waitingFor).toEqual({
      reason: "session",
      detail: `Its session ${number} on DB is being ended`,
    });
    await belfry.until(
      async () => {
        belfry.clock.set(belfry.clock.now() + 200);
        while (belfry.clock.wakeNext());
        return (await belfry.get(`/tasks/${first.id}`)).endedAt;
      },
      { idle: false },
    );
    expect(await belfry.get(`/tasks/${first.id}`)).toMatchObject({
      status: "unknown",
      error: {
        code: "runner-died",
        message: expect.stringContaining(`could not find out whether its session ${number} on DB has ended`),
      },
    });
  });

  it("is ended by the runner when its agent has fallen silent, even if the task is killed meanwhile", async () => {
    const { belfry, far, first, second } = await queueOfOne("far");
    far.network.isDown = true;
    await belfry.post(`/tasks/${first.id}/kill`);
    // Only the tick is woken, so the agent is as good as frozen.
    belfry.clock.set(belfry.clock.now() + 6 * 60_000);
    await belfry.tick();
    expect([await belfry.statuses(first, second), await rows()]).toEqual([["unknown", "finished"], ["0"]]);
    expect((await belfry.task(first)).error.message).toMatch(/fell silent.* has ended/);
  });

  it("is left alone if it only has the number of the one on record", async () => {
    const recordSession = vi.fn(async () => {});
    const running = starter(server)({ procedure: "slow" }, {}, {}, { recordSession });
    await vi.waitUntil(async () => (await busy()).length, POLLING);
    const [[session]] = recordSession.mock.calls;
    const end = (marks) => {
      const program = { type: "end-session", session: { ...session, marks: { ...session.marks, ...marks } } };
      return startProgram(runEndSession, { program, connection: server().connection }).done;
    };
    const others =
      engine === "MariaDB"
        ? [{ client: "127.0.0.1:1" }, { openedAt: "1700000000" }]
        : [{ startedAt: "1700000000.000000" }];
    for (const marks of others)
      expect([(await end(marks)).status, await busy()]).toEqual(["finished", [session.number]]);
    expect([(await end({})).status, await busy(), (await running.done).status]).toEqual(["finished", [], "unknown"]);
  });

  it("gets no work if it could not be recorded", async () => {
    const recordSession = () => Promise.reject(new BelfryError(503, "not-started", "The store is down"));
    const { error } = await starter(server)({ statement: "insert into t values ('x')" }, {}, {}, { recordSession })
      .done;
    expect([error.code, await rows()]).toEqual(["not-started", []]);
  });
});

describe("a MariaDB session inside a routine of another definer, which its user can neither see nor kill", () => {
  async function startAtGate(context) {
    await maria.query("delete from t; do get_lock('gate', 600)");
    const running = starter(() => maria)({ procedure: "roots" }, {}, {}, context);
    const waiting = "select 1 from information_schema.processlist where state = 'User lock'";
    await vi.waitUntil(async () => (await maria.query(waiting)).length, POLLING);
    return running;
  }
  const saysWhy = ({ lines }) => vi.waitUntil(() => lines.join().includes("CONNECTION ADMIN"), POLLING);

  it("is waited for after a kill, and then rolled back", async () => {
    const clock = heldClock();
    const running = await startAtGate({ clock });
    running.abort();
    await vi.waitUntil(clock.sleeping, POLLING);
    clock.advance(GIVE_UP_AFTER_MS - 1000);
    await saysWhy(running);
    clock.advance(2000);
    await maria.query("do release_lock('gate')");
    expect([(await running.done).status, await maria.query("select v from t")]).toEqual(["error", []]);
  });

  it("is waited for after a crash", async () => {
    const recordSession = vi.fn(async () => {});
    const running = await startAtGate({ recordSession });
    const program = { type: "end-session", session: recordSession.mock.calls[0][0] };
    const ending = startProgram(runEndSession, { program, connection: maria.connection });
    await saysWhy(ending);
    await maria.query("do release_lock('gate')");
    await running.done;
    expect((await ending.done).status).toBe("finished");
  });
});
