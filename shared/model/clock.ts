import { type Instant, MINUTE } from "../time/civil.js";

export { DAY, HOUR, MINUTE, SECOND } from "../time/civil.js";

export interface Clock {
  now(): Instant;
  /** Resolves once `now()` has reached `at`, or as soon as the signal aborts. Never rejects. */
  sleepUntil(at: Instant, signal?: AbortSignal): Promise<void>;
}

export const systemClock: Clock = {
  now: () => Date.now(),
  sleepUntil: (at, signal) =>
    new Promise((resolve) => {
      let timer: NodeJS.Timeout | undefined;
      // A timer can fire a millisecond early, and it does not count time that the machine slept.
      const check = (): void => {
        clearTimeout(timer);
        const left = at - Date.now();
        if (left > 0 && !signal?.aborted) {
          timer = setTimeout(check, Math.min(left, MINUTE));
          return;
        }
        signal?.removeEventListener("abort", check);
        resolve();
      };
      signal?.addEventListener("abort", check);
      check();
    }),
};
