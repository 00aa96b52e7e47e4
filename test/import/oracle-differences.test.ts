import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { readSources } from "../../shared/import/index.js";
import { AT_NINE, job, NOW, on, read } from "./read.js";

const misread = (name: string) => read(readFileSync(new URL(`../fixtures/misread/${name}.sql`, import.meta.url)));
const states = ({ jobs }) => jobs.map(({ name, enabled }) => `${name} ${enabled ? "on" : "off"}`);
const daily = (name: string, more = "") => job(name, `${AT_NINE}, enabled => true${more && `, ${more}`}`);
const named = (name: string) => `dbms_scheduler.create_job(${name}, 'PLSQL_BLOCK', 'x;', ${AT_NINE}, enabled => true);`;
const withBody = (body: string) =>
  `dbms_scheduler.create_job('a', 'PLSQL_BLOCK', ${body}, ${AT_NINE}, enabled => true);`;
const block = (statements: string, declarations = "") =>
  read(`declare n number; v varchar2(99); ${declarations}\nbegin\n${statements}\nend;`);
const readFiles = (...texts: string[]) =>
  readSources(
    texts.map((content, at) => ({ name: `${at}.sql`, content })),
    {},
    NOW,
  );

describe("date text", () => {
  test("a local date is read, in its zone", () => {
    const { jobs, warnings } = misread("12-local-date-text");
    expect([jobs[0].timeZone, jobs[0].next[0], warnings]).toEqual(["Europe/Lisbon", "2027-01-06T19:30:00Z", []]);
  });

  test("a year of two digits under YYYY is taken to be near, with a warning", () => {
    const { jobs, warnings } = misread("13-two-digit-year");
    expect(jobs[0]).toMatchObject({ enabled: true, next: on("02:30:00", "01-07", "01-08", "01-09", "01-10", "01-11") });
    expect(warnings).toEqual([expect.stringMatching(/^3: BUILD_LISTS: The year .* 2027/)]);
  });

  test.each([
    ["'05/23/2019 7:30:00 PM'", "2019-05-23T19:30:00", true, 0],
    ["'05.06.2019 19:30'", "2019-06-05T19:30:00", true, 0],
    ["to_timestamp_tz('23-05-2019 19:30:00 UTC')", "2019-05-23T19:30:00", true, 0],
    ["'05/06/2019'", "2019-06-05T00:00:00", true, 1],
    ["'05/06/2027'", "2027-06-05T00:00:00", false, 1],
    ["'01/12/2026', end_date => date '2030-01-01'", "2026-12-01T00:00:00", false, 1],
  ])("%s starts at %s; enabled: %s", (date, start, enabled, count) => {
    const { series, jobs, warnings } = block(daily("a", `start_date => ${date}`));
    expect([series.A.schedule.start, jobs[0].enabled, warnings.length]).toEqual([start, enabled, count]);
  });

  test("a doubtful day holds a monthly job, unless the session's format settles it", () => {
    const text = `exec ${job("a", "start_date => to_date('05/06/2019'), repeat_interval => 'FREQ=MONTHLY', enabled => true")}`;
    expect(states(read(text))).toEqual(["A off"]);
    const { jobs } = read(`alter session set nls_date_format = 'MM/DD/YYYY';\n${text}`);
    expect([jobs[0].enabled, jobs[0].next[0]]).toEqual([true, "2027-02-06T00:00:00Z"]);
  });

  test("a job that ends when it starts is held if Belfry has it", () => {
    const from = (end) => `exec ${daily("a", `start_date => '2027-03-01 09:00', end_date => '${end} 09:00'`)}`;
    const { scripts, series } = read(from("2027-04-01"));
    expect(read(from("2027-03-01"), {}, { scripts, series }).series.A.hold).toBe(true);
  });

  test("a job that ends when it starts does not come in, also through its schedule", () => {
    expect(misread("24-end-equals-start")).toMatchObject({
      jobs: [],
      skipped: [expect.stringContaining("never runs")],
    });
    const schedule = "dbms_scheduler.create_schedule('s', date '2027-03-01', 'FREQ=DAILY', date '2027-03-01');";
    expect(block(schedule + job("a", "schedule_name => 's'")).jobs).toEqual([]);
  });
});

