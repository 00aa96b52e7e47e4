import type { Instant } from "../../calendar/index.js";
import { ENGINE } from "../../model/change.js";
import { MINUTE, SECOND } from "../../model/clock.js";
import { isDeadlineOpen } from "../../model/deadline/deadline.js";
import { FOLLOW_UP_LEASE_MS, type HasOutbox, TOMBSTONE_LIFE_MS } from "../../model/follow-up.js";
import { endDisabling, type Job, stateChangesAt } from "../../model/job/job.js";
import { startVerdict, stop, stopFor } from "../../model/task/lifecycle.js";
import type { Task } from "../../model/task/task.js";
import {
  ALARM_HORIZON_MS,
  chainDueAt,
  dueAt,
  overrunAt,
  RUN_LEASE_MS,
  timerOf,
  verdictOn,
} from "../../model/task/timing.js";
import type { AgendaEntry } from "../../store/agenda.js";
import { changeAndStartLeg } from "../2-admit/start-execution.js";
import { checkLeg } from "../4-settle/check-leg.js";
import { advanceChain } from "../5-follow-up/chains/index.js";
import { changeJob } from "../5-follow-up/change-job.js";
import { raiseRevision } from "../5-follow-up/change-task.js";
import { offerDeferredEvent } from "../5-follow-up/listeners/deferred-events.js";
import { type Context, logFailure } from "../context.js";
import { checkDeadline } from "./check-deadline.js";
import { tryDelivery } from "./deliver.js";
import { deleteDefinitionTombstone, deleteJobTombstone, deleteTaskTombstone, purgeTask } from "./purge.js";

/**
 * Handles one agenda entry: reruns follow-ups whose lease has expired, enforces timers, tries deliveries and removes
 * expired items. Work that began before `deadBefore` is known to be abandoned, so its lease is not waited for.
 */
export async function handleAgendaEntry(context: Context, entry: AgendaEntry, deadBefore = 0): Promise<void> {
  const { store, clock, outbox } = context;
  const abandoned = ({ pending }: HasOutbox): HasOutbox["pending"] =>
    pending.some(({ since }) => since + FOLLOW_UP_LEASE_MS <= clock.now() || since < deadBefore) ? pending : [];
  const isTombstoneExpired = ({ pending, deletedAt }: HasOutbox): boolean =>
    pending.length === 0 && deletedAt !== undefined && deletedAt + TOMBSTONE_LIFE_MS <= clock.now();

  if (entry.type === "expired") return store.agenda.expire(entry.key);
  if (entry.type === "delivery") return tryDelivery(context, entry.id);
  if (entry.type === "event") return offerDeferredEvent(context, entry.id);
  if (entry.type === "action") return checkBulkAction(context, entry.id, deadBefore);
  if (entry.type === "definition") {
    const definition = await store.definitions(entry.kind).get(entry.name);
    if (definition) outbox.push({ definition, followUps: abandoned(definition) });
    if (definition && isTombstoneExpired(definition)) await deleteDefinitionTombstone(context, definition);
  } else if (entry.type === "job") {
    const job = await store.jobs.get(entry.id);
    if (job) outbox.push({ job, followUps: abandoned(job) });
    if (job) await (isTombstoneExpired(job) ? deleteJobTombstone(context, job) : checkJobState(context, job));
  } else if (entry.type === "backfill") {
    const backfill = await store.backfills.get(entry.id);
    if (backfill) outbox.push({ backfill, followUps: abandoned(backfill) });
    if (backfill?.expiresAt !== undefined && backfill.expiresAt <= clock.now())
      await store.backfills.remove(entry.id, backfill);
  } else if (entry.type === "batch") {
    const batch = await store.batches.get(entry.id);
    if (batch) outbox.push({ batch, followUps: abandoned(batch) });
    if (batch && isTombstoneExpired(batch)) await store.batches.remove(batch.id, batch);
  } else {
    const task = await store.tasks.get(entry.id);
    if (!task) return;
    const left = abandoned(task);
    outbox.push({ task, followUps: left.filter(({ isDeferred }) => !isDeferred) });
    // Deferred follow-ups go with the task's next write. Running them here as well could send their events twice.
    if (left.some(({ isDeferred }) => isDeferred)) await raiseRevision(context, task.id, task.revision);
    if (isTombstoneExpired(task) && !task.run) return deleteTaskTombstone(context, task);
    if (
      task.purgeAt !== undefined &&
      task.purgeAt <= clock.now() &&
      task.deletedAt === undefined &&
      !isDeadlineOpen(task)
    )
      return purgeTask(context, task);
    await checkTimers(context, task, deadBefore);
  }
}

