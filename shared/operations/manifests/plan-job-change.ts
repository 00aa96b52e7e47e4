import { formatInstant, parseInstant } from "../../calendar/index.js";
import { demand, may } from "../../model/access.js";
import { sameJson } from "../../model/change.js";
import { atField, parse } from "../../model/errors.js";
import { type Job, nameOf } from "../../model/job/job.js";
import type { JobBody } from "../../model/job/requests.js";
import { DEFAULT_MAX_FAILURES } from "../../model/job/results.js";
import { type Entry, jobEntrySchema } from "../../model/manifest.js";
import { qualify } from "../../model/names.js";
import { acceptParameters } from "../../model/parameters/index.js";
import { MASK } from "../../model/run.js";
import { type Flow, resolveOptions } from "../../model/task/options.js";
import { isHidden, pickDeclared } from "../../model/task/parameters.js";
import { hasDates } from "../../model/task/schedule.js";
import { isOpen } from "../../model/task/task.js";
import type { Applied } from "../../store/store.js";
import { edit } from "../actions/edit.js";
import type { Request } from "../context.js";
import { redefine, wantedIn } from "../jobs/change.js";
import { defineJob } from "../jobs/define.js";
import { predecessorNames } from "../jobs/view.js";
import { Lookups, requireDefinition } from "../lookups.js";
import { findTask } from "../tasks/find.js";
import { findJob } from "../tasks/find-job.js";
import { runningOf, upcomingOf } from "../tasks/job-tasks.js";
import { openValues } from "../tasks/parameters.js";
import { differingFields, ifNew, keeping, NO_WRITE, type PlannedWrite } from "./planned-write.js";

/** The body of an entry in `series` or in `jobs`. */
export type EntryBody = JobBody & { movedTo?: string };

interface Comparison {
  entry: Entry;
  body: EntryBody;
  job: Job;
  stored: Applied | undefined;
  applied: Applied;
}

/** Compares an entry with the job that it names. */
export async function planJobChange(request: Request, comparison: Comparison): Promise<PlannedWrite> {
  const { entry, body, job, applied } = comparison;
  const { computed = {}, isAmendment } = entry;
  const stored = comparison.stored ?? (isAmendment ? { marks: {} } : undefined);
  const { caller, store } = request;
  const lookups = new Lookups(store);
  const jobScript = await lookups.script(job.script);
  demand(caller, { to: "see-task", script: jobScript, taskOwner: job.owner });
  const script = await requireDefinition(lookups, "scripts", qualify(body.script, caller.name), "script");
  const isSameScript = script.name === job.script;
  const { script: _, parameters: given = {}, hold, movedTo, trigger, ...options } = body;

  const zone = options.schedule?.timeZone ?? "UTC";
  const values = isSameScript ? await openValues(request, job, script) : job.parameters.given;
  const hidden = Object.entries(values).filter(([key]) => isSameScript && isHidden(script.spec, key));
  const mentioned = pickDeclared(given, script.spec);
  // Comparing a hidden value would let a caller who may only read the job find out whether a guess is right.
  if (hidden.some(([key]) => key in mentioned)) demand(caller, { to: "use", script: jobScript });
  const unmentioned = Object.fromEntries(hidden.filter(([key]) => !(key in mentioned)));
  const optional = script.spec.parameters.map((each) => ({ ...each, mandatory: false }));
  const parameters = acceptParameters(optional, { ...unmentioned, ...given }, { script: script.name, zone });

  const isHeld = job.disabled !== undefined || job.broken !== undefined;
  const staysHeld = isHeld && !isWithinNewLimit(job, body);
  const isNew = (mark: string): boolean => stored?.marks[mark] !== applied.marks[mark];
  const setsHold = isAmendment ? hold !== undefined : isNew("hold") && (stored || hold !== undefined);
  const movedAt = job.idle ? undefined : (await upcomingOf(store, job)).waiting?.position.movedTo;
  const moved = movedAt === undefined ? undefined : formatInstant(movedAt);
  const flow = job.options.flow && { ...job.options.flow, after: await predecessorNames(lookups, job) };
  const before = {
    script: job.script,
    parameters: values,
    hold: isHeld,
    movedTo: moved,
    trigger: job.trigger,
    ...job.options,
    flow,
  };
  const wanted = {
    script: script.name,
    parameters,
    hold: setsHold ? hold === true : staysHeld,
    movedTo: isNew("movedTo") ? movedTo && formatInstant(atField("movedTo", () => parseInstant(movedTo, zone))) : moved,
    trigger,
    ...resolveOptions(withoutAnchor(options, job), script.spec, isSameScript ? job.options : undefined),
    flow: await flowFor(request, options.flow, flow, job),
  };
  const after = parse(jobEntrySchema, keeping(before, wanted, computed, stored));
  const fields = differingFields(before, after).map((field) => {
    const key = /^parameters\.(.*)/.exec(field.path)?.[1];
    return key !== undefined && isHidden(script.spec, key) ? { ...field, before: MASK, after: MASK } : field;
  });
  const state = isHeld ? "held" : "released";
  const keepsHold = !isAmendment && (hold === true) !== after.hold;
  const isNotRun = entry.section === "series" && job.onDemand && !hasDates(options.schedule) && !options.flow;
  const remarks = [
    keepsHold && `It stays ${state}, as the file has not changed its hold.`,
    isNotRun && `It runs only when asked. Start it with "belfry jobs run ${entry.name}".`,
  ];
  const note = remarks.filter(Boolean).join(" ") || undefined;
  if (fields.length === 0) {
    return {
      ...NO_WRITE,
      note,
      applied: may(caller, { to: "use", script: jobScript }) ? ifNew(applied, stored) : undefined,
    };
  }

  demand(caller, { to: "use", script: jobScript });
  const { movedTo: move, ...definition } = after;
  // A flow that stays as it is may name a predecessor that no longer exists, so it is given by its ids.
  const wantedJob = wantedIn({ ...definition, flow: wanted.flow === flow ? job.options.flow : definition.flow });
  await defineJob(request, wantedJob, job);
  const write = async (real: Request): Promise<void> => {
    const newHold = after.hold === isHeld ? undefined : after.hold;
    const changed = await redefine(real, job, () => wantedJob, newHold, job.recurring ? "none" : "first");
    const next = move === moved ? undefined : await upcomingOf(real.store, changed);
    const target = next?.waiting?.id ?? (next?.last?.next === undefined && next?.last ? changed.name : undefined);
    if (target !== undefined) await edit(real, target, { movedTo: move ?? null });
  };
  const isUnderWay = (await runningOf(store, job)).length > 0;
  const notes = [note, isUnderWay && "A run is under way. The change applies from the next run."];
  return { action: "change", fields, note: notes.filter(Boolean).join(" ") || undefined, applied, write };
}

