import { Cron } from "croner";
import fc from "fast-check";
import { RRuleTemporal } from "rrule-temporal";
import { Temporal } from "temporal-polyfill";
import { afterEach, expect, it, vi } from "vitest";
import {
  fromWall,
  type Occurrence,
  type Schedule,
  ScheduleError,
  skipOccurrences,
  toWall,
} from "../../shared/calendar/index.js";
import { preview, timetableOf } from "./dates-of.js";

const settings = { seed: 20_270_106, numRuns: 300 };
const DAY = 86_400_000;
// Lord Howe moves by half an hour; Santiago, Havana, Beirut and Nuuk move at or across midnight; Troll by two hours.
const ZONES = [
  "Europe/Amsterdam",
  "America/New_York",
  "Australia/Lord_Howe",
  "America/Santiago",
  "Atlantic/Azores",
  "Asia/Beirut",
  "America/Nuuk",
  "Antarctica/Troll",
  "Pacific/Chatham",
];
const calendars = { OFF: { rule: "FREQ=WEEKLY;BYDAY=MON,TUE" } };

const between = (min: number, max: number) => fc.integer({ min, max });
const some = <T>(values: fc.Arbitrary<T>) => fc.uniqueArray(values, { minLength: 1, maxLength: 3 });
const maybe = <T>(values: fc.Arbitrary<T>) => fc.option(values, { nil: undefined, freq: 2 });
const nonZero = (most: number) => between(-most, most).filter((value) => value !== 0);
const local = (wall: number) => new Date(wall).toISOString().slice(0, 19);
const weekday = fc.constantFrom("MO", "TU", "WE", "TH", "FR", "SA", "SU");
const clause = (name: string, values: fc.Arbitrary<string | number>) => some(values).map((list) => `;${name}=${list}`);
const optional = (text: fc.Arbitrary<string>) => fc.oneof(fc.constant(""), text);
const joined = (...parts: (string | fc.Arbitrary<string>)[]) =>
  fc
    .tuple(...parts.map((part) => (typeof part === "string" ? fc.constant(part) : part)))
    .map((texts) => texts.join(""));

/** A zone and an instant up to two days before one of its clock changes. */
const beforeChange = fc
  .tuple(fc.constantFrom(...ZONES), between(0, 3000), between(1, 192))
  .map(([timeZone, days, quarters]) => {
    const from = Temporal.Instant.fromEpochMilliseconds(Date.UTC(2024, 0, days)).toZonedDateTimeISO(timeZone);
    return {
      timeZone,
      instant: (from.getTimeZoneTransition("next")?.epochMilliseconds ?? Number.NaN) - quarters * 900_000,
    };
  });
const dst = fc.record({
  gap: fc.constantFrom("end", "shift", "skip"),
  repeat: fc.constantFrom("first", "last", "both"),
});

const interval = (most: number) => optional(between(1, most).map((value) => `;INTERVAL=${value}`));
const numberedWeekday = fc.tuple(nonZero(4), weekday).map((parts) => parts.join(""));
const months = clause("BYMONTH", between(1, 12));
const dayRule = fc.oneof(
  joined("FREQ=DAILY", interval(6), optional(clause("BYDAY", weekday)), optional(months)),
  joined("FREQ=WEEKLY", interval(4), optional(clause("BYDAY", weekday))),
  joined(
    "FREQ=MONTHLY",
    interval(5),
    optional(fc.oneof(clause("BYMONTHDAY", nonZero(31)), clause("BYDAY", numberedWeekday))),
  ),
  joined("FREQ=MONTHLY", interval(3), clause("BYDAY", weekday), clause("BYSETPOS", nonZero(4))),
  joined(
    "FREQ=YEARLY",
    interval(3),
    fc.oneof(
      clause("BYYEARDAY", nonZero(365)),
      joined(months, clause("BYDAY", numberedWeekday)),
      joined(clause("BYWEEKNO", between(2, 51)), clause("BYDAY", weekday)),
    ),
  ),
);
const elapsedRule = joined(fc.constantFrom("FREQ=HOURLY", "FREQ=MINUTELY", "FREQ=SECONDLY"), interval(200));
const smallHours = some(fc.constantFrom(0, 1, 2, 3, 22, 23));
const quarters = some(fc.constantFrom(0, 15, 30, 45, 59));

