import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { AT_NINE, job, read } from "./read.js";

const misread = (name: string) => readFileSync(new URL(`../fixtures/misread/${name}.sql`, import.meta.url));
const exec = (...calls: string[]) => calls.map((call) => `exec dbms_scheduler.${call}\n`).join("");
const sessions = ({ series, onDemand, scripts }) =>
  Object.fromEntries(
    Object.entries({ ...series, ...onDemand }).map(([name, { script }]) => [name, scripts[script].program.session]),
  );
const program = (name: string, action = "purge") =>
  `create_program('${name}', 'STORED_PROCEDURE', '${action}', 0, true)`;
const runs = (name: string, what: string, more = "") =>
  `create_job('${name}', program_name => '${what}', enabled => true${more})`;

describe("the session of an imported Oracle job", () => {
  test("has the schema in the job's name", () => {
    expect(sessions(read(misread("14-owner-schema-lost")))).toEqual({
      "PAYROLL.NIGHT_RUN": { schema: "PAYROLL" },
      "STORES.NIGHT_COUNT": { schema: "STORES" },
    });
    expect(sessions(read(misread("28-two-schemas")))).toEqual({
      "HR.CLEANUP": { schema: "HR" },
      "OE.CLEANUP": { schema: "OE" },
    });
  });

  test.each([
    ["", "a", undefined],
    ["connect hr/tulip@db", "a", "HR"],
    ["connect hr", "oe.a", "OE"],
    ["connect hr", "sys.a", "SYS"],
    ["connect hr", '"Sales"."a"', "Sales"],
    ['connect "Hr"/tulip', "a", "Hr"],
    ["connect deploy[hr]/tulip", "a", "HR"],
    ["connect / as sysdba", "a", "SYS"],
    ["connect hr\nconnect /@db", "a", undefined],
    ["define who = hr\nconnect &who/tulip", "a", "HR"],
    ["define who = hr\nalter session set current_schema = &who;", "a", "HR"],
    ['connect system\nalter session set current_schema = "Oe";', "a", "Oe"],
    ["-- CONNECT HR", "a", "HR"],
  ])("after %j, %s has the schema %s", (before, name, schema) => {
    expect(Object.values(sessions(read(`${before}\nexec ${job(name)}`)))).toEqual([schema && { schema }]);
  });

  test("a schema that a missing & variable hides is warned of", () => {
    expect(read(`connect &who\nexec ${job("a")}`).warnings).toEqual([expect.stringMatching(/^1: A: Its schema/)]);
  });

  test("DBMS_JOB and PL/SQL Scheduler get theirs too", () => {
    const { scripts } = read(`connect hr
exec dbms_job.isubmit(1, 'p;', sysdate + 1)
exec dbms_ijob.submit(2, 'SYSTEM', 'OE', 'Shop', sysdate + 1, null, false, 'p;')
exec so_script.create_or_replace('sweep')`);
    const schemas = ["JOB_1", "JOB_2", "SWEEP"].map((name) => scripts[name].program.session.schema);
    expect(schemas).toEqual(["HR", "Shop", "HR"]);
  });

  test("has a zone only where the source names one", () => {
    const result = read(`exec ${job("plain", "start_date => sysdate + 1")}
exec ${job("named", "start_date => timestamp '2027-02-01 09:00:00 Asia/Tokyo'")}
alter session set time_zone = 'Europe/Oslo';
exec ${job("altered", AT_NINE)}
connect /
exec ${job("again", AT_NINE)}`);
    expect(sessions(result)).toEqual({ NAMED: { timeZone: "Asia/Tokyo" }, ALTERED: { timeZone: "Europe/Oslo" } });
  });

  test("a program gets a copy for each other schema or zone of its jobs", () => {
    const inTokyo = ", start_date => timestamp '2027-02-01 09:00:00 Asia/Tokyo'";
    const result = read(
      exec(
        program("lib.p"),
        runs("hr.a", "lib.p"),
        runs("lib.b", "lib.p"),
        runs("hr.c", "lib.p"),
        runs("lib.d", "lib.p", inTokyo),
      ),
    );
    expect(sessions(result)).toEqual({
      "HR.A": { schema: "HR" },
      "LIB.B": { schema: "LIB" },
      "HR.C": { schema: "HR" },
      "LIB.D": { schema: "LIB", timeZone: "Asia/Tokyo" },
    });
    expect(Object.keys(result.scripts)).toHaveLength(3);
    expect([result.series["LIB.B"].script, result.series["HR.A"].script]).toEqual(["LIB_P", "LIB_P_HR"]);
  });

  test("a chain's steps run in the schema of the chain's job", () => {
    const chain = [
      "create_chain('c')",
      "define_chain_step('c', 's', 'p')",
      "define_chain_rule('c', 'TRUE', 'START s')",
    ];
    const jobs = ["hr", "oe"].map((owner) => `create_job('${owner}.j', 'CHAIN', 'c')`);
    const { scripts, onDemand } = read(exec(program("p"), ...chain, ...jobs));
    const stepOf = (name) => scripts[scripts[onDemand[name].script].program.steps.S.script];
    expect(["HR.J", "OE.J"].map((name) => stepOf(name).program.session.schema)).toEqual(["HR", "OE"]);
  });

  test("a job is held if its program is from an earlier import, for another schema", () => {
    const { scripts } = read(exec(program("lib.p")));
    const existing = { scripts, connections: { DATABASE: { type: "oracle" } } };
    const enabled = (name) => read(exec(runs(name, "lib.p")), {}, existing).jobs[0].enabled;
    expect([enabled("lib.a"), enabled("hr.a")]).toEqual([true, false]);
  });

  test("a drop in one schema leaves another schema's job of that name alone", () => {
    const install = (user) => `connect ${user}\n${exec("drop_job('purge')")}exec ${job("purge")}\n`;
    expect(sessions(read(install("hr") + install("oe")))).toEqual({
      PURGE: { schema: "HR" },
      "OE.PURGE": { schema: "OE" },
    });
  });
});

