import { beforeAll, beforeEach, describe, expect, it } from "vitest";
import type { OpenConnection } from "../../../shared/model/definitions/connection.js";
import { queryValues, readSignature, runSql, testDatabase } from "../../../shared/programs/sql/index.js";
import { usePglite } from "./pglite.js";
import { closedPort, heldClock, startProgram } from "./run-program.js";

const db = usePglite(`
    create table t (v text);
    create schema etl;
    create procedure etl.load(day date, code char(3), factor numeric default 2, note text default 'none', inout total numeric default null)
      language plpgsql as $$ begin raise notice '% % %', day, code, note; total := factor * 10; end $$;
    create procedure batches() language plpgsql as $$
      begin insert into t values ('kept'); commit; insert into t values ('lost'); raise exception 'late' using errcode = 'P0777'; end $$;
    create procedure report(least_n int, out hits int, out list refcursor) language plpgsql as $$
      begin hits := 2; list := 'list'; open list for select n from generate_series(least_n, least_n + 1) n; end $$;
    create function twice(int) returns int language sql as 'select $1 * 2';
    create function pick(a int) returns text language sql as $$ select 'one' $$;
    create function pick(a int, b int) returns text language sql as $$ select 'two' $$;
    create function wipe() returns int language sql as 'delete from t returning 1';`);
let connection: OpenConnection;
beforeAll(() => {
  connection = { name: "DWH", type: "postgres", url: db.url() };
});
beforeEach(() => db.column("delete from t"));

const run = (program, parameters = {}, legSpec = {}, context = {}) =>
  startProgram(runSql, { program: { type: "sql", ...program }, connection, parameters, ...legSpec }, context).done;
const stored = () => db.column("select v from t");

describe("a statement", () => {
  it("gets a parameter as text, whatever it holds", async () => {
    const v = "'; drop table t; -- $(touch x) :v $1";
    expect(await run({ statement: "insert into t values (:v)" }, { v })).toEqual({
      status: "finished",
      lines: ["INSERT: 1 row"],
    });
    expect(await stored()).toEqual([v]);
  });

  it("shows rows as the database wrote them", async () => {
    const { lines } = await run(
      { statement: "select :n::numeric + 1 as n, null as x" },
      { n: "12345678901234567890.12" },
    );
    expect(lines).toEqual(["n\tx", "12345678901234567891.12\tNULL", "1 row"]);
  });

  it("shows the first 10,000 rows and counts them all", async () => {
    const { lines } = await run({ statement: "select generate_series(1, 10005)" });
    expect(lines.slice(-2)).toEqual(["10000", "10005 rows, of which the first 10000 are shown"]);
  });

  it("is rolled back with those before it, and gives the task the database's code", async () => {
    const { status, error } = await run({ statement: "insert into t values (:v); select 1/0" }, { v: "x" });
    expect([status, error]).toEqual(["error", { code: "22012", message: "division by zero" }]);
    expect(await stored()).toEqual([]);
  });

  it("leaves a long message whole, so that a secret in it can be masked", async () => {
    const secret = "s".repeat(3000);
    expect((await run({ statement: "select :secret::int" }, { secret })).error.message).toContain(secret);
  });

  it("commits for itself after a leading COMMIT", async () => {
    const shared = await run({ statement: "select 1; call batches()" });
    expect(shared.error).toMatchObject({ code: "2D000", message: expect.stringContaining("Start with COMMIT;") });
    expect((await run({ statement: "commit; call batches()" })).error.code).toBe("P0777");
    expect(await stored()).toEqual(["kept"]);
  });

  it("gets a date as the task's clocks show it, and a string that is spelled like one unchanged", async () => {
    const statement = "select :a::date, :b::timestamp, extract(epoch from :c::timestamptz)::int8, :d::text";
    const at = "2027-01-04T23:00:00Z";
    const legSpec = { timeZone: "Europe/Amsterdam", types: { a: "date", b: "date", c: "date", d: "string" } };
    const { lines } = await run({ statement }, { a: at, b: at, c: at, d: at }, legSpec);
    expect(lines[1]).toBe(`2027-01-05\t2027-01-05 00:00:00\t${Date.parse(at) / 1000}\t${at}`);
  });

  it("is traced with its time and without its values", async () => {
    const { lines } = await run(
      { statement: "delete from t where v = :v" },
      { v: "x" },
      { traceSql: true },
      { clock: heldClock() },
    );
    expect(lines).toEqual([
      "SQL> delete from t where v = $1",
      "DELETE: 0 rows",
      "SQL took 0 ms",
      "SQL> commit",
      "SQL took 0 ms",
    ]);
  });

  it("does not start after an abort", async () => {
    const { status } = await run({ statement: "insert into t values ('x')" }, {}, {}, { signal: AbortSignal.abort() });
    expect([status, await stored()]).toEqual(["error", []]);
  });
});

