import { expect, test } from "vitest";
import { readSources } from "../../shared/import/index.js";

const NOW = Date.parse("2027-01-06T12:00:00Z");
const DUMP = `--
-- PostgreSQL database dump
--
\\restrict abc
CREATE FUNCTION public.later() RETURNS bigint LANGUAGE sql AS $$ select cron.schedule('no', '* * * * *', 'x') $$;
COPY public.notes (text) FROM stdin;
it's; cron.schedule('no', '* * * * *', 'x')
\\.
COPY cron.job (jobid, schedule, command, nodename, nodeport, database, username, active, jobname) FROM stdin;
1\t30 3 * * 6\tdelete from t\\nwhere a = 'x\\\\y'\tlocalhost\t5432\tshop\tapp\tt\ttidy
2\t0 12 $ * *\tvacuum\tlocalhost\t5432\tcrm\tapp\tf\t\\N
3\t@reboot\tselect 1\tlocalhost\t5432\tshop\tapp\tt\tboot
\\.
--
-- PostgreSQL database dump complete
--
`;

function read(content: string, existing?: object, name = "jobs.sql") {
  const { manifest, report } = readSources([{ name, content }], { connection: "PG" }, NOW, existing as never);
  return { ...manifest, ...report, skips: report.skipped.map(({ detail }) => detail) };
}

test("the rows of cron.job in a dump become jobs, and nothing else in it does", () => {
  const { jobs, scripts, series, skips } = read(DUMP);
  expect(jobs.map(({ name, enabled, next, line }) => [name, enabled, next[0], line])).toEqual([
    ["TIDY", true, "2027-01-09T03:30:00Z", 10],
    ["JOB_2", false, "2027-01-31T12:00:00Z", 11],
  ]);
  expect(scripts.TIDY.program).toEqual({ type: "sql", connection: "PG", statement: "delete from t\nwhere a = 'x\\y'" });
  expect(series.TIDY).toMatchObject({ labels: { source: "pg_cron", schema: "shop" }, schedule: { catchUp: true } });
  expect(skips).toEqual(["The job BOOT: @reboot has no equal in Belfry."]);
});

test("a dump that was cut short says so", () => {
  expect(read(DUMP.replace("dump complete", "")).skips.at(-1)).toContain("jobs may be missing");
  expect(() => read(DUMP.slice(0, DUMP.indexOf("3\t@")))).toThrow("A COPY is opened on line 9 and never closed");
});

test("a job of another database than the connection's comes in held", () => {
  const existing = { version: 1, connections: { PG: { type: "postgres", url: "postgres://host/crm" } } };
  const { series, warnings } = read(DUMP, existing);
  expect(series.TIDY.hold).toBe(true);
  expect(warnings[0].detail).toContain("ran in the database shop, but PG leads to crm");
});

test("calls are followed in order, in every way of writing their values", () => {
  const { series, scripts, skips, warnings } = read(
    `select cron.schedule('a', '0 1 * * *', $job$ call a('$$;') $job$); /* outer /* inner */ ; */
    SELECT "cron"."schedule"(job_name => 'b', command => E'select \\'x\\'' || ', 2'::text, schedule => '30 seconds');
    select cron.schedule_in_database('c', '5 * * * * *', 'select 1', 'crm', null, false), cron.schedule('gone', '@daily', 'x');
    select cron.unschedule('gone');
    select cron.alter_job((select jobid from cron.job where jobname = 'a'), schedule := '0 2 * * *');
    do $$ begin if true then perform cron.schedule('d', '@hourly', 'select cron.unschedule(''a'')'); end if; end $$;
    insert into cron.job values (9, '0 0 1 * *', 'select 9', 'localhost', 5432, 'shop', 'app', true, NULL);
    select cron.schedule('e', '* * * * *', format('call %I()', 'e'));
    update cron.job set active = false;`,
    undefined,
    "cron",
  );
  expect(
    Object.entries(series).map(([name, { schedule, hold }]) => [name, schedule.cron ?? schedule.every, hold]),
  ).toEqual([
    ["A", "0 2 * * *", undefined],
    ["B", "30 SECOND", undefined],
    ["C", "5 * * * *", true],
    ["D", "@hourly", undefined],
    ["JOB_9", "0 0 1 * *", undefined],
  ]);
  expect([scripts.A.program.statement, scripts.B.program.statement]).toEqual([" call a('$$;') ", "select 'x', 2"]);
  expect(skips).toEqual([
    expect.stringContaining("only the database knows"),
    expect.stringContaining("UPDATE on cron.job"),
  ]);
  expect(warnings.map(({ detail }) => detail).join("\n")).toMatch(
    /C has more than five.*\nD is scheduled under a.*\nD calls the old scheduler/,
  );
});

test("cron.unschedule deletes the job of an earlier import", () => {
  const { series, scripts } = read("select cron.schedule('a', '0 1 * * *', 'select 1')");
  expect(read("select cron.unschedule('a')", { version: 1, series, scripts }).deleted).toEqual(["jobs/A"]);
});

test("a crontab that calls pg_cron through psql is still a crontab", () => {
  const { series } = read(`0 1 * * * psql -c "select cron.unschedule('a')"\n`, undefined, "crontab");
  expect(Object.values(series)).toMatchObject([{ labels: { source: "cron" } }]);
});
