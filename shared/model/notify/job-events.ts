import type { Change } from "../change.js";
import type { JobEvent, Notification } from "../definitions/notification.js";

const JOB_EVENT_OF = new Map<string, JobEvent>([
  ["task.started", "JOB_STARTED"],
  ["task.finished", "JOB_SUCCEEDED"],
  ["task.error", "JOB_FAILED"],
  ["task.unknown", "JOB_FAILED"],
  ["task.broken", "JOB_BROKEN"],
  ["task.completed", "JOB_COMPLETED"],
  ["task.killed", "JOB_STOPPED"],
  ["task.overtime", "JOB_SCH_LIM_REACHED"],
  ["task.held", "JOB_DISABLED"],
  ["task.stalled", "JOB_CHAIN_STALLED"],
  ["task.overran", "JOB_OVER_MAX_DUR"],
]);

const ENDS_OF_A_RUN: JobEvent[] = ["JOB_SUCCEEDED", "JOB_FAILED", "JOB_STOPPED"];

/** A job that runs on demand has no waiting task to be held or completed, so it raises these events itself. */
const WITHOUT_TASKS = new Map<string, JobEvent>([
  ["job.broken", "JOB_BROKEN"],
  ["job.disabled", "JOB_DISABLED"],
  ["job.completed", "JOB_COMPLETED"],
]);

export function jobEventOf({ type, job }: Change): JobEvent | undefined {
  return job?.onDemand ? WITHOUT_TASKS.get(type) : JOB_EVENT_OF.get(type);
}

export function isWanted({ events }: Pick<Notification, "events">, change: Change): boolean {
  const event = jobEventOf(change);
  return events.some((wanted) => {
    if (wanted === change.type || event === undefined) return wanted === change.type;
    return wanted === "JOB_RUN_COMPLETED"
      ? ENDS_OF_A_RUN.includes(event)
      : wanted === "JOB_ALL_EVENTS" || wanted === event;
  });
}
