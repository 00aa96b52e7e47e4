import type { Day } from "../time/civil.js";
import { type DayTest, type Pattern, timesOn } from "./pattern.js";
import { unite } from "./unite.js";

export interface Exclusion {
  has: DayTest;
  /** Which way an excluded date moves; 0 drops it. */
  direction: -1 | 0 | 1;
}

/** A date that would have to move further than this is dropped. */
export const MAX_MOVE_DAYS = 366;

/** The day on which a run meant for `day` takes place. */
export function destinationOf(day: Day, { has, direction }: Exclusion): Day | undefined {
  const reach = direction === 0 ? 0 : MAX_MOVE_DAYS;
  for (let distance = 0; distance <= reach; distance++) {
    if (!has(day + distance * direction)) return day + distance * direction;
  }
  return undefined;
}

/** The days whose runs take place on `day`, nearest first. */
function sourcesOf(day: Day, { has, direction }: Exclusion): Day[] {
  if (has(day)) return [];
  const sources = [day];
  while (direction !== 0 && sources.length <= MAX_MOVE_DAYS && has(day - sources.length * direction)) {
    sources.push(day - sources.length * direction);
  }
  return sources;
}

export function excluding(pattern: Pattern, exclusion: Exclusion): Pattern {
  if (exclusion.direction === 0) return { ...pattern, has: (day) => pattern.has(day) && !exclusion.has(day) };
  return {
    ...pattern,
    has: (day) => sourcesOf(day, exclusion).some(pattern.has),
    times: (day, offset) => unite(sourcesOf(day, exclusion).map((source) => timesOn(pattern, source, offset))),
  };
}
