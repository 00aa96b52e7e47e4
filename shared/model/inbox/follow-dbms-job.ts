import type { Instant } from "../../calendar/index.js";
import { sameJson } from "../change.js";
import { changedSince, copyFields, type Job } from "../job/job.js";
import { stop } from "../task/lifecycle.js";
import { failure } from "../task/status.js";
import { heldBy, released, type Task } from "../task/task.js";

/**
 * Brings a task that waits for a retry in line with its dbms_job job. Other runs that have begun ignore their job's
 * changes. But in Oracle each try is a run of its own, so `remove`, `broken`, `what` and `next_date` reach the next try.
 */
export function followDbmsJob(task: Task, job: Job | undefined, now: Instant): Task {
  const giveUp = (why: string): Task => stop(task, { status: "killed", error: failure("killed", why) }, now);
  if (!job || job.deletedAt !== undefined) return giveUp("Not tried again, because its job was removed");
  if (task.extra) return task;
  const fields = changedSince(job, task.jobVersion);
  // The job makes a new task for its new date once this one has ended.
  if (fields.includes("schedule")) return giveUp("Not tried again, because its job has a new date");
  let next = fields.includes("parameters") ? copyFields(task, job, ["parameters"]) : task;
  if (job.disabled && !task.hold) next = heldBy(next, job.disabled.by);
  else if (!job.disabled && task.hold?.cause === "user" && fields.includes("state")) next = released(next);
  return sameJson(next, task) ? task : next;
}
