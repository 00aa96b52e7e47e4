import * as z from "zod";
import { databaseSessionSchema } from "../database-session.js";
import { agentQuestionSchema } from "../migration/catalog.js";
import {
  legSpecSchema,
  lineSchema,
  MAX_DESTINATION_NAME_LENGTH,
  outcomeSchema,
  progressSchema,
  signalsSchema,
} from "../run.js";

const claim = z
  .string()
  .min(16)
  .max(64)
  .describe("Chosen at random by the agent. Asking again with it gives the same leg");
const leg = z.strictObject({ taskId: z.string().regex(/^\w{1,40}$/), leg: z.int(), claim });

const leaseMs = z
  .number()
  .positive()
  .optional()
  .describe("Unless a later heartbeat is answered, the program must have stopped this long after this call was sent");

export const extentSchema = z.strictObject({ lines: z.int().min(0), bytes: z.int().min(0) });

/** From version 2 an agent applies the `session` of a SQL program. */
export const AGENT_PROTOCOL = 2;

export const claimRequest = z.strictObject({
  protocol: z.int().min(1).optional().describe("The version of this protocol that the agent speaks. Default: 1"),
  zoneData: z.string().max(16).optional().describe("The version of the agent's time zone rules"),
  claim: claim.optional().describe("Left out, it only shows that the agent lives"),
});
export const claimReply = z.object({
  agent: z.string(),
  job: legSpecSchema.nullable().describe("The leg to run, if there is one"),
  question: agentQuestionSchema.optional().describe("About the jobs of a database that is being migrated"),
  leaseMs,
});

export const writeRequest = leg.extend({
  destination: z.string().min(1).max(MAX_DESTINATION_NAME_LENGTH),
  after: extentSchema.optional().describe("The last reply for this destination. With it, a repeated call adds no line"),
  lines: z.array(lineSchema),
});

export const heartbeatRequest = leg.extend({
  progress: progressSchema.optional(),
  heldLeaseMs: z
    .number()
    .min(0)
    .optional()
    .describe("Confirms a lease that the server has shortened; 0 confirms that there is none"),
});
export const heartbeatReply = signalsSchema.extend({ leaseMs });
export const sessionRequest = leg.extend({ session: databaseSessionSchema });
export const submitRequest = leg.extend({ ordinal: z.int(), request: z.unknown() });
export const finishRequest = leg.extend({ outcome: outcomeSchema });

export type ChildRequest = z.infer<typeof submitRequest>;
export type ClaimedLeg = z.infer<typeof leg>;

export const folderWatchSchema = z.object({
  trigger: z.string(),
  revision: z.int(),
  folder: z.string(),
  name: z.string().describe("With the wildcards * and ?"),
  minSize: z.int(),
  steadyMs: z.int(),
  since: z.number().optional().describe("Files that came into the folder before this instant are left out"),
});

/** Reporting the same file again, also after a restart, fires nothing. */
export const fileReport = z.strictObject({
  trigger: z.string().max(128),
  name: z.string().min(1).max(1024),
  size: z.int().min(0),
  modifiedAt: z.number(),
});

export type FolderWatch = z.infer<typeof folderWatchSchema>;
export type FileReport = z.infer<typeof fileReport>;
