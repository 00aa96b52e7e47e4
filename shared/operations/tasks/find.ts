import { demand } from "../../model/access.js";
import type { Definition } from "../../model/definitions/kinds.js";
import { type BelfryError, conflict, notFound, notFoundAt } from "../../model/errors.js";
import { isId } from "../../model/ids.js";
import { idInSeries, type Series } from "../../model/task/series.js";
import { isOpen, type Task } from "../../model/task/task.js";
import type { Store } from "../../store/store.js";
import type { Request } from "../context.js";
import { Lookups } from "../lookups.js";

/**
 * Returns the task that a series' name refers to: the first task that its successor has not replaced, or else the last
 * task. A successor replaces a task once that task has ended or, if runs may overlap, has started.
 */
export async function currentTaskOf(store: Store, series: Series): Promise<Task | undefined> {
  let last: Task | undefined;
  for (let sequence = series.sequence; ; sequence++) {
    const task = await store.tasks.get(idInSeries(series.id, sequence));
    last = task ?? last;
    const handedOver = task?.next && (!isOpen(task) || (task.options.schedule?.overlap && task.leg > 0));
    if (task ? !handedOver : sequence >= (series.precreated ?? 0)) return last;
  }
}

/** Finds a task by its id or by its series' name. */
export async function findTask(store: Store, reference: string): Promise<Task | undefined> {
  if (reference.length > 300) return undefined;
  const series = isId(reference) ? undefined : await store.series.get(reference.toUpperCase());
  const task = isId(reference)
    ? await store.tasks.get(reference.toLowerCase())
    : series && (await currentTaskOf(store, series));
  return task?.deletedAt === undefined ? task : undefined;
}

export function noSuchTask(reference: string): BelfryError {
  return notFound("OSC-10018", `Task ${reference.slice(0, 300)} does not exist.`);
}

export async function readableTask(
  request: Request,
  reference: string,
  lookups = new Lookups(request.store),
): Promise<Task> {
  const task = await findTask(request.store, reference);
  if (!task) throw noSuchTask(reference);
  demand(request.caller, { to: "see-task", script: await lookups.script(task.script), taskOwner: task.owner });
  return task;
}

/** The script, if the caller may submit and change its tasks. */
export async function usableScript(request: Request, lookups: Lookups, name: string): Promise<Definition<"scripts">> {
  const script = await lookups.find("scripts", name);
  if (!script) throw notFoundAt("OSC-10008", "script", `Script ${name} does not exist.`);
  demand(request.caller, { to: "use", script });
  if (script.spec.blocked) throw conflict("OSC-10015", `Script ${name} is blocked.`);
  return script;
}
