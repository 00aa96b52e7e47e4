import type { TaskView } from "../../model/api/views.js";
import { conflict } from "../../model/errors.js";
import * as lifecycle from "../../model/task/lifecycle.js";
import type { Resolve } from "../../model/task/requests.js";
import { hasEnded, hasFailed, isBetweenAttempts, type Task } from "../../model/task/task.js";
import { advanceSeries } from "../5-follow-up/next-task.js";
import type { Request } from "../context.js";
import { taskView } from "../queries/task-view.js";
import { findLastStarted } from "../tasks/find.js";
import { controlAsUser, settled, wrongStatus } from "./as-user.js";

/** Records the result that an operator has found to be the true one. The task is not run. */
export async function resolveTask(request: Request, reference: string, { status, note }: Resolve): Promise<TaskView> {
  const { caller, clock } = request;
  const task = await controlAsUser(
    request,
    reference,
    { type: "task.resolved", find: findLastStarted },
    async (task) => {
      if (!hasEnded(task) && !isBetweenAttempts(task)) throw wrongStatus(task, "OSC-10019", "resolved");
      if (task.status === status && task.resolution?.note === note) return undefined;
      if (task.status === status) throw conflict("OSC-10019", `Task ${task.id} has the status ${status} already.`);
      await countEnd(request, task);
      return lifecycle.resolve(task, status, { by: caller.name, at: clock.now(), note });
    },
  );
  return taskView(request, await settled(request, task));
}

/** Ensures that the job has counted the task's end, before an action replaces that end. */
export async function countEnd(request: Request, task: Task): Promise<void> {
  if (hasEnded(task) && task.pending.some((work) => work.do === "advance-series")) await advanceSeries(request, task);
}

export function mayAcknowledge(task: Task): boolean {
  return hasFailed(task) || task.status === "killed";
}

/** Records that someone has seen a failure. That takes it off the overview, and changes nothing else. */
export async function acknowledge(request: Request, reference: string, note: string | undefined): Promise<TaskView> {
  const task = await controlAsUser(request, reference, { type: "task.acknowledged", find: findLastStarted }, (task) => {
    if (!mayAcknowledge(task)) throw wrongStatus(task, "OSC-10019", "acknowledged, as it has not failed");
    if (task.acknowledged && (note ?? task.acknowledged.note) === task.acknowledged.note) return undefined;
    return { ...task, acknowledged: { by: request.caller.name, at: request.clock.now(), note } };
  });
  return taskView(request, task);
}
