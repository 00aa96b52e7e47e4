import { formatInstant, type Instant } from "../../calendar/index.js";
import { demand } from "../../model/access.js";
import type { JobView } from "../../model/api/job-views.js";
import { type BelfryError, isPermanent, notFound } from "../../model/errors.js";
import { type Job, nameOf, type RunResult, stateOf } from "../../model/job/job.js";
import { usualDurationOf } from "../../model/job/results.js";
import { splitName } from "../../model/names.js";
import { instantOrNull } from "../../model/task/consequences.js";
import { plannedStartOf } from "../../model/task/jitter.js";
import { givenValues, masked } from "../../model/task/parameters.js";
import type { Task } from "../../model/task/task.js";
import type { Context, Request } from "../context.js";
import { Lookups } from "../lookups.js";
import { draftSuccessor } from "../tasks/draft-from-job.js";
import { findJob, MAX_REFERENCE_LENGTH, zoneOfJob } from "../tasks/find-job.js";
import { runningOf, upcomingOf } from "../tasks/job-tasks.js";

export function noSuchJob(reference: string): BelfryError {
  return notFound("unknown-job", `There is no job ${reference.slice(0, MAX_REFERENCE_LENGTH)}.`);
}

export async function readableJob(
  request: Request,
  reference: string,
  lookups = new Lookups(request.store),
): Promise<Job> {
  const job = await findJob(request.store, reference);
  if (!job) throw noSuchJob(reference);
  demand(request.caller, { to: "see-task", script: await lookups.script(job.script), taskOwner: job.owner });
  return job;
}

export async function showJob(request: Request, reference: string): Promise<JobView> {
  const lookups = new Lookups(request.store);
  return jobView(request, await readableJob(request, reference, lookups), lookups);
}

export async function jobView(context: Context, job: Job, lookups = new Lookups(context.store)): Promise<JobView> {
  const { store, clock } = context;
  const { flow } = job.options;
  const [script, after, running, { waiting, last }] = await Promise.all([
    lookups.find("scripts", job.script),
    predecessorNames(lookups, job),
    runningOf(store, job),
    job.idle ? { waiting: undefined, last: undefined } : upcomingOf(store, job),
  ]);
  const state = stateOf(job);
  const next = state === "enabled" ? (waiting ?? (await draftNext(lookups, job, last, clock.now()))) : undefined;
  const { name, owner: scriptOwner } = splitName(job.script);
  const { disabled, lastRun } = job;
  return {
    ...{ name: nameOf(job), id: job.id, script: name, scriptOwner, owner: job.owner },
    ...job.options,
    flow: flow && { ...flow, after },
    labels: job.options.labels ?? {},
    parameters: masked(givenValues(job.parameters), script?.spec),
    trigger: job.trigger,
    timeZone: await zoneOfJob(lookups, job),
    state,
    disabled: disabled
      ? {
          by: disabled.by,
          at: formatInstant(disabled.at),
          reason: disabled.reason ?? null,
          until: instantOrNull(disabled.until),
        }
      : null,
    nextRunAt: instantOrNull(next?.status === "scheduled" ? plannedStartOf(next) : undefined),
    nextTask: waiting?.id ?? null,
    running: running.map(({ id }) => id),
    lastRun: lastRun ? resultView(lastRun) : null,
    recent: job.recent.map(resultView),
    usualDurationMs: usualDurationOf(job) ?? null,
    ...{ runs: job.runs, failures: job.failures, failuresInARow: job.failuresInARow },
    revision: job.version,
    createdAt: formatInstant(job.createdAt),
    updatedAt: formatInstant(job.updatedAt),
  };
}

/** The present names of the jobs that this one follows. A task that is no job's goes by its id. */
export function predecessorNames(lookups: Lookups, job: Job): Promise<string[]> {
  const nameFor = async (id: string): Promise<string> =>
    (await lookups.once(`jobWithId/${id}`, () => findJob(lookups.store, id)))?.name ?? id;
  return Promise.all((job.options.flow?.after ?? []).map(nameFor));
}

/** Drafts the task that would follow if the run that is under way ended now. */
async function draftNext(lookups: Lookups, job: Job, last: Task | undefined, now: Instant): Promise<Task | undefined> {
  if (!last || last.next !== undefined) return undefined;
  try {
    return (await draftSuccessor(lookups, job, { ...last, endedAt: last.endedAt ?? now }, now)).task ?? undefined;
  } catch (error) {
    // One job whose schedule cannot be read must not keep the others from being listed.
    if (isPermanent(error)) return undefined;
    throw error;
  }
}

function resultView({ id, status, asOf, durationMs }: RunResult): JobView["recent"][number] {
  return { id, status, asOf: formatInstant(asOf), durationMs: durationMs ?? null };
}
