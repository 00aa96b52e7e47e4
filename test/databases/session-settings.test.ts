import { execFileSync } from "node:child_process";
import { afterAll, beforeAll, beforeEach, describe, expect, it } from "vitest";
import { isCollation, isSqlMode } from "../../shared/model/definitions/mysql-settings.js";
import { starter } from "./any-database.js";
import { type DatabaseServer, startMariaDb, startPostgres } from "./servers.js";

let maria: DatabaseServer;
let postgres: DatabaseServer;
const [onMaria, onPostgres] = [starter(() => maria), starter(() => postgres)];

/** The first row of the last result. */
async function rowOf({ done }) {
  const { lines, error } = await done;
  return error ?? lines.at(-2);
}

beforeAll(async () => {
  [maria, postgres] = await Promise.all([startMariaDb(), startPostgres()]);
  await maria.query(`
    create table t (v text);
    create table stock (qty int, low int);
    create table periods (period varchar(7));
    insert into periods values ('2027-01');
    create procedure note(n int) insert into t values (n);
    create database North; create table North.t (v text); grant all on North.* to belfry;
    create database uni collate utf8mb4_unicode_ci; create table uni.periods select '2027-01' collate utf8mb4_unicode_ci as period;
    grant all on uni.* to belfry`);
  await postgres.query(`
    create table t (v text);
    create table moments (at timestamptz, day date);
    insert into moments values ('2027-01-31 23:30+00', '2027-02-01');
    create schema hr; create schema "Oe";
    create procedure purge() language sql as $$ insert into t values ('public') $$;
    create procedure hr.purge() language sql as $$ insert into t values ('hr') $$;
    create procedure "Oe".purge() language sql as $$ insert into t values ('oe') $$;
    create procedure batch(n int) language plpgsql as $$ begin insert into t values (n); commit; end $$;
    create function instant(at timestamptz) returns timestamptz return at`);
});
beforeEach(() => Promise.all([maria.query("delete from t"), postgres.query("delete from t")]));
afterAll(() => Promise.all([maria?.stop(), postgres?.stop()]));

const stored = async (server) => (await server.query("select v from t")).flat();

describe.each([
  ["MariaDB", () => maria, onMaria],
  ["PostgreSQL", () => postgres, onPostgres],
])("autocommit on %s", (_name, server, start) => {
  const statement = "insert into t values ('one'); insert into nowhere values (1)";

  it.each([
    [{ autocommit: true }, ["one"]],
    [{ autocommit: false }, []],
    [{ timeZone: "UTC" }, []],
  ])("with the session %j, a failure leaves %j", async (session, rows) => {
    expect([(await start({ statement, session }).done).status, await stored(server())]).toEqual(["error", rows]);
  });

  it("rolls back a transaction that the SQL leaves open, and says so", async () => {
    const statement = "insert into t values ('kept'); start transaction; insert into t values ('open')";
    const { status, lines } = await start({ statement, session: { autocommit: true } }).done;
    expect([status, await stored(server())]).toEqual(["finished", ["kept"]]);
    expect(lines.at(-1)).toContain("left a transaction open");
  });

  it("runs nothing if the schema does not exist", async () => {
    const { error } = await start({ statement: "insert into t values ('x')", session: { schema: "typo" } }).done;
    expect([error.message, await stored(server())]).toEqual([expect.stringContaining("typo"), []]);
  });
});

describe("on MariaDB", () => {
  it("a session without settings is like one of the server's own client", async () => {
    const query =
      "select @@sql_mode, @@collation_connection, @@character_set_results, @@time_zone, @@tx_isolation, @@wait_timeout";
    const client = [
      "--no-defaults",
      "-S",
      `${maria.folder}/socket`,
      "-uroot",
      "--default-character-set=utf8mb4",
      "-BNe",
    ];
    const expected = execFileSync("mariadb", [...client, query], { encoding: "utf8" }).trim();
    expect(await rowOf(onMaria({ statement: query }))).toBe(expected);
  });

  it.each([
    ["update stock set low = qty < 5; insert into t values (row_count())", {}],
    ["update stock set low = qty < 5; insert into t values (row_count() + :zero)", { zero: 0 }],
    ["update ignore stock set low = qty < '5x'; insert into t values (row_count())", {}],
    ["begin update stock set low = qty < 5; call note(row_count()); end", {}],
    ["select sql_calc_found_rows * from stock where low limit 0; insert into t values (found_rows())", {}],
  ])("counts as the client does in: %s", async (statement, parameters) => {
    await maria.query("delete from stock; insert into stock values (1, 1), (9, 0), (2, 0)");
    await onMaria({ statement }, parameters).done;
    expect(await stored(maria)).toEqual(["1"]);
  });

  it.each([undefined, "uni"])("compares a variable with a column, in the database %s", async (schema) => {
    const statement = "set @period = '2027-01'; select count(*) from periods where period = @period";
    expect(await rowOf(onMaria({ statement, session: { schema } }))).toBe("1");
  });

  it.each([
    [{ schema: "North" }, "select database()", "North"],
    [{ timeZone: "+9" }, "select timestampdiff(minute, utc_timestamp(), now())", "540"],
    [{ timeZone: "Asia/Kolkata" }, "select timestampdiff(minute, utc_timestamp(), now())", "330"],
    [{ timeZone: "UTC" }, "select @@time_zone", "+00:00"],
    [{ timeZone: "system" }, "select @@time_zone", "SYSTEM"],
    [{ sqlMode: "pipes_as_concat" }, "select 20 || 27", "2027"],
    [{ sqlMode: "" }, "select length(@@sql_mode)", "0"],
    [{ sqlMode: "NO_BACKSLASH_ESCAPES" }, "select 1; select concat('c:\\', ';:a')", "c:\\;:a"],
    [{ sqlMode: "ANSI" }, `select "a\\" from (select 7 as "a\\") x; select ':b'`, ":b"],
    [{ sqlMode: "ORACLE" }, "declare n number := 40; begin n := n + 2; select n; end", "42"],
    [{ collation: "utf8mb4_unicode_ci" }, "select 'ß' = 'ss'", "1"],
    [{ collation: "utf8mb4_general_ci" }, "select 'ß' = 'ss'", "0"],
    [{ collation: "latin1_bin" }, "select concat(length('é'), 'é')", "1é"],
    [{}, "top :begin select 5; leave top; end", "5"],
  ])("with the session %j, %s gives %s", async (session, statement, expected) => {
    expect(await rowOf(onMaria({ statement, session }))).toBe(expected);
  });

  it("calls a procedure by its bare name in the mode ORACLE", async () => {
    await onMaria({ statement: "note(3)", session: { sqlMode: "ORACLE" } }).done;
    expect(await stored(maria)).toEqual(["3"]);
  });

  it("says when it had to take an offset for a zone that the server lacks", async () => {
    const { lines } = await onMaria({ statement: "do 1", session: { timeZone: "Asia/Tokyo" } }).done;
    expect(lines).toEqual([expect.stringMatching(/does not know the zone Asia\/Tokyo.*\+09:00/)]);
  });

  it("every mode and collation of the server can be saved", async () => {
    const collations = await maria.query(
      "select full_collation_name from information_schema.collation_character_set_applicability",
    );
    const [[modes]] = await maria.query(
      "select enum_value_list from information_schema.system_variables where variable_name = 'sql_mode'",
    );
    expect(collations.length).toBeGreaterThan(1000);
    expect([
      ...collations.flat().filter((name) => !isCollation(name)),
      ...modes.split(",").filter((mode) => !isSqlMode(mode)),
    ]).toEqual([]);
  });
});

