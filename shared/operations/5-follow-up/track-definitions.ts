import pMap from "p-map";
import { sameJson } from "../../model/change.js";
import { dependenciesOf } from "../../model/task/consequences.js";
import { redate } from "../../model/task/position.js";
import { held, isOpen, isWaiting, released, type Task } from "../../model/task/task.js";
import { type Context, FAN_OUT } from "../context.js";
import { Lookups } from "../lookups.js";
import { followWindow } from "../tasks/follow-window.js";
import { parkingFor } from "../tasks/placement.js";
import { compileStored } from "../tasks/timetable.js";
import { advanceChain } from "./chains/index.js";
import { changeTask } from "./change-task.js";

/**
 * Links the task to the definitions that it depends on, and only then reads them. If a definition changes in between,
 * either the read sees the change or the definition's follow-up finds the link.
 */
export async function trackDefinitions(context: Context, task: Task): Promise<void> {
  await pMap(dependenciesOf(task), (definition) => context.store.links.add(definition, task.id), FAN_OUT);
  await changeTask(context, task.id, (current) => refreshed(context, new Lookups(context.store), current));
}

export async function refreshTasks(context: Context, definition: string): Promise<void> {
  const { store } = context;
  const refresh = async (id: string): Promise<void> => {
    const { task } = await changeTask(context, id, (current) => refreshed(context, new Lookups(store), current));
    if (task?.awaitsChain) await advanceChain(context, id);
    if (task && dependenciesOf(task).includes(definition)) return;
    await store.links.remove(definition, id);
    // Between the read and the removal, the task may have started to depend on the definition again.
    const again = task && (await store.tasks.get(id));
    if (again && dependenciesOf(again).includes(definition)) await trackDefinitions(context, again);
  };
  await pMap(store.links.linkedTo(definition), refresh, { ...FAN_OUT, stopOnError: false });
}

async function refreshed(context: Context, lookups: Lookups, before: Task): Promise<Task | undefined> {
  if (before.deletedAt !== undefined) return undefined;
  const now = context.clock.now();
  let task = before.parked ? { ...before, parked: await parkingFor(lookups, before, now) } : before;
  if (task.options.schedule?.window !== undefined && isOpen(task)) task = await followWindow(lookups, task, now);
  const followsSchedule = task.leg === 0 && !task.position.offGrid;
  if (task.calendars.length > 0 && isWaiting(task) && followsSchedule) {
    const { timetable, calendars, missing } = await compileStored(lookups, task);
    const placed = missing.length === 0 ? redate({ ...task, calendars }, timetable, now) : undefined;
    const fault = missing.length === 0 ? "Its calendars leave it no date" : `Calendar ${missing[0]} does not exist`;
    if (placed) task = task.hold?.cause === "calendar" ? released(placed) : placed;
    else if (task.status === "scheduled" || task.hold?.cause === "calendar")
      task = held({ ...task, calendars }, "calendar", fault);
  }
  return sameJson(task, before) ? undefined : task;
}
