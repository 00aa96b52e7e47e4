import { describe, expect, test } from "vitest";
import { scheduleSchema } from "../../shared/calendar/schema.js";
import { NEVER_GIVE_UP } from "../../shared/import/import-result.js";
import { fixture, read } from "./read.js";

const event = (body = "CALL p()", name = "e") =>
  `CREATE EVENT ${name} ON SCHEDULE EVERY 1 DAY STARTS '2026-01-01 03:00:00' DO ${body}`;
const sessionOf = (text: string, options = {}) => read(text, options).scripts.E.program.session;

describe("an event's session", () => {
  test("comes from a dump, which gives a clean report", () => {
    const { scripts, skipped } = read(fixture("mysqldump-events.sql"));
    const session = { autocommit: true, asEvent: true, schema: "bikeshare", sqlMode: "STRICT_TRANS_TABLES" };
    expect(scripts.RELEASE_HOLDS.program.session).toEqual({ ...session, timeZone: "SYSTEM" });
    expect(scripts.RESET_QUOTA.program.session).toEqual({ ...session, timeZone: "+05:30" });
    expect(skipped).toEqual([]);
  });

  test.each([
    ["USE Shop;", { schema: "Shop" }],
    ["-- Database: `my shop`", { schema: "my shop" }],
    ["SET NAMES utf8mb4 COLLATE utf8mb4_bin;", { collation: "utf8mb4_bin" }],
    ["SET NAMES latin1;", { collation: "latin1_swedish_ci" }],
    ["SET sql_mode = 'ansi'; SET @m = @@sql_mode, sql_mode = ''; SET sql_mode = IFNULL(@m, '');", { sqlMode: "ANSI" }],
    ["SET sql_mode = 'ANSI'; SET @@session.sql_mode = CONCAT(@@sql_mode, ',ORACLE');", { sqlMode: "ANSI,ORACLE" }],
    ["SET @m = @@sql_mode; SET sql_mode = 'ANSI'; SET sql_mode = @m; SET GLOBAL time_zone = '+01:00';", {}],
  ])("follows %s", (before, session) => {
    expect(sessionOf(`${before}\n${event()};`)).toEqual({ autocommit: true, asEvent: true, ...session });
  });

  test("with a fixed offset needs no look", () => {
    const { jobs, warnings } = read(`SET time_zone = '+09:00';\n${event()};`);
    expect(jobs).toMatchObject([{ timeZone: "+09:00" }]);
    expect(warnings).toEqual([]);
  });

  test("has the zone of --zone in place of SYSTEM", () => {
    expect(sessionOf(`SET time_zone = SYSTEM;\n${event()};`, { zone: "Asia/Tokyo" }).timeZone).toBe("Asia/Tokyo");
  });

  test.each([
    ["time_zone = 'Mars/Base'", "Mars/Base"],
    ["sql_mode = 'ANSI,LAX'", "LAX"],
    ["NAMES utf8mb4 COLLATE utf8mb4_odd_ci", "utf8mb4_odd_ci"],
    ["NAMES klingon", "klingon"],
  ])("SET %s stops the import", (setting, name) => {
    expect(() => read(`SET ${setting};\n${event()};`)).toThrow(name);
  });

  test("leaves out what another engine lacks", () => {
    const existing = { connections: { PG: { type: "postgres" } } };
    const { scripts, warnings } = read(`SET sql_mode = '';\n${event()};`, { connection: "PG" }, existing);
    expect(scripts.E.program.session).toEqual({ autocommit: true });
    expect(warnings).toContainEqual(expect.stringContaining("E loses its sqlMode"));
  });
});

