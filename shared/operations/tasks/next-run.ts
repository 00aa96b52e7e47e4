import type { Instant } from "../../calendar/index.js";
import { sameJson } from "../../model/change.js";
import { heldBy, type Task } from "../../model/task/task.js";

/**
 * Returns the task with any change that was made to the series while it ran. Its successor inherits from the result.
 */
export function asInherited(task: Task): Task {
  if (!task.nextRun) return task;
  const { options, parameters, recurring } = task.nextRun;
  return { ...task, options, parameters, recurring };
}

/**
 * If the schedule was changed while the task ran, returns the time from which the new schedule's first run is sought.
 */
export function newScheduleFrom(task: Task, now: Instant): Instant | undefined {
  if (!task.nextRun || sameJson(task.nextRun.options.schedule, task.options.schedule)) return undefined;
  return Math.max(task.position.occurrence.at, task.endedAt ?? now) + 1;
}

export function withHoldOf({ nextRun }: Task, successor: Task): Task {
  return nextRun?.heldBy === undefined ? successor : heldBy(successor, nextRun.heldBy);
}
