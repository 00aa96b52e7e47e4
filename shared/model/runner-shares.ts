import type { Instant } from "../calendar/index.js";
import { SECOND } from "./clock.js";

// All functions of an account share one pool of concurrency. Belfry keeps its runners below it, over all queues, so that
// the API and the tick have room. Counting all queues at every start would cost calls, so each queue has a share of the
// limit that it uses freely. Only a queue that needs more looks at the others.

export interface RunnerShares {
  limit: number;
  /** How many runners each queue may use. */
  shares: Record<string, number>;
  /** The queues that found no runner free, and when they last looked. */
  waiting: Record<string, Instant>;
}

/** A queue without a runner looks again after this time, because only its own tasks' ends wake it. */
export const RUNNER_RETRY_MS = 5 * SECOND;
const WAITING_EXPIRES_MS = 4 * RUNNER_RETRY_MS;
const MIN_ROOM = 5;
const ROOM_SHARE = 0.2;

/** The default limit on runners, in an account with this much unreserved concurrency. */
export function defaultRunnerLimit(accountConcurrency: number): number {
  return Math.max(1, accountConcurrency - Math.max(MIN_ROOM, Math.ceil(accountConcurrency * ROOM_SHARE)));
}

export type ShareDecision = { next: RunnerShares } & (
  | { action: "grant" }
  /** These queues lose what they do not use. Ask again once no tick can still be acting on their old shares. */
  | { action: "reclaim"; from: string[] }
  /** `behind` is a queue that has fewer runners, and gets the next one. */
  | { action: "wait"; behind?: string }
);

/** Decides what happens when `queue` has used up its share. `used` has the runners of every queue that exists. */
export function askForRunners(
  before: RunnerShares,
  queue: string,
  used: Map<string, number>,
  now: Instant,
): ShareDecision {
  const own = used.get(queue) ?? 0;
  const usedBy = (name: string): number => used.get(name) ?? 0;
  const isOther = ([name]: [string, number]): boolean => name !== queue && used.has(name);
  const shares = Object.fromEntries(Object.entries(before.shares).filter(isOther));
  const waiting = Object.fromEntries(
    Object.entries(before.waiting).filter((entry) => isOther(entry) && now - entry[1] < WAITING_EXPIRES_MS),
  );
  const others = [...used.keys()].filter((name) => name !== queue);
  const free = others.reduce((left, name) => left - Math.max(shares[name] ?? 0, usedBy(name)), before.limit - own);
  const behind = Object.keys(waiting).find((name) => usedBy(name) < own);
  const next = { limit: before.limit, shares, waiting };

  if (free > 0 && behind === undefined) {
    // Half is left for the other queues, and while some of them wait, runners are given one at a time.
    const more = Object.keys(waiting).length > 0 ? 1 : Object.keys(shares).length > 0 ? Math.ceil(free / 2) : free;
    return { action: "grant", next: { ...next, shares: { ...shares, [queue]: own + more } } };
  }
  const from = others.filter((name) => (shares[name] ?? 0) > usedBy(name));
  // Without a share, a queue must ask before each start, and so learns that another is waiting.
  const none = Object.fromEntries([...Object.keys(shares), queue].map((name) => [name, 0]));
  if (free <= 0 && from.length > 0) return { action: "reclaim", from, next: { ...next, shares: none } };
  return {
    action: "wait",
    behind: free > 0 ? behind : undefined,
    next: { ...next, shares: none, waiting: { ...waiting, [queue]: now } },
  };
}

export function isWaitingForRunners(shares: RunnerShares | undefined, queue: string, now: Instant): boolean {
  return now - (shares?.waiting[queue] ?? Number.NEGATIVE_INFINITY) < WAITING_EXPIRES_MS;
}
