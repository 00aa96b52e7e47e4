import { afterAll, afterEach, beforeAll, expect, it, vi } from "vitest";
import { queryValues, testDatabase } from "../../shared/programs/sql/index.js";
import { FORCE_AFTER_MS } from "../../shared/programs/sql/stopping.js";
import { heldClock, POLLING } from "../programs/sql/run-program.js";
import { behavesAsAnyDatabase, starter } from "./any-database.js";
import { type DatabaseServer, PASSWORD, startPostgres } from "./servers.js";

const SLEEPERS = "select pid from pg_stat_activity where wait_event = 'PgSleep'";
let server: DatabaseServer;
const start = starter(() => server);

beforeAll(async () => {
  server = await startPostgres();
  await server.query(`
    create table t (v text);
    create table once (n int unique deferrable initially deferred);
    create function scribble() returns int language sql as $$ insert into t values ('x') returning 1 $$;
    create procedure add_up(upto int, out total int, out list refcursor) language plpgsql as $$
      declare numbers cursor for select generate_series(1, upto) as n;
      begin
        total := 0;
        for item in numbers loop total := total + item.n; end loop;
        list := 'list'; open list for select 'done' as state;
      end $$;
    create procedure stubborn() language plpgsql as $$
      begin loop begin perform pg_sleep(600); exception when query_canceled then null; end; end loop; end $$;`);
});
afterAll(() => server?.stop());
afterEach(() => vi.unstubAllEnvs());

behavesAsAnyDatabase(() => server, {
  sleep: "select pg_sleep(600)",
  sleepers: SLEEPERS,
  endSession: (pid) => `select pg_terminate_backend(${pid})`,
  endlessRows: "select repeat('x', 200), generate_series(1, 10000000000)",
  encrypted: "select ssl from pg_stat_ssl where pid = pg_backend_pid()",
  commitOnTheWire: "commit",
  noSuchTable: "42P01",
  wrongPassword: "28P01",
  addUp: { parameters: { upto: 4 }, total: "total = 10" },
});

it("runs a procedure with a cursor and an OUT parameter", async () => {
  const lines = ["total = 10", "list = list", "state", "done", "1 row"];
  expect(await start({ procedure: "add_up" }, { upto: 4 }).done).toEqual({ status: "finished", lines });
});

it("ends the session of a procedure that swallows the cancel", async () => {
  const clock = heldClock();
  const running = start({ procedure: "stubborn" }, {}, {}, { clock });
  await vi.waitUntil(async () => (await server.query(SLEEPERS)).length, POLLING);
  running.abort();
  await vi.waitUntil(clock.sleeping, POLLING);
  clock.advance(FORCE_AFTER_MS);
  const ticking = setInterval(() => clock.advance(250), 1000);
  expect(await running.done.finally(() => clearInterval(ticking))).toMatchObject({
    status: "error",
    error: { code: "57P01" },
  });
  expect(await server.query(SLEEPERS)).toEqual([]);
});

it("is an error, not unknown, when the server refuses the commit", async () => {
  expect(await start({ statement: "insert into once values (1), (1)" }).done).toMatchObject({
    status: "error",
    error: { code: "23505" },
  });
});

it("runs a statement that allows no transaction", async () => {
  expect((await start({ statement: "vacuum t" }).done).status).toBe("finished");
});

it("fails COPY FROM STDIN rather than wait for it", async () => {
  expect((await start({ statement: "copy t from stdin" }).done).status).toBe("error");
});

it("has the server watch for a client that vanished", async () => {
  expect((await start({ statement: "show client_connection_check_interval" }).done).lines).toContain("5s");
});

it("takes nothing from PG variables", async () => {
  const variables = {
    PGOPTIONS: "-c search_path=stray",
    PGSSLMODE: "verify-full",
    PGSSLNEGOTIATION: "direct",
    PGREPLICATION: "true",
    PGPASSWORD: PASSWORD,
  };
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
  const [{ value }] = await queryValues(server.connection, "select current_schema()");
  expect(value).toBe("public");
  const url = `postgres://belfry@127.0.0.1:${server.port}/postgres`;
  await expect(testDatabase({ ...server.connection, url })).rejects.toThrow("wants a password");
});

it("connects through a socket", async () => {
  const url = `${server.connection.url}?host=${server.folder}`;
  const query = "select inet_client_addr() is null";
  expect(await queryValues({ ...server.connection, url }, query)).toMatchObject([{ value: true }]);
});
