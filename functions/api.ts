import { openApiDocument } from "../shared/model/api/open-api.js";
import type { RouteName, SUBMIT_ROUTES } from "../shared/model/api/routes.js";
import { GRANTABLE_KINDS, TOKEN_KINDS } from "../shared/model/definitions/kinds.js";
import { SETTINGS } from "../shared/model/definitions/settings.js";
import { storeAnswer } from "../shared/operations/3-run/agent-questions.js";
import * as agent from "../shared/operations/3-run/serve-agent.js";
import { reportFile, watchesOf } from "../shared/operations/3-run/watch-folders.js";
import { changeStep } from "../shared/operations/actions/change-step.js";
import { edit } from "../shared/operations/actions/edit.js";
import { hold, release } from "../shared/operations/actions/hold.js";
import { publishEvent } from "../shared/operations/actions/publish-event.js";
import { acknowledge, resolveTask } from "../shared/operations/actions/resolve.js";
import { restartTask } from "../shared/operations/actions/restart.js";
import { runJob, runTask } from "../shared/operations/actions/run-now.js";
import { skipTask, unskipTask } from "../shared/operations/actions/skip.js";
import { deleteTask, kill } from "../shared/operations/actions/stop.js";
import { resume, suspend } from "../shared/operations/actions/suspend.js";
import { actOnJobs } from "../shared/operations/bulk/job-actions.js";
import { actOnTasks } from "../shared/operations/bulk/task-actions.js";
import { checkRevision } from "../shared/operations/context.js";
import { listValues, readProcedureSignature, testConnection } from "../shared/operations/definitions/ask-database.js";
import * as change from "../shared/operations/definitions/change.js";
import { closeWindow, openWindow } from "../shared/operations/definitions/open-window.js";
import {
  anyKind,
  kindNamed,
  listDefinitions,
  readableDefinition,
  viewOf,
} from "../shared/operations/definitions/read.js";
import { testNotification } from "../shared/operations/definitions/test-notification.js";
import { createToken, listTokens, revokeToken } from "../shared/operations/definitions/tokens.js";
import { forecast } from "../shared/operations/forecast/forecast.js";
import * as inbox from "../shared/operations/inbox/routes.js";
import { backfillJob, cancelBackfill, listBackfills, showBackfill } from "../shared/operations/jobs/backfill.js";
import { deleteJob, disableJob, editJob, enableJob, putJob } from "../shared/operations/jobs/change.js";
import { listJobs } from "../shared/operations/jobs/list.js";
import { renameJob } from "../shared/operations/jobs/rename.js";
import { readableJob, showJob } from "../shared/operations/jobs/view.js";
import { exportDefinitions } from "../shared/operations/manifests/export.js";
import { importDefinitions } from "../shared/operations/manifests/import.js";
import { moveBack } from "../shared/operations/migration/back.js";
import { cutOver } from "../shared/operations/migration/cut-over.js";
import {
  checkMigration,
  listMigratedJobs,
  listMigrations,
  planMigration,
} from "../shared/operations/migration/plan.js";
import { readMetrics } from "../shared/operations/monitoring/metrics.js";
import { wholePage } from "../shared/operations/paging.js";
import { showCapacity } from "../shared/operations/queries/capacity.js";
import { listDeliveries } from "../shared/operations/queries/deliveries.js";
import { listTasks } from "../shared/operations/queries/list.js";
import { purgeLog, readLog } from "../shared/operations/queries/log.js";
import { listDestinations, readOutput } from "../shared/operations/queries/output.js";
import { preview } from "../shared/operations/queries/preview.js";
import { queueUse } from "../shared/operations/queries/queue-use.js";
import { showFlow, showSeries, showTask } from "../shared/operations/queries/show.js";
import { ZONE_DATA } from "../shared/time/zone-data.js";
import { type Operations, serve } from "./api/serve.js";
import { pageOfShortList } from "./api/short-list.js";
import type { Handler } from "./invocation.js";
import { createServices, type Platform } from "./services.js";

