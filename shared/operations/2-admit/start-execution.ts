import { executionInputOf } from "../../model/task/lifecycle.js";
import type { Task } from "../../model/task/task.js";
import { changeTask, type Decision } from "../5-follow-up/change-task.js";
import { type Context, logFailure } from "../context.js";

/**
 * Starts the execution for a leg that is already stored. If this fails, the leg's lease expires and `checkLeg` begins a
 * new leg.
 *
 * The state machine is in `infra/machines.ts`. It invokes the runner, which calls `runLeg` in `3-run`, and then calls
 * `settle` in `4-settle`.
 */
export async function startExecution(context: Context, task: Task): Promise<void> {
  await logFailure(context, "start an execution", { taskId: task.id }, () =>
    context.workflows.startExecution(task.script, executionInputOf(task)),
  );
}

/** Changes a task. If the change began a new leg, this also starts the leg's execution. */
export async function changeAndStartLeg(context: Context, target: Task, decide: Decision): Promise<Task | undefined> {
  const change = await changeTask(context, target, decide);
  if (change.written && change.task.leg > change.before.leg) await startExecution(context, change.task);
  return change.task;
}
