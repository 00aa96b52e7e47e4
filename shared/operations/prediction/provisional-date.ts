import { flowDateOf } from "../../model/task/flow.js";
import { hasBegun, type Task } from "../../model/task/task.js";
import type { Lookups } from "../lookups.js";
import { compileStored } from "../tasks/timetable.js";
import { lookUpTasks } from "./history.js";

/**
 * Whether a follower will move to a later date before it runs. One that follows a nightly and a monthly job has
 * tonight's date, and moves on each night until the month ends. The rule for that is "superseded" in `decideLink`.
 */
export async function hasProvisionalDate(lookups: Lookups, task: Task): Promise<boolean> {
  if (!task.flow || task.recurring || task.position.movedTo !== undefined || hasBegun(task)) return false;
  const { date } = task.flow;
  let movesUpTo = date;
  let source = task;
  // This goes up to the flow's first task, from which the date comes.
  for (const reached = new Set([task.id]); source.flow && !source.flow.leads; reached.add(source.id)) {
    const predecessors = await lookUpTasks(lookups, source.options.flow?.after ?? []);
    if (source.options.flow?.reschedule && !hasBegun(source)) {
      if (source.recurring) movesUpTo = Math.max(movesUpTo, source.position.occurrence.at);
      else if (source.flow.missedBefore !== undefined) movesUpTo = Math.max(movesUpTo, ...predecessors.map(flowDateOf));
    }
    const above = predecessors.find((each) => flowDateOf(each) === date && !reached.has(each.id));
    if (!above) return false;
    source = above;
  }
  if (movesUpTo === date || !source.recurring || source.next === null) return false;
  const next = source.next ?? (await compileStored(lookups, source)).timetable.next(source.position.occurrence);
  return next !== undefined && next.at <= movesUpTo;
}
