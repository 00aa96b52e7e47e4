import { holderFor } from "../admission.js";
import { MAX_QUEUE_LIMIT, type Queue } from "../definitions/queue.js";
import type { Limits } from "../definitions/settings.js";
import type { Task } from "./task.js";

/**
 * Whether the task's own options make other work, or another attempt, start once Belfry gives up on this run. If so, an
 * agent that loses contact must stop the program, or the two would overlap.
 */
export function mustStopIfCutOff(task: Task): boolean {
  const { mode, series } = holderFor(task);
  const { retry, recover } = task.options;
  const mayStartAgain = recover !== undefined || task.retries < (retry?.attempts ?? 0);
  // A parent that runs again restarts its children that did not finish.
  return mode === "exclusive" || series !== undefined || mayStartAgain || task.parent !== undefined;
}

/** Whether the task counts against a limit of its queue, or against the server load. */
export function countsAgainstLimit({ options }: Task, queue: Queue | undefined, limits: Limits): boolean {
  const queueLimits = [queue?.limit, limits.queues?.[options.queue]?.limit];
  if (queueLimits.some((limit) => limit !== undefined && limit < MAX_QUEUE_LIMIT)) return true;
  return limits.serverLoad !== undefined && options.load > 0;
}
