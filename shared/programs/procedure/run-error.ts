import { inspect } from "node:util";
import { MAX_CARRIED_LINE_LENGTH } from "./line-buffer.js";
import type { Thrown } from "./protocol.js";

export class RunError extends Error {
  override readonly name = "RunError";

  constructor(
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

export function outsideTask(what: string): RunError {
  return new RunError("OSC-10065", `${what} can only be used by a task's procedure while it runs`);
}

export function textOf(value: unknown): string {
  return typeof value === "string" ? value : inspect(value);
}

/** Anything can be thrown, also a value whose getters throw. */
export function describeThrown(thrown: unknown): Thrown {
  try {
    const { code, name, message }: Record<string, unknown> = Object(thrown);
    // A DOMException's code is a legacy number; its name is what people know it by.
    const hasCode = typeof code === "string" || (typeof code === "number" && !(thrown instanceof DOMException));
    return {
      code: (hasCode && String(code)) || (typeof name === "string" && name) || "Error",
      message: (typeof message === "string" && message ? message : textOf(thrown)).slice(0, MAX_CARRIED_LINE_LENGTH),
      stack: stackOf(thrown, 0).slice(0, MAX_CARRIED_LINE_LENGTH),
    };
  } catch {
    return { code: "Error", message: "A value was thrown that cannot be shown" };
  }
}

const MAX_CAUSES = 5;

// Not `inspect`, which would print an error's other fields: an HTTP client's errors hold the request's credentials.
function stackOf(thrown: unknown, depth: number): string {
  const { stack, cause }: Record<string, unknown> = Object(thrown);
  const own = typeof stack === "string" ? stack : textOf(thrown);
  return cause === undefined || depth === MAX_CAUSES ? own : `${own}\nCaused by: ${stackOf(cause, depth + 1)}`;
}
