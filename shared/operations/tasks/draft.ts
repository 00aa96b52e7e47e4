import { type Instant, parseInstant, type Timetable } from "../../calendar/index.js";
import { atField, conflict, invalid, notFoundAt } from "../../model/errors.js";
import { qualify } from "../../model/names.js";
import { checkPriority, type Options, resolveOptions } from "../../model/task/options.js";
import { withDefaults } from "../../model/task/parameters.js";
import { noDate } from "../../model/task/position.js";
import type { Submit } from "../../model/task/requests.js";
import { resourcesForChildren } from "../../model/task/resources.js";
import { hasDates } from "../../model/task/schedule.js";
import { datesAhead, linkedInOrder, newTask, successorOf } from "../../model/task/series.js";
import { asOfOf, heldBy, MAX_CHILD_DEPTH, type Task } from "../../model/task/task.js";
import { withDate } from "../../model/task/timing.js";
import type { Request } from "../context.js";
import { readAheadForFollowUps } from "../listeners.js";
import type { Lookups } from "../lookups.js";
import { checkResources, refuseNestedResources } from "./check-resources.js";
import { usableScript } from "./find.js";
import { fromNextOpening } from "./follow-window.js";
import { withValues } from "./parameters.js";
import { linkToPredecessors } from "./predecessors.js";
import { compileGiven } from "./timetable.js";

export interface DraftOptions {
  id: string;
  now: Instant;
  lookups: Lookups;
  /** Tasks of the same submission, which are not stored yet. */
  siblings: Task[];
  /** Parameter values that apply unless the request overrides them. A copied task inherits those of its original. */
  inherits?: Task["parameters"];
  /** The running task that submits this one. */
  parent?: Task;
}

/** Checks a request and makes its task, followed by the rest of the series if that is created ahead. Writes nothing. */
export async function draftTasks(
  request: Request,
  submit: Submit,
  { id, now, lookups, siblings, parent, inherits }: DraftOptions,
): Promise<[Task, ...Task[]]> {
  const { script: scriptName, name, parameters = {}, hold, movedTo, copyFlowFrom: _, ...given } = submit;
  const script = await usableScript(request, lookups, qualify(scriptName, request.caller.name));
  if (script.spec.child === "always" && !parent) {
    throw conflict("OSC-10059", `Script ${script.name} can only be submitted by a running task.`);
  }
  const options = resolveOptions(given, script.spec);
  readAheadForFollowUps(request, options.queue);
  await Promise.all([checkQueue(lookups, options), checkResources(lookups, options)]);

  const { timetable, calendars } = await compileGiven(lookups, options.schedule ?? {}, now);
  const occurrence = atField("schedule", () => timetable.first(now));
  if (!occurrence) throw noDate();
  const inherited = { script: script.name, owner: request.caller.name, options, anchor: now, calendars };
  const blank = newTask(
    id,
    { ...inherited, recurring: timetable.recurring, parameters: inherits ?? { given: {} } },
    occurrence,
    now,
  );

  const moved = movedTo === undefined ? undefined : atField("movedTo", () => parseInstant(movedTo, timetable.zone));
  let task = withDate({ ...blank, name, position: { ...blank.position, movedTo: moved } });
  if (parent && script.spec.child !== "never") task = asChild(task, parent, script.spec.childQueue);
  refuseNestedResources(task);
  task = await linkToPredecessors(request, lookups, await fromNextOpening(lookups, task), siblings);
  task = await withValues(request, task, script, parameters);

  const [first = task, ...rest] = options.schedule?.precreate
    ? atField("schedule", () => precreate(task, timetable, now))
    : [task];
  const finish = (each: Task): Task => withDefaults(hold ? heldBy(each, request.caller.name) : each, script.spec);
  return [finish(first), ...rest.map(finish)];
}

export async function checkQueue(lookups: Lookups, options: Options): Promise<void> {
  const queue = await lookups.find("queues", options.queue);
  if (!queue) throw notFoundAt("unknown-queue", "queue", `Queue ${options.queue} does not exist.`);
  checkPriority(options, queue.spec);
}

function asChild(task: Task, parent: Task, countsInQueue: boolean): Task {
  if (task.recurring || task.name !== undefined) {
    throw invalid(task.recurring ? "schedule" : "name", "A child task runs once and has no name.");
  }
  const depth = (parent.depth ?? 0) + 1;
  if (depth > MAX_CHILD_DEPTH)
    throw conflict("limit-reached", `Children can be nested at most ${MAX_CHILD_DEPTH} deep.`);
  // A child works on its parent's business date, unless it was given a time of its own.
  const isDated = hasDates(task.options.schedule) || task.position.movedTo !== undefined;
  return {
    ...task,
    asOf: isDated ? undefined : asOfOf(parent),
    depth,
    parent: parent.id,
    sharedResources: resourcesForChildren(parent),
    uncounted: !countsInQueue,
    next: null,
  };
}

function precreate(first: Task, timetable: Timetable, now: Instant): Task[] {
  const tasks = [first];
  for (const date of datesAhead(first, timetable)) tasks.push(successorOf(tasks.at(-1) ?? first, date, now));
  return linkedInOrder(tasks);
}