describe("an event's body", () => {
  test.each([
    ["ORACLE", "DECLARE n NUMBER := 1; BEGIN WHILE n < 3 LOOP n := n + 1; END LOOP; CALL p(n); END"],
    ["NO_BACKSLASH_ESCAPES", "CALL p('c:\\')"],
    ["ANSI_QUOTES", 'SELECT 1 AS "a\\"'],
    ["", "SELECT 1 /*!50000 + 1 */"],
  ])("is read whole in the mode '%s'", (mode, body) => {
    const { scripts, jobs } = read(`SET sql_mode = '${mode}';\n${event(body)};\n${event("CALL p()", "f")};`);
    expect(scripts.E.program.statement).toBe(body);
    expect(jobs.map(({ enabled }) => enabled)).toEqual([true, true]);
  });

  const block = "BEGIN\n  CALL p();\nEND";
  test.each([
    `--liquibase formatted sql\n--changeset a:1 endDelimiter://\n${event(block)}//\n--rollback DROP EVENT e;`,
    `--liquibase formatted sql\n--changeset a:1 splitStatements:false\n${event(block)}\n--changeset a:2\nSELECT 1;`,
    `-- migrate:up\n${event(block)};\n-- migrate:down\nDROP EVENT e;`,
    `-- +goose Up\n-- +goose StatementBegin\n${event(block)}\n-- +goose StatementEnd\n-- +goose Down\nDROP EVENT e;`,
  ])("ends at its END in the migration %j", (text) => {
    expect(read(text)).toMatchObject({
      scripts: { E: { program: { statement: block } } },
      jobs: [{ enabled: true }],
      skipped: [],
    });
  });

  test("is not read from a file that undoes a migration", () => {
    expect(read(event(), {}, undefined, "3_count_down.sql").jobs).toHaveLength(1);
    expect(read(event(), {}, undefined, "db/U2__e.sql")).toMatchObject({
      jobs: [],
      warnings: [expect.stringContaining("undoes")],
    });
  });

  test.each([
    `${event(block)}//`,
    `DELIMITER //\n${event("BEGIN CALL p(); CALL q();")}//`,
    event("CALL p(1"),
    event("DELETE FROM t WHERE"),
    event("DELETE FROM t WHERE a NOT IN"),
    event("DELETE FROM t WHERE day < NOW() - INTERVAL 3"),
    `DELIMITER $$\n${event("DELETE FROM t")}`,
    event(["DELETE FROM $", "{table}"].join("")),
    `/*!50106 ${event("DELETE FROM t")}`,
    `SET sql_mode = @unset;\n${event()}`,
    `SET NAMES cp1251;\n${event("CALL p('é')")}`,
  ])("holds the job of %j", (text) => {
    const { jobs, warnings } = read(text);
    expect(jobs).toMatchObject([{ enabled: false }]);
    expect(warnings).toContainEqual(expect.stringContaining("E comes in held"));
  });

  test.each([
    [event("BEGIN CALL p(); ALTER EVENT other DISABLE; END"), "E has a body that steers an event"],
    [`CREATE PROCEDURE p() DROP EVENT e;\n${event()}`, "E calls P, which steers an event"],
    [event("CALL p(CURRENT_USER())"), "current user"],
    [event("SELECT 1 FROM information_schema.events"), "list of events"],
    [event("SET PASSWORD FOR app = PASSWORD('abc')"), "sealed"],
    [event("SET PASSWORD FOR app = 'abc'"), "sealed"],
    [event("ALTER USER app IDENTIFIED WITH caching_sha2_password BY 'abc'"), "sealed"],
    [`${event()};\nSET GLOBAL event_scheduler = OFF;`, "E did not run"],
    [`SET SQL_MODE = "NO_AUTO_VALUE_ON_ZERO";\n${event()}`, "phpMyAdmin"],
  ])("%j gets a warning", (text, warning) => {
    expect(read(text).warnings).toEqual([expect.stringContaining(warning)]);
  });
});

test.each([
  [`USE Shop;\n${event()};\nDROP DATABASE IF EXISTS Shop;`, "dropped here"],
  [`SET STATEMENT sql_mode = 'ANSI' FOR ${event()};`, "SET STATEMENT"],
  ["DROP EVENT IF EXISTS f;\nUPDATE mysql.event SET status = 'DISABLED';", "mysql.event"],
])("%j is listed as not imported", (text, cause) => {
  expect(read(text)).toMatchObject({ jobs: [], skipped: [expect.stringContaining(cause)] });
});

