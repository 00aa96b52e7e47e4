import type { Instant } from "../calendar/index.js";
import { DAY, MINUTE } from "./clock.js";
import type { BusEvent } from "./definitions/event.js";
import { derivedId } from "./ids.js";

/** What a trigger remembers between events. */
export interface Firings {
  /**
   * The start of the minute in which new tasks are placed. `count` is how many tasks that minute has. The minute is in
   * the future while there is a backlog.
   */
  minute: Instant;
  count: number;
  /** The latest decisions, by task id: the task's run time, or null if the event was dropped. */
  recent: [taskId: string, at: Instant | null][];
  last?: { taskId: string; since: Instant };
  /** How many events have been given a task. */
  total?: number;
}

export const NO_FIRINGS: Firings = { minute: 0, count: 0, recent: [] };

const MAX_RECENT_DECISIONS = 200;
const MAX_BACKLOG_MS = DAY;

export function decisionOn({ recent }: Firings, taskId: string): Instant | null | undefined {
  return recent.find(([id]) => id === taskId)?.[1];
}

export function decided(firings: Firings, taskId: string, at: Instant | null): Firings {
  return {
    ...firings,
    recent: [...firings.recent, [taskId, at] as Firings["recent"][number]].slice(-MAX_RECENT_DECISIONS),
  };
}

/**
 * Chooses a run time for an event's task within the rate limit. Over the limit, the task is placed in a later minute.
 * If it may not wait, the event is dropped, so that a trigger that fires on its own tasks builds no backlog. The event
 * is also dropped if the backlog is longer than a day.
 */
export function applyRateLimit(
  firings: Firings,
  taskId: string,
  limit: number,
  mayWait: boolean,
  now: Instant,
): Firings {
  const current = now >= firings.minute + MINUTE ? { minute: now, count: 0 } : firings;
  const { minute, count } = current.count < limit ? current : { minute: current.minute + MINUTE, count: 0 };
  if (minute > now && (!mayWait || minute > now + MAX_BACKLOG_MS)) return decided(firings, taskId, null);
  const total = (firings.total ?? 0) + 1;
  return decided(
    { ...firings, total, minute, count: count + 1, last: { taskId, since: now } },
    taskId,
    Math.max(minute, now),
  );
}

/** An event that waits for the minute tick, because its trigger was busy. */
export interface DeferredEvent {
  trigger: string;
  incarnation: string;
  /** The event, encrypted. */
  sealed: string;
  since: Instant;
}

/** The last arrival of one file that a trigger has fired for. */
export interface Receipt {
  taskId: string;
  sequencer?: string;
}

export function taskIdFor(incarnation: string, { source, id }: BusEvent): string {
  return derivedId(incarnation, source, id);
}

export function seriesOfTrigger(incarnation: string): string {
  return derivedId("trigger", incarnation);
}
