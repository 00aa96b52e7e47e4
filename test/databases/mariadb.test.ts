import { afterAll, beforeAll, describe, expect, it, vi } from "vitest";
import { queryValues, readSignature, testDatabase } from "../../shared/programs/sql/index.js";
import { POLLING } from "../programs/sql/run-program.js";
import { behavesAsAnyDatabase, starter } from "./any-database.js";
import { type DatabaseServer, MYSQL_BIN, startMariaDb, startMysql } from "./servers.js";

const SLEEPERS = "select id from information_schema.processlist where state = 'User sleep'";
let server: DatabaseServer;
let posingAsMysql: DatabaseServer;
const start = starter(() => server);

beforeAll(async () => {
  [server, posingAsMysql] = await Promise.all([
    startMariaDb(),
    MYSQL_BIN ? startMysql() : startMariaDb("--version=8.0.36"),
  ]);
  await posingAsMysql.query("create table t (v text)");
  await server.query(`
    create table t (v text);
    create table moments (at datetime);
    create table plain (n int) engine = MyISAM;
    create function scribble() returns int begin insert into t values ('x'); return 1; end;
    create function twice(n decimal(30, 2)) returns decimal(30, 2) return n * 2;
    create procedure add_up(in upto int, inout total int, out seen int) begin
      declare n int;
      declare done bool default false;
      declare numbers cursor for select seq from seq_1_to_9 where seq <= upto;
      declare continue handler for not found set done = true;
      set seen = 0;
      open numbers;
      reading: loop
        fetch numbers into n;
        if done then leave reading; end if;
        set total = total + n, seen = seen + 1;
      end loop;
      close numbers;
      select 'done' as state;
    end;
    create procedure stamp(at datetime, note text, flag bool) select at, note, flag;
    create procedure batches() begin
      insert into t values ('kept'); commit; insert into t values ('lost');
      signal sqlstate '45000' set mysql_errno = 5001, message_text = 'late';
    end`);
});
afterAll(() => Promise.all([server?.stop(), posingAsMysql?.stop()]));

behavesAsAnyDatabase(() => server, {
  sleep: "select sleep(600)",
  sleepers: SLEEPERS,
  endSession: (id) => `kill connection ${id}`,
  endlessRows: "select repeat('x', 200), seq from seq_1_to_10000000000",
  encrypted: "select length(variable_value) from information_schema.session_status where variable_name = 'ssl_cipher'",
  commitOnTheWire: "\x03commit",
  noSuchTable: "1146",
  wrongPassword: "1045",
  addUp: { parameters: { upto: 4, total: 100 }, total: "total = 110" },
});

it("runs a procedure with a cursor and an OUT parameter", async () => {
  const lines = ["state", "done", "1 row", "total = 110", "seen = 4"];
  expect(await start({ procedure: "shop.ADD_UP" }, { total: 100, UPTO: 4 }).done).toEqual({
    status: "finished",
    lines,
  });
});

it("keeps what a procedure committed before it failed", async () => {
  expect((await start({ procedure: "batches" }).done).error).toEqual({
    code: "5001",
    message: "late (SQLSTATE 45000)",
  });
  expect(await server.query("select v from t")).toEqual([["kept"]]);
});

it("keeps numbers exact, and takes one for LIMIT", async () => {
  expect((await start({ procedure: "twice" }, { n: "12345678901234567890.12" }).done).lines[1]).toBe(
    "24691357802469135780.24",
  );
  expect((await start({ statement: "select :a + :b limit :n" }, { a: 0.1, b: 0.2, n: 1 }).done).lines[1]).toBe("0.3");
});

it("gives DATETIME the task's wall time, and leaves a text argument alone", async () => {
  const [at, legSpec] = [
    "2027-01-04T23:00:00Z",
    { timeZone: "Europe/Amsterdam", types: { at: "date", note: "string" } },
  ];
  const { lines } = await start({ procedure: "stamp" }, { at, note: at, flag: true }, legSpec).done;
  expect(lines[1]).toBe(`2027-01-05 00:00:00\t${at}\t1`);
  expect((await start({ statement: "select :note" }, { note: at }, legSpec).done).lines[1]).toBe(at);
  await start({ statement: "insert into moments values (:at)" }, { at }, legSpec).done;
  expect(await queryValues(server.connection, "select at from moments")).toMatchObject([
    { value: "2027-01-05T00:00:00" },
  ]);
});

