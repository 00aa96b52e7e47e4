import type { Instant } from "../../calendar/index.js";
import type { Job } from "../../model/job/job.js";
import type { Task } from "../../model/task/task.js";
import { chunks, collect } from "../../store/merge.js";
import { fromSortable } from "../../store/schema.js";
import type { Store } from "../../store/store.js";
import type { ListEntry, TaskSet } from "../../store/tasks.js";
import { namesOf } from "../tasks/dates-run.js";
import { tasksOf } from "../tasks/job-tasks.js";

const NOT_HELD: TaskSet = { statuses: ["scheduled", "running", "suspended"] };
const WAITING: TaskSet = { statuses: ["scheduled"] };
const TASKS_PER_READ = 100;
const MAX_JOB_ENTRIES = 2000;

/** Which tasks a forecast needs. The tasks that are found may still not match. */
export interface TaskScope {
  now: Instant;
  /** Tasks with a later business date are not needed. */
  to?: Instant;
  job?: Job;
  script?: string;
  queue?: string;
  pageSize: number;
}

export interface ListedTask {
  task: Task;
  /** The time under which the task is listed. No later task is listed under an earlier time. */
  listedAt: Instant;
}

/** Yields the tasks that a forecast is made from, by business date and a few at a time. */
export async function* forecastTasks(store: Store, scope: TaskScope): AsyncGenerator<ListedTask[], void> {
  const { job, now, queue } = scope;
  if (job) {
    yield (await tasksOfJob(store, job, now)).map((task) => ({ task, listedAt: Number.NEGATIVE_INFINITY }));
    return;
  }
  const seen = new Set<string>();
  for await (const entries of chunks(entriesOf(store, scope), TASKS_PER_READ)) {
    const times = new Map<string, Instant>();
    for (const entry of entries) {
      const listedAt = fromSortable(entry.position);
      // A run that has begun may be in another queue than the runs that follow it.
      const isElsewhere = queue !== undefined && entry.queue !== queue && listedAt > now;
      // A task that is being changed can appear in the index twice.
      if (!isElsewhere && !seen.has(entry.id)) times.set(entry.id, listedAt);
      seen.add(entry.id);
    }
    const tasks = await store.tasks.getMany([...times.keys()]);
    yield tasks.map((task) => ({ task, listedAt: times.get(task.id) ?? now }));
  }
}

async function* entriesOf(store: Store, { script, now, to, pageSize }: TaskScope): AsyncGenerator<ListEntry, void> {
  if (!script) return yield* store.tasks.list(NOT_HELD, { to, pageSize });
  // Up to now, the script's index is mostly tasks that have ended, and lacks a run whose job has been given the script.
  yield* store.tasks.list(NOT_HELD, { to: Math.min(now, to ?? now), pageSize });
  yield* store.tasks.list({ script }, { from: now + 1, to, pageSize });
}

async function tasksOfJob(store: Store, job: Job, now: Instant): Promise<Task[]> {
  const [own, waiting] = await Promise.all([collect(tasksOf(store, job)), mayBeWaiting(store, job, now)]);
  const known = new Set(own.map(({ id }) => id));
  const others = await store.tasks.getMany([...job.running, ...waiting].filter((id) => !known.has(id)));
  return [...own, ...others.filter(({ series }) => series === job.id)];
}

/**
 * Returns ids that include the job's extra and restarted tasks that wait. Those can have any business date, but none
 * before that of the oldest waiting task of all. If the job has run very often since, the late tasks are taken instead.
 */
async function mayBeWaiting(store: Store, job: Job, now: Instant): Promise<string[]> {
  const [oldest] = await collect(store.tasks.list(WAITING, { to: now, pageSize: 1 }), 1);
  const from = oldest ? fromSortable(oldest.position) : now;
  const newestFirst = store.tasks.list({ series: namesOf(job) }, { from, descending: true, pageSize: 1000 });
  const own = await collect(newestFirst, MAX_JOB_ENTRIES);
  const late =
    own.length < MAX_JOB_ENTRIES ? [] : await collect(store.tasks.list(WAITING, { to: now, pageSize: 1000 }));
  return [...own, ...late].map(({ id }) => id);
}
