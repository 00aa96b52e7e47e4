import type { Warning } from "../time/schedule-error.js";
import { MONTHS, WEEKDAYS } from "../time/words.js";
import { type Expression, operandsOf, partsOf } from "./expression.js";
import { formatDate } from "./format-date.js";
import { splitMask } from "./mask.js";
import { Rational } from "./rational.js";
import { atPosition } from "./sql-error.js";
import { dateAt, isSqlInterval, type SqlValue } from "./value.js";
import { weekdayFrom } from "./weekday.js";

type Trap = (part: Expression) => string | undefined;

function nameOf(part: Expression | undefined): string | undefined {
  if (part?.type === "call") return part.name;
  return part?.type === "operation" ? part.operator : undefined;
}

/** The operands of a part that is one of the named functions or operators, and else none. */
function within(part: Expression | undefined, ...names: string[]): Expression[] {
  return part && names.includes(nameOf(part) ?? "") ? operandsOf(part) : [];
}

function constant(part: Expression | undefined): SqlValue {
  return part?.type === "literal" ? part.value : null;
}

function textIn(part: Expression | undefined): string {
  const value = constant(part);
  return typeof value === "string" ? value : "";
}

const precedence: Trap = (part) => {
  const [quotient, factor] = within(part, "*");
  const [by, times] = [constant(within(quotient, "/")[1]), constant(factor)];
  if (!["24 60", "24 3600", "60 24", "60 60", "1440 60", "3600 24"].includes(`${by} ${times}`)) return undefined;
  return `"/${by}*${times}" divides by ${by} and then multiplies by ${times}. To divide by both, write "/(${by}*${times})".`;
};

const numberedWeekday: Trap = (part) => {
  const day = constant(within(part, "NEXT_DAY")[1]);
  if (!(day instanceof Rational)) return undefined;
  const name = WEEKDAYS[weekdayFrom(day)];
  return `Weekday ${day} is ${name} here, as Sunday is 1. In a database it depends on the territory; write the day's name.`;
};

const weekdayNumber: Trap = (part) => {
  if (!splitMask(dateMaskOf(part)).some(({ element }) => element === "D")) return undefined;
  return "The mask 'D' gives 1 for Sunday and 7 for Saturday here. In a database it depends on the territory; 'DY' does not.";
};

const weekStart: Trap = (part) => {
  const unit = textIn(within(part, "TRUNC", "ROUND")[1]);
  if (!/^(D|DY|DAY)$/i.test(unit)) return undefined;
  return `The unit '${unit}' is the week, which starts on Sunday here. Use 'DD' for the day, or 'IW' for a week from Monday.`;
};

function dateMaskOf(part: Expression | undefined): string {
  const mask = textIn(within(part, "TO_CHAR")[1]);
  return /^(FM)?[90.,]/i.test(mask) ? "" : mask;
}

const neverEqual: Trap = (part) => {
  const pair = within(part, "=", "<>");
  const [subject, ...rest] =
    pair[0]?.type === "literal" ? pair.toReversed() : [...pair, ...within(part, "IN", "DECODE", "CASE OF")];
  const mask = dateMaskOf(subject);
  if (!/^(FM)?(DY|DAY|MON|MONTH)$/i.test(mask)) return undefined;
  // The firsts of a year's months fall on every weekday.
  const names = MONTHS.map((_, month) => formatDate(dateAt(Date.UTC(2001, month)), mask, "UTC"));
  const hasResults = nameOf(part) === "DECODE" || nameOf(part) === "CASE OF";
  const searches = hasResults ? rest.filter((_, index) => index % 2 === 0 && index + 1 < rest.length) : rest;
  const miss = searches.map(textIn).find((text) => text !== "" && !names.includes(text));
  if (miss === undefined) return undefined;
  const nearest = names.find((name) => name.toUpperCase().startsWith(miss.slice(0, 3).toUpperCase())) ?? names[0];
  return `The mask '${mask}' gives text such as '${nearest}', which never equals '${miss}'.`;
};

const noElse: Trap = (part) => {
  const count = within(part, "CASE", "CASE OF", "DECODE").length;
  if (count === 0 || count % 2 === (nameOf(part) === "CASE" ? 1 : 0)) return undefined;
  const what = nameOf(part) === "DECODE" ? "DECODE has no default" : "CASE has no ELSE";
  return `${what}, so it gives NULL when nothing matches. A NULL date ends the series.`;
};

const monthInterval: Trap = (part) => {
  const value = constant(part);
  if (nameOf(part) !== "NUMTOYMINTERVAL" && !(isSqlInterval(value) && value.kind === "month-interval"))
    return undefined;
  return "An interval of months or years fails on a day that the other month lacks, such as 29 February. ADD_MONTHS does not.";
};

const firstDayMissed: Trap = (part) => {
  const [date] = within(part, "NEXT_DAY");
  const unit = textIn(within(within(date, "ADD_MONTHS")[0] ?? date, "TRUNC")[1]);
  if (!/^(Q|MM|MON|MONTH|Y+|YEAR)$/i.test(unit)) return undefined;
  return "NEXT_DAY looks after its date, so a period that starts on that weekday runs a week late. Subtract 1 from the date.";
};

const TRAPS: [code: string, trap: Trap][] = [
  ["operator-precedence", precedence],
  ["numeric-weekday", numberedWeekday],
  ["numeric-weekday", weekdayNumber],
  ["week-start", weekStart],
  ["never-equal", neverEqual],
  ["no-else", noElse],
  ["month-interval", monthInterval],
  ["first-day-missed", firstDayMissed],
];

/** What is valid in a date expression, but seldom what its author meant. Refuses a bad mask or weekday in any branch. */
export function trapsIn(expression: Expression): Warning[] {
  const warnings = new Map<string, Warning>();
  for (const part of partsOf(expression)) {
    for (const [code, trap] of TRAPS) {
      const detail = atPosition(part.position, () => trap(part));
      if (detail !== undefined) warnings.set(detail, { code, detail });
    }
  }
  return [...warnings.values()];
}
