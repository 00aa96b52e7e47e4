/** With one of these, the task does not finish unless someone acts. Its predicted end assumes that they do so now. */
const BLOCKING_CAVEATS = ["failed", "held", "suspended", "stalled"] as const;
/** These can explain why a task is behind. */
const DELAY_CAVEATS = ["queue", "resource", "start", "overdue"] as const;
export const CAVEATS = [...BLOCKING_CAVEATS, ...DELAY_CAVEATS, "no-history", "event"] as const;

/** Something that a prediction does not know or leaves out. `task` is the task that it is about. */
export interface Caveat {
  reason: (typeof CAVEATS)[number];
  task: string;
  detail: string;
}

export function isBlocking({ reason }: Caveat): boolean {
  return BLOCKING_CAVEATS.some((blocking) => blocking === reason);
}

export function isDelay({ reason }: Caveat): boolean {
  return DELAY_CAVEATS.some((delay) => delay === reason);
}
