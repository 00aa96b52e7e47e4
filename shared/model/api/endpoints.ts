import * as z from "zod";
import { taskActionSchema } from "../bulk-action.js";
import { changeSchema } from "../change.js";
import { stepChangeSchema } from "../definitions/chain.js";
import { eventRequestSchema } from "../definitions/event.js";
import { settingsSchema } from "../definitions/settings.js";
import { tokenRequestSchema } from "../definitions/user.js";
import { openWindowSchema, windowSchema } from "../definitions/window.js";
import { deliveryViewSchema } from "../delivery.js";
import { inboxCallSchema, inboxReplySchema, servedInboxSchema } from "../inbox/protocol.js";
import { inboxViewSchema, installReplySchema } from "../inbox/state.js";
import * as jobRequest from "../job/requests.js";
import { patchShapeOf } from "../merge-patch.js";
import { parameterSchema } from "../parameters/index.js";
import { listedValueSchema } from "../parameters/schema.js";
import { PROMETHEUS_CONTENT_TYPE } from "../prometheus.js";
import { childSchema } from "../run.js";
import * as request from "../task/requests.js";
import * as agent from "./agent-protocol.js";
import * as jobView from "./job-views.js";
import { exportQuery, exportReply, importReply, importRequest } from "./manifests.js";
import { migrationEndpoints } from "./migration.js";
import * as query from "./queries.js";
import type { RouteName } from "./routes.js";
import * as view from "./views.js";

export interface Endpoint {
  summary: string;
  /** The access that every caller needs. The operation itself checks access to the particular script or definition. */
  access: "anyone" | "agent" | "read" | "write" | "develop" | "administer" | "inspect";
  query?: z.ZodType;
  body?: z.ZodType;
  /** A route without a reply answers with status 204. */
  reply?: z.ZodType;
  /** Set if the reply is text of this type, and not JSON. */
  contentType?: string;
  /** The reply to a request with `"dryRun": true`, where that has another shape. */
  dryRunReply?: z.ZodType;
  /** The route answers 201 when it creates something, and 200 when it finds or replaces something that exists. */
  creates?: boolean;
}

const task = view.taskViewSchema;
const job = jobView.jobViewSchema;
const { pageOf } = view;
const anyObject = z.record(z.string(), z.unknown());
const definition = view.definitionFactsSchema;
const window = definition.extend(windowSchema.shape);
const settings = settingsSchema.extend({ revision: z.int() });

function action<Body extends z.ZodType>(
  summary: string,
  body: Body,
): { summary: string; access: "write"; body: Body; reply: typeof task } {
  return { summary, access: "write", body, reply: task };
}

function jobAction<Body extends z.ZodType>(
  summary: string,
  body: Body,
): { summary: string; access: "write"; body: Body; reply: typeof job } {
  return { summary, access: "write", body, reply: job };
}

function shortList<Item extends z.ZodType>(
  summary: string,
  item: Item,
): { summary: string; access: "read"; query: typeof query.shortListQuery; reply: ReturnType<typeof pageOf<Item>> } {
  return { summary, access: "read", query: query.shortListQuery, reply: pageOf(item) };
}

const nothing = z.strictObject({});

