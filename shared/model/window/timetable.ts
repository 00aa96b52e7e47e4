import {
  type Instant,
  type Occurrence,
  parseInstant,
  type Schedule,
  ScheduleError,
  type Timetable,
} from "../../calendar/index.js";
import { parseUntil } from "../../calendar/instant.js";
import { inField } from "../../time/schedule-error.js";
import { zoneNamed } from "../../time/zone.js";
import { earliest } from "../follow-up.js";

const MAX_STEPS = 20_000;

export interface Bounds {
  zone: string;
  start: Instant;
  until: Instant;
  maxRuns: number;
}

export function boundsOf({ timeZone, start, until, maxRuns = Number.POSITIVE_INFINITY }: Schedule): Bounds {
  const zone = inField("timeZone", () => zoneNamed(timeZone ?? "UTC"));
  return {
    zone: zone.name,
    start: start === undefined ? Number.NEGATIVE_INFINITY : inField("start", () => parseInstant(start, zone.name)),
    until: until === undefined ? Number.POSITIVE_INFINITY : inField("until", () => parseUntil(until, zone)),
    maxRuns,
  };
}

/**
 * The times at which any of the given windows is due to open. Whether it really opens is decided when that time comes.
 */
export class WindowTimetable implements Timetable {
  readonly recurring = true;
  readonly zone: string;
  readonly bounded: boolean;

  constructor(
    private readonly windows: Timetable[],
    private readonly bounds: Bounds,
  ) {
    this.zone = bounds.zone;
    this.bounded = Number.isFinite(bounds.until) || Number.isFinite(bounds.maxRuns);
  }

  first(now: Instant): Occurrence | undefined {
    return this.seek(now + 1, 1);
  }

  seek(from: Instant, run: number): Occurrence | undefined {
    const at = earliest(...this.windows.map((window) => window.seek(Math.max(from, this.bounds.start), 1)?.at));
    return at === undefined ? undefined : this.at(at, run);
  }

  /**
   * Returns a run at the given time, if the series' bounds allow one. The time may be that of an unscheduled opening.
   */
  at(at: Instant, run: number): Occurrence | undefined {
    const { start, until, maxRuns } = this.bounds;
    return at >= start && at <= until && run <= maxRuns ? { at, base: at, run, repeat: 1 } : undefined;
  }

  next(previous: Occurrence, ended?: { at: Instant }): Occurrence | undefined {
    return this.seek(Math.max(previous.at, ended?.at ?? previous.at) + 1, previous.run + 1);
  }

  advance(from: Occurrence, most: number, before: Instant): Occurrence {
    let current = from;
    for (let steps = 0; steps < most; steps++) {
      if (steps === MAX_STEPS)
        throw new ScheduleError("invalid-schedule", `That lies more than ${MAX_STEPS} openings ahead.`);
      const next = this.next(current);
      if (!next || next.at >= before) break;
      current = next;
    }
    return current;
  }
}
