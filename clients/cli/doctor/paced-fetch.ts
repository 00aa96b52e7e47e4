import { type Clock, SECOND } from "../../../shared/model/clock.js";

const MAX_REQUESTS_AT_ONCE = 4;
const MAX_TRIES = 5;
/** What API Gateway answers when it or Lambda throttles a request. */
const THROTTLED = [429, 503];

/**
 * A new account may run only 10 Lambda invocations at once, and the checks together would use them up. So this sends few
 * requests at a time, and repeats a throttled one. All the doctor's requests are safe to repeat.
 */
export function pacedFetch(send: typeof fetch, clock: Clock): typeof fetch {
  const running = new Set<Promise<unknown>>();
  const sendInTurn: typeof fetch = async (url, init) => {
    while (running.size >= MAX_REQUESTS_AT_ONCE) await Promise.race(running);
    const response = send(url, init);
    const ended: Promise<unknown> = response.catch(() => {}).then(() => running.delete(ended));
    running.add(ended);
    return response;
  };
  return async (url, init) => {
    for (let tries = 1; ; tries++) {
      const response = await sendInTurn(url, init);
      if (!THROTTLED.includes(response.status) || tries === MAX_TRIES) return response;
      await response.body?.cancel();
      await clock.sleepUntil(clock.now() + SECOND);
    }
  };
}
