import type { Task } from "../model/task/task.js";
import { dueAt } from "../model/task/timing.js";
import type { Services } from "./context.js";

/** The log lines that the stack makes metrics of. */
export const MEASURED = {
  start: "A task started",
  sweep: "The minute tick finished",
  notStarted: "A program could not be started",
} as const;

export function logMinuteTick({ log }: Services): void {
  log.info(MEASURED.sweep, {});
}

/**
 * Logs how late a task started. `admitted` is the task as it was before its start. If its run time had already passed
 * when it was submitted or became free to run, lateness counts from that moment.
 */
export function logStart({ log, clock }: Services, admitted: Task): void {
  const { id: taskId, script, options, attempt, createdAt, freedAt = createdAt } = admitted;
  const latenessMs = Math.max(0, clock.now() - Math.max(dueAt(admitted) ?? 0, freedAt));
  log.info(MEASURED.start, { taskId, script, queue: options.queue, attempt, latenessMs });
}
