import type { WaitingFor } from "./api/views.js";
import type { Queue } from "./definitions/queue.js";
import type { WantedResources } from "./definitions/resource.js";
import type { Limits, Settings } from "./definitions/settings.js";
import { resourcesOf } from "./task/resources.js";
import { isOpen, isRetryScheduled, type Task } from "./task/task.js";

/** A task's entry in its queue's ledger. */
export interface Holder {
  taskId: string;
  /** The task's revision when it was admitted. Only that revision can start in the slot. */
  revision: number;
  load: number;
  /**
   * A `counted` task counts against the queue's limit, and an `exclusive` task runs alone. An `uncounted` task is a
   * child that does not count against the limit. An `idle` task is between legs or attempts: it uses no slot, and is
   * listed only to keep other tasks of its series from starting, or because it is suspended and keeps its resources.
   */
  mode: "counted" | "exclusive" | "uncounted" | "idle";
  /** Set when no other task of this series may run beside it. */
  series?: string;
  /** Its program runs on an agent or in a container, so it uses no runner. */
  isElsewhere?: boolean;
  resources?: WantedResources;
  /** Set if the resources are those of this ancestor. All who hold them in its name count once. */
  sharesWith?: string;
}

/** A queue as admission sees it. */
export interface QueueState {
  name: string;
  queue: Queue;
  holders: Holder[];
}

export interface Blocker extends WaitingFor {
  /**
   * Which other tasks must wait behind the blocked task: none, the later tasks of its queue, or the tasks in any queue
   * whose load is above zero.
   */
  blocks: "nobody" | "queue" | "server";
}

/** The number of holders is limited because a ledger is one DynamoDB item, which holds at most 400 KB. */
export const MAX_HOLDERS = 5000;

function keepsSeriesApart(task: Task): boolean {
  const hasPeers = task.recurring || task.extra || task.name !== undefined || task.sequence > 1;
  return hasPeers && !task.options.schedule?.overlap;
}

export function holderFor(task: Task, isElsewhere?: boolean): Holder {
  const mode = task.options.exclusive ? "exclusive" : task.uncounted ? "uncounted" : "counted";
  const series = keepsSeriesApart(task) ? task.series : undefined;
  const { load } = task.options;
  return { taskId: task.id, revision: task.revision, load, mode, series, isElsewhere, ...resourcesHeldBy(task) };
}

function resourcesHeldBy(task: Task): Pick<Holder, "resources" | "sharesWith"> {
  return { resources: resourcesOf(task), sharesWith: task.sharedResources?.of };
}

/**
 * Returns the idle entry that a suspended or retrying task keeps in the ledger, so that no other task of its series
 * starts meanwhile. A suspended task also keeps its resources. Returns undefined if the task needs no such entry.
 */
export function idleHolderFor(task: Task): Holder | undefined {
  const isUnderWay = task.status === "suspended" || isRetryScheduled(task);
  const series = keepsSeriesApart(task) ? task.series : undefined;
  const kept = task.status === "suspended" ? resourcesHeldBy(task) : {};
  if (!isOpen(task) || !isUnderWay || !(series || kept.resources)) return undefined;
  return { taskId: task.id, revision: task.revision - 1, load: 0, mode: "idle", series, ...kept };
}

/**
 * Tasks are admitted by rank, lowest first, and then by time. The tasks of one rank are next to each other in the index
 * of due tasks.
 */
export function rankOf({ uncounted, options: { exclusive, holdExclusive, priority } }: Task): number {
  const tier = exclusive ? (holdExclusive ? 1 : 2) : uncounted ? 0 : 2;
  return tier * 100 + (99 - priority);
}

/** A task with a rank below this one may start even when its queue is full. */
export const FIRST_COUNTED_RANK = 100;
export const FIRST_ORDINARY_RANK = 200;

export function queueStateOf(name: string, queue: Queue, holders: Holder[], { queues }: Limits): QueueState {
  return { name, queue: { ...queue, ...queues?.[name] }, holders };
}

