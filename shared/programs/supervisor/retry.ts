import { type Clock, SECOND } from "../../model/clock.js";
import { isPermanent } from "../../model/errors.js";

const TRIES_WITHOUT_PAUSE = 3;
const FIRST_PAUSE = 250;
const MAX_PAUSE_MS = 5 * SECOND;

/** Repeats a call on the channel while it fails, for as long as `timeoutMs` and `signal` allow. A refusal is final. */
export async function retry<Result>(
  clock: Clock,
  timeoutMs: number,
  call: () => Promise<Result>,
  signal?: AbortSignal,
): Promise<Result> {
  const giveUpAt = clock.now() + timeoutMs;
  for (let tries = 1; ; tries++) {
    try {
      return await call();
    } catch (error) {
      if (isPermanent(error) || signal?.aborted) throw error;
      if (tries < TRIES_WITHOUT_PAUSE) continue;
      if (clock.now() >= giveUpAt) throw error;
      const pause = Math.min(FIRST_PAUSE * 2 ** (tries - TRIES_WITHOUT_PAUSE), MAX_PAUSE_MS);
      await clock.sleepUntil(clock.now() + pause, signal);
    }
  }
}
