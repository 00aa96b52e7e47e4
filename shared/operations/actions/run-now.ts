import type { TaskView } from "../../model/api/views.js";
import { conflict } from "../../model/errors.js";
import { derivedId, randomId } from "../../model/ids.js";
import { newTask, singleOccurrence } from "../../model/task/series.js";
import type { Task, Values } from "../../model/task/task.js";
import { checkReplay } from "../1-submit/submit.js";
import { createTask } from "../5-follow-up/change-task.js";
import { checkRevision, type Request } from "../context.js";
import { Lookups } from "../lookups.js";
import { taskView } from "../queries/task-view.js";
import { checkQueue } from "../tasks/draft.js";
import { readableTask, usableScript } from "../tasks/find.js";
import { withValues } from "../tasks/parameters.js";

/** Adds an extra run to a series, outside its schedule. The task that the run is copied from does not change. */
export async function runNow(request: Request, reference: string, parameters: Values = {}): Promise<TaskView> {
  const { caller, idempotencyKey } = request;
  const lookups = new Lookups(request.store);
  const model = await readableTask(request, reference, lookups);
  const script = await usableScript(request, lookups, model.script);
  checkRevision(request.ifMatch, model);
  if (script.spec.child === "always") {
    throw conflict("OSC-10059", `Script ${script.name} can only be submitted by a running task.`);
  }
  const { schedule, flow: _, ...rest } = model.options;
  const options = { ...rest, schedule: schedule && { timeZone: schedule.timeZone, overlap: schedule.overlap } };
  await checkQueue(lookups, options);

  const now = request.clock.now();
  const id = idempotencyKey === undefined ? randomId() : derivedId(caller.name, idempotencyKey, model.series);
  const inherited = { ...model, owner: caller.name, options, anchor: now, recurring: false, calendars: [] };
  const { series, name, sequence } = model;
  const fingerprint = idempotencyKey && (await request.vault.digest(parameters));
  const extra: Task = {
    ...newTask(id, inherited, singleOccurrence(now), now),
    series,
    name,
    sequence,
    extra: true,
    next: null,
    fingerprint,
  };
  const checked = await withValues(request, extra, script, parameters);
  const { task } = await createTask(request, checked, { type: "task.submitted", by: caller.name });
  checkReplay(task, fingerprint);
  return taskView(request, task, lookups);
}
