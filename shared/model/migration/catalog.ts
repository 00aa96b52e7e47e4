import * as z from "zod";
import { openConnectionSchema } from "../definitions/connection.js";

// What Belfry asks a database about its scheduler, and what it is told. The runner or an agent does the asking.
// Times are instants on the database's own clock.

export const SCHEDULERS = ["mysql", "pg_cron", "dbms_scheduler", "dbms_job"] as const;
export type Scheduler = (typeof SCHEDULERS)[number];

const texts = z.array(z.string());

export const pastRunSchema = z.object({
  start: z.number(),
  end: z.number().optional(),
  due: z.number().optional().describe("The time that the run was for, where the source records it"),
  succeeded: z.boolean(),
});

export const cronRowSchema = z.object({
  id: z.string().optional(),
  name: z.string().optional(),
  schedule: z.string(),
  command: z.string(),
  database: z.string().optional(),
  user: z.string().optional(),
  active: z.boolean(),
});

/** SQL that makes a job, or something that jobs share. */
const sqlFileSchema = z.object({ name: z.string(), text: z.string() });

const detailsSchema = z.object({
  /** What the importer reads. The job's own file is named as the job is at the source. */
  files: z.array(sqlFileSchema),
  cronRow: cronRowSchema.optional(),
  /** Newest first. */
  history: z.array(pastRunSchema),
  /** Why the job cannot be moved at all. */
  obstacles: texts,
  /** What would be different about the job in Belfry, beyond what the importer finds. */
  differences: texts,
});

const catalogJobSchema = z.object({
  id: z.string(),
  sourceName: z.string(),
  scheduler: z.enum(SCHEDULERS),
  enabled: z.boolean(),
  /** A pg_cron job that starts no new runs, but is still active so that those under way are not cancelled. */
  draining: z.boolean().optional(),
  /** A digest of the definition, without what changes from run to run or when the job is switched. */
  fingerprint: z.string(),
  lastStart: z.number().optional(),
  next: z.number().optional(),
  alteredAt: z.number().optional(),
  /** The scheduler may have been blocked since then, and will afterwards start the runs that were due. */
  blockedSince: z.number().optional(),
  /** Identifies each run that is under way. On MySQL, it may be a run of another event of the same definer. */
  runs: texts,
  /** The GRANT statements that the connection's user needs before it can switch the job. */
  grants: texts,
  statements: z.object({ off: texts, on: texts }),
  details: detailsSchema.optional(),
});

const serverClockSchema = z.object({
  /** The zone's name, if the server has one to give. */
  name: z.string().optional(),
  offset: z.number().optional(),
  /** The clock changes of the coming year, if the server can work them out. */
  changes: z.array(z.object({ at: z.number(), after: z.number() })).optional(),
});

const serverSchema = z.object({
  version: z.string(),
  /** Read before the jobs, so whatever happened until then shows in them. */
  now: z.number(),
  /** Why the scheduler as a whole starts no job. */
  stopped: z.string().optional(),
  notes: texts,
  clock: serverClockSchema.optional(),
});

const switchSchema = z.object({
  id: z.string(),
  /** `drained` ends the draining of a pg_cron job. */
  to: z.enum(["off", "drained", "on"]),
  /** The switch is made between these two times, or not at all. */
  notBefore: z.number(),
  notAfter: z.number(),
  /** The next run time as the server's clock shows it, which DBMS_JOB has to be told. */
  nextLocal: z.string().optional(),
});

const bodySchema = z.object({
  id: z.string(),
  statement: z.string(),
  schema: z.string().optional(),
  sqlMode: z.string().optional(),
  /** The user as whom pg_cron runs it. */
  user: z.string().optional(),
});

export const catalogRequestSchema = z.discriminatedUnion("do", [
  z.object({ do: z.literal("list") }),
  z.object({
    do: z.literal("read"),
    ids: texts.optional(),
    /** What a user called the jobs. */
    names: texts.optional(),
    after: z.string().optional(),
    limit: z.int(),
    /** Asks for the jobs' details, with up to this many past runs. */
    history: z.int().optional(),
  }),
  z.object({ do: z.literal("rights"), bodies: z.array(bodySchema) }),
  z.object({ do: z.literal("switch"), switches: z.array(switchSchema) }),
]);

export const catalogAnswers = {
  /** The tags of all jobs' ids. */
  list: z.object({ tags: texts }),
  read: z.object({
    server: serverSchema,
    jobs: z.array(catalogJobSchema),
    /** The names on this page that several jobs on the server have. */
    namesakes: texts,
    total: z.int(),
    hasMore: z.boolean(),
  }),
  rights: z.object({
    database: z.string().optional(),
    missing: z.array(z.object({ id: z.string(), grant: z.string() })),
    /** What the job's own user has in a session, and the connection's user has not. */
    lost: z.array(z.object({ id: z.string(), detail: z.string() })).optional(),
  }),
  switch: z.object({ failures: z.array(z.object({ id: z.string(), detail: z.string() })) }),
};

export const agentQuestionSchema = z.object({
  id: z.string(),
  connection: openConnectionSchema,
  request: catalogRequestSchema,
});

export const agentAnswerSchema = z.strictObject({
  id: z.string().max(64),
  value: z.unknown().optional(),
  refusal: z.object({ status: z.int().min(400).max(499), code: z.string(), detail: z.string() }).optional(),
});

export type PastRun = z.infer<typeof pastRunSchema>;
export type CronRow = z.infer<typeof cronRowSchema>;
export type CatalogDetails = z.infer<typeof detailsSchema>;
export type CatalogJob = z.infer<typeof catalogJobSchema>;
export type ServerClock = z.infer<typeof serverClockSchema>;
export type SourceServer = z.infer<typeof serverSchema>;
export type JobSwitch = z.infer<typeof switchSchema>;
export type SqlBody = z.infer<typeof bodySchema>;
export type CatalogRequest = z.infer<typeof catalogRequestSchema>;
export type CatalogAnswer<Do extends CatalogRequest["do"]> = z.infer<(typeof catalogAnswers)[Do]>;
export type AgentQuestion = z.infer<typeof agentQuestionSchema>;
export type AgentAnswer = z.infer<typeof agentAnswerSchema>;
