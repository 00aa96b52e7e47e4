import { DAY, dayOfWall, type Instant } from "../../time/civil.js";
import type { Point, ScheduleDialect, ScheduleFrame } from "../dates.js";
import { destinationOf } from "../exclusion.js";

function onlyDate(
  { start, zone, exclusion }: ScheduleFrame,
  dst: ScheduleFrame["dst"] | undefined,
): Instant | undefined {
  const day = dayOfWall(start.wall);
  const destination = exclusion ? destinationOf(day, exclusion) : day;
  if (destination === undefined) return undefined;
  if (destination !== day) return zone.fromWall(start.wall + (destination - day) * DAY);
  return dst ? zone.instantsOf(start.wall, dst)[0] : start.at;
}

/** A schedule without a dialect. `local` says that its start is a wall time, which `dst` has to place. */
export function onceDialect(local: boolean): ScheduleDialect {
  return {
    description: "once",
    dates(frame) {
      const at = onlyDate(frame, local ? frame.dst : undefined);
      return {
        from: (from): Point | undefined => (at !== undefined && at >= from && at <= frame.until ? { at } : undefined),
        after: () => undefined,
        advance: (point) => ({ point, steps: 0 }),
      };
    },
    warnings({ schedule }) {
      if ((schedule.maxRuns ?? 1) === 1) return [];
      return [
        { code: "runs-once", detail: 'maxRuns does not make a schedule recur. Add "days": {} to run every day.' },
      ];
    },
  };
}
