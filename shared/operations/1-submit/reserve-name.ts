import { isEmpty } from "../../model/batch.js";
import { BelfryError } from "../../model/errors.js";
import { nameOf } from "../../model/job/job.js";
import type { JobEntry } from "../../model/job/summary.js";
import { isOpen } from "../../model/task/task.js";
import { changeJob } from "../5-follow-up/change-job.js";
import { resumeBatch } from "../5-follow-up/write-batch.js";
import type { Request } from "../context.js";
import { deriveJobNamed } from "../tasks/derive-job.js";
import { findJob } from "../tasks/find-job.js";
import { currentTaskOf } from "../tasks/job-tasks.js";

/**
 * Reserves a job's name, before the write that creates or renames the job. If that write is never made, the next
 * request that asks for the name finds it free. A job that has completed gives its name up to a new one, but not to a
 * rename.
 */
export async function reserveName(context: Request, wanted: JobEntry): Promise<void> {
  const { store } = context;
  const { name } = wanted;
  const { written, ...result } = await store.jobList.update(name, async (entry) => {
    const holder = entry ?? (await store.formerSeries.get(name));
    if (holder?.id === wanted.id) return wanted.renamesVersion === undefined ? undefined : { ...entry, ...wanted };
    if (holder && (await isInUse(context, { ...holder, name }, wanted.renamesVersion === undefined))) {
      const detail = `A job named ${name} ${wanted.renamesVersion === undefined ? "has not ended" : "exists"}.`;
      throw new BelfryError(409, "name-in-use", detail, [{ path: wanted.batch ? "name" : "to", detail }]);
    }
    return wanted;
  });
  if (written && "before" in result && result.before?.summary) await store.jobList.forgetTotal();
}

/** If the holder has not finished taking the name, this also ensures that it never will. */
async function isInUse(context: Request, holder: JobEntry, replacesCompleted: boolean): Promise<boolean> {
  const { store, clock } = context;
  const job = (await store.jobs.get(holder.id)) ?? (await deriveJobNamed(store, holder.name, holder.id));
  if (!job) {
    if (holder.batch === undefined) return false;
    // The request that reserved the name is either still running or has crashed. Creating an empty batch under its id
    // decides the matter: either its batch already exists, or it can now never be written.
    const empty = { id: holder.batch, tasks: [], revision: 0, pending: [], deletedAt: clock.now() };
    const { stored } = await store.batches.create(holder.batch, empty);
    // Its author may have crashed, and a request that means to replace the job need not wait for the tick.
    if (stored.pending.length > 0) resumeBatch(context, stored);
    // If the batch's job has come to exist meanwhile, it holds the name. If it has come and gone, it does not.
    return !isEmpty(stored) && (stored.pending.length > 0 || (await findJob(store, holder.name)) !== undefined);
  }
  const last = await currentTaskOf(store, job);
  // The job may not have been told yet that its last task has ended.
  const isOver = !(last && isOpen(last)) && (job.idle ? job.completed : last?.next === null);
  const { job: current } = await changeJob(
    context,
    job,
    (each) => {
      if (nameOf(each) !== holder.name)
        return each.version === holder.renamesVersion ? { ...each, version: each.version + 1 } : undefined;
      return replacesCompleted && isOver && each.version === job.version
        ? { ...each, deletedAt: clock.now() }
        : undefined;
    },
    nameOf(job) === holder.name ? { type: "job.deleted", by: context.caller.name } : undefined,
  );
  // After a rename, the old name is free once the notifications that have it have been changed.
  return current.deletedAt === undefined && (nameOf(current) === holder.name || holder.summary !== undefined);
}
