import { addDuration, type Instant, parseInstant } from "../../calendar/index.js";
import type { TaskView } from "../../model/api/views.js";
import { sameJson } from "../../model/change.js";
import { atField, conflict } from "../../model/errors.js";
import { isId } from "../../model/ids.js";
import { withEdit } from "../../model/job/task-edits.js";
import { patchOptions, resolveOptions } from "../../model/task/options.js";
import type { Edit } from "../../model/task/requests.js";
import { standsForJob } from "../../model/task/series.js";
import { heldBy, isBetweenAttempts, isOpen, isWaiting, type Task, zoneOf } from "../../model/task/task.js";
import { readyAt, withDate } from "../../model/task/timing.js";
import { changeTask } from "../5-follow-up/change-task.js";
import type { Request } from "../context.js";
import { Lookups } from "../lookups.js";
import { showTask } from "../queries/show.js";
import { checkResources, refuseNestedResources } from "../tasks/check-resources.js";
import { checkQueue } from "../tasks/draft.js";
import { findTask, usableScript } from "../tasks/find.js";
import { withValues } from "../tasks/parameters.js";
import { linkToPredecessors, predecessorsOf, refuseCycle } from "../tasks/predecessors.js";
import { rescheduled } from "../tasks/reschedule.js";
import { type Aim, byNameDuringRun, changeAsUser, requireWaiting } from "./as-user.js";
import { releasedBy } from "./hold.js";

/**
 * Changes the given fields and no others. A run that waits for its retry keeps its date, so a new schedule goes to the
 * job's next run, and only the rest of the edit to this one.
 */
export async function edit(request: Request, reference: string, change: Edit): Promise<TaskView> {
  const { schedule, adjust, reschedule, ...rest } = change;
  const found = changesSchedule(change) ? await findTask(request.store, reference) : undefined;
  if (!found || !keepsItsDate(found)) return editOne(request, reference, change, byNameDuringRun);
  const hasRest = Object.keys(rest).length > 0;
  if (hasRest) await edited(request, found, rest);
  const next = await editOne(request, found.id, { schedule, adjust, reschedule }, () => true);
  if (hasRest) return editOne({ ...request, ifMatch: undefined }, found.id, rest);
  return isId(reference) ? showTask(request, found.id) : next;
}

function changesSchedule({ schedule, adjust, reschedule }: Edit): boolean {
  return schedule !== undefined || adjust !== undefined || reschedule === true;
}

function keepsItsDate(task: Task): boolean {
  return isBetweenAttempts(task) && task.recurring && standsForJob(task);
}

/** The edit is one write, so either the task starts with all of it, or it starts first and the edit is refused. */
async function editOne(
  request: Request,
  reference: string,
  change: Edit,
  isForNextRun?: Aim["isForNextRun"],
): Promise<TaskView> {
  let original: Task | undefined;
  const onlyTrace = Object.keys(change).join() === "trace";
  const aim = { type: "task.edited", isForNextRun: onlyTrace ? undefined : isForNextRun };
  const view = await changeAsUser(request, reference, aim, (task) => {
    original = task;
    if (onlyTrace && isOpen(task) && !isWaiting(task)) {
      return { ...task, options: { ...task.options, trace: change.trace ?? undefined } };
    }
    requireWaiting(task);
    if (changesSchedule(change) && keepsItsDate(task)) {
      throw conflict(
        "OSC-10019",
        `Task ${task.id} waits for another attempt, and keeps its date. Use movedTo to move it.`,
      );
    }
    return Object.keys(change).length === 0 ? undefined : edited(request, task, change);
  });
  if (original && change.flow?.after) await undoIfCyclic(request, original);
  return view;
}

async function edited(request: Request, before: Task, change: Edit): Promise<Task> {
  const { parameters, hold, adjust: _, movedTo, moveBy, reschedule: __, ...patch } = change;
  const lookups = new Lookups(request.store);
  const script = await usableScript(request, lookups, before.script);
  const options = resolveOptions(patchOptions(before.options, patch), script.spec, before.options);
  if (patch.queue !== undefined || patch.priority !== undefined) await checkQueue(lookups, options);
  if (patch.resources) await checkResources(lookups, options);
  if (patch.resources) refuseNestedResources({ ...before, options });
  if (parameters && before.parent) {
    throw conflict("OSC-10022", `Task ${before.id} is a child task, so its parameters cannot be changed.`);
  }

  let task: Task = withDate({ ...before, options });
  if (patch.flow === null || patch.flow?.after) {
    task = await linkToPredecessors(request, lookups, task);
    await refuseCycle(request.store, task);
  }
  if (changesSchedule(change)) task = await rescheduled(lookups, before, task, change, request.clock.now());
  task = moved(task, movedTo, moveBy);
  // If the task was waiting for another attempt, its new run time replaces that wait.
  const isMoved = task.scheduledAt !== before.scheduledAt || typeof movedTo === "string";
  if (isMoved && task.ready) task = { ...task, ready: { at: task.scheduledAt, cause: task.ready.cause } };
  if (hold !== undefined) task = hold ? heldBy(task, request.caller.name) : await releasedBy(request, task);
  return withValues(request, task, script, parameters ?? {});
}

function moved(task: Task, movedTo: Edit["movedTo"], moveBy: Edit["moveBy"]): Task {
  const at = (to: Instant | undefined): Task => withDate({ ...task, position: { ...task.position, movedTo: to } });
  const zone = zoneOf(task);
  let result = task;
  if (movedTo !== undefined)
    result = at(movedTo === null ? undefined : atField("movedTo", () => parseInstant(movedTo, zone)));
  if (moveBy !== undefined)
    result = at(
      atField("moveBy", () => addDuration(movedTo === undefined ? readyAt(result) : result.scheduledAt, moveBy, zone)),
    );
  return result;
}

/**
 * Undoes an edit that has made a cycle in the flow. Two concurrent edits can each pass the check and still form a cycle
 * together. At least the later of them finds the cycle here.
 */
async function undoIfCyclic(request: Request, original: Task): Promise<void> {
  const task = await request.store.tasks.get(original.id);
  try {
    if (task) await refuseCycle(request.store, task);
  } catch (error) {
    const { options, parameters, position, scheduledAt, flow, status, hold, ready } = original;
    const undone = { options, parameters, position, scheduledAt, flow, status, hold, ready };
    const isOurs = (current: Task): boolean =>
      isWaiting(current) && task !== undefined && sameJson(predecessorsOf(current), predecessorsOf(task));
    await changeTask(request, original.id, (current) =>
      isOurs(current)
        ? withEdit(current, { ...current, ...undone }, undefined, request.caller.name, request.clock.now())
        : undefined,
    );
    throw error;
  }
}
