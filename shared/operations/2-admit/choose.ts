import {
  type Holder,
  holderFor,
  loadOf,
  type QueueState,
  runnersIn,
  whyBlocked,
  whyClosed,
} from "../../model/admission.js";
import type { Settings } from "../../model/definitions/settings.js";
import { whyNoResources, withHolder, withWaiter } from "../../model/resources.js";
import { isWaitingForRunners } from "../../model/runner-shares.js";
import { resourcesOf } from "../../model/task/resources.js";
import type { Task } from "../../model/task/task.js";
import { dueAt } from "../../model/task/timing.js";
import { merge } from "../../store/merge.js";
import type { Context } from "../context.js";
import { readAheadForFollowUps } from "../listeners.js";
import type { Lookups } from "../lookups.js";
import { lookUpJobOf } from "../tasks/find-job.js";
import { placementOf } from "../tasks/placement.js";
import { type ReadResources, readResources } from "../tasks/read-resources.js";
import { candidates, roundSizeOf, type ScanState } from "./candidates.js";
import { mayCompete } from "./divert.js";

/** A task that needs no runner passes this many that wait for one. The bound keeps a tick's work from growing with them. */
const MAX_PASSED_FOR_RUNNERS = 100;

/** What was chosen in one queue. */
export interface QueueChoice {
  /** The queue, with the chosen tasks among its holders. */
  state: QueueState;
  chosen: Task[];
  /** The ledger's entries for the chosen tasks. */
  holders: Holder[];
  /** True if a due task has to wait because the queue has used up its share of the runners. */
  lacksRunner: boolean;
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
  /** Set if a due task names resources. Its state includes what was chosen, and who has begun to wait. */
  resources?: ReadResources & { isChanged: boolean };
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
      holders: [],
      lacksRunner: false,
      blocked: false,
      hasWaiter: false,
    }),
  );
  const diverted: string[] = [];
  const chosen = new Set<string>();
  const roundSize = Math.min(...states.map(roundSizeOf));
  let load = loadOf(states);
  let isLoadReserved = false;
  let passed = 0;
  let resources: Choice["resources"];
  const open = queues.filter(({ state }) => !whyClosed(state, settings));
  // Reading what many tasks refer to takes one call. A read that fails is reported with its task.
  const readAhead = (tasks: Task[]): Promise<unknown> => {
    for (const { script, owner, options } of tasks) {
      void lookups.runnerShares();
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

    const { agent, container } = await placementOf(lookups, task);
    const holder = holderFor(task, agent !== undefined || container);
    if (resourcesOf(task)) {
      resources ??= { ...(await readResources(context.store, now)), isChanged: false };
      const waiting = whyNoResources(resources.state, task) && withWaiter(resources.state, task);
      if (waiting)
        resources = { ...resources, state: waiting, isChanged: resources.isChanged || waiting !== resources.state };
      if (waiting) continue;
    }
    const shares = await lookups.runnerShares();
    if (!holder.isElsewhere && runnersIn(queue.state.holders) >= (shares?.shares[queue.state.name] ?? 0)) {
      // A queue that is not yet known to wait asks for a larger share first, which keeps its tasks in order.
      const mayBePassed = isWaitingForRunners(shares, queue.state.name, now) && !task.options.holdExclusive;
      queue.lacksRunner = queue.hasWaiter = true;
      isLoadReserved ||= !mayBePassed && settings.serverLoad !== undefined && task.options.load > 0;
      queue.blocked = !mayBePassed || ++passed > MAX_PASSED_FOR_RUNNERS;
      continue;
    }
    if (resources && resourcesOf(task))
      resources = { ...resources, state: withHolder(resources.state, holder), isChanged: true };
    queue.chosen.push(task);
    queue.holders.push(holder);
    queue.state.holders.push(holder);
    load += task.options.load;
    if (chosen.add(task.id).size === roundSize) break;
  }
  return { queues, diverted, hasMore: chosen.size === roundSize, resources };
}