/** Whether too many failures have broken the job, and the entry's new limit would not have. */
function isWithinNewLimit(job: Job, { hold, maxFailures: limit = DEFAULT_MAX_FAILURES }: EntryBody): boolean {
  const isRaised = limit > (job.options.maxFailures ?? DEFAULT_MAX_FAILURES);
  return !hold && !job.disabled && isRaised && job.failuresInARow - job.failuresForgiven < limit;
}

/** An export gives a schedule without a start the time at which it was saved. That is no change to the job. */
function withoutAnchor<Options extends Pick<JobBody, "schedule">>(options: Options, job: Job): Options {
  const isAnchor = job.options.schedule?.start === undefined && options.schedule?.start === formatInstant(job.anchor);
  return isAnchor ? { ...options, schedule: { ...options.schedule, start: undefined } } : options;
}

/** Returns the flow that the entry asks for. That is `current` itself if the two come to the same. */
async function flowFor(
  { store }: Request,
  given: Flow | undefined,
  current: Flow | undefined,
  job: Job,
): Promise<Flow | undefined> {
  const nameFor = async (reference: string): Promise<string> => {
    const task = await findTask(store, reference);
    const found = await findJob(store, task?.series ?? reference);
    return found ? nameOf(found) : (task?.series ?? reference);
  };
  const after = await Promise.all((given?.after ?? []).map(nameFor));
  // A flow that does not recur is over once the job's first task has run.
  const wasUsedUp = current?.reschedule === false && job.sequence > 1;
  // An export leaves out the predecessors that will not run again by themselves.
  const isOver = async (name: string): Promise<boolean> => {
    const above = await findJob(store, name);
    const task = above ? undefined : await findTask(store, name);
    return above ? above.completed === true || (above.idle !== undefined && !job.idle) : !task || !isOpen(task);
  };
  const dropped = (current?.after ?? []).filter((name) => !after.includes(name));
  const isSame =
    after.every((name) => current?.after.includes(name)) &&
    (wasUsedUp || (await Promise.all(dropped.map(isOver))).every(Boolean));
  if (!given) return isSame ? current : undefined;
  if (!current) return !given.reschedule && job.sequence > 1 ? undefined : { ...given, after };
  const wanted = { ...given, after: isSame ? current.after : after };
  return sameJson(wanted, current) ? current : wanted;
}
