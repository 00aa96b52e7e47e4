import { once } from "node:events";
import { setTimeout } from "node:timers/promises";
import { type Clock, SECOND } from "../../model/clock.js";
import type { Session } from "./session.js";

export const FORCE_AFTER_MS = 3 * SECOND;
export const GIVE_UP_AFTER_MS = 8 * SECOND;
const CANCEL_EVERY_MS = 250;
const POLL_PAUSES_MS = [0, 10, 20, 50, 100, 200, 500, 1000];

/**
 * Waits for the work. After an abort it has the server stop it, and gives undefined if that is not confirmed in time.
 * A server that refuses has confirmed that the work goes on, so its end is worth waiting for.
 */
export async function cancelOnAbort<Result>(
  work: Promise<Result>,
  cancel: Session["cancel"],
  { clock, signal, force }: { clock: Clock; signal: AbortSignal; force?: AbortSignal | undefined },
): Promise<Result | undefined> {
  const ended = new AbortController();
  const insist = async (): Promise<undefined> => {
    if (!signal.aborted) await once(signal, "abort", { signal: ended.signal }).catch(() => {});
    const start = clock.now();
    let asking = false;
    let giveUpAt = start + GIVE_UP_AFTER_MS;
    const answered = (answer: unknown): void => {
      asking = false;
      if (answer === "refused") giveUpAt = clock.now() + GIVE_UP_AFTER_MS;
    };
    // A cancel that arrives just before its statement is lost, so it is repeated.
    while (!ended.signal.aborted && clock.now() < giveUpAt) {
      if (!asking) cancel(force?.aborted || clock.now() - start >= FORCE_AFTER_MS).then(answered, answered);
      asking = true;
      await clock.sleepUntil(clock.now() + CANCEL_EVERY_MS, ended.signal);
    }
    return undefined;
  };
  return Promise.race([work, insist()]).finally(() => ended.abort());
}

/** Polls a server's list of sessions for about two seconds, and gives whether the session has left it. */
export async function leavesSoon(isListed: () => Promise<boolean>): Promise<boolean> {
  for (const pause of POLL_PAUSES_MS) {
    await setTimeout(pause);
    if (!(await isListed())) return true;
  }
  return false;
}
