import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { world } from "../support/world.js";
import { MYSQL_BIN, startMariaDb, startMysql } from "./servers.js";

const DATABASES = ["shop", "North", "south side"];
const put = (value: string) => `insert into $out values (${value})`;
const block = (...statements: string[]) => `begin ${statements.join("; ")}; end`;
const mode = (sqlMode: string) => `set sql_mode = '${sqlMode}'`;

/** Each event's body, and what is set before it is made. It writes to `$out`, and may change its own `$stock`. */
const EVENTS: Record<string, [body: string, setting?: string]> = {
  stays_after_error: [block(put("'one'"), "insert into missing values (1)", put("'two'"))],
  handler_rollback: [block("declare exit handler for sqlexception rollback", put("1"), "signal sqlstate '45000'")],
  own_rollback: [block("start transaction", put("1"), "rollback", put("2"))],
  left_open: [block(put("1"), "start transaction", put("2"))],
  autocommit_off: [block("set autocommit = 0", put("1"), "commit", put("2"))],
  savepoints: [block("start transaction", put("1"), "savepoint s", put("2"), "rollback to s", "commit")],
  flags: [put("concat(@@autocommit, @@in_transaction, @@foreign_key_checks, @@unique_checks)")],
  changed_rows: [block("update $stock set low = (qty < 5)", put("row_count()"))],
  duplicate_key: [block("insert into $stock values (1, 1) on duplicate key update low = 1", put("row_count()"))],
  guarded_call: [block("call post()", "call post()", "insert into $out select count(*) from posted")],
  until_unchanged: [block("repeat update $stock set low = 7 limit 5; until row_count() = 0 end repeat", put("1"))],
  found_rows: [block("select sql_calc_found_rows qty into @q from $stock limit 1", put("found_rows()"))],
  east: [put("timestampdiff(minute, utc_timestamp(), now())"), "set time_zone = '+09:00'"],
  west: [put("from_unixtime(86400)"), "set time_zone = '-03:30'"],
  system_zone: [put("concat(@@time_zone, unix_timestamp('2020-07-01'))")],
  default_mode: [put("@@sql_mode")],
  empty_mode: [put("concat('<', @@sql_mode, '>')"), mode("")],
  pipes: [put("20 || 27"), mode("PIPES_AS_CONCAT")],
  pipes_as_or: [put("20 || 27")],
  ansi_quotes: ['insert into $out select "qty" as "a\\" from $stock', mode("ANSI_QUOTES")],
  double_quotes: [put('"it\'s; \\"so\\""')],
  no_escapes: [block(put("'c:\\'"), put("':x \\n'")), mode("NO_BACKSLASH_ESCAPES")],
  escapes: [put("'a\\'b\\\\ \\n 50\\% :x ?'")],
  truncates: [put("repeat('x', 400)"), mode("")],
  strict: [block(put("1"), put("repeat('x', 400)")), mode("STRICT_ALL_TABLES")],
  by_zero: [put("1 / 0"), mode("")],
  not_first: [put("not 1 between -5 and 5"), mode("HIGH_NOT_PRECEDENCE")],
  empty_is_null: [put("'' is null"), mode("EMPTY_STRING_IS_NULL")],
  oracle_declare: [`declare n number := 40; begin n := n + 2; ${put("n")}; end`, mode("ORACLE")],
  oracle_loop: [`begin for i in 1..3 loop ${put("i || null")}; end loop; end`, mode("ORACLE")],
  oracle_exception: [
    `declare n int; begin select qty into n from $stock where 0; exception when no_data_found then ${put("0")}; end`,
    mode("ORACLE"),
  ],
  general: [put("'ß' = 'ss'"), "set names utf8mb4 collate utf8mb4_general_ci"],
  unicode: [put("'ß' = 'ss'"), "set names utf8mb4 collate utf8mb4_unicode_ci"],
  letter_case: [put("'a' = 'A'"), "set names utf8mb4 collate utf8mb4_bin"],
  latin: [put("collation('a')"), "set names latin1"],
  three_bytes: [put("concat(collation('é'), hex('é'))"), "set names utf8mb3"],
  emoji: [put("'ü€😀'")],
  variable: [block("set @p = 'x'", put("'x'"), "insert into $out select count(*) from $out where v = @p")],
  local_collation: [block("declare s varchar(9) default 'a'", put("collation(s)"))],
  fresh_session: [put("concat(coalesce(@p, 'unset'), last_insert_id())")],
  own_database: [put("database()")],
  other_database: ["insert into $out select count(*) from shop.constants"],
  cursor_loop: [
    block(
      "declare n int",
      "declare c cursor for select qty from $stock",
      "declare exit handler for not found close c",
      "open c",
      `again: loop fetch c into n; ${put("n")}; end loop again`,
    ),
  ],
  labelled: [`whole: begin ${put("1")}; leave whole; ${put("2")}; end whole`],
  bare_if: [`if 1 then ${put("case when 0 then 1 else 2 end")}; else ${put("3")}; end if`],
  prepared: [block("prepare s from 'insert into $out values (?)'", "set @v = 5", "execute s using @v")],
  temporary_table: [block("create temporary table t select 4 n", "insert into $out select n from t")],
  comments: [`begin -- it's one\n ${put("1 /*!50000 + 1 */")}; # and; two\n end`],
  warning_count: [block("do cast('x' as signed)", "get diagnostics @n = number", put("@n"))],
  last_comment: [`${put("1")} -- done`],
  block_comments: [`begin /* one; */ ${put("'*/'")}; /* two */ end`],
  carriage_return: [block(put("hex('a\r\nb')"))],
  prompts: [put("'x\nmysql> y\n    -> z'")],
  migration_comment: [`begin\n-- migrate:down\n${put("1")}; end`],
  ends_read_only: [block(put("1"), "set session transaction read only")],
  slow_insert: ["insert into $out select sleep(3)"],
  slow_select: [block("select count(*) into @n from $stock where sleep(1) = 0", put("@n"))],
  lock_wait: [put("@@lock_wait_timeout")],
  new_id_is_null: [
    block(
      "create temporary table ids (id int auto_increment primary key)",
      "insert into ids values (7), (null)",
      "select count(*) into @n from ids where id is null",
      put("concat(@n, @@sql_auto_is_null)"),
    ),
  ],
};
const ONLY_ON_MARIADB = /^(flags|empty_is_null|oracle_.*)$/;

