import { parseInstant } from "../../calendar/index.js";
import type { TaskView } from "../../model/api/views.js";
import { atField, conflict } from "../../model/errors.js";
import { type Task, zoneOf } from "../../model/task/task.js";
import type { Request } from "../context.js";
import { Lookups } from "../lookups.js";
import { taskView } from "../queries/task-view.js";
import { findUnderWay, readableTask } from "../tasks/find.js";
import { controlAsUser, wrongStatus } from "./as-user.js";

/** Asks a task to suspend at its next checkpoint. If `until` is in the past, the task resumes at once. */
export async function suspend(request: Request, reference: string, until: string | undefined): Promise<TaskView> {
  const lookups = new Lookups(request.store);
  const { script } = await readableTask(request, reference, lookups, findUnderWay);
  const type = (await lookups.script(script)).spec?.program.type;
  const task = await controlAsUser(
    request,
    reference,
    { type: "task.suspend-requested", find: findUnderWay },
    (task) => {
      if (task.status !== "running" && task.status !== "suspended") throw wrongStatus(task, "OSC-10067", "suspended");
      if (type !== "procedure") {
        throw conflict("OSC-10066", `Task ${task.id} cannot be suspended: only a procedure has checkpoints.`);
      }
      const now = request.clock.now();
      const end = until === undefined ? undefined : atField("until", () => parseInstant(until, zoneOf(task)));
      if (end !== undefined && end <= now) return resumed(task, now);
      return { ...task, suspension: { by: request.caller.name, at: task.suspension?.at ?? now, until: end } };
    },
  );
  return taskView(request, task, lookups);
}

export async function resume(request: Request, reference: string): Promise<TaskView> {
  const task = await controlAsUser(
    request,
    reference,
    { type: "task.resume-requested", find: findUnderWay },
    (task) => {
      if (!task.suspension) throw wrongStatus(task, "OSC-10067", "resumed, as nobody has suspended it");
      return resumed(task, request.clock.now());
    },
  );
  return taskView(request, task);
}

function resumed(task: Task, now: number): Task | undefined {
  if (!task.suspension) return undefined;
  return { ...task, suspension: task.status === "running" ? undefined : { ...task.suspension, until: now } };
}
