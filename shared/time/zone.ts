import { HOUR, type Instant, SECOND, type Wall } from "./civil.js";
import { quote, ScheduleError } from "./schedule-error.js";
import { findRules, ZoneRules } from "./zone-rules.js";

/** The moment a zone's clocks move, with the offsets on either side. */
export interface ClockChange {
  at: Instant;
  before: number;
  after: number;
}

export interface DstPolicy {
  gap: "end" | "shift" | "skip";
  repeat: "first" | "last" | "both";
}

export const DEFAULT_DST: DstPolicy = { gap: "end", repeat: "first" };

const NEARBY_MS = 36 * HOUR;
const MAX_CACHED_ZONES = 1000;

export class Zone {
  constructor(
    readonly name: string,
    private readonly rules: ZoneRules,
  ) {}

  offsetAt(at: Instant): number {
    return this.rules.spanAt(at).offset;
  }

  /** The change within a day and a half of `at`, on either side. */
  changeNear(at: Instant): ClockChange | undefined {
    const { from, to } = this.rules.spanAt(at);
    if (at - from <= NEARBY_MS) return this.changeAt(from);
    return to - at <= NEARBY_MS ? this.changeAt(to) : undefined;
  }

  changesBetween(from: Instant, to: Instant): ClockChange[] {
    const found: ClockChange[] = [];
    for (let at = this.rules.spanAt(from - 1).to; at <= to && at < Infinity; at = this.rules.spanAt(at).to)
      found.push(this.changeAt(at));
    return found;
  }

  toWall(at: Instant): Wall {
    return at + this.offsetAt(at);
  }

  /** A time that does not exist is the end of the gap; one that comes twice is its first pass. */
  fromWall(wall: Wall): Instant {
    return this.instantsOf(wall, DEFAULT_DST)[0] ?? wall;
  }

  /** When the policy runs something that is set for `wall`: never, once or twice. */
  instantsOf(wall: Wall, policy: DstPolicy): Instant[] {
    const change = this.changeNear(wall);
    if (!change) return [wall - this.offsetAt(wall)];
    const early = wall - change.before;
    const late = wall - change.after;
    if (early < change.at && late >= change.at) {
      return { first: [early], last: [late], both: [early, late] }[policy.repeat];
    }
    if (early < change.at) return [early];
    if (late >= change.at) return [late];
    return { end: [change.at], shift: [early], skip: [] }[policy.gap];
  }

  private changeAt(at: Instant): ClockChange {
    return { at, before: this.offsetAt(at - 1), after: this.offsetAt(at) };
  }
}

/** Reads `Z`, `+02`, `+0530` and `-03:30`. */
export function parseOffset(text: string): number | undefined {
  if (/^z$/i.test(text)) return 0;
  const match = /^([+-])([01]?\d)(?::?([0-5]\d)(?::([0-5]\d))?)?$/.exec(text);
  if (!match) return undefined;
  const [, sign, hours, minutes = 0, seconds = 0] = match;
  const size = (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)) * SECOND;
  if (size > 18 * HOUR) return undefined;
  return sign === "-" ? 0 - size : size;
}

const zones = new Map<string, Zone>();

function fixedZone(name: string, offset: number): Zone {
  return new Zone(name, new ZoneRules([{ at: -Infinity, offset }]));
}

function loadZone(name: string): Zone | undefined {
  if (/^(UTC|Z)$/i.test(name)) return fixedZone("UTC", 0);
  const offset = parseOffset(name);
  if (offset !== undefined) return fixedZone(name, offset);
  const found = findRules(name);
  return found && new Zone(found.name, found.rules);
}

/** The rules are those that Belfry ships, and never the host's, so that all its parts agree. */
export function findZone(name: string): Zone | undefined {
  const known = zones.get(name);
  if (known) return known;
  const zone = loadZone(name.trim());
  if (zones.size >= MAX_CACHED_ZONES) zones.clear();
  if (zone) zones.set(name, zone);
  return zone;
}

export function zoneNamed(name: string): Zone {
  const zone = findZone(name);
  if (zone) return zone;
  throw new ScheduleError(
    "unknown-time-zone",
    `${quote(name)} is not a time zone. Use a region such as Europe/Amsterdam, UTC, or an offset such as +02:00.`,
  );
}

/** Checks an IANA name or a fixed offset, and gives it back in its usual spelling. */
export function assertZone(zone: string): string {
  return zoneNamed(zone).name;
}

/** What the zone's clocks show at an instant, as milliseconds read as if they were UTC. */
export function toWall(at: Instant, zone: string): Wall {
  return zoneNamed(zone).toWall(at);
}

/** The inverse of `toWall`. A missing time is the end of its gap; a repeated time is its first pass. */
export function fromWall(wall: Wall, zone: string): Instant {
  return zoneNamed(zone).fromWall(wall);
}
