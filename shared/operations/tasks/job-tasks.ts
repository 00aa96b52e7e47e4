import type { Job } from "../../model/job/job.js";
import { idInSeries } from "../../model/task/series.js";
import { hasBegun, isOpen, type Task } from "../../model/task/task.js";
import type { Store } from "../../store/store.js";

type SeriesPointer = Pick<Job, "id" | "sequence" | "precreated">;

const READ_AHEAD = 50;

/**
 * Yields a job's own tasks in order, from the one that the job points at to the latest. Deleted ones are included. The
 * ids follow from the sequence numbers, so no index is needed and none can lag.
 */
export async function* tasksOf(store: Store, job: SeriesPointer): AsyncGenerator<Task, void> {
  const { id, precreated = 0 } = job;
  let ahead: (Task | undefined)[] = [];
  for (let sequence = Math.max(job.sequence, 1); ; sequence++) {
    if (ahead.length === 0) {
      const length = sequence > job.sequence + 1 ? Math.min(Math.max(precreated - sequence, 1), READ_AHEAD) : 1;
      ahead = await Promise.all(Array.from({ length }, (_, step) => store.tasks.get(idInSeries(id, sequence + step))));
    }
    const task = ahead.shift();
    if (task) yield task;
    // Tasks that were created ahead can be deleted one by one, so a gap among them is not the end.
    if (!task?.next && sequence > precreated) return;
  }
}

/**
 * Returns the task that a job's name refers to: the first open task that its successor has not replaced, or else the
 * last task. Where runs may overlap, a successor replaces a task as soon as that task has started.
 */
export async function currentTaskOf(store: Store, job: SeriesPointer): Promise<Task | undefined> {
  let last: Task | undefined;
  for await (const task of tasksOf(store, job)) {
    last = task;
    const isReplaced = task.next && task.options.schedule?.overlap && task.leg > 0;
    if (isOpen(task) && !isReplaced) break;
  }
  return last;
}

/** Returns the job's first task that has not begun. If there is none, `last` is the task that it would follow. */
export async function upcomingOf(store: Store, job: Job): Promise<{ waiting?: Task; last?: Task }> {
  let last: Task | undefined;
  for await (const task of tasksOf(store, job)) {
    if (isOpen(task) && !hasBegun(task)) return { waiting: task };
    last = task;
  }
  return { last };
}

/** Returns the job's tasks that are under way, the latest to start last. The wait for a retry counts. */
export async function runningOf(store: Store, job: Job): Promise<Task[]> {
  const [current, others] = await Promise.all([
    job.idle ? undefined : currentTaskOf(store, job),
    store.tasks.getMany(job.running),
  ]);
  const all = current && !job.running.includes(current.id) ? [current, ...others] : others;
  return all.filter((task) => isOpen(task) && hasBegun(task)).sort((a, b) => lastStartOf(a) - lastStartOf(b));
}

/** When the task's latest attempt started, or 0 if none has. An attempt that its flow ended counts as started. */
export function lastStartOf({ startedAt, endedAt, history, leg }: Task): number {
  const last = history.at(-1);
  return leg === 0 ? 0 : (startedAt ?? endedAt ?? last?.startedAt ?? last?.endedAt ?? 0);
}
