import { setTimeout as pause } from "node:timers/promises";

/** Asks until there is an answer. It asks seldom, so as to take little from what is being measured. */
export async function until<Answer>(
  what: string,
  timeoutMs: number,
  ask: () => Promise<Answer | undefined | false>,
  every = 250,
): Promise<Answer> {
  for (const end = Date.now() + timeoutMs; Date.now() < end; await pause(every)) {
    const answer = await ask();
    if (answer !== undefined && answer !== false) return answer;
  }
  throw new Error(`Gave up waiting for ${what} after ${Math.round(timeoutMs / 1000)} s.`);
}
