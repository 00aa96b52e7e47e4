import type { Instant } from "../time/civil.js";
import type { Occurrence, Timetable } from "./timetable.js";

export interface SkipOptions {
  /** How many runs to skip. Default: one. */
  count?: number | undefined;
  /** Skip to the first run at or after this instant, instead. */
  until?: Instant | undefined;
  countsTowardMax: boolean;
}

const MAX_LISTED = 100;

export function listFrom(
  timetable: Timetable,
  first: Occurrence | undefined,
  most: number,
  upTo = Infinity,
): Instant[] {
  const dates: Instant[] = [];
  for (let run = first; run && run.at <= upTo; run = timetable.next(run)) {
    if (dates.push(run.at) >= most) break;
  }
  return dates;
}

/** The run that a skip lands on, with the first 100 that it passes; or the series' last date, if it would pass that. */
export function skipOccurrences(
  timetable: Timetable,
  current: Occurrence,
  { count, until, countsTowardMax }: SkipOptions,
): { next: Occurrence; skipped: Instant[] } | { last: Instant } {
  const most = count ?? (until === undefined ? 1 : Infinity);
  const before = until ?? Infinity;
  if (most < 1 || before <= current.at) return { next: current, skipped: [] };

  // Runs that do not count are numbered so that they never reach maxRuns.
  const from = countsTowardMax ? current : { ...current, run: -Infinity };
  const lastSkipped = timetable.advance(from, most - 1, before);
  const next = timetable.next(lastSkipped);
  if (!next) return { last: lastSkipped.at };
  return {
    next: countsTowardMax ? next : { ...next, run: current.run },
    skipped: listFrom(timetable, from, MAX_LISTED, lastSkipped.at),
  };
}
