import { demand } from "../../model/access.js";
import { sameJson } from "../../model/change.js";
import type { Definition } from "../../model/definitions/kinds.js";
import type { JobTrigger } from "../../model/definitions/trigger.js";
import { atField, conflict, invalid, notFoundAt } from "../../model/errors.js";
import { checkFilter } from "../../model/events/filter.js";
import { checkPath } from "../../model/events/path.js";
import type { Job, JobDefinition } from "../../model/job/job.js";
import { qualify } from "../../model/names.js";
import { MASK } from "../../model/run.js";
import { flowCycle } from "../../model/task/flow.js";
import { type GivenOptions, type Options, resolveOptions } from "../../model/task/options.js";
import { isHidden, pickDeclared } from "../../model/task/parameters.js";
import { noDate } from "../../model/task/position.js";
import { hasDates } from "../../model/task/schedule.js";
import { datesAhead, newTask, singleOccurrence } from "../../model/task/series.js";
import type { Task, Values } from "../../model/task/task.js";
import { boundsOf } from "../../model/window/timetable.js";
import type { Request } from "../context.js";
import { Lookups, requireDefinition } from "../lookups.js";
import { checkResources } from "../tasks/check-resources.js";
import { checkQueue } from "../tasks/draft.js";
import { findTask, usableScript } from "../tasks/find.js";
import { findJob } from "../tasks/find-job.js";
import { withValues } from "../tasks/parameters.js";
import { MAX_FLOW_TASKS } from "../tasks/predecessors.js";
import { differsOnlyInBounds } from "../tasks/reschedule.js";
import { compileGiven } from "../tasks/timetable.js";

/** What a user wants a job to be. */
export interface WantedJob {
  script: string;
  options: GivenOptions;
  trigger: JobTrigger | undefined;
  parameters: Values;
  /** The values are added to those that the job has. Otherwise they replace all but its hidden ones. */
  keepsValues?: boolean;
}

const WITH_TRIGGER = ["timeZone", "start", "until", "maxRuns"];

/** Makes every check of a submit, and returns the job's definition. It writes nothing. */
export async function defineJob(request: Request, wanted: WantedJob, current: Job | undefined): Promise<JobDefinition> {
  const { store, caller, clock } = request;
  const lookups = new Lookups(store);
  const { trigger } = wanted;
  const script = await usableScript(request, lookups, qualify(wanted.script, caller.name));
  if (script.spec.child === "always") {
    throw conflict("OSC-10059", `Script ${script.name} can only be submitted by a running task.`);
  }
  const was = current?.options;
  const resolved = resolveOptions(wanted.options, script.spec, current?.script === script.name ? was : undefined);
  const options = { ...resolved, flow: await flowOf(request, lookups, resolved, current) };
  if (options.queue !== was?.queue || options.priority !== was.priority) await checkQueue(lookups, options);
  if (!sameJson(options.resources, was?.resources)) await checkResources(lookups, options);
  if (trigger) await checkTrigger(request, lookups, trigger, options, script, current);

  const isSameSchedule =
    current !== undefined && sameJson([was?.schedule, !current.trigger], [options.schedule, !trigger]);
  // A job that was submitted to run once has no dates either, but stays what it is until its schedule is changed.
  const isOneOff = isSameSchedule && !current.onDemand && !was?.flow;
  const onDemand = trigger !== undefined || (!hasDates(options.schedule) && !options.flow && !isOneOff);
  const now = clock.now();
  // A job that has completed begins anew with a new schedule, but goes on where it was if only its end is moved.
  const goesOn = current?.recurring && (!current.idle || differsOnlyInBounds(was?.schedule, options.schedule));
  const keepsAnchor = current && (isSameSchedule || goesOn);
  const base = {
    script: script.name,
    owner: current?.owner ?? caller.name,
    options,
    anchor: keepsAnchor ? current.anchor : now,
  };
  const parameters = startingValues(wanted, script, current);
  let sample = newTask(
    "",
    { ...base, parameters, recurring: current?.recurring ?? false, calendars: [] },
    singleOccurrence(now),
    now,
  );
  if (!isSameSchedule || (options.schedule?.precreate && options.flow))
    sample = await onFirstDate(lookups, sample, trigger);

  const given = Object.entries(wanted.parameters).filter(
    ([name, value]) => value !== MASK || !hasHidden(current, name),
  );
  const checked = await withValues(
    request,
    sample,
    onDemand ? withoutChecks(script) : script,
    Object.fromEntries(given),
  );
  return {
    ...base,
    ...{ recurring: sample.recurring, trigger, onDemand: onDemand || undefined },
    parameters: { given: checked.parameters.given, hidden: checked.parameters.hidden },
  };
}

