import * as z from "zod";
import { retryAfterWait } from "../shared/operations/2-admit/retry-after-wait.js";
import { settle } from "../shared/operations/4-settle/settle.js";
import { engineFunction, type Handler } from "./invocation.js";
import { createServices, type Platform } from "./services.js";

const eventSchema = z.object({
  taskId: z.string(),
  leg: z.int(),
  died: z.boolean().default(false),
  next: z.literal("restart").optional(),
});

/** The task state machine's Settle and Restart states. */
export function create(platform: Platform): Handler {
  return engineFunction(createServices(platform), eventSchema, async (context, event) => {
    if (event.next === "restart") return retryAfterWait(context, event);
    const settlement = await settle(context, event, event.died);
    context.log.info("A leg was settled", { ...settlement });
    return settlement;
  });
}
