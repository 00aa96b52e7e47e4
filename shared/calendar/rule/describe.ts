import {
  clockTime,
  counted,
  everyNth,
  listOf,
  MONTHS,
  monthNames,
  ordinal,
  ordinals,
  phrase,
  runsOf,
  WEEKDAYS,
  weekdayNames,
} from "../../time/words.js";
import { combineTimes } from "../pattern.js";
import { countsInMonth } from "./parse.js";
import {
  type CalendarReference,
  type CalendarRule,
  type DateSpan,
  elapsedUnit,
  FREQUENCIES,
  type FrequencyRule,
  onlyIncludes,
  type WeekdayChoice,
} from "./rule.js";

const MAX_SPELLED_TIMES = 6;

function calendars(references: readonly CalendarReference[], joint: string): string {
  return listOf(
    references.map(({ name, offset }) => (offset === 0 ? name : `${name} plus ${counted(offset, "day")}`)),
    joint,
  );
}

function describeSpan({ year, month, date, from, to }: DateSpan): string {
  const day = phrase(String(date), MONTHS[month - 1], year?.toString());
  if (from === to)
    return from === 0 ? day : `the day ${counted(Math.abs(from), "day")} ${from < 0 ? "before" : "after"} ${day}`;
  return `the ${to - from + 1} days ${from === 0 ? "from" : to === 0 ? "up to" : "around"} ${day}`;
}

export function describeWeekdays(choices: readonly WeekdayChoice[]): string {
  const plain = weekdayNames(choices.filter(({ nth }) => nth === undefined).map(({ weekday }) => weekday));
  const numbered = choices.flatMap(({ nth, weekday }) =>
    nth === undefined ? [] : [`the ${ordinal(nth)} ${WEEKDAYS[weekday]}`],
  );
  return listOf(plain === "" ? numbered : [plain, ...numbered]);
}

/** Spells a few times out, and describes many by their parts. */
export function describeClock(
  hours: number[] | undefined,
  minutes: number[] | undefined,
  seconds: number[] | undefined,
): string {
  if (hours && minutes && hours.length * minutes.length * (seconds?.length ?? 1) <= MAX_SPELLED_TIMES) {
    return `at ${listOf(combineTimes(hours, minutes, seconds ?? [0]).map(clockTime))}`;
  }
  return phrase(
    hours && `in hour ${runsOf(hours)}`,
    minutes && `at minute ${runsOf(minutes)}`,
    seconds && (`${seconds}` !== "0" || !minutes) && `at second ${runsOf(seconds)}`,
  );
}

function describeTimes(rule: FrequencyRule): string {
  const { BYTIME, BYHOUR, BYMINUTE, BYSECOND } = rule;
  if (!BYTIME) return describeClock(BYHOUR, BYMINUTE, BYSECOND);
  const times = BYTIME.map(({ hour, secondInHour }) =>
    hour === undefined ? `${clockTime(secondInHour).slice(2)} past the hour` : clockTime(hour * 3600 + secondInHour),
  );
  return phrase(`at ${listOf(times)}`, describeClock(BYHOUR, undefined, undefined));
}

function describeFrequency(rule: FrequencyRule): string {
  const { FREQ, INTERVAL = 1, BYDAY, BYMONTHDAY, BYYEARDAY, BYDATE, BYWEEKNO, BYMONTH, BYPERIOD } = rule;
  const unit = typeof FREQ === "string" ? FREQUENCIES[FREQ].unit : `${FREQ.name} period`;
  const days = [
    BYDAY && describeWeekdays(BYDAY),
    BYMONTHDAY && `the ${ordinals(BYMONTHDAY)} day${FREQ === "MONTHLY" ? "" : " of the month"}`,
    BYYEARDAY && `the ${ordinals(BYYEARDAY)} day of the year`,
    BYDATE && listOf(BYDATE.map(describeSpan)),
  ].filter(Boolean);
  const everyWeekday = INTERVAL === 1 && BYDAY && days.length === 1 && (FREQ === "DAILY" || FREQ === "WEEKLY");
  return phrase(
    everyWeekday ? `every ${days[0]}` : everyNth(INTERVAL, unit),
    BYPERIOD && `numbered ${runsOf(BYPERIOD)}`,
    !everyWeekday && days.length > 0 && `on ${days.join(" if it is also ")}`,
    BYWEEKNO && `in the ${ordinals(BYWEEKNO)} week`,
    BYMONTH && `${countsInMonth(rule) && BYDAY?.some(({ nth }) => nth) ? "of" : "in"} ${monthNames(BYMONTH)}`,
    elapsedUnit(rule) === undefined
      ? describeTimes(rule)
      : describeTimes(rule).replace(/^at (?=\d\d:)/, "but only at "),
  );
}

export function describeRule(rule: CalendarRule): string {
  const { INCLUDE, EXCLUDE, INTERSECT } = rule;
  const regular = "FREQ" in rule ? rule : undefined;
  return [
    "FREQ" in rule ? describeFrequency(rule) : `on the dates of ${calendars(rule.calendars, "and")}`,
    INCLUDE && `${regular && onlyIncludes(regular) ? "on" : "also on"} days in ${calendars(INCLUDE, "or")}`,
    EXCLUDE && `not on days in ${calendars(EXCLUDE, "or")}`,
    INTERSECT && `only on days in ${calendars(INTERSECT, "or")}`,
    regular?.BYSETPOS && `keeping the ${ordinals(regular.BYSETPOS)} of those each time`,
  ]
    .filter(Boolean)
    .join(", ");
}
