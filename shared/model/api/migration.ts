import * as z from "zod";
import { calendarSchema } from "../../calendar/index.js";
import { agentAnswerSchema, pastRunSchema, SCHEDULERS } from "../migration/catalog.js";
import { PROBLEM_CODES } from "../migration/problems.js";
import { MIGRATION_STEPS } from "../migration/record.js";
import { nameSchema } from "../names.js";
import { taskScheduleSchema } from "../task/schedule.js";
import { reportSchema } from "./manifests.js";
import { pageQuery } from "./queries.js";
import { pageOf } from "./views.js";

export const MAX_JOBS_IN_A_STEP = 50;

const texts = z.array(z.string());
const instant = z.iso.datetime();
const agent = nameSchema.optional().describe("The agent that reaches the source. Default: as in the last cut-over");
const anyway = z.boolean().optional().describe("Also moves the jobs that would not do the same as before");
const sourceIds = z.array(z.string().min(1).max(300)).min(1).max(MAX_JOBS_IN_A_STEP).describe("From `sourceId`");

const selection = {
  agent,
  jobs: z.array(z.string().min(1).max(300)).min(1).max(1000).optional().describe("Only these, by name"),
  cursor: z.string().max(300).optional(),
};

const moveOptions = z.strictObject({
  agent,
  to: nameSchema.optional().describe("The connection on which the bodies run. Default: the source"),
  runOn: nameSchema.optional().describe('"container", or the agent that runs the bodies. Default: `agent`'),
  zone: z.string().max(64).optional().describe("The name of the server's zone. Default: told from the server"),
  anyway,
});

const planRequest = moveOptions.extend({
  ...selection,
  history: z.int().min(0).max(100).default(0).describe("How many past runs of each job the reply holds"),
});

const problemSchema = z.object({ code: z.enum(PROBLEM_CODES), sourceName: z.string(), detail: z.string() });
const statementsSchema = z.object({ off: texts, on: texts }).describe("What switches the job at the source");
const atSource = { sourceId: z.string(), sourceName: z.string() };

const plannedJobSchema = reportSchema.shape.jobs.element.extend({
  ...atSource,
  scheduler: z.enum(SCHEDULERS),
  sourceEnabled: z.boolean(),
  sourceNext: instant.optional().describe("The next run time, where the source knows it"),
  belfryNext: instant.optional().describe("What Belfry works out in its place"),
  nextDiffers: z.boolean(),
  action: z
    .enum(["move", "copy", "update", "none", "stay"])
    .describe("What cut-over does. A disabled job is copied, and one that was changed at the source is updated"),
  longestRunMs: z.number().optional().describe("In the source's history"),
  needsContainer: z.boolean().describe("A run has outlasted the runner's time limit, so it needs runOn"),
  statements: statementsSchema,
  grants: texts.describe("What the source connection's user needs in order to switch it"),
  schedule: taskScheduleSchema.optional(),
  history: z.array(pastRunSchema).describe("Newest first, in milliseconds since 1970"),
});

const planReply = reportSchema.extend({
  source: z.object({ name: z.string(), version: z.string(), zone: z.string(), now: instant, notes: texts }),
  jobs: z.array(plannedJobSchema),
  staying: z.array(z.object({ ...atSource, reasons: texts })).describe("The jobs that cut-over leaves at the source"),
  grants: texts.describe("What the source connection's user needs in order to switch the jobs"),
  missingRights: z.array(z.object({ grant: z.string(), jobs: texts })).describe("What the bodies need"),
  problems: z.array(problemSchema),
  calendars: z.record(z.string(), calendarSchema).describe("The calendars that the schedules name"),
  total: z.int().describe("The jobs on all pages"),
  nextCursor: z.string().nullable(),
});

const statusReply = pageOf(
  z.object({
    ...atSource,
    sourceEnabled: z.boolean(),
    lastStart: instant.optional(),
    since: instant.optional().describe("When the job was last altered at the source, or went back to it"),
    step: z.enum(MIGRATION_STEPS).optional(),
    problems: z.array(problemSchema),
  }),
).extend({ now: instant.describe("On the source's clock") });

const stepReply = z.object({
  items: z.array(
    z.object({
      ...atSource,
      name: z.string().optional().describe("In Belfry"),
      status: z
        .enum(["working", "waiting", "done", "stays", "failed"])
        .describe("While it is working or waiting, send the job's id again"),
      detail: z.string(),
      firstRunAt: instant.optional().describe("The first run time of the scheduler that took the job"),
      statements: texts.optional().describe("In a dry run: what would be sent to the source"),
      grants: texts.optional().describe("What the connection's user needs first"),
    }),
  ),
});

export const migrationEndpoints = {
  listMigrations: {
    summary: "The connections whose jobs have been moved",
    access: "administer",
    query: pageQuery,
    reply: pageOf(z.object({ source: z.string(), agent: z.string().optional() })),
  },
  listMigratedJobs: {
    summary: "The jobs that came from a connection",
    access: "administer",
    query: pageQuery,
    reply: pageOf(z.object({ ...atSource, name: z.string(), step: z.enum(MIGRATION_STEPS) })),
  },
  planMigration: {
    summary: "Read a database's jobs, and say what cut-over would do; changes nothing",
    access: "administer",
    body: planRequest,
    reply: planReply,
  },
  checkMigration: {
    summary: "The state of a database's jobs, and where it conflicts with Belfry's; changes nothing",
    access: "administer",
    body: z.strictObject(selection),
    reply: statusReply,
  },
  cutOver: {
    summary: "Take the next step in moving jobs to Belfry",
    access: "administer",
    body: moveOptions.extend({ sourceIds }),
    reply: stepReply,
  },
  moveBack: {
    summary: "Take the next step in moving jobs back to their source",
    access: "administer",
    body: z.strictObject({ agent, anyway, sourceIds, dryRun: z.boolean().default(false) }),
    reply: stepReply,
  },
  agentAnswer: { summary: "Answer a question about a database's jobs", access: "agent", body: agentAnswerSchema },
} as const;

export type MoveOptions = z.infer<typeof moveOptions>;
export type PlanRequest = z.infer<typeof planRequest>;
export type MigrationPlan = z.infer<typeof planReply>;
export type PlannedJob = z.infer<typeof plannedJobSchema>;
export type MigrationStatus = z.infer<typeof statusReply>;
export type JobProgress = z.infer<typeof stepReply>["items"][number];