/** Enables a job whose `until` has come, or completes one whose trigger has ended. Sets an alarm if that time is near. */
export async function checkJobState(context: Context, job: Job): Promise<void> {
  const now = context.clock.now();
  const at = stateChangesAt(job) ?? Number.POSITIVE_INFINITY;
  if (at > now && at <= now + ALARM_HORIZON_MS) await context.workflows.setAlarm(at, [], { jobs: [job.id] });
  if (at > now) return;
  const isEnabled = (job.disabled?.until ?? Number.POSITIVE_INFINITY) <= now;
  const decide = (current: Job): Job | undefined => {
    const until = current.disabled?.until;
    if (isEnabled) return until !== undefined && until <= now ? endDisabling(current, until, "none") : undefined;
    // Each write works out whether the job has completed.
    return { ...current };
  };
  await changeJob(context, job, decide, isEnabled ? { type: "job.enabled", by: ENGINE } : undefined);
}

/** Goes on with an action on many jobs or tasks whose request has stopped, or removes one that is long done. */
async function checkBulkAction(context: Context, id: string, deadBefore: Instant): Promise<void> {
  const action = await context.store.bulkActions.get(id);
  if (!action) return;
  const isDue = action.dueAt <= context.clock.now();
  if (action.position >= action.count) {
    if (isDue) await context.store.bulkActions.remove(id, action);
  } else if (isDue || action.dueAt - FOLLOW_UP_LEASE_MS < deadBefore) {
    const { continueAction } = await import("../bulk/continue-action.js");
    await continueAction(
      { ...context, deadline: Math.min(context.deadline, context.clock.now() + MINUTE / 2) },
      action,
    );
  }
}

/** Acts on the timers that have passed, and sets an alarm for one that is near. */
export async function checkTimers(context: Context, found: Task, deadBefore = 0): Promise<Task | undefined> {
  const { clock } = context;
  let checked = found;
  // A prediction that fails must not keep the task from its timers.
  await logFailure(context, "check a deadline", { taskId: found.id }, async () => {
    checked = (await checkDeadline(context, found)) ?? found;
  });
  const task = await changeAndStartLeg(context, checked, (current) => pastTimer(current, clock.now()));
  if (!task) return undefined;
  const { run } = task;
  if (clock.now() >= (chainDueAt(task) ?? Number.POSITIVE_INFINITY)) await advanceChain(context, task.id);
  if (run && (run.stop || run.agent || run.since + RUN_LEASE_MS <= clock.now() || run.since < deadBefore)) {
    await checkLeg(context, task, run, deadBefore);
  }
  const timer = timerOf(task);
  if (timer !== undefined && timer > clock.now() && timer <= clock.now() + ALARM_HORIZON_MS) {
    await context.workflows.setAlarm(timer, [task.id]);
  }
  return task;
}

function pastTimer(task: Task, now: Instant): Task | undefined {
  if (now < (timerOf(task) ?? Number.POSITIVE_INFINITY)) return undefined;
  const verdict = verdictOn(task, now);
  if (verdict) return startVerdict(task, verdict, now);
  const flagged = now >= (overrunAt(task) ?? Number.POSITIVE_INFINITY) ? { ...task, overran: true } : task;
  const timeout = stopFor(task, now);
  return timeout ? stop(flagged, timeout, now) : flagged;
}

/** Sets an alarm for a task that is due soon but is not in the index yet, because later ticks would not find it. */
export async function setAlarmIfNotIndexed(context: Context, hinted: Task): Promise<void> {
  const { store, clock } = context;
  const isWanted = (task: Task | undefined): task is Task =>
    task !== undefined && (dueAt(task) ?? Number.POSITIVE_INFINITY) <= clock.now() + ALARM_HORIZON_MS;
  if (!isWanted(hinted) || (await store.tasks.isListedAsDue(hinted))) return;
  const task = await store.tasks.get(hinted.id);
  if (!isWanted(task)) return;
  const due = dueAt(task) ?? 0;
  await context.workflows.setAlarm(due > clock.now() ? due : clock.now() + SECOND, [task.id]);
}
