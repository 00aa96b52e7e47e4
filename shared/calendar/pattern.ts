import { DAY, type Day, dayOfWall, type Instant, SECOND } from "../time/civil.js";
import type { DstPolicy, Zone } from "../time/zone.js";

/** Whole seconds, rising. Lists are shared between days and never changed. */
export type Times = readonly number[];
export type DayTest = (day: Day) => boolean;

/** What every dialect but `expression` compiles to: which days, and which wall times on them. */
export interface Pattern {
  /** Cheap, and knows no zone. A day that passes may still have no times. */
  has: DayTest;
  /** The times on a day that `has` passed, while the zone's offset is `offset`. */
  times(day: Day, offset: number): Times;
  /** Overrides the schedule's policy for clock changes. */
  dst?: DstPolicy | undefined;
}

export const NO_TIMES: Times = [];
/** Elapsed time passes through a repeated hour twice and never enters a gap. */
export const ELAPSED_DST: DstPolicy = { gap: "skip", repeat: "both" };

export function timesOn(pattern: Pattern, day: Day, offset: number): Times {
  return pattern.has(day) ? pattern.times(day, offset) : NO_TIMES;
}

/** How many of the rising `values` are less than `limit`. */
export function countBelow(values: readonly number[], limit: number): number {
  let low = 0;
  let high = values.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((values[middle] ?? limit) < limit) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function combineTimes(hours: Times, minutes: Times, seconds: Times): Times {
  const times: number[] = [];
  for (const hour of hours) {
    for (const minute of minutes) for (const second of seconds) times.push(hour * 3600 + minute * 60 + second);
  }
  return times;
}

export function shifted(pattern: Pattern, days: number): Pattern {
  if (days === 0) return pattern;
  return {
    ...pattern,
    has: (day) => pattern.has(day - days),
    times: (day, offset) => pattern.times(day - days, offset),
  };
}

/** The part of a pattern from `from` to `to`, both included. */
export function clipped(pattern: Pattern, zone: Zone, from: Instant | undefined, to: Instant | undefined): Pattern {
  const firstDay = from === undefined ? -Infinity : dayOfWall(zone.toWall(from));
  const lastDay = to === undefined ? Infinity : dayOfWall(zone.toWall(to));
  // Kept, because `unite` knows a list by its identity.
  const edges = new Map<Instant, Times>();
  return {
    ...pattern,
    has: (day) => day >= firstDay && day <= lastDay && pattern.has(day),
    times(day, offset) {
      const times = pattern.times(day, offset);
      if (day !== firstDay && day !== lastDay) return times;
      const midnight = day * DAY - offset;
      const below = (at: Instant): number => countBelow(times, (at - midnight) / SECOND);
      const edge = edges.get(midnight) ?? times.slice(below(from ?? -Infinity), below((to ?? Infinity) + 1));
      edges.set(midnight, edge);
      return edge;
    },
  };
}