const dialect = fc.oneof<fc.Arbitrary<Schedule>[]>(
  fc.record({ rule: joined(dayRule, optional(smallHours.map((hours) => `;BYHOUR=${hours}`))) }),
  fc.record({ rule: joined(elapsedRule, optional(clause("BYDAY", weekday))) }),
  fc.tuple(quarters, smallHours).map(([minutes, hours]) => ({ cron: `${minutes} ${hours} * * *` })),
  fc.record({ every: fc.constantFrom("45m", "7h", "1d", "1 MONTH") }),
  fc.record({
    expression: fc.constantFrom("SYSDATE+1", "SYSDATE+1/48", "TRUNC(SYSDATE,'HH')+3/24", "TRUNC(SYSDATE)+1+2.5/24"),
  }),
);
const extras = fc.record({
  dst: maybe(dst),
  maxRuns: maybe(between(1, 60)),
  repeat: maybe(
    fc.record({
      every: fc.constantFrom("20m", "5h"),
      count: maybe(between(1, 9)),
      untilTime: maybe(fc.constantFrom("2:30", "21")),
      from: fc.constantFrom("start", "end"),
    }),
  ),
  onExcluded: maybe(fc.constantFrom("skip", "next", "previous")),
});
const schedules = fc
  .tuple(beforeChange, dialect, extras)
  .map(
    ([{ timeZone, instant }, chosen, rest]): Schedule => ({
      ...chosen,
      ...rest,
      exclude: rest.onExcluded && ["OFF"],
      timeZone,
      start: local(toWall(instant, timeZone)),
    }),
  )
  .filter((schedule) => hasDates(schedule));

function hasDates(schedule: Schedule) {
  try {
    return timetableOf(schedule, calendars).first(0) !== undefined;
  } catch (error) {
    if (error instanceof ScheduleError && error.code === "OSC-10011") return false;
    throw error;
  }
}

function walk(schedule: Schedule, count: number) {
  const timetable = timetableOf(schedule, calendars);
  const runs: Occurrence[] = [];
  for (let run = timetable.first(0); run && runs.length < count; run = timetable.next(JSON.parse(JSON.stringify(run))))
    runs.push(run);
  return { timetable, runs };
}

afterEach(() => {
  vi.unstubAllEnvs();
});

it("dates strictly rise, and seeking finds each of them", () => {
  fc.assert(
    fc.property(schedules, (schedule) => {
      const { timetable, runs } = walk(schedule, 40);
      for (const [index, run] of runs.entries()) {
        const previous = runs[index - 1]?.at ?? 0;
        expect(run.at).toBeGreaterThan(previous);
        expect(timetable.seek(previous + 1, run.run)).toEqual(run);
      }
    }),
    settings,
  );
});

it("skipping n equals stepping n times, by count and by date", () => {
  fc.assert(
    fc.property(schedules, between(1, 120), (schedule, count) => {
      const { timetable, runs } = walk(schedule, count + 1);
      const next = runs[count];
      const expected = next
        ? { next, skipped: runs.slice(0, Math.min(count, 100)).map((run) => run.at) }
        : { last: runs.at(-1)?.at };
      const until = next?.at ?? (runs.at(-1)?.at ?? 0) + 1;
      expect(skipOccurrences(timetable, runs[0] as Occurrence, { count, countsTowardMax: true })).toEqual(expected);
      expect(skipOccurrences(timetable, runs[0] as Occurrence, { until, countsTowardMax: true })).toEqual(expected);
    }),
    settings,
  );
});

it("the server's zone never matters", () => {
  fc.assert(
    fc.property(schedules, (schedule) => {
      const [west, east] = ["America/St_Johns", "Pacific/Kiritimati"].map((zone) => {
        vi.stubEnv("TZ", zone);
        return { offset: new Date(0).getTimezoneOffset(), result: preview(schedule, 10, calendars) };
      });
      expect(west?.offset).not.toBe(east?.offset);
      expect(west?.result).toEqual(east?.result);
    }),
    { ...settings, numRuns: 60 },
  );
});

