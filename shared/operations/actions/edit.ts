import { addDuration, type Instant, parseInstant } from "../../calendar/index.js";
import type { TaskView } from "../../model/api/views.js";
import { sameJson } from "../../model/change.js";
import { atField, conflict, parse } from "../../model/errors.js";
import { mergePatch } from "../../model/merge-patch.js";
import { type GivenOptions, optionsSchema, resolveOptions } from "../../model/task/options.js";
import type { Edit } from "../../model/task/requests.js";
import { hasRecurrence, RECURRENCES } from "../../model/task/schedule.js";
import { heldBy, isOpen, isWaiting, type Task, zoneOf } from "../../model/task/task.js";
import { withDate } from "../../model/task/timing.js";
import { changeTask } from "../5-follow-up/change-task.js";
import type { Request } from "../context.js";
import { Lookups } from "../lookups.js";
import { checkQueue } from "../tasks/draft.js";
import { usableScript } from "../tasks/find.js";
import { withValues } from "../tasks/parameters.js";
import { linkToPredecessors, predecessorsOf, refuseCycle } from "../tasks/predecessors.js";
import { changeAsUser, requireWaiting } from "./as-user.js";
import { releasedBy } from "./hold.js";
import { rescheduled } from "./reschedule.js";

/**
 * Changes the given fields and no others. The whole edit is one write, so either the task starts with all of the edit,
 * or it starts first and the edit is refused.
 */
export async function edit(request: Request, reference: string, change: Edit): Promise<TaskView> {
  let original: Task | undefined;
  const view = await changeAsUser(request, reference, "task.edited", (task) => {
    original = task;
    const onlyTrace = Object.keys(change).join() === "trace";
    if (onlyTrace && isOpen(task) && !isWaiting(task)) {
      return { ...task, options: { ...task.options, trace: change.trace ?? undefined } };
    }
    requireWaiting(task);
    if (Object.keys(change).length === 0) return undefined;
    return edited(request, task, change);
  });
  if (original && change.flow?.after) await undoIfCyclic(request, original);
  return view;
}

async function edited(request: Request, before: Task, change: Edit): Promise<Task> {
  const { parameters, hold, adjust: _, movedTo, moveBy, reschedule: __, ...patch } = change;
  const lookups = new Lookups(request.store);
  const script = await usableScript(request, lookups, before.script);
  const options = resolveOptions(patched(before.options, patch), script.spec, before.options);
  if (patch.queue !== undefined || patch.priority !== undefined) await checkQueue(lookups, options);
  if (parameters && before.parent) {
    throw conflict("OSC-10022", `Task ${before.id} is a child task, so its parameters cannot be changed.`);
  }

  let task: Task = withDate({ ...before, options });
  if (patch.flow === null || patch.flow?.after) {
    task = await linkToPredecessors(request, lookups, task);
    await refuseCycle(request.store, task);
  }
  if (patch.schedule !== undefined || change.adjust || change.reschedule)
    task = await rescheduled(lookups, before, task, change, request.clock.now());
  task = moved(task, movedTo, moveBy);
  // If the task was waiting to restart, its new run time replaces that wait.
  if (task.scheduledAt !== before.scheduledAt) task = { ...task, ready: undefined };
  if (hold !== undefined) task = hold ? heldBy(task, request.caller.name) : await releasedBy(request, task);
  return withValues(request, task, script, parameters ?? {});
}

function patched(options: GivenOptions, patch: Edit): GivenOptions {
  // A schedule has only one kind of recurrence, so a patch that gives another kind removes the current one.
  const others = hasRecurrence(patch.schedule) ? RECURRENCES.filter((dialect) => !patch.schedule?.[dialect]) : [];
  const schedule = patch.schedule && {
    ...Object.fromEntries(others.map((dialect) => [dialect, null])),
    ...patch.schedule,
  };
  return parse(optionsSchema, mergePatch(options, { ...patch, schedule }));
}

function moved(task: Task, movedTo: Edit["movedTo"], moveBy: Edit["moveBy"]): Task {
  const at = (to: Instant | undefined): Task => withDate({ ...task, position: { ...task.position, movedTo: to } });
  const zone = zoneOf(task);
  let result = task;
  if (movedTo !== undefined)
    result = at(movedTo === null ? undefined : atField("movedTo", () => parseInstant(movedTo, zone)));
  if (moveBy !== undefined) result = at(atField("moveBy", () => addDuration(result.scheduledAt, moveBy, zone)));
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
    await changeTask(request, original.id, (current) => (isOurs(current) ? { ...current, ...undone } : undefined));
    throw error;
  }
}
