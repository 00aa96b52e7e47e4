import { skipOccurrences } from "../../calendar/index.js";
import type { TaskView } from "../../model/api/views.js";
import { atField } from "../../model/errors.js";
import { end } from "../../model/task/lifecycle.js";
import { placeAt } from "../../model/task/position.js";
import { heldBy, released, type Task } from "../../model/task/task.js";
import { withDate } from "../../model/task/timing.js";
import type { Request } from "../context.js";
import { Lookups } from "../lookups.js";
import { checkQueue } from "../tasks/draft.js";
import { compileStored } from "../tasks/timetable.js";
import { changeAsUser, requireWaiting } from "./as-user.js";

export function hold(request: Request, reference: string): Promise<TaskView> {
  return changeAsUser(request, reference, "task.held", (task) => {
    requireWaiting(task);
    return task.hold?.cause === "user" ? undefined : heldBy(task, request.caller.name);
  });
}

export function release(request: Request, reference: string, skipMissed: boolean): Promise<TaskView> {
  return changeAsUser(request, reference, "task.released", async (task) => {
    requireWaiting(task);
    if (task.status !== "held") return undefined;
    const free = await releasedBy(request, task);
    return skipMissed && task.scheduledAt < request.clock.now() ? pastMissed(request, free) : free;
  });
}

/** Whoever releases the task of a deleted user takes it over. */
export async function releasedBy({ caller, store }: Request, task: Task): Promise<Task> {
  if (task.hold?.cause === "queue") await checkQueue(new Lookups(store), task.options);
  return released(task.hold?.cause === "owner" ? { ...task, owner: caller.name } : task);
}

/** Moves the task to its first run time in the future. If there is none, the task ends as passed. */
async function pastMissed({ store, clock }: Request, task: Task): Promise<Task> {
  const now = clock.now();
  const unmoved = withDate({
    ...task,
    position: { ...task.position, movedTo: undefined },
    ready: undefined,
    unskipped: undefined,
  });
  const { timetable } = await compileStored(new Lookups(store), task);
  const ahead = atField("", () =>
    skipOccurrences(timetable, task.position.occurrence, { until: now, countsTowardMax: false }),
  );
  const placed =
    task.next === undefined && task.recurring && "next" in ahead && placeAt(unmoved, timetable, ahead.next, now);
  return placed || end(task, "passed", undefined, now);
}
