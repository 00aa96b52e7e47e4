import { DAY, HOUR, type Instant, SECOND, type Wall } from "./civil.js";
import { quote, ScheduleError } from "./schedule-error.js";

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

// No zone moves its clocks twice within a block, so the offsets at a block's ends tell all about it.
const BLOCK_MS = 4 * DAY;
const NEARBY_MS = 36 * HOUR;
const MAX_CACHED_BLOCKS = 50_000;
const MAX_CACHED_ZONES = 1000;

export class Zone {
  private readonly edges = new Map<number, number>();
  private readonly changes = new Map<number, ClockChange>();

  constructor(
    readonly name: string,
    private readonly source: number | Intl.DateTimeFormat,
  ) {}

  offsetAt(at: Instant): number {
    if (typeof this.source === "number") return this.source;
    const block = Math.floor(at / BLOCK_MS);
    const change = this.changeIn(block);
    return change && at >= change.at ? change.after : this.edge(block);
  }

  /** The change within a day and a half of `at`, on either side. */
  changeNear(at: Instant): ClockChange | undefined {
    if (typeof this.source === "number") return undefined;
    const change =
      this.changeIn(Math.floor((at - NEARBY_MS) / BLOCK_MS)) ?? this.changeIn(Math.floor((at + NEARBY_MS) / BLOCK_MS));
    return change && Math.abs(change.at - at) <= NEARBY_MS ? change : undefined;
  }

  changesBetween(from: Instant, to: Instant): ClockChange[] {
    const found: ClockChange[] = [];
    for (let block = Math.floor(from / BLOCK_MS); block * BLOCK_MS <= to; block++) {
      const change = this.changeIn(block);
      if (change && change.at >= from && change.at <= to) found.push(change);
    }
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

  private changeIn(block: number): ClockChange | undefined {
    const before = this.edge(block);
    const after = this.edge(block + 1);
    if (before === after) return undefined;
    let change = this.changes.get(block);
    if (!change) {
      let low = (block * BLOCK_MS) / SECOND;
      let high = low + BLOCK_MS / SECOND;
      while (high - low > 1) {
        const middle = Math.floor((low + high) / 2);
        if (this.lookUp(middle * SECOND) === before) low = middle;
        else high = middle;
      }
      change = { at: high * SECOND, before, after };
      this.changes.set(block, change);
    }
    return change;
  }

  private edge(block: number): number {
    let offset = this.edges.get(block);
    if (offset === undefined) {
      if (this.edges.size >= MAX_CACHED_BLOCKS) this.edges.clear();
      offset = this.lookUp(block * BLOCK_MS);
      this.edges.set(block, offset);
    }
    return offset;
  }

  private lookUp(at: Instant): number {
    if (typeof this.source === "number") return this.source;
    const text = this.source.format(at);
    return parseOffset(text.slice(text.indexOf("GMT") + 3)) ?? 0;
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

// Intl also takes abbreviations that IANA does not, and reads BST as Bangladesh.
const IANA_THREE_LETTER_ZONES = /^(UTC|UCT|GMT|[CEMW]ET|[EMH]ST|PRC|RO[CK])$/i;
const zones = new Map<string, Zone>();

function loadZone(name: string): Zone | undefined {
  if (/^(UTC|Z)$/i.test(name)) return new Zone("UTC", 0);
  const offset = parseOffset(name);
  if (offset !== undefined) return new Zone(name, offset);
  if (!/^[a-z]/i.test(name) || (name.length === 3 && !IANA_THREE_LETTER_ZONES.test(name))) return undefined;
  try {
    const format = new Intl.DateTimeFormat("en-US", { timeZone: name, timeZoneName: "longOffset", hour: "numeric" });
    // Intl resolves Asia/Kolkata to its older name, so take only the spelling from it.
    const resolved = format.resolvedOptions().timeZone;
    return new Zone(resolved.toLowerCase() === name.toLowerCase() ? resolved : name, format);
  } catch {
    return undefined;
  }
}

export function zoneNamed(name: string): Zone {
  const known = zones.get(name);
  if (known) return known;
  const zone = loadZone(name.trim());
  if (!zone) {
    throw new ScheduleError(
      "unknown-time-zone",
      `${quote(name)} is not a time zone. Use a region such as Europe/Amsterdam, UTC, or an offset such as +02:00.`,
    );
  }
  if (zones.size >= MAX_CACHED_ZONES) zones.clear();
  zones.set(name, zone);
  return zone;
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
