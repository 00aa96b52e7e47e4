import type { TaskView } from "../../model/api/views.js";
import { end } from "../../model/task/lifecycle.js";
import { leaveOutMissed } from "../../model/task/missed.js";
import { hasBegun, heldBy, released, type Task } from "../../model/task/task.js";
import type { Request } from "../context.js";
import { Lookups } from "../lookups.js";
import { checkQueue } from "../tasks/draft.js";
import { compileStored } from "../tasks/timetable.js";
import { byNameDuringRun, changeAsUser, requireWaiting } from "./as-user.js";

export function hold(request: Request, reference: string): Promise<TaskView> {
  return changeAsUser(request, reference, { type: "task.held", isForNextRun: byNameDuringRun }, (task) => {
    requireWaiting(task);
    return task.hold?.cause === "user" ? undefined : heldBy(task, request.caller.name);
  });
}

export function release(request: Request, reference: string, skipMissed: boolean): Promise<TaskView> {
  return changeAsUser(request, reference, { type: "task.released", isForNextRun: byNameDuringRun }, async (task) => {
    requireWaiting(task);
    if (task.status !== "held") return undefined;
    const free = await releasedBy(request, task);
    if (!skipMissed) return free;
    const now = request.clock.now();
    // A run that has begun has only its own date, so it is given up.
    if (hasBegun(task)) return task.scheduledAt < now ? end(free, "passed", undefined, now) : free;
    const { timetable } = await compileStored(new Lookups(request.store), task);
    return leaveOutMissed(free, timetable, "none", now);
  });
}

/** Whoever releases the task of a deleted user takes it over. */
export async function releasedBy({ caller, store }: Request, task: Task): Promise<Task> {
  if (task.hold?.cause === "queue") await checkQueue(new Lookups(store), task.options);
  return released(task.hold?.cause === "owner" ? { ...task, owner: caller.name } : task);
}
