import type { Instant } from "../../calendar/index.js";
import { DAY } from "../clock.js";

/** A PagerDuty alert that a notification has triggered and not yet resolved. */
export interface Incident {
  notification: string;
  /** PagerDuty's `dedup_key`. */
  key: string;
  /** The latest business date that it is about. */
  asOf: Instant;
  /** It counts a failure of the job itself, so only `job.recovered` resolves it. */
  awaitsRecovery: boolean;
  /** The ids of the latest deliveries that triggered it. */
  deliveries: string[];
}

/** The open incidents of one job, or of one task that has no job. */
export interface Incidents {
  open: Incident[];
  /** A task that nobody restarts never recovers, so its incident is forgotten in the end. */
  expiresAt: Instant;
}

const INCIDENT_LIFE_MS = 400 * DAY;
const DELIVERIES_REMEMBERED = 50;
const FAILURES = new Set(["task.error", "task.unknown", "task.killed", "task.stalled", "task.broken", "job.broken"]);

/** All of a job's failures are one incident. Each other kind of event is one of its own, so it still reaches someone. */
export function incidentKey(series: string, type: string): string {
  return `belfry/${series}/${FAILURES.has(type) ? "failure" : type}`;
}

export function seriesOfIncident(key: string): string {
  return key.split("/")[1] ?? "";
}

/** The id of the delivery that resolves the incident as it stands. */
export function resolveIdOf({ deliveries }: Incident): string {
  return `${deliveries.at(-1)}-resolved`;
}

export function withIncident(incidents: Incidents | undefined, added: Incident, now: Instant): Incidents {
  const isSame = ({ notification, key }: Incident): boolean => notification === added.notification && key === added.key;
  const earlier = incidents?.open.find(isSame) ?? added;
  const merged: Incident = {
    ...added,
    asOf: Math.max(earlier.asOf, added.asOf),
    awaitsRecovery: earlier.awaitsRecovery || added.awaitsRecovery,
    deliveries: [...new Set([...earlier.deliveries, ...added.deliveries])].slice(-DELIVERIES_REMEMBERED),
  };
  const others = incidents?.open.filter((each) => !isSame(each)) ?? [];
  return { open: [...others, merged], expiresAt: now + INCIDENT_LIFE_MS };
}
