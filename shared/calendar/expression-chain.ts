import { END_OF_TIME, floorTo, HOUR, type Instant, SECOND, type Wall, WEEK } from "../time/civil.js";
import { ScheduleError } from "../time/schedule-error.js";
import type { DstPolicy, Zone } from "../time/zone.js";
import type { ParsedTime } from "./instant.js";

export type Evaluate = (wall: Wall) => Wall | null;

/** A date that an expression gave. One that `dst` drops stays in the chain, since the next is computed from it. */
export interface ChainLink extends ParsedTime {
  dropped?: boolean;
}

/** Up to this many links are always walked one by one. */
const EXACT_LINKS = 1000;
const PROBES = 200;
const GOLDEN_RATIO = (1 + Math.sqrt(5)) / 2;

/** The dates that an expression gives when each result is fed back in as SYSDATE. */
export class ExpressionChain {
  /** Counts evaluations, so that callers can bound their searches. */
  evaluations = 0;

  constructor(
    private readonly evaluate: Evaluate,
    private readonly zone: Zone,
    private readonly dst: DstPolicy,
  ) {}

  /** Nothing follows where the expression gives null, fails, or does not move forward. */
  next(link: ChainLink): ChainLink | undefined {
    const step = this.stepAt(link.wall);
    if (step !== undefined && step <= HOUR) return this.linkAt(link.at + step);
    if (this.dst.repeat === "both") {
      const secondPass = this.zone.instantsOf(link.wall, this.dst)[1];
      if (secondPass !== undefined && secondPass > link.at) return { at: secondPass, wall: link.wall };
    }
    if (step === undefined) return undefined;
    const wall = link.wall + step;
    const at = this.zone.instantsOf(wall, this.dst).find((instant) => instant > link.at);
    return at === undefined ? { at: Math.max(link.at, this.zone.fromWall(wall)), wall, dropped: true } : { at, wall };
  }

  /** The first link at or after `target`. A long way is cut short, and then the result may be out of phase. */
  reach(from: ChainLink, target: Instant): ChainLink | undefined {
    let link: ChainLink | undefined = from;
    for (let steps = 0; link && link.at < target; steps++) {
      if (steps === 2) link = this.stride(link, Infinity, target).link;
      if (steps === EXACT_LINKS) link = this.weeksLater(link, target);
      if (steps === 4 * EXACT_LINKS) link = this.linkAt(floorTo(target - 1, SECOND));
      link = this.next(link);
    }
    return link;
  }

  /** Jumps over links that are evenly spaced, as judged from samples along the way. It stops a little short. */
  stride(link: ChainLink, most: number, before: Instant): { link: ChainLink; steps: number } {
    const size = this.stepAt(link.wall) ?? Infinity;
    const elapsed = size <= HOUR;
    const room = Math.min(before, END_OF_TIME) - link.at - (elapsed ? 0 : 3 * HOUR);
    const steps = Math.min(most, Math.floor(room / size)) - 1;
    if (!(steps >= EXACT_LINKS)) return { link, steps: 0 };
    const wallAfter = (count: number): Wall =>
      elapsed ? this.zone.toWall(link.at + count * size) : link.wall + count * size;
    for (let probe = 0; probe < PROBES; probe++) {
      // An irrational spacing cannot fall into step with hours, weeks or months.
      const count = steps - 1 - Math.floor(steps * ((probe * GOLDEN_RATIO) % 1));
      if (this.stepAt(wallAfter(count)) !== size) return { link, steps: 0 };
    }
    const wall = wallAfter(steps);
    return { link: { at: elapsed ? link.at + steps * size : this.zone.fromWall(wall), wall }, steps };
  }

  linkAt(at: Instant): ChainLink {
    return { at, wall: floorTo(this.zone.toWall(at), SECOND) };
  }

  /** An uneven expression nearly always turns on the hour or the weekday, which whole weeks keep. */
  private weeksLater(link: ChainLink, target: Instant): ChainLink {
    const shift = floorTo(target - link.at - 3 * HOUR, WEEK);
    return shift > 0 ? { at: this.zone.fromWall(link.wall + shift), wall: link.wall + shift } : link;
  }

  private stepAt(wall: Wall): number | undefined {
    this.evaluations++;
    try {
      const next = this.evaluate(wall);
      return next !== null && next > wall && next <= END_OF_TIME ? next - wall : undefined;
    } catch (error) {
      if (error instanceof ScheduleError) return undefined;
      throw error;
    }
  }
}
