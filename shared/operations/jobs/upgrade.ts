import { OPEN_STATUSES, STATUSES } from "../../model/task/status.js";
import { belongsToJob, isWaiting, type Task } from "../../model/task/task.js";
import { storeJob } from "../5-follow-up/change-job.js";
import { updateFollower } from "../5-follow-up/flow.js";
import { flushOutbox } from "../5-follow-up/outbox.js";
import type { Context } from "../context.js";
import { jobOf } from "../tasks/find-job.js";
import { sweepTasks } from "../tasks/sweep-tasks.js";

/**
 * Stores a job for each series of format 1, so that it is listed. Until then the series works as before, because its
 * job is derived whenever it is needed. No index lists the series, so this goes through the tasks, the open ones first.
 *
 * Returns whether all series that have not ended are done.
 */
export async function upgradeSeries(context: Context): Promise<boolean> {
  const seen = new Set<string>();
  const done = await sweepTasks(context, {
    name: "jobs",
    statuses: STATUSES,
    visit: (task) => upgradeTask(context, task, seen),
    flush: () => flushOutbox(context),
  });
  return done >= OPEN_STATUSES.length;
}

async function upgradeTask(context: Context, task: Task, seen: Set<string>): Promise<void> {
  // A follower's first task learns from its predecessors whether it recurs, and so whether it has a job.
  if (!belongsToJob(task) && isWaiting(task) && task.options.flow) return updateFollower(context, task.id);
  if (task.jobVersion !== undefined || task.extra || seen.has(task.series)) return;
  const job = await jobOf(context.store, task);
  if (!job) return;
  seen.add(task.series);
  await storeJob(context, job);
}
