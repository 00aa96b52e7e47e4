import fc from "fast-check";
import { expect, test } from "vitest";
import { compileSchedule } from "../../shared/calendar/index.js";
import { zoneOfServer } from "../../shared/import/catalog/server-zone.js";
import { compareRuns } from "../../shared/model/migration/compare.js";
import { windowBefore } from "../../shared/model/migration/handover.js";
import { nextStep } from "../../shared/model/migration/next-step.js";
import { needsOfBody } from "../../shared/programs/catalog/body-needs.js";

const NOON = Date.parse("2027-01-06T12:00:00Z");
const HOUR = 3_600_000;
const every = (seconds: number) => compileSchedule({ every: `${seconds} SECOND` }, { anchor: NOON, calendars: {} });

test("a handover's window is open, and no run time lies between its start and the first run", () => {
  const cases = [
    fc.integer({ min: 1, max: 90 }),
    fc.nat(200_000),
    fc.integer({ min: 1000, max: 60_000 }),
    fc.constantFrom(300, 2000),
  ] as const;
  fc.assert(
    fc.property(...cases, (seconds, elapsed, leadMs, marginMs) => {
      const { first, notBefore, notAfter } = windowBefore(every(seconds), NOON + elapsed, leadMs, marginMs);
      expect(notAfter - notBefore).toBeGreaterThanOrEqual(400);
      expect(notAfter).toBeGreaterThanOrEqual(NOON + elapsed + leadMs);
      expect(notAfter).toBeLessThan(first);
      expect(every(seconds).seek(notBefore, 1).at).toBe(first);
    }),
  );
});

test.for([
  ["cut-over", "switching-off", true],
  ["back", "moved", false],
] as const)("%s waits while a blocked pg_cron has yet to decide on a run time", ([goal, step, enabled]) => {
  const now = NOON + 20_000;
  const stepWith = (blockedSince: number | undefined) =>
    nextStep({
      ...{ goal, now, sourceNow: now, leadMs: 1000, user: "ADMIN", timetable: every(60) },
      job: { options: {}, anchor: NOON, migration: { step } },
      tasks: { nextAt: NOON + 60_000, isHeld: false, isRunning: false },
      source: { scheduler: "pg_cron", enabled, runs: [], blockedSince },
    } as never);
  expect(stepWith(NOON)).toMatchObject({ status: "waiting" });
  expect(stepWith(undefined)).toHaveProperty("change");
});

test("a source whose clock is behind keeps a run time from before the import", () => {
  const job = {
    options: { schedule: { cron: "* * * * *" } },
    anchor: NOON + 61_000,
    migration: { step: "switching-off" },
  };
  const step = nextStep({
    ...{ goal: "cut-over", job, now: job.anchor, sourceNow: NOON + 55_000, leadMs: 1000, timetable: every(60) },
    source: { scheduler: "pg_cron", enabled: true, runs: [] },
  } as never);
  expect("change" in step && step.change(job as never).migration.handover).toMatchObject({
    notBefore: NOON + 62_000,
    first: NOON + 120_000,
  });
});

test("runs that pg_cron has queued are no difference, but a minute that it left out is", () => {
  const runs = [
    [0, 130],
    [130, 135],
    [135, 140],
    [240, 241],
  ].map(([start, end], index, all) => ({
    ...{ start: NOON + start * 1000, end: NOON + end * 1000 },
    latestUntil: NOON + (all[index + 1]?.[0] ?? 250) * 1000,
  }));
  const compared = compareRuns(every(60), { runs, queuesRuns: true });
  expect(compared.map(({ source, belfry }) => [source !== undefined, (belfry - NOON) / 1000])).toEqual([
    [true, 0],
    [true, 60],
    [true, 120],
    [false, 180],
    [true, 240],
  ]);
});

test("a server's zone is told from its clock changes", () => {
  const changes = [
    { at: Date.parse("2027-03-14T07:00:00Z"), after: -4 * HOUR },
    { at: Date.parse("2027-11-07T06:00:00Z"), after: -5 * HOUR },
  ];
  const clock = { offset: -5 * HOUR, changes };
  expect(zoneOfServer(clock, NOON, undefined).zone).toBe("America/New_York");
  expect(zoneOfServer(clock, NOON, "America/Toronto").zone).toBe("America/Toronto");
  expect(() => zoneOfServer(clock, NOON, "America/Bogota")).toThrow("does not follow America/Bogota");
  expect(zoneOfServer({ offset: 5.5 * HOUR, changes: [] }, NOON, undefined).zone).toBe("+05:30");
  expect(zoneOfServer({ offset: HOUR, name: "Asia/Tokyo" }, NOON, undefined).note).toContain("give --zone");
});

test.for([
  [
    "mysql",
    "insert ignore into a select extract(day from d) from crm.`b c` join c on duplicate key update n = 1",
    "INSERT a,UPDATE a,SELECT crm.b c,SELECT c",
  ],
  [
    "mysql",
    "begin create temporary table t (n int); delete from t; select replace(x, 'from y', '') from dual for update; call p(); end",
    "CREATE TEMPORARY TABLES t,EXECUTE p",
  ],
  [
    "mysql",
    "begin delete from a where n = 1; update b set n = 1; select (select 1 from c), n into x, y from d e, f as g, h limit 1, 2; end",
    "DELETE a,SELECT a,UPDATE b,SELECT c,SELECT d,SELECT f,SELECT h",
  ],
  [
    "mysql",
    "begin alter table a truncate partition p; optimize table b; drop table if exists c; drop temporary table d; create table if not exists e (n int); end",
    "ALTER a,DROP a,SELECT b,INSERT b,DROP c,CREATE e",
  ],
  [
    "postgres",
    'with w as (delete from "Old" returning *) update only New set n = 1 from w, unnest(a) where a is distinct from b',
    "DELETE Old,SELECT Old,UPDATE new,SELECT new",
  ],
  [
    "oracle",
    "declare n number; begin n := 1; pkg.run(n); if n > 0 then tidy; end if; commit; end;",
    "EXECUTE PKG.RUN,EXECUTE TIDY",
  ],
] as const)("the rights that a %s body needs", ([dialect, body, expected]) => {
  const needs = needsOfBody(body, dialect).map(
    ({ privilege, schema, name }) => `${privilege} ${schema ? `${schema}.` : ""}${name}`,
  );
  expect(needs.join()).toBe(expected);
});
