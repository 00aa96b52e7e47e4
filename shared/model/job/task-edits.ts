import type { Instant } from "../../calendar/index.js";
import { standsForJob } from "../task/series.js";
import { belongsToJob, hasEnded, type JobField, type Task } from "../task/task.js";
import { copyFields, enable, fieldsThatDiffer, type Job } from "./job.js";

// A user can also change a job by editing, holding or deleting its latest task. That is one write to the task, so that
// it either wins or loses against the task's start. The write records the edit, and a follow-up copies it to the job.

/** Returns the fields that a user has changed on the task, and that have not been copied to the job yet. */
export function fieldsToCopy(job: Job, { edited, sequence }: Task): JobField[] {
  const isNew = edited?.isForJob && sequence >= job.sequence && edited.revision > (job.editsCopied[sequence] ?? 0);
  return isNew ? edited.fields : [];
}

/** Records on the task what a user's action has changed, if that concerns a job. */
export function withEdit(before: Task, after: Task, job: Job | undefined, by: string, at: Instant): Task {
  if (!belongsToJob(before) || before.extra) return after;
  const isForJob = standsForJob(before);
  const fields: JobField[] = [
    ...fieldsThatDiffer(before, after),
    ...(before.hold?.cause === after.hold?.cause || (hasEnded(after) && after.status !== "passed")
      ? []
      : (["state"] as const)),
    ...(after.deletedAt === undefined ? [] : (["deleted"] as const)),
  ];
  if (fields.length === 0) return after;
  const earlier = isForJob && job ? fieldsToCopy(job, before) : (before.edited?.fields ?? []);
  const edited = { fields: [...new Set([...earlier, ...fields])], revision: before.revision + 1, by, at, isForJob };
  return { ...after, edited };
}

/** Copies a task's edit to its job. `predecessors` are the ids of the series that the task follows. */
export function copyEdit(before: Job, task: Task, predecessors: string[]): Job {
  const fields = fieldsToCopy(before, task);
  if (!task.edited || fields.length === 0) return before;
  const { by, at, revision } = task.edited;
  const current = Object.entries(before.editsCopied).filter(([sequence]) => Number(sequence) >= before.sequence);
  let job = copyFields(before, task, fields);
  job = { ...job, editsCopied: { ...Object.fromEntries(current), [task.sequence]: revision } };
  if (fields.includes("flow")) {
    const { flow } = task.options;
    job = { ...job, options: { ...job.options, flow: flow && { ...flow, after: predecessors } } };
  }
  if (fields.includes("state")) {
    job = task.hold?.cause === "user" ? { ...job, disabled: job.disabled ?? { by, at } } : enable(job, at, "first");
  }
  return fields.includes("deleted") ? { ...job, deletedAt: at } : job;
}
