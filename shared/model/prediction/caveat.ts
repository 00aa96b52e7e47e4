/** With one of these, the task does not finish unless someone acts. Its predicted end assumes that they do so now. */
const BLOCKING_CAVEATS = ["failed", "held", "suspended", "stalled"] as const;
export const CAVEATS = [...BLOCKING_CAVEATS, "no-history", "queue", "overdue", "event"] as const;

/** Something that a prediction does not know or leaves out. `task` is the task that it is about. */
export interface Caveat {
  reason: (typeof CAVEATS)[number];
  task: string;
  detail: string;
}

export function isBlocking({ reason }: Caveat): boolean {
  return BLOCKING_CAVEATS.some((blocking) => blocking === reason);
}
