import type { Instant } from "../calendar/index.js";
import type { Change } from "./change.js";
import { DAY, SECOND } from "./clock.js";
import type { Logging } from "./definitions/logging.js";

/**
 * Work that must be done after a write. Each follow-up is safe to run twice or late. It gets the item as it was
 * written, or as the tick last read it. `5-follow-up/outbox.ts` in `shared/operations` has the function for each.
 */
export type FollowUp =
  /** Update the queue's ledger to match the task: free its slot, or mark its entry as idle. */
  | { do: "free-slot"; queue: string }
  /** Make the series' next task, and tell the job of the task's start, end or edit. */
  | { do: "advance-series" }
  /** Count the dates that a backfill has run, and start the next ones. */
  | { do: "advance-backfill" }
  /** Bring a job's waiting tasks in line with the job. */
  | { do: "apply-job" }
  /** Update the job's entry in the list of jobs. `recount` is set if the number of entries may have changed. */
  | { do: "list-job"; recount?: boolean }
  /** Link a job to the jobs that it follows, and to the events that its trigger waits for. */
  | { do: "link-job" }
  /** Add the task to its predecessors' followers, and read their statuses. */
  | { do: "join-flow" }
  | { do: "leave-flow"; predecessors: string[] }
  /** Make the task's followers read its status again. */
  | { do: "release-flow" }
  | { do: "report-to-parent" }
  /** Pass a kill or a deletion on to the children. */
  | { do: "end-children" }
  /** Link the task to the definitions whose changes can reschedule it or let it start. */
  | { do: "track-definitions" }
  /** Evaluate a chain's rules, and start and stop its steps. */
  | { do: "advance-chain" }
  /** Have the tick predict again for the deadlines of the tasks that wait for this one. */
  | { do: "review-deadlines" }
  /** Update the list of tasks that are late, at risk or past their deadline. */
  | { do: "list-if-behind" }
  | { do: "erase-output" }
  /** Open and close windows as their schedules say. */
  | { do: "turn-windows" }
  /** Let the tasks that track a definition read it again. */
  | { do: "refresh-tasks" }
  | { do: "create-tasks" }
  /** Log the change and put it on the bus. */
  | { do: "announce"; change: Change; logging?: Logging };

/** What a follow-up returns to stay in the outbox, so that the tick goes on with it. */
export const UNFINISHED = Symbol("unfinished");

export type PendingFollowUp = FollowUp & {
  revision: number;
  since: Instant;
  /** Its author leaves it to the item's next write, which is expected within a moment. That saves marking it as done. */
  isDeferred?: boolean;
};

/** An item with an outbox: each write stores, in the item itself, the follow-ups that must run after that write. */
export interface HasOutbox {
  /** The revision goes up with each change, but not when finished follow-ups are removed from the outbox. */
  revision: number;
  pending: PendingFollowUp[];
  /** A deleted item stays for a while as a tombstone, so that a follow-up that runs twice cannot create it again. */
  deletedAt?: Instant;
}

/** How long the process that made a write has to finish its follow-ups. After that, the tick runs them. */
export const FOLLOW_UP_LEASE_MS = 30 * SECOND;
export const TOMBSTONE_LIFE_MS = DAY;

export function enqueue<Item extends HasOutbox>(item: Item, work: FollowUp[], now: Instant): Item {
  const revision = item.revision + 1;
  const added = work.map((followUp): PendingFollowUp => ({ ...followUp, revision, since: now }));
  const kept = item.pending
    .filter((earlier) => !work.some((followUp) => supersedes(followUp, earlier)))
    .map((earlier) => (earlier.isDeferred ? { ...earlier, revision, isDeferred: undefined } : earlier));
  return { ...item, revision, pending: [...kept, ...added] };
}

/** Defers the announcements of the item's latest write. */
export function deferAnnouncements<Item extends HasOutbox>(item: Item): Item {
  const defer = (work: PendingFollowUp): PendingFollowUp =>
    work.do === "announce" && work.revision === item.revision ? { ...work, isDeferred: true } : work;
  return { ...item, pending: item.pending.map(defer) };
}

function supersedes(followUp: FollowUp, earlier: FollowUp): boolean {
  return followUp.do !== "announce" && identityOf(followUp) === identityOf(earlier);
}

function identityOf(work: FollowUp): string {
  if (work.do === "announce") return work.change.id;
  if (work.do === "list-job") return `${work.do} ${work.recount}`;
  if (work.do === "leave-flow") return `${work.do} ${work.predecessors}`;
  return work.do === "free-slot" ? `${work.do} ${work.queue}` : work.do;
}

export function markDone<Item extends HasOutbox>(item: Item, done: PendingFollowUp[]): Item {
  const isDone = (recorded: PendingFollowUp): boolean =>
    done.some((followUp) => followUp.revision === recorded.revision && identityOf(followUp) === identityOf(recorded));
  return item.pending.some(isDone) ? { ...item, pending: item.pending.filter((recorded) => !isDone(recorded)) } : item;
}

export function earliest(...times: (Instant | undefined)[]): Instant | undefined {
  const known = times.filter((time) => time !== undefined);
  return known.length > 0 ? Math.min(...known) : undefined;
}

/** Returns when the tick must look at the item: when a follow-up's lease ends, or when its tombstone expires. */
export function outboxDueAt({ pending, deletedAt }: HasOutbox): Instant | undefined {
  const expiry = deletedAt === undefined ? undefined : deletedAt + TOMBSTONE_LIFE_MS;
  return earliest(expiry, ...pending.map(({ since }) => since + FOLLOW_UP_LEASE_MS));
}
