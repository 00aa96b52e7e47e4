import { describe, expect, test } from "vitest";
import { AT_NINE, job, on, read } from "./read.js";

const block = (...statements: string[]) => `begin\n${statements.join("\n")}\nend;\n/\n`;
const set = (name, attribute, value) => `dbms_scheduler.set_attribute('${name}', '${attribute}', ${value});`;
const names = ({ jobs }) => jobs.map(({ name }) => name);

describe("DBMS_SCHEDULER", () => {
  test("a job starts disabled, never gives up, and still shows its dates", () => {
    const { jobs, series } = read(block(job("a", AT_NINE)));
    expect(jobs[0]).toMatchObject({
      enabled: false,
      next: on("09:00:00", "01-07", "01-08", "01-09", "01-10", "01-11"),
    });
    expect(series.A).toMatchObject({ hold: true, maxFailures: 1_000_000, dropWhenComplete: true });
  });

  test.each([
    [
      "'a', 'PLSQL_BLOCK', 'x;', 0, null, 'FREQ=DAILY', null, 'DEFAULT_JOB_CLASS', true",
      { schedule: { rule: "FREQ=DAILY" } },
    ],
    ["'a', 'p', 's', 'DEFAULT_JOB_CLASS', true", { script: "P", schedule: { calendar: "S" } }],
    [
      "'a', 'p', '01-FEB-27 3.00.00PM Asia/Tokyo', 'FREQ=DAILY', null, null, true",
      { schedule: { start: "2027-02-01T15:00:00", timeZone: "Asia/Tokyo" } },
    ],
    ["'a', 's', 'STORED_PROCEDURE', 'x', 0, null, true", { script: "A", schedule: { calendar: "S" } }],
  ])("positions choose the form of create_job(%s)", (list, expected) => {
    const { series } = read(
      block(
        "dbms_scheduler.create_program('p', 'STORED_PROCEDURE', 'x', 0, true);",
        "dbms_scheduler.create_schedule('s', null, 'FREQ=HOURLY');",
        `dbms_scheduler.create_job(${list});`,
      ),
    );
    expect(series.A).toMatchObject(expected);
    expect(series.A.hold).toBeUndefined();
  });

  test("attributes, enable, disable, copy and drop apply in order", () => {
    const result = read(
      block(
        job("hr.a", AT_NINE),
        job("b", "enabled => true"),
        job("c"),
        ...[set("a", "job_priority", 1), set("HR.A", "max_runs", 2), set("a", "max_failures", 3)],
        set("a", "schedule_limit", "numtodsinterval(90, 'minute')"),
        set("a", "logging_level", "sys.dbms_scheduler.logging_full"),
        set("a", "job_class", "'nightly'"),
        "dbms_scheduler.enable('a, c'); dbms_scheduler.disable('b'); dbms_scheduler.drop_job('c', true);",
        "dbms_scheduler.copy_job('a', 'd');",
      ),
    );
    expect(result.jobs.map(({ name, enabled }) => [name, enabled])).toEqual([
      ["HR.A", true],
      ["B", false],
      ["D", false],
    ]);
    expect(result.series["HR.A"]).toMatchObject({
      ...{ priority: 90, maxFailures: 3, logging: "full", queue: "NIGHTLY" },
      overtime: { after: "1h30m", action: "pass" },
    });
    expect(result.jobs[0].next).toEqual(on("09:00:00", "01-07", "01-08"));
    expect([result.queues, result.skipped]).toEqual([
      { NIGHTLY: null },
      [expect.stringMatching(/^11: The job C .* dropped/)],
    ]);
  });

  test("arguments become parameters, by name or as arg1, and a password is hidden", () => {
    const { scripts, onDemand } = read(
      block(
        "dbms_scheduler.create_program('p', 'STORED_PROCEDURE', 'etl.load', 3);",
        "dbms_scheduler.define_program_argument('p', 1, null, 'NUMBER', '5');",
        "dbms_scheduler.define_program_argument('p', 2, 'region', 'VARCHAR2', 'it''s');",
        "dbms_scheduler.define_program_argument('p', 3, 'db_password', 'VARCHAR2', 'tulip');",
        "dbms_scheduler.create_job('j', program_name => 'p');",
        "dbms_scheduler.set_job_argument_value('j', 1, '7'); dbms_scheduler.set_job_argument_value('j', 'REGION', 'EU');",
        "dbms_scheduler.create_job('k', 'EXECUTABLE', '/bin/echo', 1); dbms_scheduler.set_job_argument_value('k', 1, 42);",
      ),
    );
    expect(scripts.P).toMatchObject({
      disabled: true,
      parameters: [
        { name: "arg1", type: "number", default: "'5'" },
        { name: "region", default: "'it''s'" },
        { hidden: true },
      ],
    });
    expect(JSON.stringify(scripts)).not.toContain("tulip");
    expect(onDemand.J.parameters).toEqual({ arg1: 7, region: "EU", db_password: "tulip" });
    expect(onDemand.K.parameters).toEqual({ arg1: "42" });
  });

  test("a job on a group of windows runs when each opens", () => {
    const window = (name, day) =>
      `dbms_scheduler.create_window('${name}', null, null, 'freq=weekly;byday=${day};byhour=22;byminute=0;bysecond=0', null, interval '2' hour);`;
    const { jobs, series, groups } = read(
      block(
        ...[window("w1", "mon"), window("w2", "fri"), window("w3", "sat")],
        "dbms_scheduler.create_window_group('g', 'w1, w3'); dbms_scheduler.add_group_member('sys.g', 'w2');",
        "dbms_scheduler.remove_window_group_member('g', 'w3');",
        job("a", "schedule_name => 'sys.g'"),
        set("a", "stop_on_window_close", true),
      ),
    );
    expect(groups.G).toEqual({ type: "windows", members: ["W1", "W2"] });
    expect(series.A.schedule).toMatchObject({ window: "G", stopOnClose: true });
    expect(jobs[0].next).toEqual(on("22:00:00", "01-08", "01-11", "01-15", "01-18", "01-22"));
  });

  test("event jobs and file watchers become jobs with a trigger, and a credential's password is never shown", () => {
    const result = read(
      block(
        "dbms_scheduler.create_credential('os', 'batch', 'tulip');",
        "dbms_scheduler.create_file_watcher('w', '/srv/in', '*.csv', 'os', null, 10, interval '30' second);",
        job("on_file", "queue_spec => 'w', event_condition => null, enabled => true"),
        set("on_file", "parallel_instances", true),
        "dbms_scheduler.create_event_schedule('big', null, 'tab.user_data.total > 9', 'shop.orders_q, agent1');",
        job("on_order", "schedule_name => 'big'"),
      ),
    );
    expect(result.onDemand).toMatchObject({
      ON_FILE: {
        trigger: {
          watch: { agent: "LOCAL", folder: "/srv/in", name: "*.csv", minSize: 10, steadyFor: "30s" },
          whileRunning: "parallel",
        },
      },
      ON_ORDER: {
        trigger: { pattern: { source: ["ORDERS_Q"] }, condition: "tab.user_data.total > 9", whileRunning: "ignore" },
        hold: true,
      },
    });
    expect(JSON.stringify(result)).not.toContain("tulip");
  });

  test("removing a notification takes away only the named recipient's named events", () => {
    const { notifications } = read(
      block(
        job("a"),
        "dbms_scheduler.set_scheduler_attribute('email_sender', 'db@example.com');",
        "dbms_scheduler.add_job_email_notification('a', 'x@example.com,y@example.com', events => 'job_started,job_failed');",
        "dbms_scheduler.remove_job_email_notification('a', 'Y@example.com', 'job_started');",
      ),
    );
    expect(Object.values(notifications)).toMatchObject([
      { email: { to: ["x@example.com"], from: "db@example.com" }, events: ["JOB_STARTED", "JOB_FAILED"] },
      { email: { to: ["y@example.com"] }, events: ["JOB_FAILED"] },
    ]);
  });

  test("a destination is the connection of its name", () => {
    const text = block(
      "dbms_scheduler.create_group('all_dbs', 'DB_DEST', 'LOCAL, cred@north');",
      job("a", "destination_name => 'all_dbs'"),
    );
    const connections = { HOME: { type: "oracle" }, NORTH: { type: "oracle" } };
    const { groups, scripts } = read(text, { connection: "HOME" }, { connections });
    expect([groups.ALL_DBS.members, scripts.A.program.connection]).toEqual([["HOME", "NORTH"], "ALL_DBS"]);
    expect(read(text, { connection: "HOME" }, {}).skipped[0]).toContain("needs the connection NORTH");
  });

  test("a date that has passed fires nothing: a one-off comes in held, and an ended job not at all", () => {
    const { jobs, series, skipped } = read(
      block(
        job("once", "start_date => date '2020-01-01', enabled => true"),
        job("over", `${AT_NINE}, start_date => date '2020-01-01', end_date => date '2021-01-01', enabled => true`),
      ),
    );
    expect(jobs).toMatchObject([
      { enabled: false, next: [] },
      { enabled: false, next: [] },
    ]);
    expect(Object.keys(series)).toEqual(["ONCE"]);
    expect(skipped).toEqual([expect.stringMatching(/^3: .*no date left/)]);
  });

  test("a long name is shortened the same way each time, and stays apart from its like", () => {
    const text = block(job(`${"x".repeat(40)}1`), job(`${"x".repeat(40)}2`));
    const { scripts, warnings } = read(text);
    expect(Object.keys(scripts)).toEqual([
      expect.stringMatching(/^X{23}_\w{6}$/),
      expect.stringMatching(/^X{23}_\w{6}$/),
    ]);
    expect(Object.keys(read(block(job(`${"x".repeat(40)}2`))).scripts)[0]).toBeOneOf(Object.keys(scripts));
    expect(warnings).toHaveLength(2);
  });

  test("a body in another dialect than its connection's gets a warning", () => {
    const warnings = (type) => read(block(job("a")), { connection: "C" }, { connections: { C: { type } } }).warnings;
    expect(warnings("mysql")).toEqual([expect.stringMatching(/^2: A is written in PL\/SQL, but .* mysql/)]);
    expect(warnings("oracle")).toEqual([]);
  });

  test("one bad job is listed at the line of its fault, and the others come in", () => {
    const result = read(
      block(
        job("a"),
        job("b", "repeat_interval => 'FREQ=SOMETIMES'"),
        job("c"),
        set("c", "start_date", "my.clock()"),
        job("d", "colour => 1"),
      ),
    );
    expect(names(result)).toEqual(["A"]);
    expect(result.skipped.map((line) => line.slice(0, 2))).toEqual(["3:", "5:", "6:"]);
  });

  test("a zone may be abbreviated, and the session's own decides what a lone TZD means", () => {
    const start = `start_date => to_timestamp_tz('2027-02-01 09:00 CST', 'YYYY-MM-DD HH24:MI TZD')`;
    const zones = ["UTC", "Asia/Shanghai"].map((zone) => read(block(job("a", start)), { zone }).jobs[0].timeZone);
    expect(zones).toEqual(["America/Chicago", "Asia/Shanghai"]);
    const { jobs } = read(`alter session set time_zone = 'PST';\n${block(job("a", AT_NINE))}`);
    expect(jobs[0].next[0]).toBe("2027-01-06T17:00:00Z");
  });

  test("CREATE_JOBS makes each job of an array, as it was when it was put in", () => {
    const result = read(`declare one sys.job_definition; many sys.job_definition_array := sys.job_definition_array();
      begin
        for n in 1..2 loop
          one := sys.job_definition('press_' || n, job_type => 'STORED_PROCEDURE', job_action => 'press', ${AT_NINE},
            number_of_arguments => 1, arguments => jobarg_array(jobarg(1, 'vat ' || n)), max_runs => 3);
          many.extend; many(many.last) := one;
          one.enabled := true;
        end loop;
        many(2).job_priority := 1;
        many.extend(2); many(3) := one; many(3).job_name := 'spare';
        dbms_scheduler.create_jobs(many, 'TRANSACTIONAL');
      end;`);
    expect(result.jobs.map(({ name, enabled, next }) => [name, enabled, next.length])).toEqual([
      ["PRESS_1", false, 3],
      ["PRESS_2", false, 3],
      ["SPARE", true, 3],
    ]);
    expect(result.series.PRESS_2).toMatchObject({ parameters: { arg1: "vat 2" }, priority: 90 });
    expect(result.skipped).toEqual([expect.stringMatching(/^11: Job 4 of .*CREATE_JOBS/)]);
  });

  test("an array that a query fills is listed", () => {
    const { skipped } = read(`declare many sys.job_array := sys.job_array(); begin
      for r in (select * from plan) loop
        many(1) := sys.job(r.name, job_template => 'p'); end loop;
      dbms_scheduler.create_jobs(many); end;`);
    expect(skipped).toEqual([expect.stringMatching(/^3: .*loop/), expect.stringMatching(/^4: .*puts a job/)]);
  });

  test.each([
    ["update vats\nset level = 0;\ncommit;", "sql"],
    ["delete from vats; -- all\nbegin\n  loop exit; end loop;\nend;\n/\n", "sql"],
    ["begin a; end;\n/\nbegin b; end;\n/", "shell"],
    ["set serveroutput on\nselect 1 from dual;", "shell"],
    ["/opt/sql/vats.sql", "shell"],
  ])("the SQL_SCRIPT %j is a %s program", (text, type) => {
    const { scripts, warnings } = read(block(`dbms_scheduler.create_job('a', 'SQL_SCRIPT', '${text}');`));
    const { program } = scripts.A;
    expect([program.type, program.statement ?? program.script]).toEqual([type, expect.stringContaining(text)]);
    expect(warnings).toEqual(type === "sql" ? [] : [expect.stringContaining("SQLPLUS_LOGIN")]);
  });
});

