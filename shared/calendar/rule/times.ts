import { DAY, modulo, SECOND, secondOfDay } from "../../time/civil.js";
import { ascending, range } from "../../time/words.js";
import type { Zone } from "../../time/zone.js";
import type { ParsedTime } from "../instant.js";
import { combineTimes, type DayTest, NO_TIMES, type Pattern, type Times } from "../pattern.js";
import type { FrequencyRule } from "./rule.js";

const SECONDS_A_DAY = DAY / SECOND;

function listedTimes({ BYTIME = [] }: FrequencyRule, hours: Times): Times {
  return ascending(
    BYTIME.flatMap(({ hour, secondInHour }) =>
      (hour === undefined ? hours : [hour]).map((h) => h * 3600 + secondInHour),
    ),
  );
}

/** The times of a daily or longer rule. Each part that it leaves out is that of the second `start`. */
export function wallTimes(rule: FrequencyRule, start: number): Times {
  const hours = rule.BYHOUR ?? [Math.floor(start / 3600)];
  if (rule.BYTIME) return listedTimes(rule, hours);
  return combineTimes(hours, rule.BYMINUTE ?? [Math.floor(start / 60) % 60], rule.BYSECOND ?? [start % 60]);
}

/** A test of a wall time against the clauses that the rule states. */
function statedTimes(rule: FrequencyRule): (time: number) => boolean {
  if (rule.BYTIME) {
    const listed = new Set(listedTimes(rule, rule.BYHOUR ?? range(0, 23)));
    return (time) => listed.has(time);
  }
  const [hours, minutes, seconds] = [rule.BYHOUR, rule.BYMINUTE, rule.BYSECOND].map(
    (values) => values && new Set(values),
  );
  return (time) =>
    (hours?.has(Math.floor(time / 3600)) ?? true) &&
    (minutes?.has(Math.floor(time / 60) % 60) ?? true) &&
    (seconds?.has(time % 60) ?? true);
}

/**
 * The times of an hourly or finer rule. Its periods are counted in elapsed time from the start, and the stated clauses
 * read the wall clock. Days on which the periods fall alike share one list.
 */
export function elapsedTimes(rule: FrequencyRule, unitLength: number, start: ParsedTime, zone: Zone): Pattern["times"] {
  const unit = unitLength / SECOND;
  const step = unit * (rule.INTERVAL ?? 1);
  const startSecond = secondOfDay(zone.toWall(start.at));
  const firstPeriod = start.at / SECOND - (startSecond % unit);
  const withinUnit = ascending(wallTimes({ ...rule, BYHOUR: [0] }, startSecond).map((time) => time % unit));
  const followsWall = unit === 3600 && (rule.BYMINUTE ?? rule.BYTIME) !== undefined;
  const isStated = statedTimes(rule);
  const known = new Map<number, Times>();

  return (day, offset) => {
    // Where, in seconds from midnight, the first period that reaches into this day begins.
    const phase = modulo(firstPeriod - (day * DAY - offset) / SECOND + unit - 1, step) - unit + 1;
    if (phase >= SECONDS_A_DAY) return NO_TIMES;
    const cached = known.get(phase);
    if (cached) return cached;

    // After a clock change of half an hour, periods no longer begin on the hour.
    const inside = followsWall ? ascending(withinUnit.map((time) => modulo(time - phase, unit))) : withinUnit;
    const times: number[] = [];
    for (let period = phase; period < SECONDS_A_DAY; period += step) {
      for (const second of inside) {
        const time = period + second;
        if (time >= 0 && time < SECONDS_A_DAY && isStated(time)) times.push(time);
      }
    }
    known.set(phase, times);
    return times;
  };
}

/** Passes the days near a period of a long elapsed interval, so that the others cost no look at the zone. */
export function nearPeriod(step: number, start: ParsedTime): DayTest {
  return step < 5 * DAY ? () => true : (day) => modulo(start.at - (day - 2) * DAY, step) < 5 * DAY;
}