export function loadOf(queueStates: QueueState[]): number {
  return queueStates.flatMap((queueState) => queueState.holders).reduce((sum, holder) => sum + holder.load, 0);
}

/** How many tasks count against the queue's limit. */
export function runningIn(queueState: QueueState): number {
  let count = 0;
  for (const { mode } of queueState.holders) if (mode === "counted" || mode === "exclusive") count++;
  return count;
}

/** How many runners these tasks may be using. */
export function runnersIn(holders: Holder[]): number {
  let count = 0;
  for (const { mode, isElsewhere } of holders) if (mode !== "idle" && !isElsewhere) count++;
  return count;
}

function blocker(reason: Blocker["reason"], detail: string, blocks: Blocker["blocks"] = "queue"): Blocker {
  return { reason, detail, blocks };
}

/** Returns the reason why no task at all can start in the queue, if there is one. */
export function whyClosed(queueState: QueueState, settings: Settings): Blocker | undefined {
  if (settings.paused) return blocker("paused", "All starts are paused in the settings");
  if (!queueState.queue.open) return blocker("queue-closed", `${queueState.name} is closed`);
  if (queueState.holders.length < MAX_HOLDERS) return undefined;
  return blocker("queue-full", `${queueState.name} has ${MAX_HOLDERS} tasks under way, the most that a queue can`);
}

/** Returns the reason why no task that counts against the queue's limit can start, if there is one. */
export function whyFull(queueState: QueueState): Blocker | undefined {
  const alone = whyExclusive(queueState);
  if (alone) return alone;
  const running = runningIn(queueState);
  if (running < queueState.queue.limit) return undefined;
  return blocker("queue-full", `${queueState.name} runs ${running} of ${queueState.queue.limit} tasks`);
}

function whyExclusive(queueState: QueueState, parent?: string): Blocker | undefined {
  const alone = queueState.holders.find((holder) => holder.mode === "exclusive" && holder.taskId !== parent);
  return alone && blocker("exclusive", `Task ${alone.taskId} runs alone in ${queueState.name}`);
}

/** Returns the reason why a due task cannot start now, if any. `load` is the total load in use in all queues. */
export function whyBlocked(task: Task, queueState: QueueState, settings: Settings, load: number): Blocker | undefined {
  const wanted = holderFor(task);
  const closed = whyClosed(queueState, settings);
  if (closed) return closed;

  const noRoom = wanted.mode === "uncounted" ? whyExclusive(queueState, task.parent) : whyFull(queueState);
  if (noRoom) return wanted.mode === "uncounted" ? { ...noRoom, blocks: "nobody" } : noRoom;

  const peer =
    wanted.series && queueState.holders.find((other) => other.series === wanted.series && other.taskId !== task.id);
  if (peer) return blocker("series", `Task ${peer.taskId} of the same series has not ended`, "nobody");

  const { serverLoad } = settings;
  if (serverLoad !== undefined && wanted.load > serverLoad) {
    return blocker("load", `Its load of ${wanted.load} is above the server load of ${serverLoad}`, "nobody");
  }

  const other = wanted.mode === "exclusive" && queueState.holders.find(({ mode }) => mode !== "idle");
  if (other) {
    const detail = `It runs alone, and task ${other.taskId} is running in ${queueState.name}`;
    return blocker("exclusive", detail, task.options.holdExclusive ? "queue" : "nobody");
  }

  if (serverLoad === undefined || wanted.load === 0 || load + wanted.load <= serverLoad) return undefined;
  // Tasks with a smaller load must wait too. Otherwise a task with a large load might never start.
  return blocker("load", `It needs a load of ${wanted.load}, and ${load} of ${serverLoad} is in use`, "server");
}

/** Whether any due task could have been waiting for room. `queueState` is the queue as it was before a slot was freed. */
export function wasOutOfRoom(queueState: QueueState, settings: Settings): boolean {
  const wasFull = whyFull(queueState) !== undefined || queueState.holders.length >= MAX_HOLDERS;
  return wasFull || settings.serverLoad !== undefined;
}
