import { assertZone, type Instant, toWall } from "../../calendar/index.js";
import { atField, invalid } from "../../model/errors.js";
import type { ServerClock } from "../../model/migration/catalog.js";
import { HOUR, MINUTE } from "../../time/civil.js";
import { findZone, zoneNamed } from "../../time/zone.js";
import { allZoneNames } from "../../time/zone-rules.js";

/** Many zones have the same clock changes. Of those, one of these is chosen if it fits. */
const WELL_KNOWN = [
  ...["Europe/Berlin", "Europe/London", "Europe/Athens", "Australia/Sydney", "Pacific/Auckland"],
  ...["America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles"],
];
/** A little less far than a server is asked for its clock changes. */
const AHEAD_MS = 9990 * HOUR;

function offsetText(offset: number): string {
  const minutes = Math.abs(offset) / MINUTE;
  const parts = [Math.floor(minutes / 60), minutes % 60].map((part) => String(part).padStart(2, "0"));
  return offset === 0 ? "UTC" : `${offset < 0 ? "-" : "+"}${parts.join(":")}`;
}

function fits(zone: string, { offset, changes }: ServerClock, now: Instant): boolean {
  const offsetAt = (at: Instant): number => toWall(at, zone) - at;
  if (offset !== undefined && offsetAt(now) !== offset) return false;
  if (!changes) return true;
  // The server is asked for each whole hour.
  const end = now - (now % HOUR) + AHEAD_MS;
  const ahead = changes.filter(({ at }) => at <= end);
  return (
    ahead.every(({ at, after }) => offsetAt(at) === after && offsetAt(at - HOUR) !== after) &&
    zoneNamed(zone).changesBetween(now, end).length === ahead.length
  );
}

/** The zone of a server's clock. `given` is the user's name for it, which is refused if the clock disagrees. */
export function zoneOfServer(
  clock: ServerClock,
  now: Instant,
  given: string | undefined,
): { zone: string; note?: string } {
  const fixed = offsetText(clock.offset ?? 0);
  if (given !== undefined) {
    const zone = atField("zone", () => assertZone(given));
    if (fits(zone, clock, now)) return { zone };
    throw invalid(
      "zone",
      `The server's clock does not follow ${zone}. It is now at ${fixed}. Correct --zone, or leave it out.`,
    );
  }
  const named = clock.name && findZone(clock.name)?.name;
  if (named && fits(named, clock, now)) return { zone: named };
  if (!clock.changes)
    return {
      zone: fixed,
      note: `The server shows only its present offset, ${fixed}. If its clock changes in summer, give --zone.`,
    };
  if (clock.changes.length === 0) return { zone: fixed };
  const zone = [...WELL_KNOWN, ...allZoneNames()].find((each) => fits(each, clock, now));
  if (!zone)
    throw invalid("zone", "The server's clock changes as no known zone does. Update the zone rules of its machine.");
  return {
    zone,
    note: `The server does not name its zone. Its clock changes as ${zone} does; --zone gives it another name.`,
  };
}
