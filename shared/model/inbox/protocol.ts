import * as z from "zod";
import { openConnectionSchema } from "../definitions/connection.js";
import { failureSchema } from "../task/status.js";

// What passes between a reader, which can reach the database, and the functions that can write to Belfry's store. The
// reader is the runner or an agent.

/** The version of the SQL that this release installs and reads. */
export const SQL_VERSION = 1;
export const MAX_REQUEST_BYTES = 65_536;
export const INBOX_PAGE_SIZE = 100;
/** In the name of a task's run, which is the task's id, the leg and a secret. */
export const RUN_SEPARATOR = ":";

export const INBOX_ACTIONS = [
  "submit",
  "run-job",
  "disable-job",
  "enable-job",
  "create-job",
  "change-job",
  "drop-job",
] as const;

const text = z.string().nullable();

/**
 * A row of the inbox table. The database sets `id`, `uid`, `role`, `session` and `createdAt`. The caller controls the
 * other fields, so they are only text here: one bad row must not make a whole batch unreadable.
 */
export const inboxRequestSchema = z.object({
  id: z.string(),
  uid: z.string().describe("Differs between all requests, also after the table is restored or made again"),
  role: z.string(),
  session: z.string(),
  createdAt: z.string(),
  action: z.string(),
  subject: text.describe("The script or the job"),
  body: text.describe("JSON"),
  runAt: text,
  key: text,
  ref: text.describe("Identifies a job that dbms_job or dbms_scheduler made"),
  run: text.describe("Set for a request that was made inside a task"),
});

const resultSchema = z.object({
  id: z.string(),
  state: z.enum(["accepted", "refused", "postponed"]),
  taskId: z.string().optional(),
  error: failureSchema.optional(),
});

const jobCopySchema = z.object({
  id: z.string(),
  name: z.string(),
  script: z.string(),
  state: z.string(),
  what: text,
  repeat: text,
  nextRunAt: text,
  lastRunAt: text,
  lastStatus: text,
  running: z.int(),
  runs: z.int(),
  failures: z.int(),
  failuresInARow: z.int(),
  tasks: z.array(z.object({ id: z.string(), status: z.string() })).describe("Its recent and its running tasks"),
});

const runCopySchema = z.object({
  role: z.string(),
  id: z.string(),
  job: text,
  script: z.string(),
  parent: text,
  status: z.string(),
  attempt: z.int(),
  asOf: z.string(),
  scheduledAt: z.string(),
  startedAt: text,
  endedAt: text,
  error: failureSchema.nullable(),
  checkInMs: z.number().nullable().describe("When to ask about it again. Null if it is not expected to change"),
});

const ownedIds = z.array(z.object({ role: z.string(), id: z.string().max(100) })).max(INBOX_PAGE_SIZE);

export const inboxCallSchema = z.discriminatedUnion("want", [
  z.strictObject({ want: z.literal("results"), requests: z.array(inboxRequestSchema).max(INBOX_PAGE_SIZE) }),
  z.strictObject({ want: z.literal("jobs"), role: z.string(), after: z.string() }),
  z.strictObject({ want: z.literal("runs"), tasks: ownedIds }),
  z.strictObject({ want: z.literal("made-jobs"), refs: ownedIds }),
  z.strictObject({
    want: z.literal("report"),
    waiting: z.int().optional(),
    error: z.string().max(4000).optional(),
  }),
]);

/** Each kind of call fills one of the lists. */
export const inboxReplySchema = z.object({
  results: z.array(resultSchema).default([]).describe("A request that is left out is still waiting"),
  jobs: z.array(jobCopySchema).default([]),
  next: z.string().optional().describe("Where the list of jobs goes on"),
  runs: z.array(runCopySchema).default([]).describe("A task that is left out no longer exists"),
  madeJobs: z.array(z.object({ ref: z.string(), id: z.string() })).default([]),
});

export const servedInboxSchema = z.object({ connection: openConnectionSchema, roles: z.array(z.string()) });

/** How far a refresh of the views has come. */
export const refreshPositionSchema = z.object({ startedAt: z.string(), role: z.int(), after: z.string() });

/** What a running SQL program sends through its channel's `submit`, in place of a task. */
export const fromSqlSchema = z.strictObject({
  fromSql: z.union([
    z.strictObject({ request: inboxRequestSchema, inbox: z.string().max(128).nullable() }),
    z.strictObject({ job: z.enum(["disable", "drop"]) }),
  ]),
});

export type InboxAction = (typeof INBOX_ACTIONS)[number];
export type InboxRequest = z.infer<typeof inboxRequestSchema>;
export type InboxResult = z.infer<typeof resultSchema>;
export type JobCopy = z.infer<typeof jobCopySchema>;
export type RunCopy = z.infer<typeof runCopySchema>;
export type InboxCall = z.infer<typeof inboxCallSchema>;
export type InboxReply = z.infer<typeof inboxReplySchema>;
export type PartialInboxReply = Partial<InboxReply>;
export type ServedInbox = z.infer<typeof servedInboxSchema>;
export type RefreshPosition = z.infer<typeof refreshPositionSchema>;
export type FromSql = z.infer<typeof fromSqlSchema>["fromSql"];
export type AskBelfry = (call: InboxCall) => Promise<InboxReply>;
