import type { HasOutbox } from "./follow-up.js";
import type { Task } from "./task/task.js";

/**
 * Tasks that are submitted together. Writing this one item commits them all, and a follow-up then creates the tasks.
 */
export interface Batch extends HasOutbox {
  id: string;
  /**
   * Each task is listed after the tasks that it waits for. The list is empty if the batch was written only so that its
   * id can no longer be used.
   */
  tasks: Task[];
}
