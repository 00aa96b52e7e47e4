import { type Job, newJob } from "../../model/job/job.js";
import { DEFAULT_MAX_FAILURES, RECENT_RESULTS, resultOf, withResult } from "../../model/job/results.js";
import { idInSeries, MAX_PRECREATED } from "../../model/task/series.js";
import { isOpen, type Task } from "../../model/task/task.js";
import type { FormerSeries } from "../../store/jobs.js";
import { collect } from "../../store/merge.js";
import type { Store } from "../../store/store.js";
import { currentTaskOf } from "./job-tasks.js";

// A job that was not created on its own is derived from its tasks. That is so for a task that was submitted with a
// name or a recurring schedule, and for every series that was stored in format 1. Nothing here writes: the derived job
// is stored by the first change to it.

/** Derives the job of the series that holds this name, or that goes by this id. */
export async function deriveJobNamed(store: Store, name: string, id: string | undefined): Promise<Job | undefined> {
  const former = await store.formerSeries.get(name);
  const series = id ?? former?.id;
  return series === undefined ? undefined : deriveJob(store, series, former?.id === series ? former : undefined);
}

/** Derives the job of a task. There is none if the job has been deleted, or if another series has taken its name. */
export async function deriveJobOf(store: Store, task: Task): Promise<Job | undefined> {
  const name = task.name ?? task.series;
  const [entry, former] = await Promise.all([store.jobList.get(name), store.formerSeries.get(name)]);
  const holder = entry ?? former;
  if (holder ? holder.id !== task.series : task.name !== undefined || !hasHadNoJob(task)) return undefined;
  return deriveJob(store, task.series, former?.id === task.series ? former : undefined, task);
}

function hasHadNoJob(task: Task): boolean {
  const goesOn = isOpen(task) ? task.restarts === 0 : task.next === undefined;
  return task.jobVersion === undefined && !task.extra && goesOn;
}

export async function deriveJob(
  store: Store,
  id: string,
  former?: FormerSeries,
  member?: Task,
): Promise<Job | undefined> {
  const sequence = former?.sequence ?? 1;
  const known = (former?.precreated ?? 0) > 1 ? former?.precreated : undefined;
  const found = (await currentTaskOf(store, { id, sequence, precreated: known })) ?? member;
  if (!found || found.extra) return undefined;
  const lastAhead = found.options.schedule?.precreate ? await lastCreatedAhead(store, id) : undefined;
  const precreated = lastAhead?.sequence;
  const task = (lastAhead && (await currentTaskOf(store, { id, sequence, precreated }))) || found;
  if (task.deletedAt !== undefined && !task.next && !lastAhead) return undefined;

  const { script, owner, anchor, recurring, options, parameters } = task;
  const flow = options.flow && { ...options.flow, after: await seriesFollowedBy(store, task) };
  const definition = {
    ...{ script, owner, anchor, recurring },
    options: { ...options, flow },
    parameters: { given: parameters.given, hidden: parameters.hidden },
  };
  const isOver = !isOpen(task) && task.next === null;
  const job: Job = {
    ...newJob(id, task.name, definition, Math.min(task.createdAt, task.anchor)),
    ...{ sequence: task.sequence, precreated },
    ...(isOver && { idle: { version: 0 }, completed: true }),
  };
  return withHoldOf(former ? await withHistory(store, job, former) : job, lastAhead ?? task);
}

async function lastCreatedAhead(store: Store, series: string): Promise<Task | undefined> {
  const ids = Array.from({ length: MAX_PRECREATED }, (_, index) => idInSeries(series, index + 1));
  return (await store.tasks.getMany(ids)).at(-1);
}

/** Returns the ids of the series whose tasks this task waits for. */
export async function seriesFollowedBy(store: Store, task: Task): Promise<string[]> {
  const predecessors = await store.tasks.getMany(task.options.flow?.after ?? []);
  return [...new Set(predecessors.map(({ series }) => series))];
}

function withHoldOf(job: Job, { hold, createdAt, owner }: Task): Job {
  if (hold?.cause === "failures") return { ...job, broken: { at: createdAt, failures: job.failuresInARow } };
  if (hold?.cause !== "user") return job;
  return { ...job, disabled: { by: /^Held by (.+)$/.exec(hold.detail)?.[1] ?? owner, at: createdAt } };
}

async function withHistory(store: Store, blank: Job, former: FormerSeries): Promise<Job> {
  const { key, runs, failures, failuresInARow, counted } = former;
  // Format 1 held a series at each multiple of its limit.
  const failuresForgiven = failuresInARow - (failuresInARow % (blank.options.maxFailures ?? DEFAULT_MAX_FAILURES));
  const entries = store.tasks.list({ series: [key] }, { descending: true });
  const ids = (await collect(entries, 2 * RECENT_RESULTS + (blank.precreated ?? 0))).map(({ id }) => id);
  let job = { ...blank, runs, failures, failuresInARow, failuresForgiven, counted };
  for (const task of (await store.tasks.getMany(ids)).reverse()) {
    if (task.series !== job.id || task.deletedAt !== undefined) continue;
    const result = resultOf(task);
    if (result) job = withResult(job, task, result);
    else if (task.startedAt !== undefined) job = { ...job, running: [...job.running, task.id] };
  }
  return job;
}