describe("a server's dump", () => {
  const dumped = (body: string, name = "e") => `DELIMITER ;;\n/*!50106 ${event(body, name)} */ ;;\nDELIMITER ;\n`;
  const dump = (...parts: string[]) => `-- MySQL dump 10.13\n${parts.join("")}-- Dump completed\n`;

  test.each([
    "CALL p('a\r\nb')",
    "CALL p('a\nmysql> b\n    -> c')",
    "BEGIN\n-- migrate:down\nCALL p(); END",
    "CALL p('dbms_job.run')",
  ])("keeps the body %j and the events after it", (body) => {
    const table = "CREATE TABLE t (n INT COMMENT 'it\\'s');\n";
    expect(read(dump(table, dumped(body), dumped("CALL q()", "f")))).toMatchObject({
      scripts: { E: { program: { statement: body } } },
      jobs: [{ enabled: true }, { enabled: true }],
      skipped: [],
    });
  });

  test("that was saved with Windows line ends gives bodies without them", () => {
    const { scripts } = read(dump(dumped("CALL p('a\nb')")).replaceAll("\n", "\r\n"));
    expect(scripts.E.program.statement).toBe("CALL p('a\nb')");
  });

  test("ends a body whose last line is a comment", () => {
    expect(read(dump(dumped("CALL p() -- done"), dumped("CALL q()", "f")))).toMatchObject({
      scripts: { E: { program: { statement: "CALL p()" } } },
      jobs: [{ enabled: true }, { enabled: true }],
    });
  });

  test("that was cut off between two events says so", () => {
    const { summary, skipped } = read(`-- MariaDB dump 10.19\n${dumped("CALL p()")}`);
    expect([summary.otherSkipped, skipped]).toEqual([1, [expect.stringContaining("events may be missing")]]);
  });

  test("warns of text variables that kept the database's former collation", () => {
    const body = "BEGIN DECLARE s VARCHAR(9); CALL p(s); END";
    const alter = (set: string) => `ALTER DATABASE shop CHARACTER SET ${set} COLLATE ${set}_bin;\n`;
    const { warnings } = read(dump(alter("latin1"), dumped(body), alter("utf8mb4"), dumped(body, "f")));
    expect(warnings).toEqual([expect.stringContaining("E was made when its database had the collation latin1_bin")]);
  });
});

test("an event never gives up, unless maxFailures is given", () => {
  expect(read(event()).series.E.maxFailures).toBe(NEVER_GIVE_UP);
  expect(read(event(), { maxFailures: 16 }).series.E.maxFailures).toBe(16);
});

test("90 minutes keep their wall times after the clocks change", () => {
  const { jobs } = read(`SET time_zone = 'Europe/Berlin';
CREATE EVENT e ON SCHEDULE EVERY 90 MINUTE STARTS '2026-07-01 00:00:00' DO CALL p();`);
  expect(jobs[0].next.slice(0, 2)).toEqual(["2027-01-06T12:30:00Z", "2027-01-06T14:00:00Z"]);
  expect(scheduleSchema.safeParse({ cron: "@daily", wallClock: true }).success).toBe(false);
});

describe("events of one name", () => {
  const dump = (database: string, body = `CALL ${database}()`) => `USE ${database};\n${event(body)};\n`;
  const connections = Object.fromEntries(
    ["north", "south", ""].map((each) => [each.toUpperCase() || "ALL", { type: "mysql", url: `mysql://db/${each}` }]),
  );
  const namesOf = (text: string, connection: string, scripts: object) =>
    read(text, { connection }, { connections, scripts }).jobs.map(({ name }) => name);

  test.each(["NORTH", "SOUTH"])("stay apart over several imports, the second on %s", (connection) => {
    const first = read(dump("north"), { connection: "NORTH" }).scripts;
    const both = { ...first, ...read(dump("south"), { connection }, { connections, scripts: first }).scripts };
    expect(Object.keys(both)).toEqual(["E", "SOUTH_E"]);
    expect(namesOf(dump("south"), connection, both)).toEqual(["SOUTH.E"]);
    expect(namesOf(dump("north", "CALL changed()"), "NORTH", both)).toEqual(["E"]);
  });

  test("find the job that was imported without a session", () => {
    const scripts = { E: { program: { type: "sql", connection: "SOUTH", statement: "CALL old()" } } };
    expect(namesOf(dump("north") + dump("south"), "ALL", scripts)).toEqual(["NORTH.E", "E"]);
  });

  test("are told apart by its description when a script is sealed", () => {
    const { description } = read(dump("north"), { connection: "ALL" }).scripts.E;
    const scripts = { E: { description, sealed: true, program: { type: "sql" } } };
    expect([namesOf(dump("north"), "ALL", scripts), namesOf(dump("south"), "ALL", scripts)]).toEqual([
      ["E"],
      ["SOUTH.E"],
    ]);
  });
});
