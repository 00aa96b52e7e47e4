import { describe, expect, test } from "vitest";
import { AT_NINE, job, read } from "./read.js";

const daily = (name: string) => job(name, AT_NINE);
const states = (text: string) => read(text).jobs.map(({ name, enabled }) => `${name} ${enabled ? "on" : "off"}`);

describe("what tools write around the calls", () => {
  test("a spool file's headings may fall anywhere", () => {
    const heading = `DBMS_METADATA.GET_DDL('PROCOBJ',OBJECT_NAME)\n${"-".repeat(80)}\n`;
    const text = `${heading}\n  BEGIN\n${daily("a")}\n\n${heading}dbms_scheduler.enable('a');\nEND;\n`;
    expect(read(text)).toMatchObject({ jobs: [{ name: "A", enabled: true, line: 5 }], skipped: [] });
  });

  test.each([
    ["-- CONNECT SHOP", "-- CONNECT FARM"],
    ["connect shop/tulip@db", "conn farm"],
    ["alter session set current_schema = shop;", "exec execute immediate 'alter session set current_schema = farm'"],
  ])("jobs of one name stay apart after %s", (first, second) => {
    const program = (action) => `dbms_scheduler.create_program('p', 'STORED_PROCEDURE', '${action}');`;
    const jobs = `dbms_scheduler.create_job('purge', program_name => 'p');`;
    const text = `${first}\nbegin ${program("sell")} ${jobs} end;\n/\n${second}
begin ${program("milk")} ${jobs} dbms_scheduler.enable('purge'); end;`;
    const { series, onDemand, scripts } = read(text);
    expect(states(text)).toEqual(["PURGE off", "FARM.PURGE on"]);
    expect(
      ["PURGE", "FARM.PURGE"].map((name) => scripts[{ ...series, ...onDemand }[name].script].program.procedure),
    ).toEqual(["sell", "milk"]);
  });

  test("PL/SQL is read under a DELIMITER too", () => {
    expect(states(`DELIMITER //\nBEGIN ${daily("a")} END;\n//\nCALL dbms_scheduler.enable('a');\n`)).toEqual(["A on"]);
  });

  test("a job number from a sequence, ANYDATA values and unreadable comments lose no job", () => {
    const { jobs, series } = read(`declare n number; begin
select jobseq.nextval into n from dual;
dbms_ijob.submit(n, 'A', 'A', 'A', sysdate + 1, 'sysdate + 1', false, 'sweep;');
dbms_ijob.broken(n, true);
dbms_scheduler.create_job('b', 'STORED_PROCEDURE', 'p', 1, current_timestamp(0) + 1, comments => note_of(1));
dbms_scheduler.set_job_anydata_value('b', 1, sys.anydata.convertvarchar2('north'));
end;`);
    expect(jobs).toMatchObject([
      { name: "B", next: ["2027-01-07T12:00:00Z"] },
      { name: expect.stringMatching(/^SWEEP_/), enabled: false },
    ]);
    expect(series.B.parameters).toEqual({ arg1: "north" });
  });
});

describe("install scripts", () => {
  const count = (view) => `select count(*) into n from ${view} where job_name = 'A';`;
  test.each([
    [`${count("own_table")} if n > 0 then dbms_output.put_line('there'); else ${daily("a")} end if;`, "A off"],
    [`${count("own_table")} if n = 0 then ${daily("a")} else dbms_scheduler.drop_job('a'); end if;`, "A off"],
    [`${daily("a")} ${count("user_scheduler_jobs")} if n = 1 then dbms_scheduler.enable('a'); end if;`, "A on"],
    [`select 1 into n from user_scheduler_jobs; exception when no_data_found then ${daily("a")}`, "A off"],
    [`${daily("a")} exception when no_data_found then dbms_scheduler.enable('a');`, "A off"],
    [`execute immediate q'[begin ${daily("a")} end;]'; dbms_scheduler.set_attribute('a', 'enabled', true);`, "A on"],
  ])("%s gives %s", (body, state) => {
    expect(states(`declare n number; begin ${body} end;`)).toEqual([state]);
  });

  test("text that executes itself is listed", () => {
    const text =
      "declare t varchar2(99) := 'begin dbms_job.remove(1); execute immediate t; end;'; begin execute immediate t; end;";
    expect(read(text).skipped).toEqual([expect.stringContaining("EXECUTE IMMEDIATE")]);
  });

  test("a query without its semicolon does not swallow the next call", () => {
    expect(states(`select * from user_jobs\n${daily("a")}\ngrant create job to hr\ncall ${daily("b")}`)).toEqual([
      "A off",
      "B off",
    ]);
  });

  test.each(["begin commit", "begin n := 1", "begin dbms_output.put_line('x')", "declare n number;"])(
    "a call that is lost after %s is listed",
    (before) => {
      expect(read(`${before}\n${daily("a")}\nend;`).skipped).toEqual([expect.stringMatching(/^2: This call/)]);
    },
  );

  test("a session's zone goes before the scheduler's default, and moves neither SYSTIMESTAMP nor DBMS_JOB", () => {
    const text = `exec dbms_scheduler.set_scheduler_attribute('default_timezone', 'Asia/Tokyo')
exec ${daily("by_default")}
alter session set time_zone = 'America/Chicago';
exec ${daily("by_session")}
exec ${job("by_server", `${AT_NINE}, start_date => systimestamp`)}
exec dbms_job.isubmit(1, 'p;', trunc(sysdate) + 1, 'trunc(sysdate) + 1')`;
    expect(read(text, { zone: "Europe/Berlin" }).jobs.map(({ next }) => next[0])).toEqual([
      "2027-01-07T00:00:00Z",
      "2027-01-06T15:00:00Z",
      "2027-01-07T08:00:00Z",
      "2027-01-06T23:00:00Z",
    ]);
  });
});

describe("crontabs", () => {
  const cron = (text: string) => read(text, {}, undefined, "jobs.cron");

  test("one line that names root does not take the first word off the others", () => {
    const { scripts } = cron("0 1 * * * root /a.sh\n0 2 * * * /b.sh now\n");
    expect(Object.values(scripts).map(({ program }) => program.script)).toContainEqual(
      expect.stringContaining("/b.sh now"),
    );
  });

  test("a job is named for what follows the profile that it reads", () => {
    expect(cron("0 1 * * * . ~/.profile; /opt/stats.sh\n").jobs[0].name).toMatch(/^STATS_/);
  });

  test.each([
    "curl -u app:tulip localhost",
    "sshpass -p tulip scp a b",
    "exp userid=app/tulip",
    "/opt/load app/tulip@db",
    "load --password tulip",
    "curl -H 'Authorization: Bearer tulip' localhost",
  ])("%s is sealed and not quoted", (command) => {
    const { scripts, jobs, warnings } = cron(`0 1 * * * ${command}\n`);
    expect(Object.values(scripts)).toMatchObject([{ sealed: true }]);
    expect(JSON.stringify([jobs, warnings])).not.toMatch(/tulip/i);
  });

  test("a line that is a field short is not quoted", () => {
    expect(cron("0 1 * * PGPASSWORD=tulip psql\n").skipped).toEqual([
      "1: A crontab line: Expected five fields and a command, or NAME=value.",
    ]);
  });
});
