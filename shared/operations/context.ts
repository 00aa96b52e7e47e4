import type { AlarmQueue } from "../aws/alarm-queue.js";
import type { Bus } from "../aws/bus.js";
import type { Concurrency } from "../aws/concurrency.js";
import type { Containers } from "../aws/containers.js";
import type { Invoker } from "../aws/invoker.js";
import type { Secrets } from "../aws/secrets.js";
import type { Vault } from "../aws/vault.js";
import type { Workflows } from "../aws/workflows.js";
import type { Instant } from "../calendar/index.js";
import type { Caller } from "../model/access.js";
import type { Batch } from "../model/batch.js";
import type { Clock } from "../model/clock.js";
import type { Definition } from "../model/definitions/kinds.js";
import { conflict } from "../model/errors.js";
import type { PendingFollowUp } from "../model/follow-up.js";
import type { Backfill } from "../model/job/backfill.js";
import type { Job } from "../model/job/job.js";
import type { Task } from "../model/task/task.js";
import type { Store } from "../store/store.js";
import { Lookups } from "./lookups.js";

export interface Logger {
  info(message: string, fields: Record<string, unknown>): void;
  error(message: string, fields: Record<string, unknown>): void;
}

/** The services that a Lambda function keeps from one invocation to the next. */
export interface Services {
  store: Store;
  clock: Clock;
  log: Logger;
  bus: Bus;
  workflows: Workflows;
  alarmQueue: AlarmQueue;
  concurrency: Concurrency;
  /** Set if the stack has containers. */
  containers?: Containers;
  vault: Vault;
  secrets: Secrets;
  invoker: Invoker;
  names: { runner: string; children: string; adminToken: string };
}

export type OutboxEntry = {
  followUps: PendingFollowUp[];
  /** Follow-ups of an earlier write to the item that have been run. They are marked as done together with these. */
  done?: PendingFollowUp[];
} & ({ task: Task } | { definition: Definition } | { batch: Batch } | { job: Job } | { backfill: Backfill });

export interface QueueWake {
  /** The tasks that have just changed, by id. */
  tasks: Map<string, Task>;
  /** The only news is when these tasks want a slot. */
  isOnlyForSlots: boolean;
}

/** What one invocation has. The follow-ups and wakes of its writes collect here until `finishInvocation`. */
export interface Context extends Services {
  /** The time after which the invocation leaves its remaining work to the tick. */
  deadline: Instant;
  /**
   * Definitions cached for the whole invocation. They are for follow-ups, such as announcing, that can use stale ones.
   */
  lookups: Lookups;
  outbox: OutboxEntry[];
  /** The deliveries that the tick should try at once. */
  deliveries: Set<string>;
  /** The jobs whose state is about to change by itself, for which the tick should set an alarm. */
  jobsDue: Set<string>;
  /** The queues that the tick should look at (undefined: all). */
  wakes: Map<string | undefined, QueueWake>;
  /** Set if the invocation sets the alarm for a task that is due later, which saves waking the tick to do that. */
  setsAlarms?: boolean;
  /** The job and the script that were read together with a task whose leg is being settled, by the task's id. */
  readWithTask: Map<string, Lookups>;
}

export interface Request extends Context {
  caller: Caller;
  /** The address at which the caller reached the API, such as https://jobs.example.com. */
  origin?: string;
  idempotencyKey?: string;
  /** The revision that the caller means to change. */
  ifMatch?: number;
}

export function contextOf(services: Services, deadline: Instant): Context {
  return {
    ...services,
    deadline,
    lookups: new Lookups(services.store),
    outbox: [],
    deliveries: new Set(),
    jobsDue: new Set(),
    wakes: new Map(),
    readWithTask: new Map(),
  };
}

export function wakeLater({ wakes }: Context, queue?: string, task?: Task): void {
  const wake = wakes.get(queue) ?? { tasks: new Map<string, Task>(), isOnlyForSlots: true };
  if (task) wake.tasks.set(task.id, task);
  wakes.set(queue, { ...wake, isOnlyForSlots: wake.isOnlyForSlots && task !== undefined });
}

/**
 * Runs `work`, logs any error instead of throwing it, and returns whether it succeeded. One item's failure then does
 * not stop the work on others. The unfinished work is still stored, so it is tried again later.
 */
export async function logFailure(
  { log }: Services,
  what: string,
  fields: Record<string, unknown>,
  work: () => Promise<unknown>,
): Promise<boolean> {
  try {
    await work();
    return true;
  } catch (error) {
    log.error(`Could not ${what}`, { ...fields, error });
    return false;
  }
}

/** How many items one invocation works on at a time. */
export const FAN_OUT = { concurrency: 25 };

export function checkRevision(expected: number | undefined, { revision }: { revision: number }): void {
  if (expected === undefined || expected === revision) return;
  throw conflict("revision-mismatch", `If-Match asks for revision ${expected}, but it is now ${revision}.`);
}
