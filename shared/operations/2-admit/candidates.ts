import type { Instant } from "../../calendar/index.js";
import { FIRST_COUNTED_RANK, type QueueState, rankOf, whyFull } from "../../model/admission.js";
import type { Task } from "../../model/task/task.js";
import { dueAt } from "../../model/task/timing.js";
import { chunks, merge } from "../../store/merge.js";
import type { Store } from "../../store/store.js";
import type { DueEntry } from "../../store/tasks.js";

/**
 * How many tasks one round starts at most. Direct runs that have begun compete with the next round, and a larger round
 * shares more, so they get rounds that hold a whole burst. Executions are limited by a quota that a burst would exceed.
 */
export function roundSizeOf({ queue }: QueueState): number {
  return queue.dispatch === "direct" ? 1000 : 200;
}

/** What one call of `admit` has found so far. It is kept from one round to the next. */
export interface ScanState {
  /** The ids of the tasks that this call has started or diverted. The index can lag and still list them. */
  handled: Set<string>;
  /** The first tasks that are due later, from the index and from the hints. */
  upcoming: { queue: string; id: string; at: Instant }[];
  /** Tasks that were read a moment before they were due, by id. Each saves one read. */
  readEarly: Map<string, Task>;
  /** The hinted tasks that the index was seen to list, by id. */
  listed: Map<string, DueEntry>;
}

interface CandidateOptions {
  hinted: Task[];
  now: Instant;
  scan: ScanState;
  /** Is given each group of tasks before they are yielded one by one. */
  readAhead(tasks: Task[]): Promise<unknown>;
  isBlocked(): boolean;
}

export function precedes(a: Task, b: Task): boolean {
  return (
    (rankOf(a) - rankOf(b) ||
      (dueAt(a) ?? 0) - (dueAt(b) ?? 0) ||
      a.createdAt - b.createdAt ||
      (a.order ?? 0) - (b.order ?? 0)) < 0
  );
}

/**
 * Yields a queue's due tasks in the order of admission, from the index and from the hints. However many tasks are
 * waiting, it reads only about as many at a time as the queue has room for, and stops once `isBlocked` returns true.
 */
export function candidates(
  store: Store,
  queueState: QueueState,
  { hinted, now, scan, readAhead, isBlocked }: CandidateOptions,
): AsyncGenerator<Task, void> {
  const holding = new Set(queueState.holders.flatMap(({ taskId, mode }) => (mode === "idle" ? [] : [taskId])));
  const isNew = (id: string): boolean => !holding.has(id) && !scan.handled.has(id);
  const isDue = (task: Task): boolean =>
    task.options.queue === queueState.name && (dueAt(task) ?? Number.POSITIVE_INFINITY) <= now;
  const ranks = whyFull(queueState) ? { below: FIRST_COUNTED_RANK } : {};
  const size = Math.min(Math.max(queueState.queue.limit - holding.size, 0) + 2, roundSizeOf(queueState));

  const ownHints = new Map(hinted.flatMap((task) => (task.options.queue === queueState.name ? [[task.id, task]] : [])));

  async function* listed(): AsyncGenerator<string, void> {
    for await (const entry of store.tasks.due(queueState.name, now, ranks, size + 8)) {
      const { id, at } = entry;
      const hint = ownHints.get(id);
      if (hint) scan.listed.set(id, entry);
      if (at > now) scan.upcoming.push({ queue: queueState.name, id, at });
      else if (isNew(id) && !(hint && isDue(hint))) yield id;
    }
  }
  async function* loaded(): AsyncGenerator<Task, void> {
    for await (const ids of chunks(listed(), size)) {
      const found = await Promise.all([...new Set(ids)].map((id) => scan.readEarly.get(id) ?? store.tasks.get(id)));
      for (const id of ids) scan.readEarly.delete(id);
      const tasks = found.filter((task) => task !== undefined).filter(isDue);
      await readAhead(tasks);
      yield* tasks;
      if (isBlocked()) return;
    }
  }
  async function* fromHints(): AsyncGenerator<Task, void> {
    const tasks = hinted.filter((task) => isNew(task.id) && isDue(task));
    await readAhead(tasks);
    yield* tasks.sort((a, b) => (precedes(a, b) ? -1 : 1));
  }
  return merge([loaded(), fromHints()], precedes);
}