it("wall times convert as Temporal converts them", () => {
  fc.assert(
    fc.property(beforeChange, between(0, 200), ({ timeZone, instant }, steps) => {
      const at = instant + steps * 900_000;
      const wall = Temporal.Instant.fromEpochMilliseconds(at).toZonedDateTimeISO(timeZone).toPlainDateTime();
      expect(local(toWall(at, timeZone))).toBe(wall.toString());
      expect(fromWall(toWall(at, timeZone), timeZone)).toBe(
        wall.toZonedDateTime(timeZone, { disambiguation: "earlier" }).epochMilliseconds,
      );
    }),
    settings,
  );
});

it("each dst policy places wall times where Temporal says they lie", () => {
  fc.assert(
    fc.property(beforeChange, smallHours, quarters, dst, ({ timeZone, instant }, hours, minutes, policy) => {
      const expected = new Set<number>();
      for (let day = -2; day <= 5; day++) {
        for (const [hour, minute] of hours.flatMap((hour) => minutes.map((minute) => [hour, minute]))) {
          const wall = Temporal.PlainDateTime.from(local(instant + day * DAY)).with({ hour, minute });
          const [early, late] = [
            wall.toZonedDateTime(timeZone, { disambiguation: "earlier" }),
            wall.toZonedDateTime(timeZone, { disambiguation: "later" }),
          ];
          const placed = late.toPlainDateTime().equals(wall)
            ? { first: [early], last: [late], both: [early, late] }[policy.repeat]
            : { end: [early.getTimeZoneTransition("next") ?? early], shift: [late], skip: [] }[policy.gap];
          for (const time of placed) expected.add(time.epochMilliseconds);
        }
      }
      const end = instant + 3 * DAY;
      const schedule = {
        cron: `${minutes} ${hours} * * *`,
        timeZone,
        dst: policy,
        start: `${local(instant)}Z`,
        until: `${local(end)}Z`,
      };
      expect(preview(schedule, 100).dates).toEqual(
        [...expected].filter((time) => time >= instant && time <= end).sort((a, b) => a - b),
      );
    }),
    settings,
  );
});

function expectAgreement(rule: string, timeZone: string, start: string) {
  fc.pre(hasDates({ rule, timeZone, start }));
  const rruleString = `DTSTART;TZID=${timeZone}:${start.replace(/[-:]/g, "")}\nRRULE:${rule};COUNT=12`;
  const theirs = new RRuleTemporal({ rruleString }).all().map((date) => date.epochMilliseconds);
  expect(preview({ rule, timeZone, start }, 12).dates).toEqual(theirs);
}

// RFC 5545 treats a missing time in its own way, so these keep to hours that every day has.
it("daily and longer rules agree with rrule-temporal", () => {
  fc.assert(
    fc.property(
      beforeChange,
      dayRule,
      optional(clause("BYHOUR", between(5, 21))),
      ({ timeZone, instant }, rule, hours) => {
        expectAgreement(rule + hours, timeZone, `${local(instant).slice(0, 10)}T08:20:05`);
      },
    ),
    settings,
  );
});

// rrule-temporal leaves out a repeated hour where Oracle keeps elapsed time, so these zones have none.
it("hourly and finer rules agree with rrule-temporal", () => {
  const zone = fc.constantFrom("UTC", "Asia/Kolkata", "Asia/Kathmandu");
  const rules = fc.oneof(elapsedRule, joined("FREQ=HOURLY", interval(7), clause("BYMINUTE", between(0, 59))));
  fc.assert(
    fc.property(zone, between(0, 1e8), rules, (timeZone, seconds, rule) => {
      expectAgreement(rule, timeZone, local(Date.UTC(2027, 0) + seconds * 1000));
    }),
    settings,
  );
});

it("cron lines agree with croner", () => {
  const field = (min: number, max: number) =>
    fc.oneof(
      fc.constant("*"),
      some(between(min, max)).map(String),
      between(min, max - 2).map((from) => `${from}-${max}/2`),
    );
  fc.assert(
    fc.property(
      fc.tuple(field(0, 59), field(0, 59), field(0, 23), field(1, 28), field(1, 12), field(0, 6)),
      between(0, 3000),
      (fields, days) => {
        const [cron, after] = [fields.join(" "), Date.UTC(2028, 0, days)];
        const theirs = new Cron(cron, { timezone: "UTC" }).nextRuns(8, new Date(after)).map(Number);
        expect(preview({ cron }, 8, {}, after).dates).toEqual(theirs);
      },
    ),
    settings,
  );
});
