import { DAY, type Day, dayOfWall, type Instant, SEARCH_DAYS, SECOND } from "../time/civil.js";
import { disturbedSpan, timesAround } from "./clock-change.js";
import { type Dates, type Point, type ScheduleFrame, tooFarToCount } from "./dates.js";
import { excluding } from "./exclusion.js";
import { clipped, countBelow, type Pattern, type Times, timesOn } from "./pattern.js";
import { unite } from "./unite.js";

/** A span with one date and one offset. Its runs are `origin` plus each of `times`, as far as they lie before `end`. */
interface Stretch {
  origin: Instant;
  times: Times;
  end: Instant;
}

/** The runs of a stretch from index `first` up to, not including, `past`. */
interface Runs extends Stretch {
  first: number;
  past: number;
}

/** A century of matching days without one matching time ends the search. */
const MAX_EMPTY_STRETCHES = 37_000;
/** Bounds a count over days that each need a long list of times of their own. */
const MAX_LISTED_TIMES = 10_000_000;

function runAt({ origin, times }: Stretch, index: number): Point {
  return { at: origin + (times[index] ?? 0) * SECOND };
}

/** Lays the union of some patterns on the time line. It works a day at a time, so a run a second costs no more. */
export class Grid implements Dates {
  private readonly patterns: readonly Pattern[];

  constructor(
    patterns: readonly Pattern[],
    private readonly frame: ScheduleFrame,
  ) {
    const { exclusion, zone, start, until } = frame;
    // Clipping comes first, or an excluded date from outside the schedule's life could move into it.
    this.patterns = exclusion
      ? patterns.map((pattern) =>
          excluding(exclusion.direction === 0 ? pattern : clipped(pattern, zone, start.at, until), exclusion),
        )
      : patterns;
  }

  from(from: Instant): Point | undefined {
    const runs = this.nextRuns(from, Infinity);
    return runs && runAt(runs, runs.first);
  }

  after(previous: Point, notBefore: Instant): Point | undefined {
    return this.from(Math.max(previous.at + 1, notBefore));
  }

  advance(origin: Point, most: number, before: Instant): { point: Point; steps: number } {
    let point = origin;
    let steps = 0;
    const seen = new WeakSet<Times>();
    for (let cursor = origin.at + 1, listed = 0; steps < most; ) {
      const runs = this.nextRuns(cursor, before);
      if (!runs) break;
      if (!seen.has(runs.times)) listed += runs.times.length;
      seen.add(runs.times);
      if (listed > MAX_LISTED_TIMES || cursor - origin.at > SEARCH_DAYS * DAY) throw tooFarToCount();
      const taken = Math.min(runs.past - runs.first, most - steps);
      point = runAt(runs, runs.first + taken - 1);
      steps += taken;
      cursor = runs.end;
    }
    return { point, steps };
  }

  private nextRuns(from: Instant, before: Instant): Runs | undefined {
    const { start, until } = this.frame;
    let cursor = Math.max(from, start.at);
    const limit = Math.min(before, until + 1, cursor + SEARCH_DAYS * DAY);
    for (let empty = 0; cursor < limit && empty < MAX_EMPTY_STRETCHES; empty++) {
      const { origin, times, end } = this.stretchAt(cursor, limit);
      const first = countBelow(times, (cursor - origin) / SECOND);
      const past = countBelow(times, (Math.min(end, limit) - origin) / SECOND);
      if (first < past) return { origin, times, end, first, past };
      cursor = end;
    }
    return undefined;
  }

  private stretchAt(at: Instant, limit: Instant): Stretch {
    const { zone, dst } = this.frame;
    const offset = zone.offsetAt(at);
    const day = dayOfWall(at + offset);
    const origin = day * DAY - offset;
    let end = origin + DAY;

    const change = zone.changeNear(at);
    if (change) {
      const span = disturbedSpan(change);
      if (at >= span.from && at < span.to) {
        const times = this.united((pattern) => timesAround(change, pattern, pattern.dst ?? dst));
        return { origin: change.at, times, end: span.to };
      }
      if (at < span.from) end = Math.min(end, span.from);
    }

    const times = this.united((pattern) => timesOn(pattern, day, offset));
    if (change || times.length > 0) return { origin, times, end };
    return { origin, times, end: zone.fromWall(this.nextDay(day + 1, dayOfWall(limit) + 2) * DAY) };
  }

  private united(timesOf: (pattern: Pattern) => Times): Times {
    return unite(this.patterns.map(timesOf));
  }

  private nextDay(from: Day, giveUp: Day): Day {
    for (let day = from; day < giveUp; day++) {
      for (const pattern of this.patterns) if (pattern.has(day)) return day;
    }
    return giveUp;
  }
}
