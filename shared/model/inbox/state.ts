import * as z from "zod";
import type { Instant } from "../../calendar/index.js";
import { failureSchema } from "../task/status.js";

export const MAX_REFUSALS_KEPT = 50;

const refusalSchema = z.object({
  id: z.string().describe("As belfry.requests shows it"),
  role: z.string(),
  action: z.string(),
  subject: z.string().nullable().describe("The script or the job"),
  createdAt: z.iso.datetime(),
  error: failureSchema,
});

export const inboxViewSchema = z
  .object({
    connection: z.string(),
    agent: z.string().nullable(),
    readAt: z.iso.datetime().nullable().describe("When a reader last reported that it had read the database"),
    readBy: z.string().nullable().describe("The agent that did so, or null for the runner"),
    waiting: z.int().nullable().describe("How many requests were waiting then"),
    error: z.string().nullable().describe("Why the last try to read the database failed"),
    refused: z.array(refusalSchema).describe(`The last ${MAX_REFUSALS_KEPT}, newest first`),
  })
  .meta({ id: "Inbox" });

export const installReplySchema = z.object({
  before: z.int().nullable().describe("The version that was installed, if any"),
  version: z.int().nullable().describe("The version that is installed now"),
  notes: z.array(z.string()),
});

export type InboxRefusal = z.infer<typeof refusalSchema>;
export type InboxView = z.infer<typeof inboxViewSchema>;
export type InstallReply = z.infer<typeof installReplySchema>;

/** What Belfry stores about an inbox. It only informs: no request depends on it. */
export interface InboxState {
  read?: { at: Instant; by?: string; waiting?: number };
  error?: string;
  refused: InboxRefusal[];
}
