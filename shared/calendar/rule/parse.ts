import { invalidSchedule, type ScheduleError } from "../../time/schedule-error.js";
import { calendarKey } from "../calendar-name.js";
import { CLAUSE_READERS, NAME, reference } from "./clauses.js";
import { type CalendarRule, type Clauses, FREQUENCIES, type Frequency, type FrequencyRule } from "./rule.js";
import { RuleScanner } from "./scanner.js";

type ClauseName = keyof Clauses;
type Positions = Map<ClauseName, number>;

const ALL_CLAUSES = Object.keys(CLAUSE_READERS) as ClauseName[];
const REPEATABLE = ["INCLUDE", "EXCLUDE", "INTERSECT"] as const;
const LIST_CLAUSES: ClauseName[] = [...REPEATABLE, "PERIODS"];
const OTHER_FIELDS: Record<string, string> = { COUNT: "maxRuns", UNTIL: "until", DTSTART: "start", TZID: "timeZone" };

export const FREQUENCY_NAMES = Object.keys(FREQUENCIES).join(", ");

function faultAt(position: number, message: string): ScheduleError {
  return invalidSchedule(`At position ${position}: ${message}.`, { position });
}

function readFrequency(scanner: RuleScanner): FrequencyRule["FREQ"] {
  const name = scanner.take(NAME);
  if (name === undefined) throw scanner.expected(`${FREQUENCY_NAMES} or the name of a calendar`);
  return name.toUpperCase() in FREQUENCIES ? (name.toUpperCase() as Frequency) : { name: calendarKey(name), offset: 0 };
}

function readClauses(scanner: RuleScanner, allowed: readonly ClauseName[]): { clauses: Clauses; positions: Positions } {
  const clauses: Clauses = {};
  const positions: Positions = new Map();
  while (!scanner.done) {
    if (!scanner.take(/;/y)) throw scanner.expected("a semicolon, or a comma in a list");
    // RFC 5545 producers often spell out that weeks start on Monday, which they always do here.
    if (scanner.done || scanner.peek(/;/y) || scanner.take(/WKST\s*=\s*MON?\b/iy)) continue;
    const { position } = scanner;
    const field = OTHER_FIELDS[scanner.peek(/\w+/y)?.toUpperCase() ?? ""];
    if (field) throw faultAt(position, `this is no part of a rule; set the schedule's ${field} instead`);
    const name = scanner.read(/\w+/y, `one of ${allowed.join(", ")}`, (token) =>
      allowed.find((clause) => clause === token),
    );
    if (!scanner.take(/=/y)) throw scanner.expected('"="');

    const repeatable = REPEATABLE.find((clause) => clause === name);
    if (repeatable)
      clauses[repeatable] = [...(clauses[repeatable] ?? []), ...(CLAUSE_READERS[repeatable](scanner) ?? [])];
    else if (positions.has(name)) throw faultAt(position, `${name} may be given only once`);
    else Object.assign(clauses, { [name]: CLAUSE_READERS[name](scanner) });
    positions.set(name, position);
  }
  return { clauses, positions };
}

function conflictIn(rule: FrequencyRule): [ClauseName, string] | undefined {
  const { FREQ, BYWEEKNO, BYMONTH, BYTIME } = rule;
  const custom = typeof FREQ !== "string";
  const long = custom || FREQ === "YEARLY" || FREQ === "MONTHLY";
  const highestNth = Math.max(0, ...(rule.BYDAY ?? []).map(({ nth = 0 }) => Math.abs(nth)));
  const withHour = BYTIME?.filter(({ hour }) => hour !== undefined).length;

  if (BYWEEKNO && FREQ !== "YEARLY") return ["BYWEEKNO", "needs FREQ=YEARLY"];
  if (["1/12", "53/1"].includes(`${BYWEEKNO}/${BYMONTH}`))
    return ["BYWEEKNO", `${BYWEEKNO} is not a week of month ${BYMONTH}`];
  if (rule.BYSETPOS && !long) return ["BYSETPOS", "needs FREQ=MONTHLY, FREQ=YEARLY or a calendar as the frequency"];
  if (rule.BYPERIOD && !custom) return ["BYPERIOD", "needs a calendar as the frequency"];
  if (highestNth > 0 && !long)
    return ["BYDAY", "takes a number only with FREQ=MONTHLY, FREQ=YEARLY or a calendar as the frequency"];
  if (highestNth > 5 && countsInMonth(rule)) return ["BYDAY", "takes a number from 1 to 5 within a month"];
  if (withHour && withHour !== BYTIME?.length) return ["BYTIME", "takes either hhmmss or mmss values, not both"];
  if (BYTIME && (rule.BYMINUTE || rule.BYSECOND || (withHour && rule.BYHOUR))) {
    return ["BYTIME", "already sets the parts that BYHOUR, BYMINUTE or BYSECOND would set"];
  }
  return undefined;
}

/** Whether `2MON` is the second Monday of the month, and not of the period. */
export function countsInMonth({ FREQ, BYMONTH }: FrequencyRule): boolean {
  return FREQ === "MONTHLY" || (FREQ === "YEARLY" && BYMONTH !== undefined);
}

export function parseRule(text: string): CalendarRule {
  const scanner = new RuleScanner(text);
  scanner.take(/RRULE:/iy);
  if (!scanner.take(/FREQ\b/iy)) {
    if (!scanner.peek(NAME) || scanner.peek(/\w+\s*=/y)) throw scanner.expected("FREQ= or the name of a calendar");
    const calendars = scanner.list(() => reference(scanner));
    return { calendars, ...readClauses(scanner, LIST_CLAUSES).clauses };
  }
  if (!scanner.take(/=/y)) throw scanner.expected('"="');
  const FREQ = readFrequency(scanner);
  const { clauses, positions } = readClauses(scanner, ALL_CLAUSES);
  const rule = { FREQ, ...clauses };
  const conflict = conflictIn(rule);
  if (conflict) throw faultAt(positions.get(conflict[0]) ?? 1, conflict.join(" "));
  // Written with hour 00 under HOURLY, a time means "every hour".
  if (FREQ === "HOURLY" && rule.BYTIME?.every(({ hour }) => hour === 0)) {
    rule.BYTIME = rule.BYTIME.map((time) => ({ ...time, hour: undefined }));
  }
  return rule;
}
