/** Returns the error, with the one that led to it as its `cause`. Leave that out where it could hold a secret. */
export function withCause<Thrown extends Error>(error: Thrown, cause: unknown): Thrown {
  return Object.defineProperty(error, "cause", { value: cause, writable: true, configurable: true });
}