describe("procedures in the files", () => {
  test("a local one is followed for each call", () => {
    const { jobs, scripts, skipped } = misread("15-local-procedure");
    expect(jobs.map(({ next }) => next[0])).toEqual([...on("01:00:00", "01-07"), ...on("02:00:00", "01-07")]);
    expect([scripts.LOAD_B.program.procedure, skipped]).toEqual(["batch.LOAD_B", []]);
  });

  test.each([
    [
      `procedure p(a varchar2 := 'x', b varchar2 default 'y') is begin ${named("a || b")} end;`,
      "p; p(b => 'z');",
      ["XY", "XZ"],
    ],
    [`procedure p(a varchar2) is begin if a = 'x' then return; end if; ${named("a")} end p;`, "p('x'); p('y');", ["Y"]],
    [
      `procedure p(a varchar2) is begin ${named("a")} end; procedure q is begin for i in 1..2 loop p('j' || i); end loop; end;`,
      "q;",
      ["J1", "J2"],
    ],
    [
      `procedure p is begin ${named("'none'")} end; procedure p(a varchar2) is begin ${named("a")} end;`,
      "p; p('one');",
      ["NONE", "ONE"],
    ],
    ["procedure p(a out varchar2) is begin a := 'given'; end;", `p(v); ${named("v")}`, ["GIVEN"]],
    ["", `for i in 1..9 loop continue when i = 2; exit when i > 3; ${named("'j' || i")} end loop;`, ["J1", "J3"]],
  ])("%s and %s make %j", (declarations, statements, names) => {
    const { jobs, skipped } = block(statements, declarations);
    expect([jobs.map(({ name }) => name), skipped]).toEqual([names, []]);
  });

  test("a stored one is followed from a later file", () => {
    const { report } = readFiles(
      `\ncreate procedure hr.p(a varchar2) is begin ${named("a")} end;\n/`,
      "exec hr.p('x')",
    );
    expect([report.jobs, report.skipped]).toMatchObject([[{ name: "X", file: "0.sql", line: 2 }], []]);
  });

  test("one that calls itself without end stops the import", () => {
    expect(() => block("p;", "procedure p is begin p; end;")).toThrow("50 levels");
    const doubling = "procedure p(k number) is begin if k > 0 then p(k - 1); p(k - 1); end if; end;";
    expect(() => block("p(30);", doubling)).toThrow("10000 times");
  });
});

describe("a job that may not do what it did comes in held", () => {
  test.each([
    withBody("'begin &owner..work; end;'"),
    withBody("'say(''x);'"),
    withBody("'begin work;'"),
    `select k into n from t; if n = 1 then v := 'a;'; else v := 'b;'; end if; ${withBody("v")}`,
    `${daily("a")} for r in (select * from t) loop dbms_scheduler.set_attribute('a', 'job_action', r.text); end loop;`,
    `${daily("a")} dbms_scheduler.set_job_argument_value('a', 1, 2, 3);`,
    "dbms_job.isubmit(1, 'p;', sysdate + 1); rollback;",
  ])("%s", (statements) => {
    const { jobs, warnings } = block(statements);
    expect(jobs).toMatchObject([{ enabled: false, needsALook: true }]);
    expect(warnings).toContainEqual(expect.stringContaining("comes in held"));
  });

  test.each([
    withBody("'say(''R&D'', q''[it''s]''); -- don''t'"),
    `select k into n from t; if n = 1 then v := 'a;'; ${withBody("v")} end if;`,
    "dbms_job.isubmit(1, 'p;', sysdate + 1); commit; rollback;",
  ])("but not %s", (statements) => {
    expect(block(statements).jobs).toMatchObject([{ enabled: true }]);
  });

  test.each([
    "v := 'a;'; for r in (select * from t) loop v := v || r.text; end loop;",
    "v := 'a;'; dbms_lob.append(v, 'b;');",
    "v := 'a;'; fetch c into v;",
    "tools.build(v);",
  ])("a body that needs a database does not come in: %s", (before) => {
    expect(block(before + withBody("'first; ' || v"))).toMatchObject({
      jobs: [],
      skipped: [expect.stringContaining("The job A")],
    });
  });
});