describe("PL/SQL and SQL*Plus", () => {
  test("variables, quoting, substitutions and the session's zone are followed", () => {
    const { scripts, series, skipped } = read(`set serveroutput on
prompt Here's the night's work
define who = mill
alter session set time_zone = 'Europe/Oslo';
declare
  body constant varchar2(99) := q'{say('hi');}' || chr(10) || $$it's$$;
  first date default to_date('2027/03/01 4', 'yyyy/mm/dd hh24');
begin
  dbms_scheduler.create_job('&who._job', 'PLSQL_BLOCK', body, start_date => first + 1);
end;
/`);
    expect(scripts.MILL_JOB.program.statement).toBe("say('hi');\nit's");
    expect([series.MILL_JOB.schedule, skipped]).toEqual([
      { timeZone: "Europe/Oslo", start: "2027-03-02T04:00:00" },
      [],
    ]);
  });

  test("counted loops and known conditions are followed, and calls that are not are listed", () => {
    const result = read(`declare n number;
  procedure helper is begin ${job("in_helper")} end;
begin
  for i in 1..3 loop
    if i <> 2 then dbms_scheduler.create_job('part_' || i, 'STORED_PROCEDURE', 'p'); end if;
  end loop;
  select count(*) into n from user_scheduler_jobs where job_name = 'FRESH';
  if n = 0 then ${job("fresh")} else dbms_scheduler.drop_job('fresh'); end if;
  for r in (select * from t) loop ${job("in_cursor")} end loop;
exception when others then ${job("in_handler")}
end;`);
    expect(names(result)).toEqual(["PART_1", "PART_3", "FRESH"]);
    expect(result.skipped.map((line) => Number.parseInt(line, 10))).toEqual([2, 9, 10]);
  });

  test("a pasted session reads as what was typed, and prose is listed", () => {
    const result = read(`Here's what I ran:
SQL> BEGIN
  2    dbms_scheduler.create_job('a', 'EXTERNAL_SCRIPT', '#!/bin/sh
  3  date');
  4  END;
  5  /

PL/SQL procedure successfully completed.

SQL> exec dbms_scheduler.enable('a')`);
    expect(result.scripts.A.program.script).toBe("#!/bin/sh\ndate");
    expect([result.jobs[0].enabled, result.skipped]).toEqual([true, [expect.stringMatching(/^1: /)]]);
  });

  test("a missing semicolon does not swallow the next block, and a job falls with its program", () => {
    const result = read(
      `commit\n${block(job("a"), "dbms_scheduler.create_program('p', 'BACKUP_SCRIPT', 'x');", "dbms_scheduler.create_job('b', 'p');")}`,
    );
    expect([names(result), result.skipped.at(-1)]).toEqual([
      ["A"],
      expect.stringContaining("P, which is not imported"),
    ]);
  });

  test("stored code is passed over whole, with or without a slash", () => {
    const code = `create or replace procedure p is\nbegin\n  ${job("inside")}\nend;\n`;
    for (const between of ["/\n", ""]) {
      const result = read(code + between + block(job("outside")));
      expect([names(result), result.skipped]).toEqual([
        ["OUTSIDE"],
        [expect.stringMatching(/^1: CREATE PROCEDURE.*calls in it/)],
      ]);
    }
  });
});

