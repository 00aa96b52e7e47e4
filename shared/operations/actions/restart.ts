import { parseInstant } from "../../calendar/index.js";
import type { TaskView } from "../../model/api/views.js";
import { atField, invalid } from "../../model/errors.js";
import * as lifecycle from "../../model/task/lifecycle.js";
import type { Restart } from "../../model/task/requests.js";
import { hasEnded, zoneOf } from "../../model/task/task.js";
import { withDate } from "../../model/task/timing.js";
import type { Request } from "../context.js";
import { Lookups } from "../lookups.js";
import { checkQueue } from "../tasks/draft.js";
import { changeAsUser, wrongStatus } from "./as-user.js";

/**
 * Restarts a task that has ended. Without `at` the task keeps its scheduled time, so a program that processes the data
 * of that day processes the same day again.
 */
export function restartTask(
  request: Request,
  reference: string,
  { at, keepSucceeded, fromStep }: Restart,
): Promise<TaskView> {
  return changeAsUser(request, reference, "task.restarted", async (task) => {
    if (!hasEnded(task)) throw wrongStatus(task, "OSC-10068", "restarted");
    await checkQueue(new Lookups(request.store), task.options);
    const movedTo = at === undefined ? undefined : atField("at", () => parseInstant(at, zoneOf(task)));
    const again = lifecycle.restart(task, movedTo ?? request.clock.now());
    const keep =
      keepSucceeded || fromStep !== undefined ? { succeeded: true, from: fromStep?.toUpperCase() } : undefined;
    if (keep && !task.chain) throw invalid(fromStep ? "fromStep" : "keepSucceeded", `Task ${task.id} has no steps.`);
    if (keep?.from && !task.chain?.state.steps[keep.from])
      throw invalid("fromStep", `The chain has no step ${keep.from}.`);
    const position = { ...task.position, movedTo: movedTo ?? task.position.movedTo };
    return withDate({
      ...again,
      position,
      chain: task.chain && { ...task.chain, keep },
      flow: task.flow && { ...task.flow, forced: true },
    });
  });
}
