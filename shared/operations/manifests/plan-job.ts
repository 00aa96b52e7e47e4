import { parseInstant } from "../../calendar/index.js";
import { sameJson } from "../../model/change.js";
import { atField, BelfryError, invalid, parse } from "../../model/errors.js";
import { randomId } from "../../model/ids.js";
import type { Job } from "../../model/job/job.js";
import { type JobBody, jobSchema } from "../../model/job/requests.js";
import { type Entry, type SeriesBody, seriesSchema } from "../../model/manifest.js";
import { qualifiedNameSchema, qualify } from "../../model/names.js";
import { hasDates, hasRecurrence } from "../../model/task/schedule.js";
import type { Applied } from "../../store/store.js";
import { submit } from "../1-submit/submit.js";
import type { Request } from "../context.js";
import { addJob, draftJob } from "../jobs/change.js";
import { noSuchJob } from "../jobs/view.js";
import { Lookups } from "../lookups.js";
import { deriveJob } from "../tasks/derive-job.js";
import { draftTasks } from "../tasks/draft.js";
import { draftFirstTask } from "../tasks/draft-from-job.js";
import { findJob } from "../tasks/find-job.js";
import { currentTaskOf } from "../tasks/job-tasks.js";
import { idBehind } from "./bodies.js";
import type { Overlay } from "./overlay.js";
import { type Former, formerOf } from "./plan-former.js";
import { type EntryBody, planJobChange } from "./plan-job-change.js";
import { NO_WRITE, type PlannedWrite, withFields } from "./planned-write.js";

/** The job that a name in a file stands for. A file can also name a single task of a flow, which then gets a job. */
export async function jobInFile({ store }: Request, name: string): Promise<Job | undefined> {
  const id = idBehind(name);
  const named = await findJob(store, name);
  if (named || id === undefined) return named;
  return (await findJob(store, id)) ?? ((await store.jobs.get(id)) ? undefined : deriveJob(store, id));
}

/** Plans an entry of `series` or `jobs`. */
export async function planJob(request: Request, overlay: Overlay, entry: Entry): Promise<PlannedWrite> {
  const current = await jobInFile(request, parse(qualifiedNameSchema, entry.name));
  const former = await formerOf(request, entry, current);
  const plan = await planEntry(request, overlay, entry, current ?? former?.job, former);
  if (former?.job) overlay.add({ ...former.job, name: entry.name }, undefined);
  return former ? former.addTo(plan) : plan;
}

async function planEntry(
  request: Request,
  overlay: Overlay,
  entry: Entry,
  job: Job | undefined,
  former: Former | undefined,
): Promise<PlannedWrite> {
  const { store, caller, vault, clock } = request;
  const name = parse(qualifiedNameSchema, entry.name);
  const isSeries = entry.section === "series";
  if (entry.body === null) throw invalid("", `The ${isSeries ? "series" : "job"} is empty.`);
  const body = await withIds(request, isSeries ? parse(seriesSchema, entry.body) : parse(jobSchema, entry.body));
  const stored = await store.applied.get(`series/${former?.job?.name ?? entry.name}`);
  const { computed = {} } = entry;
  const marks = { ...(body.movedTo && { movedTo: body.movedTo }), ...computed, hold: String(body.hold === true) };
  const { script, parameters, schedule, movedTo, trigger } = body;
  const identifyingFields = { script: qualify(script, caller.name), parameters, schedule, movedTo };
  const digest = await vault.digest(withFields(identifyingFields, Object.keys(computed), (path) => computed[path]));
  const applied: Applied = { marks, digest, submits: stored?.submits ?? 0 };

  if (entry.isAmendment || former?.job) {
    if (!job) throw noSuchJob(name);
    const record = entry.isAmendment ? amendedRecord(stored, body, computed) : applied;
    const plan = await planJobChange(request, { entry, body, job, stored, applied: record });
    return former?.job ? { ...plan, applied: record } : plan;
  }

  const isKnown = stored !== undefined || job !== undefined;
  const isSame = stored
    ? stored.digest === digest
    : job?.script === identifyingFields.script && sameJson(job.options.schedule, schedule);
  const runsOnce = !hasRecurrence(schedule) && !trigger && (isSeries || hasDates(schedule));
  const runsOut = runsOnce || schedule?.maxRuns !== undefined || "schedule.until" in computed;
  const ended = { ...NO_WRITE, note: "It has ended, and is not made again." };
  const hasEnded = (isSame && (runsOut || job)) || (isKnown && hasPassed(body, clock.now()));
  if ((!job || job.completed) && hasEnded) return ended;
  try {
    // A series that has completed is submitted anew, so that one without a schedule runs again.
    if (job && !(job.completed && isSeries)) return await planJobChange(request, { entry, body, job, stored, applied });
    const write = isSeries
      ? await planSubmit(request, overlay, name, body, applied)
      : await planNewJob(request, overlay, name, { ...body, hold: former?.hold ?? body.hold }, applied);
    const note = !body.hold && hasPassed(body, clock.now()) ? "Its date has passed, so it runs at once." : undefined;
    return { action: "create", fields: [], note, ...write };
  } catch (error) {
    if (!(error instanceof BelfryError && error.code === "OSC-10011") || (job && !job.completed)) throw error;
    if (isKnown) return ended;
    // A manifest must still apply to another Belfry after the end date of one of its jobs has passed.
    if (isPast(schedule?.until, body, clock.now()))
      return { ...NO_WRITE, note: "Its end has passed, so it is not made." };
    throw error;
  }
}

