import { DAY, floorTo, type Instant, SEARCH_DAYS, SECOND } from "../time/civil.js";
import { type Dates, type Point, type ScheduleFrame, tooFarToCount } from "./dates.js";
import { compileRepeat, type Repeat } from "./repeat.js";

/** One run of a series. Plain JSON, to be stored whole and handed back to `next`. */
export interface Occurrence {
  at: Instant;
  /** Counts dates toward `maxRuns`, from 1. */
  run: number;
  /** The place within `repeat`, from 1. */
  repeat: number;
  /** The date of the schedule proper that this run hangs on. */
  base: Instant;
  /** The wall time that an expression gave for `base`, where a clock change or an exclusion moved it. */
  wall?: number;
}

/** A compiled schedule. */
export interface Timetable {
  zone: string;
  /** Whether there can be more than one run. */
  recurring: boolean;
  /** Whether the schedule states an end. */
  bounded: boolean;
  /** The first run of a series that is created at `now`. */
  first(now: Instant): Occurrence | undefined;
  /** The earliest run at or after `from`, numbered `run`. */
  seek(from: Instant, run: number): Occurrence | undefined;
  /** The run after `previous`. With `ended`, missed runs are dropped unless the schedule catches up. */
  next(previous: Occurrence, ended?: { at: Instant }): Occurrence | undefined;
  /** Where up to `most` calls of `next` lead while they stay earlier than `before`, found without making each. */
  advance(from: Occurrence, most: number, before: Instant): Occurrence;
}

const MAX_REPEATED_DATES = 75_000;

function opening({ at, wall }: Point, run: number): Occurrence {
  return wall === undefined ? { at, run, repeat: 1, base: at } : { at, run, repeat: 1, base: at, wall };
}

function baseOf({ base, wall }: Occurrence): Point {
  return wall === undefined ? { at: base } : { at: base, wall };
}

export class SeriesTimetable implements Timetable {
  readonly zone: string;
  readonly recurring: boolean;
  readonly bounded: boolean;
  private readonly maxRuns: number;
  private readonly repeat: Repeat | undefined;
  private lastGap: { date: Point; closesAt: Instant } | undefined;

  constructor(
    private readonly dates: Dates,
    private readonly frame: ScheduleFrame,
    private readonly oneDate: boolean,
  ) {
    const { repeat, maxRuns, until } = frame.schedule;
    this.zone = frame.zone.name;
    this.recurring = !oneDate || repeat !== undefined;
    this.bounded = oneDate || maxRuns !== undefined || until !== undefined;
    this.maxRuns = maxRuns ?? Infinity;
    this.repeat = repeat && compileRepeat(repeat, frame.zone);
  }

  first(now: Instant): Occurrence | undefined {
    return this.seek(this.oneDate || this.frame.schedule.catchUp ? -Infinity : floorTo(now, SECOND), 1);
  }

  seek(from: Instant, run: number): Occurrence | undefined {
    return this.openOrJoin((notBefore) => this.dates.from(notBefore), from, run);
  }

  next(previous: Occurrence, ended?: { at: Instant }): Occurrence | undefined {
    const { repeat, dates } = this;
    const now = Math.max(previous.at, ended?.at ?? -Infinity);
    if (repeat && previous.at >= previous.base) {
      const again = repeat.fromEnd
        ? this.allowed({ ...previous, at: now + repeat.every, repeat: previous.repeat + 1 }, repeat)
        : this.repeatFrom(previous, (repeat.catchUp ? previous.at : now) + 1, repeat);
      if (again) return again;
    }
    if (this.oneDate) return undefined;
    const from = (this.frame.schedule.catchUp ? previous.at : now) + 1;
    return this.openOrJoin((notBefore) => dates.after(this.pointOf(previous), notBefore), from, previous.run + 1);
  }

  advance(from: Occurrence, most: number, before: Instant): Occurrence {
    const { repeat } = this;
    if (!repeat) return this.advanceDates(from, most, before);
    let current = from;
    for (let left = most, visited = 0; left > 0; visited++) {
      if (visited > MAX_REPEATED_DATES || current.at - from.at > SEARCH_DAYS * DAY) throw tooFarToCount();
      const next = this.next(current);
      if (!next || next.at >= before) break;
      // Only a count needs the repeats of each date; a time can be reached by whole dates.
      current = most === Infinity ? this.advanceDates(next, most, before) : next;
      const room = Math.min(this.lastRepeatAt(current, repeat), before - 1) - current.at;
      const steps = Math.max(0, Math.min(left - 1, repeat.count - current.repeat, Math.floor(room / repeat.every)));
      current = { ...current, at: current.at + steps * repeat.every, repeat: current.repeat + steps };
      left -= steps + 1;
    }
    return current;
  }

  /** The date from which the next one follows: the run's own, or where an operator has put it. */
  private pointOf(occurrence: Occurrence): Point {
    const { at, base } = occurrence;
    return at === base || (this.repeat && at > base) ? baseOf(occurrence) : { at };
  }

  private advanceDates(from: Occurrence, most: number, before: Instant): Occurrence {
    if (this.oneDate) return from;
    const { point, steps } = this.dates.advance(this.pointOf(from), Math.min(most, this.maxRuns - from.run), before);
    return steps === 0 ? from : opening(point, from.run + steps);
  }

  /** A date that lies before `from` may still have repeats to come, and those are earlier than the next date. */
  private openOrJoin(
    find: (notBefore: Instant) => Point | undefined,
    from: Instant,
    run: number,
  ): Occurrence | undefined {
    if (run > this.maxRuns) return undefined;
    const { repeat, dates } = this;
    let point = find(from - (repeat?.reach ?? 0));
    if (repeat && point && point.at < from) {
      const latest = dates.advance(point, Infinity, from).point;
      const joined = this.repeatFrom(opening(latest, run), from, repeat);
      if (joined) return joined;
      point = dates.after(latest, from);
    }
    return point && opening(point, run);
  }

  private repeatFrom(sibling: Occurrence, from: Instant, repeat: Repeat): Occurrence | undefined {
    const steps = Math.ceil((from - sibling.base) / repeat.every);
    return this.allowed({ ...sibling, at: sibling.base + steps * repeat.every, repeat: steps + 1 }, repeat);
  }

  private allowed(candidate: Occurrence, repeat: Repeat): Occurrence | undefined {
    return candidate.repeat <= repeat.count && candidate.at <= this.lastRepeatAt(candidate, repeat)
      ? candidate
      : undefined;
  }

  private lastRepeatAt(occurrence: Occurrence, repeat: Repeat): Instant {
    return Math.min(repeat.closes(occurrence.base), this.dateAfter(baseOf(occurrence)) - 1, this.frame.until);
  }

  /** Remembered, since each repeat of a date asks, and after a schedule's last date the search goes its whole length. */
  private dateAfter(date: Point): Instant {
    if (this.lastGap?.date.at !== date.at || this.lastGap.date.wall !== date.wall) {
      this.lastGap = { date, closesAt: this.dates.after(date, date.at + 1)?.at ?? Infinity };
    }
    return this.lastGap.closesAt;
  }
}
