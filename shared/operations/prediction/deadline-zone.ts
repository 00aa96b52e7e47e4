import type { Instant } from "../../calendar/index.js";
import { deadlineAtOf, inheritsZone } from "../../model/deadline/deadline.js";
import { type Task, zoneOf } from "../../model/task/task.js";
import type { Lookups } from "../lookups.js";
import { lookUpJobOf, zoneOfJob } from "../tasks/find-job.js";
import { predecessorsOf } from "../tasks/predecessors.js";
import { lookUpTask } from "./history.js";

/**
 * Returns the zone in which `deadline.at` is read, for a task that has none of its own: that of the nearest task above
 * it that has a zone or run times, or else that of its job.
 */
export async function inheritedZoneOf(lookups: Lookups, task: Task): Promise<string | undefined> {
  if (task.options.deadline?.at === undefined || !inheritsZone(task)) return undefined;
  const reached = new Map([[task.id, task]]);
  for (const each of reached.values()) {
    if (each.recurring || each.options.schedule?.timeZone !== undefined) return zoneOf(each);
    const ids = [...predecessorsOf(each), ...(each.parent === undefined ? [] : [each.parent])];
    const above = await Promise.all(ids.map((id) => lookUpTask(lookups, id)));
    for (const found of above) if (found && !reached.has(found.id)) reached.set(found.id, found);
  }
  const job = await lookUpJobOf(lookups, task);
  return job ? zoneOfJob(lookups, job) : zoneOf(task);
}

/** As `deadlineAtOf`, but also for a task that the tick has not looked at yet. */
export async function lookUpDeadlineAt(lookups: Lookups, task: Task): Promise<Instant | undefined> {
  return deadlineAtOf(task) ?? deadlineAtOf(task, await inheritedZoneOf(lookups, task));
}