const operations: Operations<Exclude<RouteName, (typeof SUBMIT_ROUTES)[number]>> = {
  health: async () => ({ status: "ok", zoneData: ZONE_DATA }),
  openApi: async () => openApiDocument(),
  whoAmI: async ({ caller }) => caller,

  listTasks: (request, { query }) => listTasks(request, query),
  getTask: (request, { path }) => showTask(request, path.id),
  editTask: (request, { path, body }) => edit(request, path.id, body),
  deleteTask: (request, { path, query }) => deleteTask(request, path.id, query),
  skipTask: (request, { path, body }) => skipTask(request, path.id, body),
  unskipTask: (request, { path, body }) => unskipTask(request, path.id, body.date),
  holdTask: (request, { path }) => hold(request, path.id),
  releaseTask: (request, { path, body }) => release(request, path.id, body.skipMissed),
  runTask: (request, { path, body }) => runTask(request, path.id, body),
  restartTask: (request, { path, body }) => restartTask(request, path.id, body),
  resolveTask: (request, { path, body }) => resolveTask(request, path.id, body),
  acknowledgeTask: (request, { path, body }) => acknowledge(request, path.id, body.note),
  killTask: (request, { path }) => kill(request, path.id),
  suspendTask: (request, { path, body }) => suspend(request, path.id, body.until),
  resumeTask: (request, { path }) => resume(request, path.id),
  changeStep: (request, { path, body }) => changeStep(request, path.id, path.step, body),
  readOutput: (request, { path, query }) => readOutput(request, path.id, query),
  listDestinations: (request, { path, query }) => listDestinations(request, path.id, query),
  getFlow: (request, { path }) => showFlow(request, path.id),
  getSeries: (request, { path }) => showSeries(request, path.name),
  actOnTasks: (request, { body }) => actOnTasks(request, body),

  listJobs: (request, { query }) => listJobs(request, query),
  getJob: (request, { path }) => showJob(request, path.name),
  putJob: (request, { path, body }) => putJob(request, path.name, body),
  editJob: (request, { path, body }) => editJob(request, path.name, body),
  deleteJob: (request, { path }) => deleteJob(request, path.name),
  disableJob: (request, { path, body }) => disableJob(request, path.name, body),
  enableJob: (request, { path, body }) => enableJob(request, path.name, body.missed),
  renameJob: (request, { path, body }) => renameJob(request, path.name, body.to),
  async runJob(request, { path, body }) {
    const job = await readableJob(request, path.name);
    checkRevision(request.ifMatch, { revision: job.version });
    return runJob(request, job, body);
  },
  backfillJob: (request, { path, body }) => backfillJob(request, path.name, body),
  listBackfills: async (request, { path, query }) => pageOfShortList(await listBackfills(request, path.name), query),
  getBackfill: (request, { path }) => showBackfill(request, path.name, path.id),
  cancelBackfill: (request, { path }) => cancelBackfill(request, path.name, path.id),
  actOnJobs: (request, { body }) => actOnJobs(request, body),

  previewSchedule: (request, { body }) => preview(request, body),
  forecast: (request, { query }) => forecast(request, query),
  capacity: (request) => showCapacity(request),
  queueUse: async (request, { query }) => pageOfShortList(await queueUse(request), query, ({ queue }) => queue),
  metrics: (request, { query }) => readMetrics(request, query),
  readLog: (request, { query }) => readLog(request, query),
  purgeLog: (request, { query }) => purgeLog(request, query),
  publishEvent: (request, { body }) => publishEvent(request, body),
  getSettings: async ({ store }) => change.settingsView(await store.definitions("settings").find(SETTINGS)),
  editSettings: (request, { body }) => change.editSettings(request, body),
  exportDefinitions: (request, { query }) => exportDefinitions(request, query),
  importDefinitions: (request, { body }) => importDefinitions(request, body),

  listMigrations: (request, { query }) => listMigrations(request, query),
  listMigratedJobs: (request, { path, query }) => listMigratedJobs(request, path.source, query),
  planMigration: (request, { path, body }) => planMigration(request, path.source, body),
  checkMigration: (request, { path, body }) => checkMigration(request, path.source, body),
  cutOver: (request, { path, body }) => cutOver(request, path.source, body),
  moveBack: (request, { path, body }) => moveBack(request, path.source, body),

  agentClaim: (request, { body }) => agent.claimLeg(request, body),
  agentWrite: (request, { body }) => agent.writeOutput(request, body),
  agentPulse: (request, { body }) => agent.heartbeatFromAgent(request, body),
  agentSession: (request, { body }) => agent.recordSessionFromAgent(request, body),
  agentSubmit: (request, { body }) => agent.submitFromAgent(request, body),
  agentFinish: (request, { body }) => agent.finishLeg(request, body),
  agentAnswer: (request, { body }) => storeAnswer(request, request.agent, body),
  agentWatches: async (request) => ({
    ...wholePage(await watchesOf(request)),
    inboxes: await inbox.inboxesOf(request),
  }),
  agentInbox: (request, { path, body }) => inbox.answerAgent(request, path.name, body),
  agentFile: (request, { body }) => reportFile(request, body),

  listValues: async (request, { path, query }) =>
    pageOfShortList(await listValues(request, path.name, path.parameter), query),
  openWindow: (request, { path, body }) => openWindow(request, path.name, body),
  closeWindow: (request, { path }) => closeWindow(request, path.name),
  listDeliveries: (request, { path, query }) => listDeliveries(request, path.name, query),
  testNotification: (request, { path }) => testNotification(request, path.name),
  testConnection: (request, { path }) => testConnection(request, path.name),
  installSql: (request, { path }) => inbox.installSqlOn(request, path.name),
  uninstallSql: (request, { path, body }) => inbox.uninstallSqlFrom(request, path.name, body.force),
  getInbox: (request, { path }) => inbox.showInbox(request, path.name),
  readSignature: (request, { path }) => readProcedureSignature(request, path.name, path.procedure),

  createToken: async (request, { path, body }) => ({
    view: await createToken(request, kindNamed(path.kind, TOKEN_KINDS), path.name, body),
    created: true,
  }),
  listTokens: async (request, { path, query }) =>
    pageOfShortList(await listTokens(request, kindNamed(path.kind, TOKEN_KINDS), path.name), query, ({ id }) => id),
  revokeToken: (request, { path }) => revokeToken(request, kindNamed(path.kind, TOKEN_KINDS), path.name, path.id),
  grant: (request, { path }) =>
    change.setGrant(request, kindNamed(path.kind, GRANTABLE_KINDS), path.name, path.user, true),
  revoke: async (request, { path }) => {
    await change.setGrant(request, kindNamed(path.kind, GRANTABLE_KINDS), path.name, path.user, false);
  },
  listDefinitions: (request, { path, query }) => listDefinitions(request, anyKind(path.kind), query),
  getDefinition: async (request, { path }) =>
    viewOf(request, await readableDefinition(request, anyKind(path.kind), path.name)),
  putDefinition: (request, { path, body }) => change.putDefinition(request, anyKind(path.kind), path.name, body),
  editDefinition: (request, { path, body }) => change.editDefinition(request, anyKind(path.kind), path.name, body),
  deleteDefinition: (request, { path, query }) =>
    change.deleteDefinition(request, anyKind(path.kind), path.name, query),
};

export function create(platform: Platform): Handler {
  return serve(createServices(platform), operations);
}
