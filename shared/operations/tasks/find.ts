import { demand } from "../../model/access.js";
import type { Definition } from "../../model/definitions/kinds.js";
import { type BelfryError, conflict, notFound, notFoundAt } from "../../model/errors.js";
import { isId } from "../../model/ids.js";
import type { Job } from "../../model/job/job.js";
import { idInSeries } from "../../model/task/series.js";
import { asOfOf, hasBegun, isOpen, type Task } from "../../model/task/task.js";
import type { Store } from "../../store/store.js";
import type { Request } from "../context.js";
import { Lookups } from "../lookups.js";
import { findJob, MAX_REFERENCE_LENGTH } from "./find-job.js";
import { currentTaskOf, lastStartOf, runningOf } from "./job-tasks.js";

/** Finds a task by its id, or by its job's name. A name stands for the job's open task, or else for its last. */
export async function findTask(store: Store, reference: string): Promise<Task | undefined> {
  if (reference.length > MAX_REFERENCE_LENGTH) return undefined;
  const job = isId(reference) ? undefined : await findJob(store, reference);
  const own = isId(reference)
    ? await store.tasks.get(reference.toLowerCase())
    : job && (await currentTaskOf(store, job));
  if (own && own.deletedAt === undefined) return own;
  // A job that runs on demand has only extra tasks.
  return job?.idle && !job.completed ? lastStartedOf(store, job) : undefined;
}

/** As `findTask`, but a name stands for the job's last run that started, if there is one. */
export async function findLastStarted(store: Store, reference: string): Promise<Task | undefined> {
  const job = isId(reference) ? undefined : await findJob(store, reference);
  return (job && (await lastStartedOf(store, job))) ?? findTask(store, reference);
}

/** As `findTask`, but a name stands for the job's run that is under way. Of several, that is the job's current task. */
export async function findUnderWay(store: Store, reference: string): Promise<Task | undefined> {
  const task = await findTask(store, reference);
  const job = isId(reference) || (task && isOpen(task) && hasBegun(task)) ? undefined : await findJob(store, reference);
  const running = job ? await runningOf(store, job) : [];
  return running.findLast(({ run }) => !run?.stop) ?? running.at(-1) ?? task;
}

async function lastStartedOf(store: Store, job: Job): Promise<Task | undefined> {
  const [running, pointed, ended] = await Promise.all([
    runningOf(store, job),
    // The job's latest task may have ended a moment ago, and not have been counted yet.
    store.tasks.get(idInSeries(job.id, job.sequence)),
    job.lastStarted === undefined ? undefined : store.tasks.get(job.lastStarted),
  ]);
  const started = [pointed, ended, ...running].flatMap((task) => (task && lastStartOf(task) > 0 ? [task] : []));
  // A backfill of earlier dates must not change which run the name means.
  const isEarlierDate = (task: Task): boolean => task.backfill !== undefined && asOfOf(task) < (job.lastRun?.asOf ?? 0);
  const live = started.filter((task) => task.deletedAt === undefined && !isEarlierDate(task));
  return live.sort((a, b) => lastStartOf(a) - lastStartOf(b)).at(-1);
}

export function noSuchTask(reference: string): BelfryError {
  return notFound("OSC-10018", `Task ${reference.slice(0, 300)} does not exist.`);
}

export async function readableTask(
  request: Request,
  reference: string,
  lookups = new Lookups(request.store),
  find = findTask,
): Promise<Task> {
  const task = await find(request.store, reference);
  if (!task) throw noSuchTask(reference);
  demand(request.caller, { to: "see-task", script: await lookups.script(task.script), taskOwner: task.owner });
  return task;
}

/** The script, if the caller may submit and change its tasks. */
export async function usableScript(request: Request, lookups: Lookups, name: string): Promise<Definition<"scripts">> {
  const script = await lookups.find("scripts", name);
  if (!script) throw notFoundAt("OSC-10008", "script", `Script ${name} does not exist.`);
  demand(request.caller, { to: "use", script });
  if (script.spec.blocked) throw conflict("OSC-10015", `Script ${name} is blocked.`);
  return script;
}
