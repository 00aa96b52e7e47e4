import { DAY, floorTo, HOUR, type Instant, SECOND } from "../time/civil.js";
import { inField, invalidSchedule } from "../time/schedule-error.js";
import type { Zone } from "../time/zone.js";
import { parseDuration } from "./duration.js";
import { parseTimeOfDay } from "./instant.js";
import type { Schedule } from "./schema.js";

export interface Repeat {
  every: number;
  count: number;
  fromEnd: boolean;
  catchUp: boolean;
  /** No repeat on the grid lies further than this from its date. */
  reach: number;
  /** The last instant that the time of day allows for a repeat of the date `base`. */
  closes(base: Instant): Instant;
}

export function compileRepeat(repeat: NonNullable<Schedule["repeat"]>, zone: Zone): Repeat {
  const { count = Infinity, untilTime, catchUp = false } = repeat;
  const every = inField("repeat.every", () => parseDuration(repeat.every));
  if (every < SECOND) throw invalidSchedule("Repeats must be at least one second apart.", { field: "repeat.every" });
  const fromEnd = repeat.from === "end";
  if (fromEnd && catchUp) {
    throw invalidSchedule('Repeats that count from "end" are never missed, so they cannot catch up.', {
      field: "repeat.catchUp",
    });
  }
  const common = { every, count, fromEnd, catchUp };
  if (untilTime === undefined && count !== Infinity) return { ...common, reach: count * every, closes: () => Infinity };

  const closing = untilTime === undefined ? undefined : inField("repeat.untilTime", () => parseTimeOfDay(untilTime));
  return {
    ...common,
    reach: DAY + 3 * HOUR,
    closes(base) {
      const wall = floorTo(zone.toWall(base), SECOND);
      const midnight = floorTo(wall, DAY);
      if (closing === undefined) return zone.fromWall(midnight + DAY) - 1;
      const today = midnight + closing * SECOND;
      return zone.fromWall(today < wall ? today + DAY : today) + SECOND - 1;
    },
  };
}
