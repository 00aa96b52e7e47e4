import { isId } from "../../model/ids.js";
import { type Job, nameOf } from "../../model/job/job.js";
import { belongsToJob, type Task, zoneOf } from "../../model/task/task.js";
import type { Store } from "../../store/store.js";
import type { Lookups } from "../lookups.js";
import { deriveJobNamed, deriveJobOf } from "./derive-job.js";

export const MAX_REFERENCE_LENGTH = 300;

/** Ids are in lower case, and names in upper case. */
export function normalName(reference: string): string {
  return isId(reference) ? reference.toLowerCase() : reference.toUpperCase();
}

/** Finds a job by its name or its id. */
export async function findJob(store: Store, reference: string): Promise<Job | undefined> {
  if (reference.length > MAX_REFERENCE_LENGTH) return undefined;
  const name = normalName(reference);
  const job = isId(name) ? await jobWithId(store, name) : await jobNamed(store, name);
  return job?.deletedAt === undefined ? job : undefined;
}

async function jobWithId(store: Store, id: string): Promise<Job | undefined> {
  const job = (await store.jobs.get(id)) ?? (await deriveJobNamed(store, id, undefined));
  const first = job ? undefined : await store.tasks.get(id);
  return first?.series === id ? jobOf(store, first) : job;
}

async function jobNamed(store: Store, name: string): Promise<Job | undefined> {
  const entry = await store.jobList.get(name);
  const id = entry?.id ?? (await store.formerSeries.get(name))?.id;
  const job = id === undefined ? undefined : ((await store.jobs.get(id)) ?? (await deriveJobNamed(store, name, id)));
  return job && nameOf(job) === name ? job : undefined;
}

/** Returns the job that a task belongs to. The job may have been deleted since. */
export async function jobOf(store: Store, task: Task): Promise<Job | undefined> {
  return belongsToJob(task) ? ((await store.jobs.get(task.series)) ?? deriveJobOf(store, task)) : undefined;
}

/** As `jobOf`, but reads each job once. */
export function lookUpJobOf(lookups: Lookups, task: Task): Promise<Job | undefined> {
  if (!belongsToJob(task)) return Promise.resolve(undefined);
  const read = async (): Promise<Job | undefined> =>
    (await lookups.storedJob(task.series)) ?? deriveJobOf(lookups.store, task);
  return lookups.once(`job/${task.series}`, read);
}

/** The name by which users know the task's series now. It differs from the task's own after a rename. */
export async function presentNameOf(lookups: Lookups, task: Task): Promise<string | undefined> {
  if (!belongsToJob(task)) return undefined;
  const job = await lookups.storedJob(task.series);
  return job ? job.name : task.name;
}

/** The id under which the links from a job to the jobs that follow it are stored. */
export function followersKey(jobId: string): string {
  return `followers/${jobId}`;
}

/** Returns the jobs that follow this one. */
export async function followersOf(store: Store, id: string): Promise<Job[]> {
  const ids: string[] = [];
  for await (const follower of store.links.linkedTo(followersKey(id))) ids.push(follower);
  const jobs = await store.jobs.getMany(ids);
  return jobs.filter((job) => job.deletedAt === undefined && job.options.flow?.after.includes(id));
}

/**
 * Returns the zone in which a user's dates for the job are read. A follower with no zone and no run times of its own
 * works on its flow's dates, so it has the zone of the first job up its flow that has either.
 */
export async function zoneOfJob(lookups: Lookups, job: Job): Promise<string> {
  const reached = new Map([[job.id, job]]);
  for (const each of reached.values()) {
    if (each.recurring || each.options.schedule?.timeZone !== undefined) return zoneOf(each);
    for (const id of each.options.flow?.after ?? []) {
      const above = await lookups.storedJob(id);
      if (above && !reached.has(id)) reached.set(id, above);
    }
  }
  return zoneOf(job);
}