/** The request and reply of each route. The handlers, the SDK's types and the OpenAPI document are built from this. */
export const endpoints = {
  health: {
    summary: "Whether the API answers",
    access: "anyone",
    reply: z.object({ status: z.literal("ok"), zoneData: z.string().describe("The version of the time zone rules") }),
  },
  openApi: { summary: "This document", access: "anyone", reply: anyObject },
  whoAmI: { summary: "The caller and its privileges", access: "read", reply: view.callerSchema },

  submitTask: { summary: "Submit a task", access: "write", body: request.submitSchema, reply: task, creates: true },
  submitBatch: {
    summary: "Submit several tasks, all or none",
    access: "write",
    body: request.batchSchema,
    reply: pageOf(task),
    creates: true,
  },
  listTasks: { summary: "List tasks", access: "read", query: query.taskListQuery, reply: pageOf(task) },
  getTask: { summary: "Get a task, or a series' open task", access: "read", reply: task },
  editTask: action("Change a waiting task, or the trace of a running one", request.editSchema),
  deleteTask: { summary: "Delete a task; an open one ends its series", access: "write", query: query.deleteTaskQuery },
  skipTask: action("Skip dates of a series", request.skipSchema),
  unskipTask: action("Restore skipped dates", request.unskipSchema),
  holdTask: action("Keep a task from starting", nothing),
  releaseTask: action("Release a held task", request.releaseSchema),
  runTask: {
    ...action("Run now, as an extra task of the series", request.runSchema),
    dryRunReply: view.wouldRunSchema,
  },
  restartTask: {
    ...action("Run an ended task again, or retry now", request.restartSchema),
    reply: view.restartedSchema,
    dryRunReply: view.wouldRestartSchema,
  },
  resolveTask: action("Set a task's result by hand", request.resolveSchema),
  acknowledgeTask: action("Take a failure off the overview", request.acknowledgeSchema),
  killTask: action("Stop a task that has started, or give up its retries", nothing),
  suspendTask: action("Suspend a task at its next checkpoint", request.suspendSchema),
  resumeTask: action("Let a suspended task go on", nothing),
  changeStep: action("Skip, pause, start or settle a step of a chain that is under way", stepChangeSchema),
  readOutput: {
    summary: "Read output",
    access: "read",
    query: query.outputQuery,
    reply: pageOf(view.outputLineSchema),
  },
  listDestinations: {
    summary: "List a task's output destinations",
    access: "read",
    query: query.pageQuery,
    reply: pageOf(view.destinationSchema),
  },
  getFlow: { summary: "The flow that a task is in", access: "read", reply: view.flowViewSchema },
  getSeries: { summary: "A named or recurring series and its counts", access: "read", reply: view.seriesViewSchema },
  actOnTasks: { ...action("Act on many tasks at once", taskActionSchema), reply: view.actionReplySchema },

  listJobs: { summary: "List jobs by name", access: "read", query: query.jobListQuery, reply: jobView.jobPageSchema },
  getJob: { summary: "Get a job", access: "read", reply: job },
  putJob: { ...jobAction("Create or replace a job", jobRequest.jobSchema), creates: true },
  editJob: jobAction("Change a job from its next run, by JSON merge patch", jobRequest.jobPatchSchema),
  deleteJob: { summary: "Delete a job; a run that is under way goes on", access: "write" },
  disableJob: jobAction("Keep a job from starting runs", jobRequest.disableSchema),
  enableJob: jobAction("Let a disabled or broken job run again", jobRequest.enableSchema),
  renameJob: jobAction("Rename a job, with its history", jobRequest.renameSchema),
  runJob: { ...action("Run a job now, as an extra task", request.runSchema), dryRunReply: view.wouldRunSchema },
  backfillJob: {
    ...jobAction("Run a job for its dates in a past range", jobRequest.backfillSchema),
    reply: jobView.backfillReplySchema,
  },
  listBackfills: shortList("A job's backfills, newest first", jobView.backfillViewSchema),
  getBackfill: { summary: "A backfill's progress", access: "read", reply: jobView.backfillViewSchema },
  cancelBackfill: { ...jobAction("Start no more dates of a backfill", nothing), reply: jobView.backfillViewSchema },
  actOnJobs: { ...jobAction("Act on all jobs that match", jobRequest.jobActionSchema), reply: view.actionReplySchema },

  previewSchedule: {
    summary: "A schedule's next dates, description and warnings",
    access: "read",
    body: query.previewRequest,
    reply: view.previewSchema,
  },
  forecast: {
    summary: "All that will run in a period",
    access: "read",
    query: query.forecastQuery,
    reply: pageOf(view.forecastItemSchema),
  },
  capacity: { summary: "Where programs can run, and how many at once", access: "read", reply: view.capacitySchema },
  queueUse: shortList("How full each queue is", view.queueUseSchema),
  metrics: {
    summary: "Figures on jobs and queues, in Prometheus's text format",
    access: "read",
    query: query.metricsQuery,
    reply: z.string(),
    contentType: PROMETHEUS_CONTENT_TYPE,
  },
  readLog: {
    summary: "Runs and changes, newest first",
    access: "read",
    query: query.logQuery,
    reply: pageOf(changeSchema),
  },
  purgeLog: {
    summary: "Remove log entries; while there is a nextCursor, call again with it",
    access: "administer",
    query: query.purgeLogQuery,
    reply: z.object({ purged: z.int(), nextCursor: z.string().nullable() }),
  },
  publishEvent: {
    summary: "Put an event on the bus",
    access: "write",
    body: eventRequestSchema,
    reply: z.object({ id: z.string() }),
  },
  getSettings: { summary: "Get the settings", access: "read", reply: settings },
  editSettings: {
    summary: "Change the settings",
    access: "administer",
    body: z.strictObject(patchShapeOf(settingsSchema.shape)),
    reply: settings,
  },
  exportDefinitions: {
    summary: "All definitions, without secrets",
    access: "read",
    query: exportQuery,
    reply: exportReply,
  },
  importDefinitions: {
    summary: "Apply a definitions file, or import other schedulers' files",
    access: "write",
    body: importRequest,
    reply: importReply,
  },

  agentClaim: {
    summary: "Take the next task to run",
    access: "agent",
    body: agent.claimRequest,
    reply: agent.claimReply,
  },
  agentWrite: { summary: "Add output", access: "agent", body: agent.writeRequest, reply: agent.extentSchema },
  agentPulse: {
    summary: "Send a heartbeat for a running task",
    access: "agent",
    body: agent.heartbeatRequest,
    reply: agent.heartbeatReply,
  },
  agentSession: { summary: "Record a database session", access: "agent", body: agent.sessionRequest },
  agentSubmit: { summary: "Submit a child task", access: "agent", body: agent.submitRequest, reply: childSchema },
  agentFinish: { summary: "Deliver a task's result", access: "agent", body: agent.finishRequest },
  agentWatches: {
    summary: "The folders to watch, and the inboxes to read",
    access: "agent",
    reply: pageOf(agent.folderWatchSchema).extend({ inboxes: z.array(servedInboxSchema).optional() }),
  },
  agentInbox: {
    summary: "Deliver an inbox's requests, or ask what its views are to show",
    access: "agent",
    body: inboxCallSchema,
    reply: inboxReplySchema,
  },
  agentFile: { summary: "Report a file that has arrived", access: "agent", body: agent.fileReport },

  ...migrationEndpoints,

  createToken: {
    summary: "Make a token; it is shown once",
    access: "write",
    body: tokenRequestSchema,
    reply: view.tokenViewSchema.extend({ token: z.string() }),
    creates: true,
  },
  listTokens: shortList("List tokens", view.tokenViewSchema),
  revokeToken: { summary: "Revoke a token", access: "write" },
  listValues: shortList("A parameter's list of values", listedValueSchema),
  openWindow: { summary: "Open a window by hand", access: "administer", body: openWindowSchema, reply: window },
  closeWindow: { summary: "Close a window by hand", access: "administer", body: nothing, reply: window },
  listDeliveries: {
    summary: "A notification's messages, newest first",
    access: "read",
    query: query.pageQuery,
    reply: pageOf(deliveryViewSchema),
  },
  testNotification: {
    summary: "Send a test message",
    access: "develop",
    body: nothing,
    reply: z.object({ ok: z.boolean(), detail: z.string() }),
  },
  testConnection: {
    summary: "Connect from where programs run",
    access: "develop",
    body: nothing,
    reply: z.object({ ok: z.boolean(), detail: z.string() }),
  },
  installSql: {
    summary: "Install or upgrade Belfry's SQL in a database",
    access: "administer",
    body: nothing,
    reply: installReplySchema,
  },
  uninstallSql: {
    summary: "Remove Belfry's SQL from a database",
    access: "administer",
    body: z.strictObject({ force: z.boolean().default(false).describe("Also if requests are still waiting") }),
    reply: installReplySchema,
  },
  getInbox: { summary: "An inbox's state and its refused requests", access: "inspect", reply: inboxViewSchema },
  readSignature: {
    summary: "A stored procedure's arguments, as script parameters",
    access: "develop",
    reply: z.object({ parameters: z.array(parameterSchema) }),
  },

  grant: { summary: "Grant to a user", access: "develop", body: nothing, reply: definition },
  revoke: { summary: "Revoke from a user", access: "develop" },
  listDefinitions: { summary: "List", access: "read", query: query.pageQuery, reply: pageOf(definition) },
  getDefinition: { summary: "Get", access: "read", reply: definition },
  putDefinition: { summary: "Create or replace", access: "write", body: anyObject, reply: definition, creates: true },
  editDefinition: { summary: "Change, by JSON merge patch", access: "write", body: anyObject, reply: definition },
  deleteDefinition: { summary: "Delete", access: "write", query: query.deleteDefinitionQuery },
} as const satisfies Record<RouteName, Endpoint>;

type Part<Name extends RouteName, Key extends keyof Endpoint> =
  (typeof endpoints)[Name] extends Record<Key, infer Schema> ? Schema : z.ZodUndefined;

export type QueryOf<Name extends RouteName> = z.output<Part<Name, "query">>;
export type BodyOf<Name extends RouteName> = z.output<Part<Name, "body">>;
export type BodyInputOf<Name extends RouteName> = z.input<Part<Name, "body">>;
export type ReplyOf<Name extends RouteName> = z.output<Part<Name, "reply">>;
export type DryRunReplyOf<Name extends RouteName> = NonNullable<z.output<Part<Name, "dryRunReply">>>;
