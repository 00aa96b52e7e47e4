import * as z from "zod";
import { stepEndSchema } from "../shared/model/container.js";
import { directReportSchema, directRunSchema } from "../shared/model/direct.js";
import { executionInputSchema } from "../shared/model/run.js";
import { retryAfterWait } from "../shared/operations/2-admit/retry-after-wait.js";
import { readAheadForSettling, settle } from "../shared/operations/4-settle/settle.js";
import { settleFailed, settleReported } from "../shared/operations/4-settle/settle-direct.js";
import { engineFunction, type Handler } from "./invocation.js";
import { createServices, type Platform } from "./services.js";

const eventSchema = z.union([
  // The task state machine's Settle and Restart states
  executionInputSchema.omit({ action: true }).extend({
    died: z.boolean().optional(),
    failure: stepEndSchema.optional(),
    container: stepEndSchema.optional(),
    next: z.literal("restart").optional(),
  }),
  // The runner's own report of a slow direct run
  directReportSchema,
  // What Lambda sends when a direct invocation of the runner has succeeded, or has failed
  z.object({ requestContext: z.object({ condition: z.literal("Success") }), responsePayload: directReportSchema }),
  z.object({ requestContext: z.object({ requestId: z.string() }), requestPayload: directRunSchema }),
]);

export function create(platform: Platform): Handler {
  return engineFunction(createServices(platform), eventSchema, async (context, event) => {
    context.setsAlarms = true;
    if ("reports" in event) return { value: await settleReported(context, event.reports) };
    if ("responsePayload" in event) return settleReported(context, event.responsePayload.reports);
    if ("requestPayload" in event)
      return settleFailed(context, event.requestPayload.legs, event.requestContext.requestId);
    if (event.next === "restart") return retryAfterWait(context, event);
    readAheadForSettling(context, event);
    const settlement = await settle(context, event, event);
    context.log.info("A leg was settled", { ...settlement });
    return settlement;
  });
}