describe("the report", () => {
  test("skips nothing for an install script that loses no job", () => {
    expect(misread("17-report-noise").skipped).toEqual([]);
    const { skipped, warnings, ignored } = read(`connect hr
grant create job to hr;
create table t (k number);
create procedure work is begin dbms_scheduler.run_job('a'); end;
/
begin
  for r in (select job_name from user_scheduler_jobs) loop dbms_scheduler.drop_job(r.job_name); end loop;
  dbms_scheduler.stop_job('a'); dbms_scheduler.disable('a'); dbms_job.remove(9);
  execute immediate 'drop table ' || old_table;
  ${daily("a")}
  dbms_scheduler.set_attribute('a', 'nls_env', q'[NLS_LANGUAGE='AMERICAN' NLS_SORT='BINARY']');
  dbms_scheduler.disable('sys.monday_window'); dbms_scheduler.run_job('a'); log_install('a');
exception when others then dbms_scheduler.drop_job('a'); ${daily("a")}
end;`);
    expect([skipped, warnings, ignored.length]).toEqual([[], [], 14]);
  });

  test("counts each job that does not come in once", () => {
    const { report } = readFiles(`begin
      ${daily("dropped")} dbms_scheduler.drop_job('dropped');
      ${daily("again")} dbms_scheduler.drop_job('again'); ${daily("again")}
      ${daily("bad", "colour => 1")} dbms_scheduler.enable('bad');
      for r in (select * from t) loop ${named("r.name")} end loop;
    end;`);
    expect(report.summary).toEqual({ asTheyWere: 1, needALook: 0, notImported: 3, otherSkipped: 0 });
  });

  test("deletes a dropped job that Belfry has, unless the file makes it again", () => {
    const made = `exec ${daily("a")}\nexec dbms_job.isubmit(7, 'p;', sysdate + 1)`;
    const { scripts, series } = read(made);
    const deleted = (text) => read(text, {}, { scripts, series }).deleted;
    const drops = "exec dbms_scheduler.drop_job('a')\nexec dbms_job.remove(7)\n";
    expect(deleted(drops)).toEqual(["jobs/A", "jobs/JOB_7"]);
    expect(deleted(drops + made)).toBeUndefined();
  });

  test("has no warning for an event job's mail, which is sent for that job alone", () => {
    const { warnings, notifications } = misread("27-notification-on-event-job");
    expect(warnings).toEqual([expect.stringContaining("It waits for events")]);
    expect(notifications.ON_ORDER_MAIL_1).toMatchObject({ task: "ON_ORDER" });
  });

  test.each([
    ["alter system set job_queue_processes = 0;", "switches the old scheduler off"],
    ["exec dbms_scheduler.set_scheduler_attribute('scheduler_disabled', 'true')", "switches the old scheduler off"],
    [
      `exec ${daily("a", "start_date => date '2026-01-01'")}\nexec dbms_scheduler.set_attribute('a', 'max_runs', 5)`,
      "A: Its max_runs of 5",
    ],
  ])("warns of %s", (text, warning) => {
    expect(read(text).warnings).toEqual([expect.stringContaining(warning)]);
  });
});

describe("PL/SQL Scheduler", () => {
  test("a default outside its list, or one that needs the database, loses no script", () => {
    const { scripts, skipped, warnings } = misread("26-list-and-default");
    expect(scripts.REPORT.parameters[0]).toMatchObject({ default: "'ALL'", values: [{ value: "EU" }, "ALL"] });
    expect(scripts.AUDIT_RUN.program.statement).toBe("begin\n  aud.run(who => coalesce(:who, user));\nend;");
    expect([skipped, warnings.length]).toEqual([[], 2]);
  });

  test.each([
    ["'who', p_parameter_default => 'user'", "postgres"],
    ["'who', p_parameter_default => '''tulip''', p_parameter_hidden => true", "oracle"],
  ])("a task is held if it needs the default of %s, on %s", (parameter, type) => {
    const result = read(
      `begin so_script.parameter_varchar2(${parameter}); so_script.create_or_replace('s');
      so_task.submit('s'); so_task.parameter('who', p_value_varchar2 => 'ann'); so_task.submit('s'); end;`,
      {},
      { connections: { DATABASE: { type } } },
    );
    expect(result.jobs.map(({ enabled }) => enabled)).toEqual([false, true]);
    expect(JSON.stringify(result)).not.toContain("tulip");
  });

  test.each(["so_task.task_submit_id", ":first"])("%s carries over to the next file", (id) => {
    const { report, manifest } = readFiles(
      "begin so_script.create_or_replace('s'); so_task.submit('s'); :first := so_task.task_submit_id; end;",
      `begin so_task.schedule_create(p_flow_wait_for_task_id => ${id}); so_task.submit('s'); end;`,
    );
    const [leader, follower] = report.jobs.map(({ name }) => name);
    expect(manifest.series[follower].flow.after).toEqual([leader]);
  });
});

test.each(["", "dbms_scheduler.disable('b'"])(
  "a file that ends inside a block, after %j, holds that block's jobs",
  (rest) => {
    const found = read(`begin ${daily("a")} end;\n/\nbegin ${daily("b")} ${rest}`);
    expect(states(found)).toEqual(["A on", "B off"]);
    expect(found.warnings).toEqual([expect.stringContaining("cut short")]);
  },
);
