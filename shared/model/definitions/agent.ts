import * as z from "zod";
import { durationSchema, type Instant, parseDuration } from "../../calendar/index.js";
import { MINUTE, SECOND } from "../clock.js";

export const agentSchema = z.strictObject({
  description: z.string().max(1000).optional(),
  silenceLimit: durationSchema.default("5m").describe("How long it may be silent before its running tasks are unknown"),
});

export type AgentSpec = z.infer<typeof agentSchema>;

export const DEFAULT_SILENCE_LIMIT_MS = 5 * MINUTE;
/** An agent sends at most one heartbeat a second, so under a shorter lease it would stop programs for no reason. */
export const MIN_LEASE_MS = 6 * SECOND;
const ONLINE_FOR_MS = MINUTE;

export function silenceLimitOf(agent: AgentSpec | undefined): number {
  return agent ? parseDuration(agent.silenceLimit) : DEFAULT_SILENCE_LIMIT_MS;
}

export function isOnline(seenAt: Instant | undefined, now: Instant): boolean {
  return seenAt !== undefined && now - seenAt <= ONLINE_FOR_MS;
}