it("shows each warning once", async () => {
  const { lines } = await start({ statement: "drop table if exists nowhere; do 1" }).done;
  expect(lines).toEqual(["Note 1051: Unknown table 'shop.nowhere'"]);
});

it("says when a table could not be rolled back", async () => {
  const { lines } = await start({
    statement: "insert into t values (1); insert into plain values (1); select * from nowhere",
  }).done;
  expect(lines.at(-1)).toContain("couldn't be rolled back");
});

it("reads a signature", async () => {
  expect(await readSignature(server.connection, "add_up")).toMatchObject([
    { name: "upto", type: "number" },
    { name: "total" },
  ]);
  expect((await readSignature(server.connection, "stamp")).map(({ type }) => type)).toEqual([
    "date",
    "string",
    "boolean",
  ]);
});

it("sends no local file", async () => {
  const statement = `load data local infile '${server.folder}/certificate.pem' into table t`;
  expect([(await start({ statement }).done).error.code, await server.query("select v from t")]).toEqual(["4166", []]);
});

it("connects through a socket", async () => {
  const url = `mysql://root@/shop?socket=${server.folder}/socket`;
  expect(await testDatabase({ ...server.connection, url })).toMatch(/^MariaDB \d+/);
});

describe.each([
  ["MariaDB", () => server],
  ["a server that says it is MySQL", () => posingAsMysql],
])("a block on %s", (_name, target) => {
  const startThere = starter(target);
  const helpers = () => target().query("select 1 from information_schema.routines where routine_name like 'belfry%'");

  it("runs with its binds", async () => {
    const statement = `BEGIN
      DECLARE i INT DEFAULT 0;
      again: WHILE i < :n DO INSERT INTO t VALUES (:v); SET i = i + 1; END WHILE;
      SELECT COUNT(*) AS found FROM t WHERE v = :v;
    END`;
    const ended = await startThere({ statement }, { n: 2, v: "'; drop table t; --" }).done;
    expect([ended, await helpers()]).toEqual([{ status: "finished", lines: ["found", "2", "1 row"] }, []]);
  });

  it("runs in the database and the mode that the statements before it set", async () => {
    await target().query("create database other; grant all on other.* to belfry");
    const statement = "use other; set sql_mode = 'PIPES_AS_CONCAT'; begin select database() || 1 as v; end";
    expect([(await startThere({ statement }).done).lines, await helpers()]).toEqual([["v", "other1", "1 row"], []]);
  });

  it("is rolled back when it is killed", async () => {
    const running = startThere({ statement: "begin insert into t values ('k'); do sleep(600); commit; end" });
    await vi.waitUntil(async () => (await target().query(SLEEPERS)).length, POLLING);
    running.abort();
    expect((await running.done).status).toBe("error");
    expect([await target().query("select v from t where v = 'k'"), await helpers()]).toEqual([[], []]);
  });
});

describe("the procedure that stands for a block on MySQL", () => {
  it("is refused if making it would commit the work before it", async () => {
    const statement = "insert into t values ('early'); use shop; begin do 1; end";
    const { error } = await starter(() => posingAsMysql)({ statement }).done;
    expect(error.message).toContain("before all other statements");
    expect(await posingAsMysql.query("select v from t where v = 'early'")).toEqual([]);
  });

  it("names the privilege that it needs", async () => {
    await posingAsMysql.query("create database narrow; grant select on narrow.* to belfry");
    const program = { statement: "begin do 1; end", session: { schema: "narrow" } };
    const { lines } = await starter(() => posingAsMysql)(program).done;
    expect(lines).toEqual([expect.stringContaining("CREATE ROUTINE")]);
  });
});