test.for([
  { engine: "MariaDB", start: startMariaDb, dumper: "mariadb-dump" },
  { engine: "MySQL", start: startMysql, dumper: `${MYSQL_BIN}/mysqldump` },
])(
  "events leave the same rows in Belfry as under the scheduler of $engine",
  { timeout: 240_000 },
  async ({ engine, start, dumper }, { skip }) => {
    skip(engine === "MySQL" && !MYSQL_BIN, "BELFRY_MYSQL_BIN is not set");
    const server = await start("--event-scheduler=ON", "--innodb-flush-log-at-trx-commit=0");
    onTestFinished(() => server.stop());
    const known = Object.entries(EVENTS).filter(([name]) => engine === "MariaDB" || !ONLY_ON_MARIADB.test(name));
    const events = known.map(([name, [body, setting]], index) => {
      const database = DATABASES[index % DATABASES.length];
      return { name, database, body, setting, table: name };
    });
    for (const [index, database] of DATABASES.entries())
      events.push({ name: "namesake", database, body: put(`${index}`), setting: undefined, table: "namesake" });

    await server.query("create table constants select 1 n");
    for (const database of DATABASES) {
      await server.query(`create database if not exists \`${database}\`; use \`${database}\`;
      grant all on \`${database}\`.* to belfry; create table posted (n int); create table period (closed int);
      create procedure post() begin
        update period set closed = 1; if row_count() > 0 then insert into posted values (1); end if;
      end`);
    }
    const resetTables = async () => {
      for (const database of DATABASES)
        await server.query(
          `use \`${database}\`; delete from posted; delete from period; insert into period values (0)`,
        );
      for (const { database, table, body } of events) {
        await server.query(
          `use \`${database}\`; create table if not exists out_${table} (v varchar(300)); delete from out_${table}`,
        );
        if (!body.includes("$stock")) continue;
        await server.query(`create table if not exists stock_${table} (qty int primary key, low int);
        delete from stock_${table};
        insert into stock_${table} values (1, 1), (2, 0), (9, 0)`);
      }
    };
    const rows = async () => {
      const found = {};
      for (const { database, table } of events)
        found[`${database}.${table}`] = (await server.query(`select v from \`${database}\`.out_${table}`)).flat();
      return found;
    };

    // These limits bind the sessions that open from now on, but not events.
    const timeLimit = engine === "MariaDB" ? "max_statement_time = 2" : "max_execution_time = 2000";
    await server.query(`set global ${timeLimit}, global lock_wait_timeout = 50`);

    // An event without STARTS runs as soon as it is made, and then not for a day.
    await resetTables();
    for (const { name, database, body, setting, table } of events) {
      await server.query(
        `use \`${database}\`; set sql_mode = default, time_zone = default; set names utf8mb4; ${setting ?? "do 0"}`,
      );
      await server.query(
        `create event ${name} on schedule every 1 day do ${body.replace(/\$(out|stock)/g, `$1_${table}`)}`,
      );
    }
    await server.query("set sql_mode = default; set names utf8mb4");
    const unfinished = `select (select count(*) from information_schema.events where last_executed is null)
    + (select count(*) from information_schema.processlist where id <> connection_id() and command <> 'Daemon')`;
    const allHaveRun = async () => {
      expect(Number((await server.query(unfinished))[0][0])).toBe(0);
      expect(Object.entries(await rows()).filter(([, values]) => (values as unknown[]).length === 0)).toEqual([]);
    };
    await vi.waitFor(allHaveRun, { timeout: 30_000, interval: 200 });
    await server.query("set global event_scheduler = off");
    const expected = await rows();
    await resetTables();

    const login = ["--no-defaults", "--socket", join(server.folder, "socket"), "-u", "root"];
    const flags = [...login, "--events", "--routines", "--no-data", "--databases", ...DATABASES];
    const dump = execFileSync(dumper, flags, { timeout: 60_000, stdio: "pipe" });
    const files = [{ name: "server.sql", base64: dump.toString("base64") }];
    const belfry = await world({ now: new Date(Date.now() + 60_000).toISOString() });
    await belfry.put("/connections/server", { type: "mysql", url: server.connection.url });
    const { jobs, skipped } = await belfry.post("/import", { files, connection: "server" });
    expect(skipped).toEqual([]);
    expect(jobs.filter(({ enabled }) => enabled)).toHaveLength(events.length);

    const ids: string[] = [];
    for (const { name } of jobs) ids.push((await belfry.task(name)).id);
    await belfry.advance("1d");
    for (const id of ids) await belfry.until(async () => /^(finished|error)$/.test((await belfry.task(id)).status));
    expect(await rows()).toEqual(expected);
    expect(await server.query("select 1 from information_schema.routines where routine_name like 'belfry%'")).toEqual(
      [],
    );
    expect((await belfry.post("/import", { files, connection: "server" })).changes).toEqual([]);
  },
);
