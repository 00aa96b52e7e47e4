import { Decimal } from "decimal.js";
import { FIRST_YEAR, formatInstant, type ParsedTime, parseMoment } from "../../calendar/instant.js";
import { DAY, dayOfWall, END_OF_TIME, formatDay } from "../../time/civil.js";
import { ScheduleError } from "../../time/schedule-error.js";
import { counted } from "../../time/words.js";
import { zoneNamed } from "../../time/zone.js";
import type { ErrorCode } from "../error-codes.js";
import type { BelfryError } from "../errors.js";
import { parameterError, shown } from "./refusal.js";
import {
  MAX_NUMBER_DIGITS,
  MAX_TEXT_LENGTH,
  type Parameter,
  type ParameterContext,
  type ParameterValue,
} from "./schema.js";

type Refuse = (code: ErrorCode, rule: string) => BelfryError;

// Decimal alone would also take hexadecimal, NaN and Infinity.
const DECIMAL = /^[+-]?(?=\.?\d)\d*(\.\d*)?(e[+-]?\d{1,4})?$/i;

function normalText(parameter: Parameter, value: ParameterValue, refuse: Refuse): string {
  if (typeof value !== "string") throw refuse("OSC-10007", "takes text");
  let text = parameter.trimLeft ? value.trimStart() : value;
  if (parameter.trimRight) text = text.trimEnd();
  if (parameter.case) text = parameter.case === "upper" ? text.toUpperCase() : text.toLowerCase();
  const most = parameter.length ?? MAX_TEXT_LENGTH;
  // A character is at most two code units, so a huge text need not be counted.
  if (text.length > 2 * most || [...text].length > most) {
    throw refuse("OSC-10000", `takes at most ${counted(most, "character")}`);
  }
  if (text === "" && parameter.mandatory && !parameter.nullable) throw refuse("OSC-10002", "needs some text");
  return text;
}

function normalNumber({ digits, decimals }: Parameter, value: ParameterValue, refuse: Refuse): number | string {
  const text = String(value).trim();
  if (text.length > MAX_TEXT_LENGTH || !DECIMAL.test(text)) throw refuse("OSC-10007", "takes a number");
  const exact = new Decimal(text);
  const places = exact.decimalPlaces();
  if (decimals === 0 && places > 0) throw refuse("OSC-10005", "takes a whole number");
  if (places > (decimals ?? Infinity)) throw refuse("OSC-10006", `takes at most ${counted(decimals ?? 0, "decimal")}`);
  const most = digits ?? MAX_NUMBER_DIGITS;
  if (Math.max(exact.e + 1, 0) + places > most) {
    throw refuse("too-many-digits", `takes at most ${counted(most, "digit")}, decimals included`);
  }
  const nearest = exact.isZero() ? 0 : exact.toNumber();
  if (Math.abs(nearest) <= Number.MAX_SAFE_INTEGER && exact.equals(nearest)) return nearest;
  if (typeof value === "number")
    throw refuse("inexact-number", "takes a number this large as a string, which JSON cannot round");
  return exact.toFixed();
}

function momentIn(value: ParameterValue, zone: string): ParsedTime | undefined {
  const clock = zoneNamed(zone);
  try {
    return typeof value === "string" ? parseMoment(value, clock) : undefined;
  } catch (error) {
    if (error instanceof ScheduleError) return undefined;
    throw error;
  }
}

function normalDate({ timePart = true }: Parameter, value: ParameterValue, refuse: Refuse, zone: string): string {
  const moment = momentIn(value, zone);
  if (!moment || Math.max(moment.wall, timePart ? moment.at : 0) > END_OF_TIME) {
    const example = timePart ? "2027-01-04T09:00:00" : "2027-01-04";
    throw refuse("OSC-10007", `takes a date that exists, from ${FIRST_YEAR} to 9999, such as ${example}`);
  }
  if (timePart) return formatInstant(moment.at);
  const day = dayOfWall(moment.wall);
  if (moment.wall !== day * DAY) throw refuse("OSC-10012", `takes a date with no time of day in ${zone}`);
  return formatDay(day);
}

/** Checks a value against its type's constraints, and returns it in a standard form, so that equal values are `===`. */
export function normalise(parameter: Parameter, value: ParameterValue, context: ParameterContext): ParameterValue {
  const refuse: Refuse = (code, rule) =>
    parameterError(parameter.name, context.script, code, `${rule}, so ${shown(parameter, value)} does not fit`);
  if (value === null) {
    if (parameter.nullable) return null;
    throw parameterError(parameter.name, context.script, "OSC-10002", "cannot be null");
  }
  if (parameter.type === "string") return normalText(parameter, value, refuse);
  if (parameter.type === "number") return normalNumber(parameter, value, refuse);
  if (parameter.type === "date") return normalDate(parameter, value, refuse, context.zone);
  if (typeof value !== "boolean") throw refuse("OSC-10007", "takes true or false");
  return value;
}
