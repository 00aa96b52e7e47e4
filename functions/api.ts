import { openApiDocument } from "../shared/model/api/open-api.js";
import type { RouteName, SUBMIT_ROUTES } from "../shared/model/api/routes.js";
import { GRANTABLE_KINDS, TOKEN_KINDS } from "../shared/model/definitions/kinds.js";
import { SETTINGS } from "../shared/model/definitions/settings.js";
import { changeStep } from "../shared/operations/chains/alter-step.js";
import * as change from "../shared/operations/definitions/change.js";
import { listValues, readSignature, testConnection } from "../shared/operations/definitions/inquire.js";
import {
  anyKind,
  kindNamed,
  listDefinitions,
  readableDefinition,
  viewOf,
} from "../shared/operations/definitions/read.js";
import { createToken, listTokens, revokeToken } from "../shared/operations/definitions/tokens.js";
import { listDeliveries } from "../shared/operations/events/deliveries.js";
import { publishEvent } from "../shared/operations/events/publish.js";
import { reportFile, watchesOf } from "../shared/operations/events/watch-folders.js";
import { purgeLog, readLog } from "../shared/operations/log.js";
import { exportDefinitions } from "../shared/operations/manifests/export.js";
import { importDefinitions } from "../shared/operations/manifests/import.js";
import { wholePage } from "../shared/operations/paging.js";
import { queueUse } from "../shared/operations/queue-use.js";
import * as agent from "../shared/operations/runs/serve-agent.js";
import { deleteTask } from "../shared/operations/tasks/delete.js";
import { edit } from "../shared/operations/tasks/edit.js";
import { forecast } from "../shared/operations/tasks/forecast.js";
import { hold, release } from "../shared/operations/tasks/hold.js";
import { kill } from "../shared/operations/tasks/kill.js";
import { listTasks } from "../shared/operations/tasks/list.js";
import { listDestinations, readOutput } from "../shared/operations/tasks/output.js";
import { preview } from "../shared/operations/tasks/preview.js";
import { restart } from "../shared/operations/tasks/restart.js";
import { runNow } from "../shared/operations/tasks/run-now.js";
import { showFlow, showSeries, showTask } from "../shared/operations/tasks/show.js";
import { skip, unskip } from "../shared/operations/tasks/skip.js";
import { resume, suspend } from "../shared/operations/tasks/suspend.js";
import { closeWindow, openWindow } from "../shared/operations/windows/operate.js";
import { type Operations, serve } from "./api/serve.js";
import { pageOfShortList } from "./api/short-list.js";
import type { Handler } from "./invocation.js";
import { connect, type Platform } from "./services.js";

const operations: Operations<Exclude<RouteName, (typeof SUBMIT_ROUTES)[number]>> = {
  health: async () => ({ status: "ok" }),
  openApi: async () => openApiDocument(),
  whoAmI: async ({ caller }) => caller,

  listTasks: (request, { query }) => listTasks(request, query),
  getTask: (request, { path }) => showTask(request, path.id),
  editTask: (request, { path, body }) => edit(request, path.id, body),
  deleteTask: (request, { path, query }) => deleteTask(request, path.id, query),
  skipTask: (request, { path, body }) => skip(request, path.id, body),
  unskipTask: (request, { path, body }) => unskip(request, path.id, body.date),
  holdTask: (request, { path }) => hold(request, path.id),
  releaseTask: (request, { path, body }) => release(request, path.id, body.skipMissed),
  runTask: (request, { path, body }) => runNow(request, path.id, body.parameters),
  restartTask: (request, { path, body }) => restart(request, path.id, body),
  killTask: (request, { path }) => kill(request, path.id),
  suspendTask: (request, { path, body }) => suspend(request, path.id, body.until),
  resumeTask: (request, { path }) => resume(request, path.id),
  changeStep: (request, { path, body }) => changeStep(request, path.id, path.step, body),
  readOutput: (request, { path, query }) => readOutput(request, path.id, query),
  listDestinations: (request, { path, query }) => listDestinations(request, path.id, query),
  getFlow: (request, { path }) => showFlow(request, path.id),
  getSeries: (request, { path }) => showSeries(request, path.name),

  previewSchedule: (request, { body }) => preview(request, body),
  forecast: (request, { query }) => forecast(request, query),
  queueUse: async (request, { query }) => pageOfShortList(await queueUse(request), query, ({ queue }) => queue),
  readLog: (request, { query }) => readLog(request, query),
  purgeLog: (request, { query }) => purgeLog(request, query),
  publishEvent: (request, { body }) => publishEvent(request, body),
  getSettings: async ({ store }) => change.settingsView(await store.definitions("settings").find(SETTINGS)),
  editSettings: (request, { body }) => change.editSettings(request, body),
  exportDefinitions: (request, { query }) => exportDefinitions(request, query),
  importDefinitions: (request, { body }) => importDefinitions(request, body),

  agentClaim: (request, { body }) => agent.claimJob(request, body),
  agentWrite: (request, { body }) => agent.writeOutput(request, body),
  agentPulse: (request, { body }) => agent.pulseFromAgent(request, body),
  agentSession: (request, { body }) => agent.recordSessionFromAgent(request, body),
  agentSubmit: (request, { body }) => agent.submitFromAgent(request, body),
  agentFinish: (request, { body }) => agent.deliver(request, body),
  agentWatches: async (request) => wholePage(await watchesOf(request)),
  agentFile: (request, { body }) => reportFile(request, body),

  listValues: async (request, { path, query }) =>
    pageOfShortList(await listValues(request, path.name, path.parameter), query),
  openWindow: (request, { path, body }) => openWindow(request, path.name, body),
  closeWindow: (request, { path }) => closeWindow(request, path.name),
  listDeliveries: (request, { path, query }) => listDeliveries(request, path.name, query),
  testConnection: (request, { path }) => testConnection(request, path.name),
  readSignature: (request, { path }) => readSignature(request, path.name, path.procedure),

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
  return serve(connect(platform), operations);
}
