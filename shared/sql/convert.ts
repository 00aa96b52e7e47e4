import { formatDate } from "./format-date.js";
import { formatInterval, readInterval } from "./intervals.js";
import { Rational } from "./rational.js";
import { readAnyDate } from "./read-date.js";
import { SqlError } from "./sql-error.js";
import {
  isSqlDate,
  isSqlInterval,
  type Present,
  type SqlClock,
  type SqlDate,
  type SqlInterval,
  type SqlValue,
  sqlInstantOf,
  typeName,
  wrongType,
} from "./value.js";

export function asNumber(value: Present): Rational {
  if (value instanceof Rational) return value;
  if (typeof value === "string") return Rational.parse(value);
  throw wrongType("a number", value);
}

export function asInteger(value: Present): number {
  return Number(asNumber(value).trunc());
}

export function asDate(value: Present, clock: SqlClock): SqlDate {
  if (isSqlDate(value)) return value;
  if (typeof value === "string") return readAnyDate(value, clock);
  throw wrongType("a date", value);
}

export function asText(value: Present): string {
  if (typeof value === "string") return value;
  if (typeof value === "boolean") return value ? "TRUE" : "FALSE";
  // Oracle writes a half as .5
  if (value instanceof Rational) return String(value).replace(/^(-?)0\./, "$1.");
  if (isSqlInterval(value)) return formatInterval(value);
  const mask = value.kind === "date" ? "DD-MON-RR" : "DD-MON-RR HH.MI.SSXFF AM";
  return formatDate(value, value.zoned ? `${mask} TZR` : mask, "UTC");
}

export function asTruth(value: SqlValue): boolean | null {
  if (value === null || typeof value === "boolean") return value;
  if (typeof value === "string" && /^(true|false)$/i.test(value)) return /^t/i.test(value);
  throw wrongType("a condition", value);
}

function asInterval(value: Present, kind: SqlInterval["kind"]): Present {
  if (typeof value !== "string") return value;
  return kind === "day-interval" ? readInterval(value, "DAY", "SECOND") : readInterval(value, "YEAR", "MONTH");
}

export function millisecondsBetween(later: SqlDate, earlier: SqlDate, clock: SqlClock): number {
  if (!later.zoned && !earlier.zoned) return later.wall - earlier.wall;
  return sqlInstantOf(later, clock.zone) - sqlInstantOf(earlier, clock.zone);
}

/** Negative, zero or positive. Text takes the type of what it is compared with. */
export function compare(left: Present, right: Present, clock: SqlClock): number {
  if (typeof left === "string") {
    if (typeof right !== "string") return -compare(right, left, clock);
    return left < right ? -1 : Number(left > right);
  }
  if (typeof left === "boolean") return Number(left) - Number(asTruth(right));
  if (left instanceof Rational) return left.compare(asNumber(right));
  if (isSqlDate(left)) return millisecondsBetween(left, asDate(right, clock), clock);
  const other = asInterval(right, left.kind);
  if (isSqlInterval(other) && other.kind === left.kind) return left.amount - other.amount;
  throw new SqlError(`Cannot compare ${typeName(left)} with ${typeName(other)}.`);
}
