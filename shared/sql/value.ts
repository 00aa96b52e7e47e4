import { END_OF_TIME, floorTo, type Instant, SECOND, type Wall } from "../time/civil.js";
import { fromWall, toWall } from "../time/zone.js";
import { Rational } from "./rational.js";
import { EndOfTimeError, SqlError } from "./sql-error.js";
import { sqlZone } from "./zone-names.js";

/** A DATE has whole seconds, a TIMESTAMP milliseconds. Without `zoned` either is local to the clock's zone. */
export interface SqlDate {
  kind: "date" | "timestamp";
  wall: Wall;
  zoned?: { zone: string; at: Instant };
}

/** DAY TO SECOND, where `amount` is milliseconds, or YEAR TO MONTH, where it is months. */
export interface SqlInterval {
  kind: "day-interval" | "month-interval";
  amount: number;
}

export type Present = boolean | string | Rational | SqlDate | SqlInterval;
/** As in Oracle, the empty string is NULL. */
export type SqlValue = Present | null;

/** What SYSDATE shows, and the zone in which it shows that. */
export interface SqlClock {
  now: Wall;
  zone: string;
  /** Given by a caller that would rather have a guess than an error for date text. It is told of each guess. */
  onGuess?: ((guess: DateGuess) => void) | undefined;
  /** The session's date format, which is tried first for text that has no mask. */
  dateMask?: string | undefined;
}

/** How text was read that does not say for certain which date it means. */
export interface DateGuess {
  detail: string;
  /** The other date that it could mean, where day and month can change places. */
  otherDate?: Wall;
}

export const EARLIEST_YEAR = 100;
const START_OF_TIME = Date.UTC(EARLIEST_YEAR, 0, 1);

export function isSqlDate(value: SqlValue): value is SqlDate {
  return typeof value === "object" && (value?.kind === "date" || value?.kind === "timestamp");
}

export function isSqlInterval(value: SqlValue): value is SqlInterval {
  return typeof value === "object" && (value?.kind === "day-interval" || value?.kind === "month-interval");
}

export function typeName(value: Present): string {
  if (typeof value !== "object") return typeof value === "string" ? "text" : "TRUE or FALSE";
  if (value.kind === "day-interval") return "an interval of days";
  return value.kind === "month-interval" ? "an interval of months" : `a ${value.kind}`;
}

export function wrongType(wanted: string, found: Present): SqlError {
  return new SqlError(`Expected ${wanted}, but this is ${typeName(found)}.`);
}

function inRange(wall: Wall): Wall {
  if (wall < START_OF_TIME) throw new SqlError(`The date lies before the year ${EARLIEST_YEAR}.`);
  if (!(wall <= END_OF_TIME)) throw new EndOfTimeError("The date lies after the year 9999.");
  return wall;
}

export function dateAt(wall: Wall): SqlDate {
  return { kind: "date", wall: floorTo(inRange(wall), SECOND) };
}

export function timestampAt(wall: Wall, name?: string): SqlDate {
  const local: SqlDate = { kind: "timestamp", wall: inRange(wall) };
  if (name === undefined) return local;
  const zone = sqlZone(name);
  return { ...local, zoned: { zone, at: fromWall(wall, zone) } };
}

export function timestampIn(name: string, at: Instant): SqlDate {
  const zoned = { zone: sqlZone(name), at: inRange(at) };
  return { kind: "timestamp", wall: inRange(toWall(at, zoned.zone)), zoned };
}

/** The instant that a date stands for, when dates without a zone are local to `zone`. */
export function sqlInstantOf(date: SqlDate, zone: string): Instant {
  return date.zoned?.at ?? fromWall(date.wall, zone);
}

/** What the clocks of `zone` show at a date. */
export function wallOf(date: SqlDate, zone: string): Wall {
  return date.zoned ? toWall(date.zoned.at, zone) : date.wall;
}

/** A missing value is NULL. An object or array becomes its JSON text. */
export function fromJson(value: unknown): SqlValue {
  if (value === undefined || value === null || value === "") return null;
  if (typeof value === "string" || typeof value === "boolean") return value;
  if (typeof value === "number" || typeof value === "bigint") return Rational.parse(String(value));
  return JSON.stringify(value);
}
