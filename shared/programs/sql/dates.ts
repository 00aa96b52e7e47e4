import { assertZone, formatInstant, parseInstant, toWall } from "../../calendar/index.js";
import { MINUTE } from "../../model/clock.js";
import type { ParameterValue } from "../../model/parameters/index.js";

export interface LocalTime {
  /** `2027-01-05 09:00:00`, with milliseconds if there are any. */
  wall: string;
  offset: string;
}

const INSTANT = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{3})?Z$/;

/**
 * A date parameter is an instant, and most date columns have no zone. They get what the task's clocks show, so that
 * midnight on the 5th in Amsterdam is not the 4th. Undefined for a value that is not spelled as one.
 */
export function localTimeOf(value: ParameterValue | undefined, timeZone: string): LocalTime | undefined {
  if (typeof value !== "string" || !INSTANT.test(value)) return undefined;
  try {
    const at = parseInstant(value, timeZone);
    const wall = toWall(at, timeZone);
    return { wall: formatWall(wall), offset: formatOffset(wall - at) };
  } catch {
    // It only looked like one, as the 30th of February does.
    return undefined;
  }
}

/** The start of a day on the zone's clocks. Undefined for a value that is not spelled as a day. */
export function midnightOf(value: ParameterValue, timeZone: string): LocalTime | undefined {
  if (typeof value !== "string" || !localTimeOf(`${value}T00:00:00Z`, "UTC")) return undefined;
  return localTimeOf(formatInstant(parseInstant(`${value}T00:00:00`, timeZone)), timeZone);
}

/** `+05:30`, with seconds only if there are any. */
export function formatOffset(offset: number): string {
  const size = new Date(Math.abs(offset)).toISOString().slice(11, offset % MINUTE === 0 ? 16 : 19);
  return `${offset < 0 ? "-" : "+"}${size}`;
}

/** The offset that a zone such as UTC or `+9` stands for. Undefined for a region. */
export function fixedOffsetOf(timeZone: string): string | undefined {
  return /^(UTC$|[+-])/.test(assertZone(timeZone)) ? formatOffset(toWall(0, timeZone)) : undefined;
}

export function formatWall(wall: number): string {
  return formatInstant(wall).replace("T", " ").replace("Z", "");
}
