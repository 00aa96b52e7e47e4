import { holderFor, loadOf, type QueueState, whyBlocked, whyClosed } from "../../model/admission.js";
import type { Settings } from "../../model/definitions/settings.js";
import type { Task } from "../../model/task/task.js";
import { dueAt } from "../../model/task/timing.js";
import { merge } from "../../store/merge.js";
import type { Context } from "../context.js";
import { readAheadForFollowUps } from "../listeners.js";
import type { Lookups } from "../lookups.js";
import { lookUpJobOf } from "../tasks/find-job.js";
import { candidates, ROUND_SIZE, type ScanState } from "./candidates.js";
import { mayCompete } from "./divert.js";

/** What was chosen in one queue. */
export interface QueueChoice {
  /** The queue, with the chosen tasks among its holders. */
  state: QueueState;
  chosen: Task[];
  /** True if a due task has to wait, and the tasks behind it in the queue must wait too. */
  blocked: boolean;
  /** True if a due task waits for another run of its series to end, or for the queue to empty. */
  hasWaiter: boolean;
}

export interface Choice {
  /** One choice for each queue, in the order in which the queues were given. */
  queues: QueueChoice[];
  /** The due tasks that were passed, held or parked instead of being offered a slot. */
  diverted: string[];
  /** The round is full, so there may be more tasks to start. */
  hasMore: boolean;
}

/**
 * Chooses the due tasks that there is room for, in the order of admission. It takes no slots. It holds or parks
 * the tasks that cannot run, and starts the leg of a task that has a verdict.
 */
export async function choose(
  context: Context,
  lookups: Lookups,
  { hinted = [], scan }: { hinted?: Task[]; scan: ScanState },
  states: QueueState[],
  settings: Settings,
): Promise<Choice> {
  const now = context.clock.now();
  const queues = states.map(
    (state): QueueChoice => ({
      state: { ...state, holders: [...state.holders] },
      chosen: [],
      blocked: false,
      hasWaiter: false,
    }),
  );
  const diverted: string[] = [];
  const chosen = new Set<string>();
  let load = loadOf(states);
  let isLoadReserved = false;
  const open = queues.filter(({ state }) => !whyClosed(state, settings));
  // Reading what many tasks refer to takes one call. A read that fails is reported with its task.
  const readAhead = (tasks: Task[]): Promise<unknown> => {
    for (const { script, owner, options } of tasks) {
      lookups.readAhead("scripts", script);
      lookups.readAhead("users", owner);
      lookups.readAhead("queues", options.queue);
      readAheadForFollowUps(context, options.queue);
    }
    return Promise.allSettled(tasks.map((task) => lookUpJobOf(lookups, task)));
  };
  const streams = open.map((queue) =>
    candidates(context.store, queue.state, {
      hinted,
      now,
      scan,
      readAhead,
      isBlocked: () => queue.blocked || isLoadReserved,
    }),
  );
  const isAhead = (a: Task, b: Task): boolean =>
    (b.options.priority - a.options.priority || (dueAt(a) ?? 0) - (dueAt(b) ?? 0)) < 0;

  for await (const task of merge(streams, isAhead)) {
    const queue = open.find(({ state }) => state.name === task.options.queue);
    if (!queue || queue.blocked || chosen.has(task.id)) continue;
    if (!(await mayCompete(context, lookups, task))) {
      diverted.push(task.id);
      continue;
    }
    const blocker = whyBlocked(task, queue.state, settings, load);
    queue.blocked = blocker?.blocks === "queue";
    queue.hasWaiter ||= blocker?.reason === "series" || blocker?.reason === "exclusive";
    isLoadReserved ||= blocker?.blocks === "server";
    if (blocker || (isLoadReserved && task.options.load > 0)) continue;
    queue.chosen.push(task);
    queue.state.holders.push(holderFor(task));
    load += task.options.load;
    if (chosen.add(task.id).size === ROUND_SIZE) break;
  }
  return { queues, diverted, hasMore: chosen.size === ROUND_SIZE };
}
