import { DAY, dayOfWall, type Instant, SECOND } from "../time/civil.js";
import type { ClockChange, DstPolicy } from "../time/zone.js";
import { countBelow, type Pattern, type Times, timesOn } from "./pattern.js";
import { unite } from "./unite.js";

/** The instants that a change disturbs: both passes of a repeated hour, or the hour after a gap. */
export function disturbedSpan({ at, before, after }: ClockChange): { from: Instant; to: Instant } {
  return { from: after < before ? at - (before - after) : at, to: at + Math.abs(after - before) };
}

/** A pattern's runs within the disturbed span, in seconds from the change. */
export function timesAround(change: ClockChange, pattern: Pattern, policy: DstPolicy): Times {
  const { from, to } = disturbedSpan(change);
  const matches = (begin: Instant, end: Instant, offset: number): Times => {
    let found: number[] = [];
    for (let day = dayOfWall(begin + offset); day * DAY < end + offset; day++) {
      const times = timesOn(pattern, day, offset);
      const midnight = day * DAY - offset;
      const inside = times.slice(
        countBelow(times, (begin - midnight) / SECOND),
        countBelow(times, (end - midnight) / SECOND),
      );
      found = found.concat(inside.map((time) => time + (midnight - change.at) / SECOND));
    }
    return found;
  };

  const onNewClock = matches(change.at, to, change.after);
  if (change.after < change.before) {
    const onOldClock = matches(from, change.at, change.before);
    return { first: onOldClock, last: onNewClock, both: [...onOldClock, ...onNewClock] }[policy.repeat];
  }
  // Had the clocks not moved, the hour after the change would have shown the times that are missing.
  const missing = matches(change.at, to, change.before);
  if (policy.gap === "skip" || missing.length === 0) return onNewClock;
  return unite([policy.gap === "shift" ? missing : [0], onNewClock]);
}
