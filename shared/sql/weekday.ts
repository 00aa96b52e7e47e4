import { DAY, modulo } from "../time/civil.js";
import { quote } from "../time/schedule-error.js";
import { range, weekdayNamed } from "../time/words.js";
import { asInteger, asText } from "./convert.js";
import { nextDay, SUNDAY } from "./date-math.js";
import { Rational } from "./rational.js";
import { SqlError } from "./sql-error.js";
import type { Present } from "./value.js";

// NEXT_DAY takes names in the session's language, which an export does not carry, so all of these are tried.
const LANGUAGES = "zh ja ko de nl fr es pt it ru pl cs tr sv da fi".split(" ");
let foreignNames: Map<string, number> | undefined;

function loadForeignNames(): Map<string, number> {
  const names = new Map<string, number>();
  for (const language of LANGUAGES) {
    const format = new Intl.DateTimeFormat(language, { weekday: "long", timeZone: "UTC" });
    for (const weekday of range(0, 6)) names.set(format.format(nextDay(0, 0) + weekday * DAY).toUpperCase(), weekday);
  }
  return names;
}

/** Monday is 0. Numbers count from Sunday as 1, as in Oracle's default territory. */
export function weekdayFrom(value: Present): number {
  if (value instanceof Rational) {
    const number = asInteger(value);
    if (number >= 1 && number <= 7) return modulo(SUNDAY + number - 1, 7);
  }
  const name = asText(value).trim();
  const english = name.length < 3 ? undefined : weekdayNamed(name.slice(0, 3));
  if (english !== undefined) return english;
  foreignNames ??= loadForeignNames();
  const foreign = foreignNames.get(name.toUpperCase());
  if (foreign === undefined)
    throw new SqlError(`${quote(name)} is not a weekday. Use a name such as 'MONDAY' or 'MON'.`);
  return foreign;
}
