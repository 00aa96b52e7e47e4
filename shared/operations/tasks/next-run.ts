import type { Instant } from "../../calendar/index.js";
import { sameJson } from "../../model/change.js";
import { heldBy, type Task } from "../../model/task/task.js";

/** The task as its successor is to inherit it, with the change that was made to the series while it ran. */
export function asInherited(task: Task): Task {
  if (!task.nextRun) return task;
  const { options, parameters, recurring } = task.nextRun;
  return { ...task, options, parameters, recurring };
}

/** If the schedule was changed while the task ran, the next date is the new schedule's first from this moment. */
export function newScheduleFrom(task: Task, now: Instant): Instant | undefined {
  if (!task.nextRun || sameJson(task.nextRun.options.schedule, task.options.schedule)) return undefined;
  return Math.max(task.position.occurrence.at, task.endedAt ?? now) + 1;
}

export function withHoldOf({ nextRun }: Task, successor: Task): Task {
  return nextRun?.heldBy === undefined ? successor : heldBy(successor, nextRun.heldBy);
}
