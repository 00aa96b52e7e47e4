import type { Instant, Wall } from "../time/civil.js";
import { invalidSchedule, type ScheduleError, type Warning } from "../time/schedule-error.js";
import type { DstPolicy, Zone } from "../time/zone.js";
import type { Exclusion } from "./exclusion.js";
import type { ParsedTime } from "./instant.js";
import type { RuleScope } from "./rule/patterns.js";
import type { Schedule } from "./schema.js";

export interface Point {
  at: Instant;
  /** The wall time that an expression gave, where a clock change or an exclusion moved the run away from it. */
  wall?: Wall;
}

/** The dates of a schedule proper, before `repeat` and `maxRuns`. They rise strictly. */
export interface Dates {
  /** The earliest date at or after `from`. */
  from(from: Instant): Point | undefined;
  /** The earliest date that follows `previous` and is not before `notBefore`. */
  after(previous: Point, notBefore: Instant): Point | undefined;
  /** Takes up to `most` steps, onto dates earlier than `before`. */
  advance(point: Point, most: number, before: Instant): { point: Point; steps: number };
}

/** All that a dialect needs from the rest of its schedule. */
export interface ScheduleFrame {
  zone: Zone;
  start: ParsedTime;
  until: Instant;
  dst: DstPolicy;
  exclusion: Exclusion | undefined;
  calendars: RuleScope;
  schedule: Schedule;
}

/** A parsed `days`, `rule`, `cron`, `every`, `expression` or `calendar`. */
export interface ScheduleDialect {
  description: string;
  /** The named calendars that it refers to. */
  references?: readonly string[];
  dates(frame: ScheduleFrame): Dates;
  warnings(frame: ScheduleFrame): Warning[];
}

export function tooFarToCount(): ScheduleError {
  return invalidSchedule("That lies too many runs ahead to count them. Choose a nearer date or a smaller count.");
}
