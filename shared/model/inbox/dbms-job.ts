import type { Instant } from "../../calendar/index.js";
import { splitName } from "../names.js";
import { isBetweenAttempts, type Task } from "../task/task.js";

export const BODY_SCRIPT_PREFIX = "SQL_JOBS_";
const BODY_SCRIPT = new RegExp(`^${BODY_SCRIPT_PREFIX}\\w{14}$`);

/** Whether this is the script that runs the bodies of a role's dbms_job and dbms_scheduler jobs. */
export function isBodyScript(name: string): boolean {
  return BODY_SCRIPT.test(splitName(name).name);
}

/** Whether dbms_job made this job, or the job of this task. */
export function isDbmsJob({ script, parameters }: Pick<Task, "script" | "parameters">): boolean {
  return isBodyScript(script) && typeof parameters.given.job === "number";
}

export function awaitsDbmsJobRetry(task: Task): boolean {
  return isBetweenAttempts(task) && task.retries > 0 && isDbmsJob(task);
}

/** Whether the task is running its job's body, or is just about to. */
export function isRunningOrDue(task: Task, now: Instant): boolean {
  return task.status === "running" || (task.status === "scheduled" && (task.ready?.at ?? task.scheduledAt) <= now);
}