describe("jobs of one name in two imports", () => {
  const connections = { A: { type: "oracle" }, B: { type: "oracle" } };
  const SOURCES = {
    "an action": `exec ${job("purge", AT_NINE)}`,
    "a procedure": exec("create_job('purge', 'STORED_PROCEDURE', 'purge')"),
    "a program": exec(program("p"), runs("purge", "p")),
    "a chain": exec(
      program("p"),
      "create_chain('c')",
      "define_chain_step('c', 's', 'p')",
      "define_chain_rule('c', 'TRUE', 'START s')",
      "create_job('purge', 'CHAIN', 'c')",
    ),
    "a numbered job": "exec dbms_job.isubmit(7, 'p;', sysdate + 1, 'sysdate + 1')",
    "a job without a name": "exec dbms_job.submit(:j, 'p;', sysdate + 1, 'sysdate + 1')",
    "a task": "exec so_script.create_or_replace('sweep')\nexec so_task.submit('sweep')",
  };
  const importAll = (...imports: [text: string, connection: string][]) =>
    imports.reduce(
      (stored, [text, connection]) => {
        const result = read(text, { connection }, stored);
        const next = { ...result, jobs: result.onDemand };
        const merged = ["scripts", "series", "jobs", "calendars"].map((section) => [
          section,
          { ...stored[section], ...next[section] },
        ]);
        return { connections, ...Object.fromEntries(merged) };
      },
      { connections },
    );

  describe.each(Object.entries(SOURCES))("with %s", (_, text) => {
    const [hr, oe] = [`connect hr\n${text}`, `connect oe\n${text}`];
    test.each([
      ["two schemas", [hr, "A"], [oe, "A"]],
      ["two connections", [text, "A"], [text, "B"]],
    ])("%s give two jobs, however often they are imported", (_, first, second) => {
      const [one, both] = [importAll(first), importAll(first, second)];
      expect(Object.keys({ ...both.series, ...both.jobs })).toHaveLength(2);
      expect(both).toMatchObject(one);
      expect(importAll(first, second, second, first)).toEqual(both);
    });

    test("a job that was imported without a session is corrected", () => {
      const fresh = read(hr, { connection: "A" }, { connections });
      const withoutSessions = JSON.parse(
        JSON.stringify(fresh, (key, value) => (key === "session" ? undefined : value)),
      );
      const again = read(
        hr,
        { connection: "A" },
        { connections, scripts: withoutSessions.scripts, series: fresh.series },
      );
      expect([again.scripts, again.series, again.warnings]).toEqual([fresh.scripts, fresh.series, fresh.warnings]);
    });
  });

  test("a second schema's schedule leaves the calendar of the first alone", () => {
    const source = (user, hour): [string, string] => [
      `connect ${user}\n${exec(`create_schedule('nightly', null, 'FREQ=DAILY;BYHOUR=${hour}')`)}exec ${job("purge", "schedule_name => 'nightly'")}`,
      "A",
    ];
    const { series, calendars } = importAll(source("hr", 1), source("oe", 2), source("hr", 3), source("oe", 4));
    const rules = ["PURGE", "OE.PURGE"].map((name) => calendars[series[name].schedule.calendar].rule);
    expect(rules).toEqual(["FREQ=DAILY;BYHOUR=3", "FREQ=DAILY;BYHOUR=4"]);
  });
});
