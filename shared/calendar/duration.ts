import { DAY, HOUR, type Instant, MINUTE, SECOND, WEEK } from "../time/civil.js";
import { invalidSchedule, quote } from "../time/schedule-error.js";
import { zoneNamed } from "../time/zone.js";

const UNITS = { w: WEEK, d: DAY, h: HOUR, m: MINUTE, s: SECOND, ms: 1 };
const AMOUNT = String.raw`(\d+(?:[.,]\d+)?)`;
const SHORT_FORM = new RegExp(
  `^${Object.keys(UNITS)
    .map((unit) => `(?:${AMOUNT} ?${unit} ?)?`)
    .join("")}$`,
  "i",
);
const ISO_FORM = new RegExp(
  `^P(?:${AMOUNT}W)?(?:${AMOUNT}D)?(?:T(?=.)(?:${AMOUNT}H)?(?:${AMOUNT}M)?(?:${AMOUNT}S)?)?$`,
  "i",
);
const MAX_TEXT = 64;
export const MAX_DURATION_MS = 36_525 * DAY;

/** Calendar days and elapsed milliseconds differ when the clocks change, so they are kept apart. */
export function splitDuration(text: string): { days: number; elapsed: number } {
  const trimmed = text.trim();
  const body = trimmed.length > MAX_TEXT ? "" : trimmed.replace(/^[+-]/, "");
  const amounts = (SHORT_FORM.exec(body) ?? ISO_FORM.exec(body))?.slice(1);
  if (!amounts?.some((amount) => amount !== undefined)) {
    const hint = /^P[^T]*[YM]/i.test(body) ? " Months and years have no fixed length." : "";
    throw invalidSchedule(`${quote(text)} is not a duration such as 90s, 15m, 1d2h or PT15M.${hint}`);
  }
  const sizes = Object.values(UNITS).map((unit, index) => unit * Number(amounts[index]?.replace(",", ".") ?? 0));
  const total = Math.round(sizes.reduce((sum, size) => sum + size));
  if (total > MAX_DURATION_MS) throw invalidSchedule(`The duration ${quote(text)} is longer than 100 years.`);
  const days = Math.floor(((sizes[0] ?? 0) + (sizes[1] ?? 0)) / DAY);
  const elapsed = total - days * DAY;
  return trimmed.startsWith("-") ? { days: 0 - days, elapsed: 0 - elapsed } : { days, elapsed };
}

/** Milliseconds in `90s`, `1d2h`, `-500ms`, `2w` or an ISO 8601 duration. */
export function parseDuration(text: string): number {
  const { days, elapsed } = splitDuration(text);
  return days * DAY + elapsed;
}

/** The short form that `parseDuration` reads, such as `1d2h`. */
export function formatDuration(ms: number): string {
  let rest = Math.round(Math.abs(ms));
  let text = "";
  for (const [unit, size] of Object.entries(UNITS)) {
    if (size === WEEK || rest < size) continue;
    text += `${Math.floor(rest / size)}${unit}`;
    rest %= size;
  }
  return text === "" ? "0s" : `${ms < 0 ? "-" : ""}${text}`;
}

/** Whole days and weeks keep the wall time; the rest is elapsed time. */
export function addDuration(at: Instant, text: string, zone: string): Instant {
  const { days, elapsed } = splitDuration(text);
  const clock = zoneNamed(zone);
  return (days === 0 ? at : clock.fromWall(clock.toWall(at) + days * DAY)) + elapsed;
}
