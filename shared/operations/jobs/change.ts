import * as z from "zod";
import { type Instant, parseInstant } from "../../calendar/index.js";
import { demand } from "../../model/access.js";
import type { JobView } from "../../model/api/job-views.js";
import { sameJson } from "../../model/change.js";
import { jobTriggerSchema } from "../../model/definitions/trigger.js";
import { atField, BelfryError, invalid, parse } from "../../model/errors.js";
import { isId, randomId } from "../../model/ids.js";
import type { JobLogEntry } from "../../model/job/consequences.js";
import { enable, type Job, newJob } from "../../model/job/job.js";
import type { Disable, JobBody, JobPatch } from "../../model/job/requests.js";
import { hasFailedTooOften } from "../../model/job/results.js";
import { fieldsToCopy } from "../../model/job/task-edits.js";
import { mergePatch } from "../../model/merge-patch.js";
import { qualifiedNameSchema } from "../../model/names.js";
import { patchOptions } from "../../model/task/options.js";
import type { MissedPolicy } from "../../model/task/schedule.js";
import { reserveName } from "../1-submit/reserve-name.js";
import { changeJob, type JobDecision } from "../5-follow-up/change-job.js";
import { advanceSeries } from "../5-follow-up/next-task.js";
import { flushOutbox } from "../5-follow-up/outbox.js";
import { writeBatch } from "../5-follow-up/write-batch.js";
import { release } from "../actions/hold.js";
import { checkRevision, type Request } from "../context.js";
import { Lookups } from "../lookups.js";
import { findJob, zoneOfJob } from "../tasks/find-job.js";
import { currentTaskOf, upcomingOf } from "../tasks/job-tasks.js";
import { defineJob, refuseCycle, type WantedJob } from "./define.js";
import { jobView, noSuchJob } from "./view.js";

const MAX_CREATE_TRIES = 5;

/** Changes a job on a user's behalf, and returns it once its tasks have been brought in line. */
export async function changeJobAsUser(
  request: Request,
  target: Job | string,
  entry: Omit<JobLogEntry, "by">,
  decide: JobDecision,
): Promise<Job> {
  const { store, caller } = request;
  const known = typeof target === "string" ? await findJob(store, target) : target;
  const missing = (): BelfryError => noSuchJob(typeof target === "string" ? target : (target.name ?? target.id));
  if (!known) throw missing();
  const lookups = new Lookups(store);
  const authorize = async (job: Job): Promise<void> =>
    demand(caller, { to: "use", script: await lookups.script(job.script) });
  await authorize(known);
  // An earlier edit of the job's task must not be copied over this later change.
  const current = await currentTaskOf(store, known);
  if (current && fieldsToCopy(known, current).length > 0) await advanceSeries(request, current);

  const guarded: JobDecision = async (before) => {
    await authorize(before);
    checkRevision(request.ifMatch, { revision: before.version });
    const after = await decide(before);
    return after && !sameJson(after, before) ? after : undefined;
  };
  const { written, job } = await changeJob(request, known, guarded, { ...entry, by: caller.name });
  if (!written && job.deletedAt !== undefined) throw missing();
  await flushOutbox(request);
  return (await store.jobs.get(job.id)) ?? job;
}

export function wantedIn({ script, parameters = {}, trigger, hold: _, ...options }: JobBody): WantedJob {
  return { script, options, trigger, parameters };
}

export async function putJob(
  request: Request,
  reference: string,
  body: JobBody,
): Promise<{ view: JobView; created: boolean }> {
  for (let tries = 1; ; tries++) {
    const found = await findJob(request.store, reference);
    if (found)
      return {
        view: await jobView(request, await redefine(request, found, () => wantedIn(body), body.hold)),
        created: false,
      };
    if (isId(reference)) throw noSuchJob(reference);
    checkRevision(request.ifMatch, { revision: 0 });
    try {
      return { view: await jobView(request, await addJob(request, reference, body)), created: true };
    } catch (error) {
      // Another request is creating the same job, and this one then replaces it.
      if (!(error instanceof BelfryError && error.code === "name-in-use") || tries === MAX_CREATE_TRIES) throw error;
      await flushOutbox(request);
    }
  }
}

/** Checks a new job, and returns it as it would be stored. */
export async function draftJob(request: Request, given: string, body: JobBody): Promise<Job> {
  const { name } = parse(z.object({ name: qualifiedNameSchema }), { name: given });
  const now = request.clock.now();
  const job = newJob(randomId(), name, await defineJob(request, wantedIn(body), undefined), now);
  return { ...job, idle: { version: 0 }, disabled: body.hold ? { by: request.caller.name, at: now } : undefined };
}

