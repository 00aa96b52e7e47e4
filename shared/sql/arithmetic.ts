import { DAY, dateInMonth, dayOfWall, formatDay, SECOND } from "../time/civil.js";
import { asNumber, asText, millisecondsBetween } from "./convert.js";
import { shiftMonths } from "./date-math.js";
import { intervalOf } from "./intervals.js";
import { checkTextLength } from "./limits.js";
import { Rational } from "./rational.js";
import { SqlError } from "./sql-error.js";
import {
  dateAt,
  isSqlDate,
  isSqlInterval,
  type Present,
  type SqlClock,
  type SqlDate,
  type SqlInterval,
  type SqlValue,
  timestampAt,
  timestampIn,
  typeName,
} from "./value.js";

const SECONDS_IN_DAY = Rational.of(DAY / SECOND);

function isNumeric(value: Present): value is Rational | string {
  return value instanceof Rational || typeof value === "string";
}

/** The result is a DATE even for a timestamp, rounded to the second. */
function addDays(date: SqlDate, days: Rational): SqlDate {
  return dateAt(date.wall + Number(days.times(SECONDS_IN_DAY).round()) * SECOND);
}

function addInterval(date: SqlDate, { kind, amount }: SqlInterval): SqlDate {
  if (kind === "day-interval" && date.zoned) return timestampIn(date.zoned.zone, date.zoned.at + amount);
  const wall = kind === "day-interval" ? date.wall + amount : shiftMonths(date.wall, amount);
  const result = date.kind === "date" ? dateAt(wall) : timestampAt(wall, date.zoned?.zone);
  const day = dayOfWall(date.wall);
  if (kind === "month-interval" && dateInMonth(dayOfWall(wall)) !== dateInMonth(day)) {
    const reason = `The interval leads from ${formatDay(day)} to a month that has no day ${dateInMonth(day)}`;
    throw new SqlError(`${reason}. ADD_MONTHS takes the month's last day instead.`);
  }
  return result;
}

export function negate(value: Present): Present {
  return isSqlInterval(value) ? { ...value, amount: 0 - value.amount } : asNumber(value).negated();
}

function add(left: Present, right: Present): Present | undefined {
  if (isSqlDate(left)) {
    if (isSqlInterval(right)) return addInterval(left, right);
    return isNumeric(right) ? addDays(left, asNumber(right)) : undefined;
  }
  if (isSqlDate(right)) return add(right, left);
  if (isSqlInterval(left) && isSqlInterval(right) && left.kind === right.kind) {
    return intervalOf(left.kind, Rational.of(left.amount).plus(Rational.of(right.amount)));
  }
  return isNumeric(left) && isNumeric(right) ? asNumber(left).plus(asNumber(right)) : undefined;
}

function subtract(left: Present, right: Present, clock: SqlClock): Present | undefined {
  if (!isSqlDate(right)) return add(left, negate(right));
  if (!isSqlDate(left)) return undefined;
  const amount = millisecondsBetween(left, right, clock);
  return left.kind === "date" && right.kind === "date" ? Rational.of(amount, DAY) : { kind: "day-interval", amount };
}

function multiply(left: Present, right: Present): Present | undefined {
  if (!isNumeric(right)) return isNumeric(left) ? multiply(right, left) : undefined;
  if (isSqlInterval(left)) return intervalOf(left.kind, Rational.of(left.amount).times(asNumber(right)));
  return isNumeric(left) ? asNumber(left).times(asNumber(right)) : undefined;
}

function divide(left: Present, right: Present): Present | undefined {
  return isNumeric(right) ? multiply(left, Rational.of(1).over(asNumber(right))) : undefined;
}

const OPERATIONS = { "+": add, "-": subtract, "*": multiply, "/": divide };

export function calculate(operator: keyof typeof OPERATIONS, left: Present, right: Present, clock: SqlClock): Present {
  const result = OPERATIONS[operator](left, right, clock);
  if (result === undefined) throw new SqlError(`Cannot work out ${typeName(left)} ${operator} ${typeName(right)}.`);
  return result;
}

/** NULL joins as nothing. */
export function concatenate(values: SqlValue[]): string {
  const texts = values.map((value) => (value === null ? "" : asText(value)));
  checkTextLength(texts.reduce((length, text) => length + text.length, 0));
  return texts.join("");
}
