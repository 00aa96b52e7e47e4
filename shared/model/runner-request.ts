import * as z from "zod";
import { notificationSchema } from "./definitions/notification.js";
import { refreshPositionSchema } from "./inbox/protocol.js";
import { catalogRequestSchema } from "./migration/catalog.js";
import { messageSchema } from "./notify/index.js";
import { parameterValueSchema } from "./parameters/index.js";

/** A request that only the runner can answer, because it needs users' code or their connections. */
export const runnerRequestSchema = z.discriminatedUnion("ask", [
  z.object({
    ask: z.literal("check"),
    procedure: z.string(),
    parameters: z.record(z.string(), parameterValueSchema),
    secrets: z.array(z.string()),
  }),
  z.object({ ask: z.literal("warm") }),
  z.object({ ask: z.literal("procedure-values"), procedure: z.string() }),
  z.object({ ask: z.literal("query-values"), connection: z.string(), query: z.string() }),
  z.object({
    ask: z.literal("deliver"),
    notification: notificationSchema,
    secret: z.string().optional().describe("The notification's, still encrypted"),
    message: messageSchema,
  }),
  z.object({ ask: z.literal("heartbeat"), connection: z.string(), path: z.string() }),
  z.object({ ask: z.literal("connection"), connection: z.string() }),
  z.object({ ask: z.literal("signature"), connection: z.string(), procedure: z.string() }),
  z.object({ ask: z.literal("install-sql"), connection: z.string() }),
  z.object({ ask: z.literal("uninstall-sql"), connection: z.string(), force: z.boolean() }),
  z.object({ ask: z.literal("drain-inbox"), connection: z.string() }),
  z.object({ ask: z.literal("refresh-views"), connection: z.string(), from: refreshPositionSchema.optional() }),
  z.object({ ask: z.literal("catalog"), connection: z.string(), request: catalogRequestSchema }),
]);

export type RunnerRequest = z.infer<typeof runnerRequestSchema>;
export type InboxRunnerRequest = Extract<
  RunnerRequest,
  { ask: "install-sql" | "uninstall-sql" | "drain-inbox" | "refresh-views" }
>;
