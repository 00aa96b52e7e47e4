import { formatInstant, type Instant } from "../../../calendar/index.js";
import { type Change, ENGINE } from "../../../model/change.js";
import { DAY, MINUTE } from "../../../model/clock.js";
import type { BusEvent } from "../../../model/definitions/event.js";
import { ownerOf } from "../../../model/definitions/kinds.js";
import { BelfryError, isPermanent } from "../../../model/errors.js";
import { matchesFilter } from "../../../model/events/filter.js";
import { applyRateLimit, decided, decisionOn, type Firings, NO_FIRINGS, taskIdFor } from "../../../model/firing.js";
import { FOLLOW_UP_LEASE_MS } from "../../../model/follow-up.js";
import { jobFactsOf } from "../../../model/job/consequences.js";
import { nameOf } from "../../../model/job/job.js";
import { singleOccurrence } from "../../../model/task/series.js";
import { isOpen } from "../../../model/task/task.js";
import { withDate } from "../../../model/task/timing.js";
import { boundsOf } from "../../../model/window/timetable.js";
import { mayReceive } from "../../callers.js";
import type { Context } from "../../context.js";
import type { ActiveTrigger } from "../../listeners.js";
import { Lookups } from "../../lookups.js";
import { createTask } from "../change-task.js";
import { writeBatch } from "../write-batch.js";
import { triggeredFollowers, triggeredTask } from "./triggered-task.js";

/** Enough for the few events that arrive together by chance. */
const MAX_TRIES_IF_BUSY = 4;

export interface FiringOptions {
  /** Set if the event is Belfry's own. */
  change?: Change;
  /** How long the task waits after the time that the rate limit gives it. */
  delay?: number;
  /** Throws "too-busy" instead of competing for long with the trigger's other events. */
  failIfBusy?: boolean;
}

/**
 * Returns true if the event has a task, or was dropped on purpose by `whileRunning` or the rate limit. A permanent
 * error is written to the log instead of being thrown.
 */
export async function fireTrigger(
  context: Context,
  trigger: ActiveTrigger,
  event: BusEvent,
  { change, delay = 0, failIfBusy = false }: FiringOptions,
): Promise<boolean> {
  const { store, clock } = context;
  const { spec } = trigger;
  const id = taskIdFor(trigger.incarnation, event);
  try {
    // Rights are checked first, because a condition that cannot be evaluated may quote the event in the log.
    if (spec.disabled || !(await mayReceive(context, ownerOf(spec), change))) return false;
    const { start, until } = boundsOf(trigger.job?.options.schedule ?? {});
    if (clock.now() < start || clock.now() > until || !matchesFilter(spec, event, clock.now())) return false;
    if (await store.tasks.get(id)) return true;
    const task = await triggeredTask(context, trigger, event, id);
    const mayWait = !(await stemsFromTrigger(context, change?.task?.id));
    const at = await dateFor(context, trigger, id, { mayWait, failIfBusy });
    if (at === null) return true;
    const dated = withDate({ ...task, position: { ...task.position, occurrence: singleOccurrence(at + delay) } });
    const followers = await triggeredFollowers(context, trigger, dated);
    if (followers.length === 0) await createTask(context, dated, { type: "task.submitted", by: task.owner });
    else await writeBatch(context, { id, tasks: [dated, ...followers] });
    return true;
  } catch (error) {
    if (!isPermanent(error)) throw error;
    await logTriggerEvent(context, trigger, id, "trigger.failed", {
      event: event.id,
      code: error.code,
      detail: error.detail,
    });
    return false;
  }
}

/** Whether a trigger started the task or one of its parents. Only such a task's events can be part of a loop. */
async function stemsFromTrigger(context: Context, id: string | undefined): Promise<boolean> {
  const task = id === undefined ? undefined : await context.store.tasks.get(id);
  return task !== undefined && (task.trigger !== undefined || stemsFromTrigger(context, task.parent));
}

/**
 * Returns the run time of the event's task, or null if the event gets no task. The decision is stored, so a second
 * delivery of the event gets the same answer.
 */
async function dateFor(
  context: Context,
  trigger: ActiveTrigger,
  id: string,
  { mayWait, failIfBusy }: { mayWait: boolean; failIfBusy: boolean },
): Promise<Instant | null> {
  const { store, clock } = context;
  const { whileRunning, rateLimit } = trigger.spec;
  const lookups = new Lookups(store);
  const isIgnored = async ({ last }: Firings): Promise<boolean> => {
    if (whileRunning !== "ignore" || !last) return false;
    const task = await lookups.once(last.taskId, () => store.tasks.get(last.taskId));
    // Another invocation may have decided to create the last task, and not have written it yet.
    return task ? isOpen(task) : clock.now() < last.since + FOLLOW_UP_LEASE_MS;
  };
  const isUsedUp = ({ total = 0 }: Firings): boolean =>
    total >= (trigger.job?.options.schedule?.maxRuns ?? Number.POSITIVE_INFINITY);
  let tries = 0;
  const result = await store.firings.update(trigger.incarnation, async (current = NO_FIRINGS) => {
    if (decisionOn(current, id) !== undefined) return undefined;
    // Behind a backlog of over a minute, the task starts no later if the minute tick creates it.
    if (failIfBusy && (++tries > MAX_TRIES_IF_BUSY || current.minute > clock.now() + MINUTE))
      throw new BelfryError(429, "too-busy", "The trigger has too many events at once.");
    if ((await isIgnored(current)) || isUsedUp(current)) return decided(current, id, null);
    return applyRateLimit(current, id, rateLimit, mayWait, clock.now());
  });
  const at = decisionOn(result.stored ?? NO_FIRINGS, id) ?? null;
  if (at !== null || !result.written) return at;
  const before = result.before ?? NO_FIRINGS;
  if (!(await isIgnored(before)) && !isUsedUp(before)) {
    const detail = `An event was let go at the limit of ${rateLimit} tasks a minute`;
    await logTriggerEvent(context, trigger, id, "trigger.limited", { detail });
  }
  return at;
}

/** Writes an entry to the log but not to the bus, where a trigger could receive its own failure and fail again. */
async function logTriggerEvent(
  { store, clock, lookups }: Context,
  { name, spec, job }: ActiveTrigger,
  id: string,
  type: string,
  after: Change["after"],
): Promise<void> {
  const now = clock.now();
  const change = {
    id: `${id}-${type}`,
    type,
    at: formatInstant(now),
    by: spec.owner ?? ENGINE,
    subject: job ? nameOf(job) : name,
    job: job && jobFactsOf(job),
    after,
  };
  await store.log.add(change, now + (await lookups.ownSettings()).logDays * DAY);
}
