import { type JobLogEntry, withJobFollowUps } from "../../model/job/consequences.js";
import { isStored, type Job, stateChangesAt } from "../../model/job/job.js";
import { ALARM_HORIZON_MS } from "../../model/task/timing.js";
import type { Context } from "../context.js";

/** Returns the job's new state, or nothing to leave it as it is. It is called again if someone else writes first. */
export type JobDecision = (job: Job) => Job | undefined | Promise<Job | undefined>;

/**
 * The only way to change a job. Like `changeTask`, it is one conditional write that also records its follow-ups. A job
 * that has only been derived from its tasks is stored, even if `decide` changes nothing. A deleted job is left alone.
 */
export async function changeJob(
  context: Context,
  known: Job,
  decide: JobDecision,
  action?: JobLogEntry,
): Promise<{ written: boolean; job: Job }> {
  const { store, clock } = context;
  const { written, stored } = await store.jobs.update(
    known.id,
    async (current) => {
      const before = current ?? (isStored(known) ? undefined : known);
      if (!before || before.deletedAt !== undefined) return undefined;
      const decided = (await decide(before)) ?? before;
      if (decided !== before) return withJobFollowUps(before, decided, clock.now(), action);
      return current ? undefined : withJobFollowUps(before, before, clock.now());
    },
    known,
  );
  // Without a stored job, the known one was deleted so long ago that its tombstone has gone.
  if (!written) return { written, job: stored ?? { ...known, deletedAt: 0 } };
  context.outbox.push({
    job: stored,
    followUps: stored.pending.filter(({ revision }) => revision === stored.revision),
  });
  const changesAt = stateChangesAt(stored) ?? Number.POSITIVE_INFINITY;
  if (changesAt <= clock.now() + ALARM_HORIZON_MS && changesAt !== stateChangesAt(known))
    context.jobsDue.add(stored.id);
  return { written, job: stored };
}

/** Stores a job that has only been derived from its tasks so far. */
export async function storeJob(context: Context, job: Job): Promise<Job> {
  return isStored(job) ? job : (await changeJob(context, job, () => undefined)).job;
}

/** Creates a job on its own, unless it exists. Its follow-ups then create its first task. */
export async function createJob(context: Context, job: Job): Promise<void> {
  // The write is a change from a job with no schedule and no trigger, which gives it the follow-ups of such a change.
  const blank: Job = { ...job, trigger: undefined, disabled: undefined, anchor: 0 };
  await changeJob(context, blank, (each) => (isStored(each) ? undefined : job), { type: "job.created", by: job.owner });
}
