import { HOUR, type Instant, type Wall } from "../time/civil.js";
import { quote, ScheduleError } from "../time/schedule-error.js";
import { withCause } from "../time/with-cause.js";
import { assertZone, parseOffset, zoneNamed } from "../time/zone.js";
import { SqlError } from "./sql-error.js";

/** For each region, the hours that its abbreviations lie east of Greenwich. */
const REGIONS: Record<string, Record<string, number>> = {
  UTC: { UTC: 0, GMT: 0 },
  "Pacific/Honolulu": { HST: -10 },
  "America/Anchorage": { AKST: -9, AKDT: -8 },
  "America/Los_Angeles": { PST: -8, PDT: -7 },
  "America/Denver": { MST: -7, MDT: -6 },
  "America/Chicago": { CST: -6, CDT: -5 },
  "America/New_York": { EST: -5, EDT: -4 },
  WET: { WET: 0, WEST: 1 },
  CET: { CET: 1, CEST: 2 },
  MET: { MET: 1, MEST: 2 },
  EET: { EET: 2, EEST: 3 },
  "Europe/Moscow": { MSK: 3 },
  "Asia/Tokyo": { JST: 9 },
  "Asia/Seoul": { KST: 9 },
  "Australia/Sydney": { AEST: 10, AEDT: 11 },
  "Pacific/Auckland": { NZST: 12, NZDT: 13 },
};
/** What an abbreviation means elsewhere. Only a zone that has such an offset makes it mean that. */
const ELSEWHERE: Record<string, number[]> = {
  ...{ CST: [8, -5], CDT: [-4], PST: [8], BST: [1, 6] },
  ...{ IST: [1, 2, 5.5], IDT: [3], AST: [-4, 3], ADT: [-3] },
};
/** The time zone database has these as zones of their own. */
const ZONES = ["GMT", "EST", "MST", "HST"];

const USUAL = new Map(
  Object.entries(REGIONS).flatMap(([region, hours]) =>
    Object.entries(hours).map(([name, hour]) => [name, { region, offset: hour * HOUR }] as const),
  ),
);

/** A zone as SQL may name it. PST and its like stand for their region, daylight saving included. */
export function sqlZone(name: string): string {
  const upper = name.trim().toUpperCase();
  try {
    return assertZone((!ZONES.includes(upper) && USUAL.get(upper)?.region) || name);
  } catch (error) {
    throw error instanceof ScheduleError ? withCause(new SqlError(error.message), error) : error;
  }
}

function elsewhere(name: string): number[] {
  return (ELSEWHERE[name] ?? []).map((hours) => hours * HOUR);
}

/** The zone of a time that has only a TZD. */
export function zoneBehind(abbreviation: string, wall: Wall, ownZone: string): string {
  const name = abbreviation.toUpperCase();
  if (parseOffset(name) !== undefined) return name;
  if (elsewhere(name).includes(wall - zoneNamed(ownZone).fromWall(wall))) return ownZone;
  const region = USUAL.get(name)?.region;
  if (region) return region;
  throw new SqlError(`${quote(abbreviation)} does not tell the zone. Name its region, and use TZR for that.`);
}

/** Beside a zone, a TZD only chooses between the two passes of a time that comes twice. */
export function instantMarked(abbreviation: string, wall: Wall, zone: string): Instant {
  const name = abbreviation.toUpperCase();
  const passes = zoneNamed(zone).instantsOf(wall, { gap: "end", repeat: "both" });
  const offsets = [parseOffset(name), USUAL.get(name)?.offset, ...elsewhere(name)];
  const at = passes.find((each) => passes.length === 1 || offsets.includes(wall - each));
  if (at !== undefined) return at;
  throw new SqlError(`The time comes twice in ${zone}, and ${quote(abbreviation)} does not tell which is meant.`);
}
