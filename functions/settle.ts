import * as z from "zod";
import { retryAfterWait } from "../shared/operations/2-admit/retry-after-wait.js";
import { settle } from "../shared/operations/4-settle/settle.js";
import { readAheadForFollowUps } from "../shared/operations/listeners.js";
import { engineFunction, type Handler } from "./invocation.js";
import { createServices, type Platform } from "./services.js";

const eventSchema = z.object({
  taskId: z.string(),
  leg: z.int(),
  queue: z.string().optional(),
  died: z.boolean().default(false),
  next: z.literal("restart").optional(),
});

/** The task state machine's Settle and Restart states. */
export function create(platform: Platform): Handler {
  return engineFunction(createServices(platform), eventSchema, async (context, event) => {
    if (event.next === "restart") return retryAfterWait(context, event);
    if (event.queue !== undefined) readAheadForFollowUps(context, event.queue);
    const settlement = await settle(context, event, event.died);
    context.log.info("A leg was settled", { ...settlement });
    return settlement;
  });
}
