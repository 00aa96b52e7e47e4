import type { HasOutbox } from "./follow-up.js";
import type { Job } from "./job/job.js";
import type { Task } from "./task/task.js";

/**
 * Tasks that are submitted together. Writing this one item commits them all, and a follow-up then creates the tasks.
 */
export interface Batch extends HasOutbox {
  id: string;
  /**
   * Each task is listed after the tasks that it waits for. A batch with no tasks and no job was written only so that its
   * id can no longer be used.
   */
  tasks: Task[];
  /** A job that is created on its own. It then creates its tasks itself. */
  job?: Job;
}

export function isEmpty({ tasks, job }: Batch): boolean {
  return tasks.length === 0 && job === undefined;
}