export async function addJob(request: Request, name: string, body: JobBody): Promise<Job> {
  const job = await draftJob(request, name, body);
  await reserveName(request, { name: name.toUpperCase(), id: job.id, batch: job.id });
  await writeBatch(request, { id: job.id, tasks: [], job });
  await flushOutbox(request);
  return (await request.store.jobs.get(job.id)) ?? job;
}

export async function editJob(request: Request, reference: string, patch: JobPatch): Promise<JobView> {
  const { script, parameters = {}, trigger, hold, ...options } = patch;
  const wanted = (job: Job): WantedJob => ({
    script: script ?? job.script,
    options: patchOptions(job.options, options),
    trigger: trigger === undefined ? job.trigger : patchedTrigger(job, trigger),
    parameters,
    keepsValues: true,
  });
  return jobView(request, await redefine(request, reference, wanted, hold));
}

function patchedTrigger({ trigger }: Job, patch: NonNullable<JobPatch["trigger"]> | null): Job["trigger"] {
  if (patch === null) return undefined;
  // A pattern is replaced whole, because merging two would match neither's events.
  const base = {
    ...trigger,
    ...(patch.pattern && { pattern: undefined, watch: undefined }),
    ...(patch.watch && { pattern: undefined }),
  };
  return parse(z.object({ trigger: jobTriggerSchema }), { trigger: mergePatch(base, patch) }).trigger;
}

/** `missed` applies if the change enables the job. */
export async function redefine(
  request: Request,
  target: Job | string,
  wanted: (job: Job) => WantedJob,
  hold: boolean | undefined,
  missed: MissedPolicy = "none",
): Promise<Job> {
  const { caller, clock } = request;
  let before: Job | undefined;
  const job = await changeJobAsUser(request, target, { type: "job.changed" }, async (current) => {
    before = current;
    let next: Job = { ...current, ...(await defineJob(request, wanted(current), current)) };
    const now = clock.now();
    const hasHigherLimit = current.options.maxFailures !== next.options.maxFailures && !hasFailedTooOften(next);
    if (next.broken && hasHigherLimit) next = { ...next, broken: undefined, enabled: { at: now, missed } };
    if (hold === undefined) return next;
    return hold ? { ...next, disabled: next.disabled ?? { by: caller.name, at: now } } : enable(next, now, missed);
  });
  if (before && !sameJson(before.options.flow?.after, job.options.flow?.after))
    await undoIfCyclic(request, before, job);
  return job;
}

/** Two changes at once can each pass the check and still form a cycle. At least the later of them finds it here. */
async function undoIfCyclic(request: Request, before: Job, job: Job): Promise<void> {
  try {
    await refuseCycle(request, job.id, job.options.flow?.after ?? []);
  } catch (error) {
    const { script, options, parameters, anchor, recurring, trigger, onDemand } = before;
    const undone = { script, options, parameters, anchor, recurring, trigger, onDemand };
    await changeJob(request, job, (each) => (sameJson(each.options, job.options) ? { ...each, ...undone } : undefined));
    throw error;
  }
}

export function untilOf(until: string | null | undefined, zone: string, now: Instant): Instant | undefined {
  const at = typeof until === "string" ? atField("until", () => parseInstant(until, zone)) : undefined;
  if (at !== undefined && at <= now) throw invalid("until", `${until} has passed. Give a time in the future.`);
  return at;
}

/** A job that is disabled already keeps its reason and its end, unless new ones are given. */
export async function disableJob(request: Request, reference: string, { reason, until }: Disable): Promise<JobView> {
  const { caller, clock } = request;
  const job = await changeJobAsUser(request, reference, { type: "job.disabled" }, async (before) => {
    const zone = await zoneOfJob(new Lookups(request.store), before);
    const was = before.disabled;
    const end = until === undefined ? was?.until : untilOf(until, zone, clock.now());
    if (was && (reason ?? was.reason) === was.reason && end === was.until) return undefined;
    return { ...before, disabled: { by: caller.name, at: clock.now(), reason: reason ?? was?.reason, until: end } };
  });
  return jobView(request, job);
}

export async function enableJob(request: Request, reference: string, missed: MissedPolicy = "none"): Promise<JobView> {
  const { store, clock } = request;
  const job = await changeJobAsUser(request, reference, { type: "job.enabled" }, (each) =>
    enable(each, clock.now(), missed),
  );
  // Its task can also be held because its owner or its queue was deleted.
  const { waiting } = await upcomingOf(store, job);
  if (waiting?.hold?.cause !== "owner" && waiting?.hold?.cause !== "queue") return jobView(request, job);
  await release({ ...request, ifMatch: undefined }, waiting.id, missed === "none");
  return jobView(request, (await store.jobs.get(job.id)) ?? job);
}

export async function deleteJob(request: Request, reference: string): Promise<void> {
  await changeJobAsUser(request, reference, { type: "job.deleted" }, (job) => ({
    ...job,
    deletedAt: request.clock.now(),
  }));
}