/** An amendment leaves what earlier files said of the job's other fields. */
function amendedRecord(stored: Applied | undefined, { hold }: EntryBody, computed: Applied["marks"]): Applied {
  return { ...stored, marks: { ...stored?.marks, ...computed, ...(hold !== undefined && { hold: String(hold) }) } };
}

type Creation = Required<Pick<PlannedWrite, "write" | "applied">>;

async function planNewJob(
  request: Request,
  overlay: Overlay,
  name: string,
  body: JobBody,
  applied: Applied,
): Promise<Creation> {
  const job = await draftJob(request, name, body);
  const first = job.onDemand
    ? undefined
    : await draftFirstTask(new Lookups(request.store), job, undefined, request.clock.now());
  overlay.add(first ? { ...job, sequence: 1, idle: undefined } : job, first);
  return { write: (real) => addJob(real, name, body), applied };
}

/**
 * Plans a submit that is safe to repeat. The idempotency key includes the number of the entry's submits, and that
 * number is stored only after the submit. An import that crashes in between therefore finds its own task again, even if
 * the task has run and its name is free again.
 */
async function planSubmit(
  request: Request,
  overlay: Overlay,
  name: string,
  body: SeriesBody,
  applied: Applied,
): Promise<Creation> {
  const drafting = { id: randomId(), now: request.clock.now(), lookups: new Lookups(request.store), siblings: [] };
  const [first] = await draftTasks(request, { ...body, name }, drafting);
  overlay.addSeries(first);
  const submits = (applied.submits ?? 0) + 1;
  const write = async (real: Request): Promise<void> => {
    try {
      await submit({ ...real, idempotencyKey: `manifest ${name} ${submits} ${applied.digest}` }, [{ ...body, name }]);
    } catch (error) {
      // This entry was already submitted. The request differs only because a computed start now gives another time.
      if (!(error instanceof BelfryError && error.code === "idempotency-key-reused")) throw error;
    }
  };
  return { write, applied: { ...applied, submits } };
}

/** Returns true if the job has been committed, but the follow-up that creates it has not finished. */
export async function isUnmade({ store }: Request, name: string): Promise<boolean> {
  const id = (await store.jobList.get(name))?.batch;
  const batch = id === undefined ? undefined : await store.batches.get(id);
  return batch !== undefined && batch.pending.length > 0;
}

function isPast(date: string | undefined, { schedule }: EntryBody, now: number): boolean {
  return date !== undefined && atField("schedule", () => parseInstant(date, schedule?.timeZone ?? "UTC")) < now;
}

function hasPassed(body: EntryBody, now: number): boolean {
  const { schedule, movedTo = schedule?.start, flow, trigger } = body;
  return !hasRecurrence(schedule) && !flow && !trigger && isPast(movedTo, body, now);
}

/** Replaces the reference to each predecessor that has no name with an id, the only way to refer to it. */
async function withIds(request: Request, body: EntryBody): Promise<EntryBody> {
  if (!body.flow) return body;
  const reference = async (name: string): Promise<string> => {
    const job = idBehind(name) === undefined ? undefined : await jobInFile(request, name);
    if (!job || job.name !== undefined) return name.toUpperCase();
    return (await currentTaskOf(request.store, job))?.id ?? job.id;
  };
  return { ...body, flow: { ...body.flow, after: await Promise.all(body.flow.after.map(reference)) } };
}