async function onFirstDate(lookups: Lookups, sample: Task, trigger: JobTrigger | undefined): Promise<Task> {
  const schedule = sample.options.schedule ?? {};
  if (trigger) return { ...sample, recurring: false };
  const { timetable } = await compileGiven(lookups, schedule, sample.anchor);
  const occurrence = atField("schedule", () => timetable.first(sample.createdAt));
  if (!occurrence) throw noDate();
  const dated = {
    ...sample,
    recurring: timetable.recurring,
    position: { occurrence, floor: 0 },
    scheduledAt: occurrence.at,
  };
  if (schedule.precreate) atField("schedule", () => datesAhead(dated, timetable));
  return dated;
}

function hasHidden(job: Job | undefined, name: string): boolean {
  return job?.parameters.hidden?.names.some((each) => each.toUpperCase() === name.toUpperCase()) ?? false;
}

/** Hidden values stay unless they are given again, because a user cannot read them back. They do not go to another script. */
function startingValues(
  { keepsValues }: WantedJob,
  script: Definition<"scripts">,
  current: Job | undefined,
): Task["parameters"] {
  if (!current) return { given: {} };
  const { given, hidden } = current.parameters;
  const isSameScript = current.script === script.name;
  const kept = Object.entries(pickDeclared(given, script.spec)).filter(
    ([name]) => keepsValues || (isSameScript && isHidden(script.spec, name)),
  );
  return { given: Object.fromEntries(kept), hidden: isSameScript ? hidden : undefined };
}

/** A job that runs on demand may get values only when it is run, and they are checked then. */
function withoutChecks(script: Definition<"scripts">): Definition<"scripts"> {
  const parameters = script.spec.parameters.map((each) => ({ ...each, mandatory: false, check: undefined }));
  return { ...script, spec: { ...script.spec, parameters, check: undefined } };
}

async function checkTrigger(
  { caller }: Request,
  lookups: Lookups,
  trigger: JobTrigger,
  { schedule = {}, flow }: Options,
  script: Definition<"scripts">,
  current: Job | undefined,
): Promise<void> {
  const stray = Object.entries(schedule).find(([key, value]) => value !== undefined && !WITH_TRIGGER.includes(key));
  if (stray) {
    const detail = `A trigger takes the place of a schedule, which can then have only ${WITH_TRIGGER.join(", ")}.`;
    throw invalid(`schedule.${stray[0]}`, detail);
  }
  if (flow) throw invalid("flow", "A job has a trigger or follows other jobs, not both.");
  atField("schedule", () => boundsOf(schedule));
  checkFilter(trigger, "trigger.");
  for (const [name, path] of Object.entries(trigger.parameters ?? {})) {
    checkPath(path, `trigger.parameters.${name}`);
    if (Object.keys(pickDeclared({ [name]: null }, script.spec)).length > 0) continue;
    throw invalid(`trigger.parameters.${name}`, `Script ${script.name} has no parameter ${name}.`, "OSC-10009");
  }
  if (!trigger.watch?.agent || sameJson(trigger.watch, current?.trigger?.watch)) return;
  demand(caller, { to: "run-shell" });
  await requireDefinition(lookups, "agents", trigger.watch.agent, "trigger.watch.agent");
}

/** Turns the names in `flow.after` into the ids of series, which a rename does not change. */
async function flowOf(
  request: Request,
  lookups: Lookups,
  { flow }: Options,
  current: Job | undefined,
): Promise<Options["flow"]> {
  if (!flow) return undefined;
  const { store, caller } = request;
  const known = current?.options.flow?.after ?? [];
  const seriesNamed = async (reference: string): Promise<string> => {
    if (known.includes(reference)) return reference;
    const found = (await findJob(store, reference)) ?? (await findTask(store, reference));
    if (!found) throw notFoundAt("OSC-10025", "flow.after", `There is no job or task ${reference} to follow.`);
    const series = "series" in found ? found.series : found.id;
    if (!known.includes(series))
      demand(caller, { to: "see-task", script: await lookups.script(found.script), taskOwner: found.owner });
    return series;
  };
  const after = [...new Set(await Promise.all(flow.after.map(seriesNamed)))];
  if (current && after.some((id) => !known.includes(id))) await refuseCycle(request, current.id, after);
  return { ...flow, after };
}

export async function refuseCycle({ store }: Request, id: string, after: string[]): Promise<void> {
  const reached = new Set(after);
  for (const series of reached) {
    if (series === id) throw flowCycle();
    if (reached.size > MAX_FLOW_TASKS)
      throw conflict("limit-reached", `A flow can have at most ${MAX_FLOW_TASKS} jobs.`);
    for (const above of (await findJob(store, series))?.options.flow?.after ?? []) reached.add(above);
  }
}
