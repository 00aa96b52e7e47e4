import { DAY, dateInMonth, dayOfWall, modulo, SECOND } from "../../time/civil.js";
import { quote } from "../../time/schedule-error.js";
import { asDate, asInteger, asNumber, asText } from "../convert.js";
import { addMonths, lastDay, monthAt, monthsBetween, nextDay } from "../date-math.js";
import { formatDate, offsetMinutes } from "../format-date.js";
import { formatNumber } from "../format-number.js";
import { INTERVAL_FIELDS, intervalIn, readInterval } from "../intervals.js";
import { hasNames } from "../mask.js";
import { Rational } from "../rational.js";
import { readDate } from "../read-date.js";
import { SqlError } from "../sql-error.js";
import {
  dateAt,
  isSqlInterval,
  type Present,
  type SqlClock,
  type SqlDate,
  type SqlInterval,
  sqlInstantOf,
  timestampAt,
  timestampIn,
  typeName,
} from "../value.js";
import { weekdayFrom } from "../weekday.js";
import { type Library, type SqlFunction, strict } from "./signature.js";

function now(read: (clock: SqlClock) => Present): SqlFunction {
  return { least: 0, most: 0, call: (_, clock) => read(clock) };
}

/** The language argument matters only to a mask with names in it, and those are English. */
function maskIn(mask: Present, settings: Present = ""): string {
  const language = /NLS_DATE_LANGUAGE\s*=\s*['"]?(\w+)/i.exec(asText(settings))?.[1] ?? "ENGLISH";
  if (!/^(ENGLISH|AMERICAN)$/i.test(language) && hasNames(asText(mask))) {
    throw new SqlError(`Names of months and days are English here, not ${quote(language)}. Use MM and DD.`);
  }
  return asText(mask);
}

function reader(finish: (date: SqlDate, clock: SqlClock) => SqlDate): SqlFunction {
  return strict(1, 3, ([value, mask, settings], clock) => {
    const date = mask === undefined ? asDate(value, clock) : readDate(asText(value), maskIn(mask, settings), clock);
    return finish(date, clock);
  });
}

function intervalField({ kind, amount }: SqlInterval, field: string): Rational | undefined {
  const fields = INTERVAL_FIELDS.filter((candidate) => candidate.kind === kind);
  const index = fields.findIndex(({ name }) => name === field);
  const size = fields[index]?.size;
  if (size === undefined) return undefined;
  const count = Rational.of(amount % (fields[index - 1]?.size ?? Infinity), size);
  return size === SECOND ? count : Rational.of(count.trunc());
}

function dateField(date: SqlDate, field: string, clock: SqlClock): Rational | undefined {
  if (field === "YEAR") return Rational.of(monthAt(date.wall).year);
  if (field === "MONTH") return Rational.of(monthAt(date.wall).month);
  if (field === "DAY") return Rational.of(dateInMonth(dayOfWall(date.wall)));
  if (field === "TIMEZONE_HOUR") return Rational.of(Math.trunc(offsetMinutes(date, clock.zone) / 60));
  if (field === "TIMEZONE_MINUTE") return Rational.of(offsetMinutes(date, clock.zone) % 60);
  return intervalField({ kind: "day-interval", amount: modulo(date.wall, DAY) }, field);
}

const dateNow = now((clock) => dateAt(clock.now));
const timestampNow = now((clock) => timestampAt(clock.now));

export const DATES: Library = {
  SYSDATE: dateNow,
  CURRENT_DATE: dateNow,
  NOW: dateNow,
  SYSTIMESTAMP: timestampNow,
  CURRENT_TIMESTAMP: timestampNow,
  LOCALTIMESTAMP: timestampNow,
  SESSIONTIMEZONE: now((clock) => clock.zone),
  ADD_MONTHS: strict(2, 2, ([date, count], clock) => dateAt(addMonths(asDate(date, clock).wall, asInteger(count)))),
  LAST_DAY: strict(1, 1, ([date], clock) => dateAt(lastDay(asDate(date, clock).wall))),
  NEXT_DAY: strict(2, 2, ([date, day], clock) => dateAt(nextDay(asDate(date, clock).wall, weekdayFrom(day)))),
  MONTHS_BETWEEN: strict(2, 2, ([a, b], clock) => monthsBetween(asDate(a, clock).wall, asDate(b, clock).wall)),
  TO_DATE: reader(({ wall }) => dateAt(wall)),
  TO_TIMESTAMP: reader(({ wall }) => timestampAt(wall)),
  TO_TIMESTAMP_TZ: reader((date, clock) => (date.zoned ? date : timestampAt(date.wall, clock.zone))),
  FROM_TZ: strict(2, 2, ([date, zone], clock) => timestampAt(asDate(date, clock).wall, asText(zone))),
  "AT TIME ZONE": strict(2, 2, ([date, zone], clock) =>
    timestampIn(asText(zone), sqlInstantOf(asDate(date, clock), clock.zone)),
  ),
  SYS_EXTRACT_UTC: strict(1, 1, ([date], clock) => timestampAt(sqlInstantOf(asDate(date, clock), clock.zone))),
  NUMTODSINTERVAL: strict(2, 2, ([count, unit]) => intervalIn("day-interval", asNumber(count), asText(unit))),
  NUMTOYMINTERVAL: strict(2, 2, ([count, unit]) => intervalIn("month-interval", asNumber(count), asText(unit))),
  TO_DSINTERVAL: strict(1, 1, ([text]) => readInterval(asText(text), "DAY", "SECOND")),
  TO_YMINTERVAL: strict(1, 1, ([text]) => readInterval(asText(text), "YEAR", "MONTH")),
  TO_CHAR: strict(1, 3, ([value, mask, settings], clock) => {
    if (mask === undefined) return asText(value);
    if (value instanceof Rational || /^(FM)?[90.,]/i.test(asText(mask)))
      return formatNumber(asNumber(value), asText(mask));
    return formatDate(asDate(value, clock), maskIn(mask, settings), clock.zone);
  }),
  EXTRACT: strict(2, 2, ([name, value], clock) => {
    const field = asText(name);
    const result = isSqlInterval(value) ? intervalField(value, field) : dateField(asDate(value, clock), field, clock);
    if (result) return result;
    const allowed = INTERVAL_FIELDS.filter(({ kind }) => !isSqlInterval(value) || kind === value.kind);
    throw new SqlError(
      `Cannot extract ${field} from ${typeName(value)}. Use ${allowed.map((f) => f.name).join(", ")}.`,
    );
  }),
};
