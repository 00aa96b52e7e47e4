import { demand } from "../../../model/access.js";
import type { BusEvent } from "../../../model/definitions/event.js";
import { ownerOf } from "../../../model/definitions/kinds.js";
import { valueAt } from "../../../model/events/path.js";
import { seriesOfTrigger } from "../../../model/firing.js";
import { nameOf } from "../../../model/job/job.js";
import { qualify } from "../../../model/names.js";
import type { Parameter } from "../../../model/parameters/index.js";
import type { Task, Values } from "../../../model/task/task.js";
import { asUser } from "../../callers.js";
import type { Context } from "../../context.js";
import type { ActiveTrigger } from "../../listeners.js";
import { Lookups } from "../../lookups.js";
import { draftTasks } from "../../tasks/draft.js";
import { draftExtra, templateOf } from "../../tasks/draft-extra.js";
import { draftFollowers } from "../../tasks/draft-followers.js";

/**
 * Drafts a trigger's task with the rights that the trigger's owner has now. All tasks of a trigger belong to one
 * series, so that their runs do not overlap unless `whileRunning` is "parallel".
 */
export async function triggeredTask(
  context: Context,
  trigger: ActiveTrigger,
  event: BusEvent,
  id: string,
): Promise<Task> {
  const { name, incarnation, spec, job } = trigger;
  const lookups = new Lookups(context.store);
  const request = await asUser(context, lookups, ownerOf(spec));
  if (spec.watch?.agent) demand(request.caller, { to: "run-shell" });
  const script = await lookups.find("scripts", job ? job.script : qualify(spec.task.script, request.caller.name));
  const values = valuesIn(event, spec.parameters, script?.spec.parameters);
  const overlap = spec.whileRunning === "parallel";
  if (job) {
    const task = await draftExtra(request, templateOf(job), { id, lookups, parameters: values, overlap });
    return { ...task, trigger: nameOf(job) };
  }
  const submit = {
    ...spec.task,
    schedule: overlap ? { overlap } : undefined,
    parameters: { ...spec.task.parameters, ...values },
  };
  const [task] = await draftTasks(request, submit, { id, now: context.clock.now(), lookups, siblings: [] });
  return { ...task, series: seriesOfTrigger(incarnation), trigger: name, extra: true, next: null };
}

/** Drafts the tasks of the jobs that follow a trigger's job. */
export async function triggeredFollowers(context: Context, { job }: ActiveTrigger, head: Task): Promise<Task[]> {
  const lookups = new Lookups(context.store);
  return job ? draftFollowers(context, job, head, { lookups }) : [];
}

function valuesIn(event: BusEvent, paths: Record<string, string> = {}, declared: Parameter[] = []): Values {
  const values: Values = {};
  for (const [name, path] of Object.entries(paths)) {
    const value = valueAt(event, path);
    const { type = "string" } = declared.find((each) => each.name.toUpperCase() === name.toUpperCase()) ?? {};
    const isPlain =
      value === null ||
      typeof value === "string" ||
      (type !== "string" && (typeof value === "number" || typeof value === "boolean"));
    if (value !== undefined) values[name] = isPlain ? value : JSON.stringify(value);
  }
  return values;
}