describe("a DO block", () => {
  it("reads parameters as settings", async () => {
    const statement = "do $$ begin raise notice 'got %', current_setting('belfry.who'); end $$";
    expect((await run({ statement }, { who: "$$; x" })).lines).toEqual(["NOTICE: got $$; x"]);
  });

  it("is told so when it uses a bind", async () => {
    const { error } = await run({ statement: "do $$ begin perform :who; end $$" }, { who: "x" });
    expect(error.message).toContain("current_setting('belfry.name')");
  });
});

describe("a procedure", () => {
  it("is called by argument name, with its defaults for what is null or missing", async () => {
    const { lines } = await run({ procedure: "ETL.Load" }, { note: "n", CODE: "abc", day: "2027-01-05", factor: null });
    expect(lines).toEqual(["NOTICE: 2027-01-05 abc n", "total = 20"]);
  });

  it("keeps what it committed before it failed", async () => {
    expect((await run({ procedure: "batches" })).error.code).toBe("P0777");
    expect(await stored()).toEqual(["kept"]);
  });

  it("shows its OUT values and the rows of its cursor", async () => {
    const { lines } = await run({ procedure: "report" }, { least_n: 7 });
    expect(lines).toEqual(["hits = 2", "list = list", "n", "7", "8", "2 rows"]);
  });

  it("may be a function, with unnamed arguments or overloads", async () => {
    expect((await run({ procedure: "twice" }, { arg1: 21 })).lines).toContain("42");
    expect((await run({ procedure: "pick" }, { a: 1, b: 2 })).lines).toContain("two");
  });

  it.each([
    ["nowhere", {}, "procedure-not-found", "nowhere"],
    ["t(); drop table t", {}, "invalid-procedure", "not a procedure's name"],
    ["report", {}, "signature-mismatch", "no parameter least_n"],
    ["report", { least_n: 1, extra: 2 }, "signature-mismatch", "no place for extra"],
  ])("%s with %j is refused", async (procedure, parameters, code, words) => {
    expect((await run({ procedure }, parameters)).error).toEqual({ code, message: expect.stringContaining(words) });
  });

  it("lends its signature to a script", async () => {
    expect(await readSignature(connection, "etl.load")).toMatchObject([
      { name: "day", type: "date", mandatory: true, timePart: false },
      { name: "code", type: "string", mandatory: true },
      { name: "factor", type: "number", mandatory: false },
      { name: "note", type: "string", mandatory: false },
      { name: "total", type: "number", mandatory: false },
    ]);
  });
});

describe("a list of values", () => {
  it("takes the first column as the value and the second as its label", async () => {
    expect(await queryValues(connection, "values (1.50, 'a'), (12345678901234567890.1, null)")).toEqual([
      { value: 1.5, display: "a" },
      { value: "12345678901234567890.1", display: "12345678901234567890.1" },
    ]);
  });

  it("holds up to 1,000 rows", async () => {
    expect(await queryValues(connection, "select generate_series(1, 1000)")).toHaveLength(1000);
    await expect(queryValues(connection, "select generate_series(1, 1001)")).rejects.toThrow("more than 1000 rows");
  });

  it.each(["delete from t", "select 1; commit; delete from t", "select wipe()"])("cannot write: %s", async (query) => {
    await db.column("insert into t values ('x')");
    await expect(queryValues(connection, query)).rejects.toThrow(/one SELECT|read-only/);
    expect(await stored()).toEqual(["x"]);
  });
});

describe("a connection", () => {
  it("tells its server's version", async () => {
    expect(await testDatabase(connection)).toMatch(/^PostgreSQL \d+/);
  });

  it.each(["postgres", "mysql", "oracle"])("to a closed port fails with the reason: %s", async (type) => {
    const closed = { name: "GONE", type, url: `${type}://u:hunter22@127.0.0.1:${await closedPort()}/d` };
    const { status, error } = await run({ statement: "select 1" }, {}, { connection: closed });
    expect([status, error.message]).toEqual([
      "error",
      expect.stringMatching(/^Could not connect to GONE.*ECONNREFUSED/s),
    ]);
    expect(error.message).not.toContain("hunter22");
  });
});
