import type { Instant } from "../../calendar/index.js";
import { derivedId } from "../../model/ids.js";
import { type Job, nameOf } from "../../model/job/job.js";
import type { BackfillRequest } from "../../model/job/requests.js";
import { asOfOf, isOpen, type Task } from "../../model/task/task.js";
import { chunks, collect } from "../../store/merge.js";
import type { Store } from "../../store/store.js";
import type { Lookups } from "../lookups.js";
import { currentTaskOf } from "./job-tasks.js";

/** All names under which the job's tasks are listed. */
export function namesOf(job: Job): string[] {
  return [...new Set([nameOf(job), ...job.formerNames.map(({ name }) => name)])];
}

/** Yields the job's tasks whose business date lies in the range, by date. */
export async function* tasksBetween(store: Store, job: Job, from: Instant, to: Instant): AsyncGenerator<Task, void> {
  for await (const entries of chunks(store.tasks.list({ series: namesOf(job) }, { from, to, pageSize: 500 }), 100)) {
    const tasks = await store.tasks.getMany(entries.map(({ id }) => id));
    yield* tasks.filter((task) => task.series === job.id && task.deletedAt === undefined);
  }
}

/** The dates that a task stands for. One that was moved before it started also stands for its date in the schedule. */
export function datesOf(task: Task): Instant[] {
  return task.recurring ? [asOfOf(task), task.position.occurrence.at] : [asOfOf(task)];
}

/** Whether the job's own open task has this date, or will catch up on it. */
export function willRunDate(current: Task | undefined, date: Instant): boolean {
  if (!current || !isOpen(current)) return false;
  const catchesUp = current.options.schedule?.catchUp || current.flow?.catchUp;
  return datesOf(current).some((own) => own === date || (catchesUp && own < date));
}

/** Returns the job's tasks for one date. The job's current task is read itself, because the index may lag. */
export async function tasksOnDate({ store }: Lookups, job: Job, date: Instant): Promise<Task[]> {
  const [listed, current] = await Promise.all([
    collect(tasksBetween(store, job, date, date)),
    currentTaskOf(store, job),
  ]);
  return current && willRunDate(current, date) ? [current, ...listed] : listed;
}

/** What has become of a date. "failed" means that it has been tried, and no try has finished. */
export type DateResult = "open" | "finished" | "failed";

export function withTask(result: DateResult | undefined, task: Task): DateResult | undefined {
  if (result === "open" || isOpen(task)) return "open";
  if (result === "finished" || task.status === "finished") return "finished";
  // A task that was passed has not run.
  return task.status === "passed" || task.deletedAt !== undefined ? result : "failed";
}

export function mayRedo(result: DateResult | undefined, redo: BackfillRequest["redo"]): boolean {
  return result === undefined || (result !== "open" && (redo === "all" || redo === result));
}

export function isToRun(tasks: Task[], redo: BackfillRequest["redo"]): boolean {
  return mayRedo(tasks.reduce(withTask, undefined), redo);
}

/**
 * Finds the id for a backfill's task. The ids for one date of a job are derived in a fixed order, so two backfills that
 * reach the date at once choose the same id, and only one creates the task. `own` is the task if this backfill has
 * created it already, and `earlier` are those of other backfills.
 */
export async function backfillTaskFor(
  store: Store,
  job: Job,
  date: Instant,
  backfill: string,
): Promise<{ id: string; own?: Task; earlier: Task[] }> {
  const earlier: Task[] = [];
  for (;;) {
    const id = derivedId(job.id, date, earlier.length);
    const task = await store.tasks.get(id);
    if (!task || task.backfill === backfill) return { id, own: task, earlier };
    earlier.push(task);
  }
}
