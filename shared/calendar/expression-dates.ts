import { DAY, dayOfWall, floorTo, type Instant, SEARCH_DAYS, SECOND } from "../time/civil.js";
import { type Dates, type Point, type ScheduleFrame, tooFarToCount } from "./dates.js";
import { destinationOf, MAX_MOVE_DAYS } from "./exclusion.js";
import { type ChainLink, type Evaluate, ExpressionChain } from "./expression-chain.js";

const MAX_EVALUATIONS = 20_000;

/** An expression's chain of dates from the start, with `until` and `exclude` applied. */
export class ExpressionDates implements Dates {
  private readonly chain: ExpressionChain;

  constructor(
    evaluate: Evaluate,
    private readonly frame: ScheduleFrame,
  ) {
    this.chain = new ExpressionChain(evaluate, frame.zone, frame.dst);
  }

  from(from: Instant): Point | undefined {
    return this.find(this.frame.start, Math.max(from, this.frame.start.at));
  }

  after(previous: Point, notBefore: Instant): Point | undefined {
    return this.find(this.chain.next(this.linkOf(previous)), Math.max(previous.at + 1, notBefore));
  }

  advance(origin: Point, most: number, before: Instant): { point: Point; steps: number } {
    const { exclusion, dst, until } = this.frame;
    const oneRunPerLink = !exclusion && dst.gap !== "skip" && dst.repeat !== "both";
    const budget = this.chain.evaluations + MAX_EVALUATIONS;
    let point = origin;
    let steps = 0;
    while (steps < most) {
      if (this.chain.evaluations > budget) throw tooFarToCount();
      if (steps === 2 && oneRunPerLink) {
        const jump = this.chain.stride(this.linkOf(point), most - steps, Math.min(before, until));
        point = this.pointOf(jump.link) ?? point;
        steps += jump.steps;
      }
      const next = this.after(point, -Infinity);
      if (!next || next.at >= before) break;
      point = next;
      steps++;
    }
    return { point, steps };
  }

  private find(first: ChainLink | undefined, floor: Instant): Point | undefined {
    const { until } = this.frame;
    if (floor > until) return undefined;
    const budget = this.chain.evaluations + MAX_EVALUATIONS;
    let link = first && this.chain.reach(first, this.earliestSource(floor));
    while (link && link.at <= until && this.chain.evaluations < budget) {
      const point = this.pointOf(link);
      if (point && point.at >= floor) return point.at <= until ? point : undefined;
      link = link.dropped ? this.chain.next(link) : this.chain.reach(link, this.resumeAt(link, point, floor));
    }
    return undefined;
  }

  /** A run at `floor` may have moved there from the excluded days before it. */
  private earliestSource(floor: Instant): Instant {
    const { exclusion, zone } = this.frame;
    if (exclusion?.direction !== 1) return floor;
    const today = dayOfWall(zone.toWall(floor));
    let day = today;
    while (today - day < MAX_MOVE_DAYS && exclusion.has(day - 1)) day--;
    return Math.min(floor, zone.fromWall(day * DAY));
  }

  /** Where the search goes on after a link that was excluded or came too early. */
  private resumeAt(link: ChainLink, point: Point | undefined, floor: Instant): Instant {
    const { exclusion, zone } = this.frame;
    const today = dayOfWall(link.wall);
    let day = today + 1;
    while (!point && day - today < SEARCH_DAYS && exclusion?.has(day)) day++;
    const midnight = Math.max(link.at + 1, zone.fromWall(day * DAY));
    return point ? Math.min(midnight, link.at + floor - point.at) : midnight;
  }

  private pointOf({ at, wall, dropped }: ChainLink): Point | undefined {
    const { exclusion, zone } = this.frame;
    const day = dayOfWall(wall);
    const destination = exclusion ? destinationOf(day, exclusion) : day;
    if (dropped || destination === undefined) return undefined;
    if (destination !== day) return { at: zone.fromWall(wall + (destination - day) * DAY), wall };
    return floorTo(zone.toWall(at), SECOND) === wall ? { at } : { at, wall };
  }

  private linkOf({ at, wall }: Point): ChainLink {
    const { exclusion, zone } = this.frame;
    if (wall === undefined) return this.chain.linkAt(floorTo(at, SECOND));
    return { at: exclusion?.has(dayOfWall(wall)) ? zone.fromWall(wall) : at, wall };
  }
}
