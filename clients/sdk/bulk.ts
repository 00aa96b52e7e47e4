import type { BodyInputOf } from "../../shared/model/api/endpoints.js";
import type { ActionReply } from "../../shared/model/api/views.js";
import type { CallFunction } from "./retry.js";
import type { CallOptions } from "./transport.js";

/** A request that runs out of time goes on from where it was when it is sent again with the same key. */
export async function actUntilComplete<Name extends "actOnJobs" | "actOnTasks">(
  call: CallFunction,
  name: Name,
  body: BodyInputOf<Name>,
  options: CallOptions = {},
): Promise<ActionReply> {
  const input = { ...options, body, idempotencyKey: options.idempotencyKey ?? crypto.randomUUID() };
  for (;;) {
    const reply = (await call(name, input)) as ActionReply;
    if (reply.complete) return reply;
  }
}
