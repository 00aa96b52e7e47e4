import type { Instant } from "../../calendar/index.js";
import { earliest, type HasOutbox, outboxDueAt } from "../follow-up.js";
import type { BackfillRequest } from "./requests.js";

/** A date of a backfill whose tasks have not all ended. */
export interface ActiveDate {
  asOf: Instant;
  /** The job's own task, followed by those of its followers. */
  tasks: string[];
}

/** The dates themselves are stored in pages under the backfill's id, so this item stays small however many there are. */
export interface Backfill extends HasOutbox, Pick<BackfillRequest, "redo" | "limit" | "followers" | "newestFirst"> {
  id: string;
  job: string;
  by: string;
  createdAt: Instant;
  /** Tells a repeated request from another one with the same idempotency key. */
  fingerprint?: string;
  from: Instant;
  to: Instant;
  total: number;
  /** How many dates have been started or skipped. */
  position: number;
  active: ActiveDate[];
  finished: number;
  failed: number;
  /** Dates that turned out to be open or done when their turn came. */
  skipped: number;
  /** Why the backfill was stopped before its last date. */
  cancelled?: { by: string; at: Instant; reason?: string };
  endedAt?: Instant;
  expiresAt?: Instant;
}

export function backfillKey({ job, id }: Pick<Backfill, "job" | "id">): string {
  return `${job} ${id}`;
}

export function backfillDueAt(backfill: Backfill): Instant | undefined {
  return earliest(outboxDueAt(backfill), backfill.expiresAt);
}
