import { holderFor, loadOf, type QueueState, whyBlocked, whyClosed } from "../../model/admission.js";
import type { Settings } from "../../model/definitions/settings.js";
import { startVerdict } from "../../model/task/lifecycle.js";
import { held, type Task } from "../../model/task/task.js";
import { dueAt, verdictOn } from "../../model/task/timing.js";
import { merge } from "../../store/merge.js";
import type { Instant } from "../../time/civil.js";
import type { Context } from "../context.js";
import type { Lookups } from "../lookups.js";
import { followWindow, waitsForWindow } from "../tasks/follow-window.js";
import { parkingFor } from "../tasks/placement.js";
import { candidates, ROUND_SIZE, type ScanState } from "./candidates.js";
import { changeAndStartLeg } from "./start-execution.js";

/** What was chosen in one queue. */
export interface QueueChoice {
  /** The queue, with the chosen tasks among its holders. */
  state: QueueState;
  chosen: Task[];
  /** True if a due task has to wait, and the tasks behind it in the queue must wait too. */
  blocked: boolean;
}

export interface Choice {
  /** One choice for each queue, in the order in which the queues were given. */
  queues: QueueChoice[];
  /** The due tasks that were passed, held or parked instead of being offered a slot. */
  diverted: string[];
  /** The round is full, so there may be more tasks to start. */
  hasMore: boolean;
}

/** Chooses the due tasks that there is room for, in the order of admission. It takes no slot and starts nothing. */
export async function choose(
  context: Context,
  lookups: Lookups,
  { hinted = [], scan }: { hinted?: Task[]; scan: ScanState },
  states: QueueState[],
  settings: Settings,
): Promise<Choice> {
  const now = context.clock.now();
  const queues = states.map(
    (state): QueueChoice => ({ state: { ...state, holders: [...state.holders] }, chosen: [], blocked: false }),
  );
  const diverted: string[] = [];
  let isLoadReserved = false;
  let count = 0;
  const open = queues.filter(({ state }) => !whyClosed(state, settings));
  const streams = open.map((queue) =>
    candidates(context.store, queue.state, { hinted, now, scan, isBlocked: () => queue.blocked || isLoadReserved }),
  );
  const isAhead = (a: Task, b: Task): boolean =>
    (b.options.priority - a.options.priority || (dueAt(a) ?? 0) - (dueAt(b) ?? 0)) < 0;

  for await (const task of merge(streams, isAhead)) {
    const queue = open.find(({ state }) => state.name === task.options.queue);
    if (!queue || queue.blocked || queue.chosen.some(({ id }) => id === task.id)) continue;
    if (!(await mayCompete(context, lookups, task))) {
      diverted.push(task.id);
      continue;
    }
    const blocker = whyBlocked(task, queue.state, settings, loadOf(queues.map(({ state }) => state)));
    queue.blocked = blocker?.blocks === "queue";
    isLoadReserved ||= blocker?.blocks === "server";
    if (blocker || (isLoadReserved && task.options.load > 0)) continue;
    queue.chosen.push(task);
    queue.state.holders.push(holderFor(task));
    if (++count === ROUND_SIZE) break;
  }
  return { queues, diverted, hasMore: count === ROUND_SIZE };
}

/** Returns whether the task may compete for a slot. It may not if it was diverted, or if the check failed. */
async function mayCompete(context: Context, lookups: Lookups, task: Task): Promise<boolean> {
  try {
    const diverted = await divertIfBlocked(lookups, task, context.clock.now());
    if (!diverted) return true;
    await changeAndStartLeg(context, task, (current) => (current.revision === task.revision ? diverted : undefined));
  } catch (error) {
    context.log.error("Could not check whether a task may start", { taskId: task.id, error });
  }
  return false;
}

/** Returns the new state of a due task that must not compete for a slot, or undefined if the task may compete. */
export async function divertIfBlocked(lookups: Lookups, task: Task, now: Instant): Promise<Task | undefined> {
  const verdict = verdictOn(task, now);
  if (verdict) return startVerdict(task, verdict, now);
  const [parked, owner, queue] = await Promise.all([
    parkingFor(lookups, task, now),
    lookups.find("users", task.owner),
    lookups.find("queues", task.options.queue),
  ]);
  if (task.status === "scheduled" && !owner) return held(task, "owner", `Its owner ${task.owner} has been deleted`);
  if (task.status === "scheduled" && !queue) return held(task, "queue", `Queue ${task.options.queue} has been deleted`);
  if (await waitsForWindow(lookups, task)) return followWindow(lookups, task, now);
  return parked && { ...task, parked };
}
