import { invalidSchedule, quote } from "../../time/schedule-error.js";
import type { WeekdayChoice } from "../rule/rule.js";
import {
  type CronToken,
  HOURS,
  MINUTES,
  MONTH_FIELD,
  type MonthDayChoice,
  readMonthDays,
  readNumbers,
  readWeekdays,
  SECONDS,
  YEARS,
} from "./fields.js";

/** A field that is absent allows every value. */
export interface CronLine {
  seconds: number[];
  minutes: number[];
  hours: number[];
  monthDays: MonthDayChoice[] | undefined;
  months: number[] | undefined;
  weekdays: WeekdayChoice[] | undefined;
  years: number[] | undefined;
  /** Either day field suffices, as in Unix cron when neither begins with a star. */
  eitherDay: boolean;
  /** It has Quartz's look but is read with Unix's weekday numbers. */
  unclearWeekdays: boolean;
}

const NICKNAMES = new Map([
  ["@yearly", "0 0 1 1 *"],
  ["@annually", "0 0 1 1 *"],
  ["@monthly", "0 0 1 * *"],
  ["@weekly", "0 0 * * 0"],
  ["@daily", "0 0 * * *"],
  ["@midnight", "0 0 * * *"],
  ["@hourly", "0 * * * *"],
]);

function expandNickname(text: string): string {
  const line = NICKNAMES.get(text.trim().toLowerCase());
  if (line !== undefined) return line;
  const position = text.indexOf("@") + 1;
  throw invalidSchedule(
    `At position ${position}: expected one of ${[...NICKNAMES.keys()].join(", ")}, but found ${quote(text.trim())}.`,
    { position },
  );
}

function restricted<T>(token: CronToken | undefined, read: (token: CronToken) => T): T | undefined {
  return token === undefined || token.text === "*" || token.text === "?" ? undefined : read(token);
}

export function parseCron(text: string): CronLine {
  if (text.trimStart().startsWith("@")) return parseCron(expandNickname(text));
  const opening = /^\s*cron\s*\(/i.exec(text)?.[0] ?? "";
  const end = text.trimEnd().length;
  if (opening && text[end - 1] !== ")")
    throw invalidSchedule(`At position ${end + 1}: expected ")".`, { position: end + 1 });
  const body = text.slice(opening.length, opening ? end - 1 : end);
  const tokens = [...body.matchAll(/\S+/g)].map(
    (match): CronToken => ({ text: match[0], position: opening.length + match.index + 1 }),
  );

  // With seconds first, the third and fifth fields are the hour and the month, where "?" cannot stand.
  const eventBridge = opening !== "" || (tokens.length === 6 && [tokens[2]?.text, tokens[4]?.text].includes("?"));
  const withSeconds = tokens.length === 6 && !eventBridge;
  const [minute, hour, monthDay, month, weekday, year] = withSeconds ? tokens.slice(1) : tokens;
  if (!minute || !hour || !monthDay || !month || !weekday || tokens.length > 6 || (eventBridge && !year)) {
    const position = tokens[6]?.position ?? end + 1;
    const shape = eventBridge
      ? "cron(...) has six fields (minute, hour, day of the month, month, weekday, year)"
      : "a cron line has five fields (minute, hour, day of the month, month, weekday), or six with the second first";
    throw invalidSchedule(`At position ${position}: ${shape}, but this one has ${tokens.length}.`, { position });
  }
  return {
    seconds: withSeconds && tokens[0] ? readNumbers(tokens[0], SECONDS) : [0],
    minutes: readNumbers(minute, MINUTES),
    hours: readNumbers(hour, HOURS),
    monthDays: restricted(monthDay, readMonthDays),
    months: month.text === "*" ? undefined : readNumbers(month, MONTH_FIELD),
    weekdays: restricted(weekday, (token) => readWeekdays(token, eventBridge ? 1 : 0)),
    years: restricted(year, (token) => readNumbers(token, YEARS)),
    eitherDay: !/^[*?]/.test(monthDay.text) && !/^[*?]/.test(weekday.text),
    unclearWeekdays: withSeconds && monthDay.text === "?" && /^\d/.test(weekday.text),
  };
}
