/** Every route of the API. This file imports nothing, so clients can load it without the schemas. */
export const routes = {
  health: "GET /v1/health",
  openApi: "GET /v1/openapi.json",
  whoAmI: "GET /v1/me",

  submitTask: "POST /v1/tasks",
  submitBatch: "POST /v1/task-batches",
  listTasks: "GET /v1/tasks",
  getTask: "GET /v1/tasks/{id}",
  editTask: "PATCH /v1/tasks/{id}",
  deleteTask: "DELETE /v1/tasks/{id}",
  skipTask: "POST /v1/tasks/{id}/skip",
  unskipTask: "POST /v1/tasks/{id}/unskip",
  holdTask: "POST /v1/tasks/{id}/hold",
  releaseTask: "POST /v1/tasks/{id}/release",
  runTask: "POST /v1/tasks/{id}/run",
  restartTask: "POST /v1/tasks/{id}/restart",
  resolveTask: "POST /v1/tasks/{id}/resolve",
  acknowledgeTask: "POST /v1/tasks/{id}/acknowledge",
  killTask: "POST /v1/tasks/{id}/kill",
  suspendTask: "POST /v1/tasks/{id}/suspend",
  resumeTask: "POST /v1/tasks/{id}/resume",
  changeStep: "PATCH /v1/tasks/{id}/steps/{step}",
  readOutput: "GET /v1/tasks/{id}/output",
  listDestinations: "GET /v1/tasks/{id}/destinations",
  getFlow: "GET /v1/tasks/{id}/flow",
  getSeries: "GET /v1/series/{name}",
  actOnTasks: "POST /v1/task-actions",

  listJobs: "GET /v1/jobs",
  getJob: "GET /v1/jobs/{name}",
  putJob: "PUT /v1/jobs/{name}",
  editJob: "PATCH /v1/jobs/{name}",
  deleteJob: "DELETE /v1/jobs/{name}",
  disableJob: "POST /v1/jobs/{name}/disable",
  enableJob: "POST /v1/jobs/{name}/enable",
  renameJob: "POST /v1/jobs/{name}/rename",
  runJob: "POST /v1/jobs/{name}/run",
  backfillJob: "POST /v1/jobs/{name}/backfill",
  listBackfills: "GET /v1/jobs/{name}/backfills",
  getBackfill: "GET /v1/jobs/{name}/backfills/{id}",
  cancelBackfill: "POST /v1/jobs/{name}/backfills/{id}/cancel",
  actOnJobs: "POST /v1/job-actions",

  previewSchedule: "POST /v1/schedules/preview",
  forecast: "GET /v1/forecast",
  capacity: "GET /v1/capacity",
  queueUse: "GET /v1/queue-use",
  metrics: "GET /v1/metrics",
  readLog: "GET /v1/log",
  purgeLog: "DELETE /v1/log",
  publishEvent: "POST /v1/events",
  getSettings: "GET /v1/settings",
  editSettings: "PATCH /v1/settings",
  exportDefinitions: "GET /v1/export",
  importDefinitions: "POST /v1/import",

  listMigrations: "GET /v1/migrations",
  listMigratedJobs: "GET /v1/migrations/{source}/jobs",
  planMigration: "POST /v1/migrations/{source}/plan",
  checkMigration: "POST /v1/migrations/{source}/check",
  cutOver: "POST /v1/migrations/{source}/cut-over",
  moveBack: "POST /v1/migrations/{source}/back",

  agentClaim: "POST /v1/agent/claim",
  agentWrite: "POST /v1/agent/output",
  agentPulse: "POST /v1/agent/pulse",
  agentSession: "POST /v1/agent/session",
  agentSubmit: "POST /v1/agent/children",
  agentFinish: "POST /v1/agent/finish",
  agentAnswer: "POST /v1/agent/answer",
  agentWatches: "GET /v1/agent/watches",
  agentFile: "POST /v1/agent/files",
  agentInbox: "POST /v1/agent/inboxes/{name}",

  listValues: "GET /v1/scripts/{name}/parameters/{parameter}/values",
  openWindow: "POST /v1/windows/{name}/open",
  closeWindow: "POST /v1/windows/{name}/close",
  listDeliveries: "GET /v1/notifications/{name}/deliveries",
  testNotification: "POST /v1/notifications/{name}/test",
  testConnection: "POST /v1/connections/{name}/test",
  installSql: "POST /v1/connections/{name}/install-sql",
  uninstallSql: "POST /v1/connections/{name}/uninstall-sql",
  getInbox: "GET /v1/connections/{name}/inbox",
  readSignature: "GET /v1/connections/{name}/procedures/{procedure}",

  createToken: "POST /v1/{kind}/{name}/tokens",
  listTokens: "GET /v1/{kind}/{name}/tokens",
  revokeToken: "DELETE /v1/{kind}/{name}/tokens/{id}",
  grant: "PUT /v1/{kind}/{name}/grants/{user}",
  revoke: "DELETE /v1/{kind}/{name}/grants/{user}",
  listDefinitions: "GET /v1/{kind}",
  getDefinition: "GET /v1/{kind}/{name}",
  putDefinition: "PUT /v1/{kind}/{name}",
  editDefinition: "PATCH /v1/{kind}/{name}",
  deleteDefinition: "DELETE /v1/{kind}/{name}",
} as const;

export type RouteName = keyof typeof routes;

type Placeholders<Path> = Path extends `${string}{${infer Name}}${infer Rest}` ? Name | Placeholders<Rest> : never;
export type PathOf<Name extends RouteName> = Record<Placeholders<(typeof routes)[Name]>, string>;

export function splitRoute(name: RouteName): { method: string; path: string } {
  const [method = "", path = ""] = routes[name].split(" ");
  return { method, path };
}

export const MAX_BODY_BYTES = 1024 * 1024;

/** These routes are served by a Lambda function of their own. */
export const SUBMIT_ROUTES = ["submitTask", "submitBatch"] as const;
