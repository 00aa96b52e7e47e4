import { sameJson } from "../../model/change.js";
import { BelfryError, conflict, parse } from "../../model/errors.js";
import type { Body, SeriesBody } from "../../model/manifest.js";
import { resolveOptions } from "../../model/task/options.js";
import { editSchema } from "../../model/task/requests.js";
import { hasEnded, isOpen, isWaiting, type Task } from "../../model/task/task.js";
import { changeTask } from "../5-follow-up/change-task.js";
import { advanceSeries } from "../5-follow-up/next-task.js";
import { edit } from "../actions/edit.js";
import { release } from "../actions/hold.js";
import type { Request } from "../context.js";
import { Lookups } from "../lookups.js";
import { usableScript } from "../tasks/find.js";
import { asInherited } from "../tasks/next-run.js";
import { withValues } from "../tasks/parameters.js";
import { compileGiven } from "../tasks/timetable.js";
import { patchBetween } from "./planned-write.js";

/** A series can move to its next task between the plan and the write, so the write is tried up to this many times. */
const MAX_WRITE_ATTEMPTS = 20;

/**
 * Returns whether a change must go to the next task instead of this one. That is so if this task is no longer waiting,
 * or already holds a change for the next.
 */
export function passesChangeOn(task: Task): boolean {
  return !isWaiting(task) || task.nextRun !== undefined;
}

/** Edits the series' waiting task. While a run is under way, the change is kept for the next one. */
export async function writeChange(request: Request, live: Task, before: Body, after: SeriesBody): Promise<void> {
  let id = live.id;
  for (let attempt = 0; attempt < MAX_WRITE_ATTEMPTS; attempt++) {
    const task = await request.store.tasks.get(id);
    if (!task || task.deletedAt !== undefined) return;
    if (!passesChangeOn(task) && (await editWaiting(request, task, before, after))) return;
    if (!passesChangeOn(task)) continue;
    if (task.next === null) return;
    if (task.next) id = task.next.id;
    else if (await keepForNext(request, task, after)) return;
    else if (hasEnded(task) || task.run) await advanceSeries(request, task);
  }
  throw conflict("OSC-10019", `Its task ${id} is between two runs. Apply again.`);
}

/** False if the task has started meanwhile. */
async function editWaiting(request: Request, task: Task, before: Body, after: SeriesBody): Promise<boolean> {
  const { hold, ...patch } = parse(editSchema, patchBetween(before, after));
  const change = { ...patch, ...(hold && { hold }) };
  try {
    if (!sameJson(change, {})) await edit(request, task.id, change);
    if (hold === false) await release(request, task.id, task.recurring);
    return true;
  } catch (error) {
    const current = await request.store.tasks.get(task.id);
    if (error instanceof BelfryError && error.code === "OSC-10019" && current && !isWaiting(current)) return false;
    throw error;
  }
}

/** False if the next task is already being made, as that would miss the change. */
async function keepForNext(request: Request, task: Task, after: SeriesBody): Promise<boolean> {
  const { script: _, parameters: values = {}, hold, movedTo: __, ...given } = after;
  const lookups = new Lookups(request.store);
  const script = await usableScript(request, lookups, task.script);
  const options = { ...resolveOptions(given, script.spec, task.options), flow: task.options.flow };
  const { timetable } = await compileGiven(lookups, options.schedule ?? {}, task.anchor);
  const { parameters } = await withValues(request, { ...asInherited(task), options }, script, values);
  const heldBy = hold ? request.caller.name : undefined;
  const nextRun = { options, parameters, recurring: timetable.recurring, heldBy };
  const isInTime = (current: Task): boolean =>
    isOpen(current) && current.next === undefined && !(current.run && current.options.schedule?.overlap);
  const keep = (current: Task): Task | undefined => (isInTime(current) ? { ...current, nextRun } : undefined);
  return (await changeTask(request, task.id, keep, { type: "task.edited", by: request.caller.name })).written;
}