describe("on PostgreSQL", () => {
  it.each([
    [{ procedure: "purge" }, "HR", "hr"],
    [{ statement: "call purge()" }, "Oe", "oe"],
    [{ statement: "purge;" }, "hr", "hr"],
  ])("%j in the schema %s is that schema's", async (program, schema, expected) => {
    await onPostgres({ ...program, session: { schema } }).done;
    expect(await stored(postgres)).toEqual([expected]);
  });

  it.each([
    ["+09:00", "09:00:00"],
    ["-03:30", "20:30:00"],
    ["Europe/Amsterdam", "01:00:00"],
  ])("in the zone %s, midnight in UTC is %s", async (timeZone, expected) => {
    const statement = "select timestamptz '2027-01-01 00:00+00'::time";
    expect(await rowOf(onPostgres({ statement, session: { timeZone } }))).toBe(expected);
  });

  it.each([
    ["purge", ["public"]],
    ["BEGIN HR.PURGE; END;\n/", ["hr"]],
    ["begin -- both\n batch(1); batch(n => 2); commit; end;", ["1", "2"]],
    ["batch(1); commit;", ["1"]],
    ["begin batch(:n); end;", ["7"]],
    ["purge; nowhere;", []],
    ["begin; insert into t values ('x'); end;", ["x"]],
  ])("%j leaves %j", async (statement, rows) => {
    await onPostgres({ statement }, { n: 7 }).done;
    expect(await stored(postgres)).toEqual(rows);
  });

  const legSpec = { timeZone: "Europe/Amsterdam", types: { d: "date", day: "date" } };
  const values = { d: "2027-01-31T23:00:00Z", day: "2027-02-01", code: "007", unit: "day" };

  it.each([
    ["select :d::timestamptz, :d::date", "2027-01-31 23:00:00+00\t2027-02-01"],
    [
      "select :d::date, :d::timestamp with time zone, :d::timestamp",
      "2027-02-01\t2027-01-31 23:00:00+00\t2027-02-01 00:00:00",
    ],
    ["select cast(:d as timestamptz), cast(:d as date)", "2027-01-31 23:00:00+00\t2027-02-01"],
    ["select count(*) from moments where at >= :d and day = :d", "1"],
    ["select count(*) from moments where day = :d and at >= :d and :d is not null", "1"],
    ["select :code::int, :code::text", "7\t007"],
    ["select count(*) from moments group by date_trunc(:unit, at) order by date_trunc(:unit, at)", "1"],
    ["select day - :d from moments group by day - :d", "0"],
    ["select count(*) from moments where at >= :day", "1"],
    ["select 1; select count(*) from moments where day = :day and at >= :day", "1"],
    ["select :day || '', :day::date + 1, :day::timestamptz", "2027-02-01\t2027-02-02\t2027-01-31 23:00:00+00"],
  ])("each mention is right in: %s", async (statement, expected) => {
    expect(await rowOf(onPostgres({ statement }, values, legSpec))).toBe(expected);
  });

  it("a day that is a procedure's timestamptz begins at the task's midnight", async () => {
    expect(await rowOf(onPostgres({ procedure: "instant" }, { at: values.day }, legSpec))).toBe(
      "2027-01-31 23:00:00+00",
    );
  });

  it("a statement with a day that the server refuses keeps its own error", async () => {
    expect(await rowOf(onPostgres({ statement: "select 1; select :day from nowhere" }, values, legSpec))).toMatchObject(
      {
        code: "42P01",
      },
    );
  });
});