describe("DBMS_JOB", () => {
  test("change, what, interval, next_date, broken and remove apply to the job of that number or variable", () => {
    const result = read(`variable j number
begin
  dbms_job.isubmit(7, 'a;', sysdate, 'sysdate + 1');
  dbms_job.isubmit(8, 'b;', sysdate);
  dbms_job.submit(:j, 'c;');
  dbms_job.change(7, null, date '2027-02-01', 'trunc(sysdate) + 7');
  dbms_job.what(7, 'a2;');
  dbms_job.broken(7, true);
  dbms_ijob.remove(8);
  dbms_job.interval(:j, 'add_months(sysdate, 1)');
  dbms_job.next_date(:j, to_date('15-03-2027 06:30', 'dd-mm-yyyy hh24:mi'));
  dbms_job.run(7);
end;`);
    expect(result.jobs).toMatchObject([
      { name: "JOB_7", enabled: false, next: on("00:00:00", "02-01", "02-08", "02-15", "02-22", "03-01") },
      { enabled: true, next: on("06:30:00", "03-15", "04-15", "05-15", "06-15", "07-15") },
    ]);
    expect(result.scripts.JOB_7.program.statement).toBe("a2;");
    expect([result.warnings, result.skipped, result.ignored]).toEqual([
      [expect.stringContaining("DBMS_JOB tries a failed run again")],
      [expect.stringMatching(/^9: The job JOB_8 .* removed/)],
      [expect.stringMatching(/^12: DBMS_JOB.RUN/)],
    ]);
  });

  test("two submits of the same text are two jobs", () => {
    const submit = "dbms_job.submit(j, 'a;', sysdate, 'sysdate + 1');";
    expect(new Set(names(read(block(submit, submit)))).size).toBe(2);
  });
});
