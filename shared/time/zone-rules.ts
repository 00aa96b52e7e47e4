import { DAY, type Day, dayOf, type Instant, modulo, SECOND } from "./civil.js";
import { ZONE_LINKS, ZONE_RULES } from "./zone-data.js";

/** From `at`, the zone's clocks are `offset` milliseconds ahead of UTC. */
export interface Transition {
  at: Instant;
  offset: number;
}

/** A transition that comes each year, on the first `weekday` that is at least `day` days after 1 March, in UTC. */
export interface YearlyRule {
  day: number;
  /** Counted from Thursday, as days since 1970 are. */
  weekday: number;
  second: number;
  offset: number;
}

/** A time in which a zone's offset stays the same. It includes `from` and not `to`. Both may be infinite. */
export interface OffsetSpan {
  from: Instant;
  to: Instant;
  offset: number;
}

export function transitionIn(year: number, { day, weekday, second, offset }: YearlyRule): Transition {
  const earliest: Day = dayOf(year, 3, 1) + day;
  return { at: (earliest + modulo(weekday - earliest, 7)) * DAY + second * SECOND, offset };
}

/** A zone's offsets: a list of transitions, and then rules that hold for ever. */
export class ZoneRules {
  /** Nearly every call asks about the span of the call before. */
  private recent: OffsetSpan = { from: 0, to: 0, offset: 0 };

  /** The first transition is at minus infinity. `yearly` is in the order of the calendar. */
  constructor(
    private readonly transitions: Transition[],
    private readonly yearly: YearlyRule[] = [],
  ) {}

  spanAt(at: Instant): OffsetSpan {
    if (at >= this.recent.from && at < this.recent.to) return this.recent;
    const near = this.transitionsNear(at);
    let [low, high] = [0, near.length];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if ((near[middle]?.at ?? Infinity) <= at) low = middle;
      else high = middle;
    }
    this.recent = { from: near[low]?.at ?? -Infinity, to: near[high]?.at ?? Infinity, offset: near[low]?.offset ?? 0 };
    return this.recent;
  }

  private transitionsNear(at: Instant): Transition[] {
    const last = this.transitions.at(-1);
    if (!last || at < last.at || this.yearly.length === 0) return this.transitions;
    const year = new Date(at).getUTCFullYear();
    const recurring = [year - 1, year, year + 1].flatMap((each) => this.yearly.map((rule) => transitionIn(each, rule)));
    return [last, ...recurring.filter((transition) => transition.at > last.at)];
  }
}

/**
 * Reads what `scripts/write-zone-data.ts` has written. Its three parts are divided by `|`, and their entries by spaces:
 * - the offsets in seconds, of which the first holds before any transition;
 * - the transitions, in base 36: one digit for the index of the offset, and the seconds since the transition before;
 * - the yearly rules: day, weekday, second and the index of the offset.
 */
function unpack(packed: string): ZoneRules {
  const [seconds = [], listed = [], yearly = []] = packed.split("|").map((part) => (part ? part.split(" ") : []));
  const offsetOf = (index: number): number => Number(seconds[index]) * SECOND;
  const transitions: Transition[] = [{ at: -Infinity, offset: offsetOf(0) }];
  let at = 0;
  for (const entry of listed) {
    at += Number.parseInt(entry.slice(1), 36) * SECOND;
    transitions.push({ at, offset: offsetOf(Number.parseInt(entry.charAt(0), 36)) });
  }
  const rules = yearly.map((entry): YearlyRule => {
    const [day = 0, weekday = 0, second = 0, index = 0] = entry.split(",").map(Number);
    return { day, weekday, second, offset: offsetOf(index) };
  });
  return new ZoneRules(transitions, rules);
}

/** Every name that has rules, with the former names of zones. */
export function allZoneNames(): string[] {
  return [...Object.keys(ZONE_RULES), ...Object.keys(ZONE_LINKS)];
}

let spellings: Map<string, string> | undefined;

/** Finds a zone in any letter case. Only this zone's rules are unpacked. */
export function findRules(given: string): { name: string; rules: ZoneRules } | undefined {
  spellings ??= new Map(allZoneNames().map((name) => [name.toLowerCase(), name]));
  const name = spellings.get(given.toLowerCase());
  const packed = name && ZONE_RULES[ZONE_LINKS[name] ?? name];
  return name && packed ? { name, rules: unpack(packed) } : undefined;
}
