import { demand } from "../../model/access.js";
import type { TaskView } from "../../model/api/views.js";
import type { Script } from "../../model/definitions/script.js";
import type { ErrorCode } from "../../model/error-codes.js";
import { type BelfryError, conflict } from "../../model/errors.js";
import { isWaiting, type Task } from "../../model/task/task.js";
import { changeTask } from "../5-follow-up/change-task.js";
import { checkRevision, type Request } from "../context.js";
import { Lookups } from "../lookups.js";
import { taskView } from "../queries/task-view.js";
import { findTask, noSuchTask, usableScript } from "../tasks/find.js";

export type UserChange = (task: Task, script: Script) => Task | undefined | Promise<Task | undefined>;

/** Changes a task on a user's behalf, if its script is not blocked. */
export async function changeAsUser(
  request: Request,
  reference: string,
  type: string,
  decide: UserChange,
): Promise<TaskView> {
  const lookups = new Lookups(request.store);
  const task = await found(request, reference);
  const { spec } = await usableScript(request, lookups, task.script);
  return taskView(request, await apply(request, task, type, (current) => decide(current, spec)), lookups);
}

/**
 * Like `changeAsUser`, but also works if the script is blocked or deleted, because a user must always be able to stop a
 * task.
 */
export async function controlAsUser(
  request: Request,
  reference: string,
  type: string,
  decide: (task: Task) => Task | undefined,
): Promise<Task> {
  const task = await found(request, reference);
  demand(request.caller, { to: "use", script: await new Lookups(request.store).script(task.script) });
  return apply(request, task, type, decide);
}

async function found({ store }: Request, reference: string): Promise<Task> {
  const task = await findTask(store, reference);
  if (!task) throw noSuchTask(reference);
  return task;
}

async function apply(
  request: Request,
  task: Task,
  type: string,
  decide: (task: Task) => ReturnType<UserChange>,
): Promise<Task> {
  const guarded = (current: Task): ReturnType<UserChange> => {
    if (current.deletedAt !== undefined) throw noSuchTask(task.id);
    checkRevision(request.ifMatch, current);
    return decide(current);
  };
  const { task: changed } = await changeTask(request, task, guarded, { type, by: request.caller.name });
  if (!changed) throw noSuchTask(task.id);
  return changed;
}

export function wrongStatus(task: Task, code: ErrorCode, verb: string): BelfryError {
  return conflict(code, `Task ${task.id} has the status ${task.status} and cannot be ${verb}.`);
}

export function requireWaiting(task: Task): void {
  if (!isWaiting(task)) throw wrongStatus(task, "OSC-10019", "changed");
}
