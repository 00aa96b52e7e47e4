export type {
  BackfillReply,
  BackfillView as Backfill,
  JobPage,
  JobView as Job,
} from "../../shared/model/api/job-views.js";
export type { JobProgress, MigrationPlan } from "../../shared/model/api/migration.js";
export type { RouteName } from "../../shared/model/api/routes.js";
export type {
  ActionReply,
  CapacityView as Capacity,
  DefinitionView as Definition,
  ForecastItem,
  OutputLine,
  Page,
  TaskView as Task,
} from "../../shared/model/api/views.js";
export type { Change } from "../../shared/model/change.js";
export type { Kind } from "../../shared/model/definitions/kinds.js";
export type { Status } from "../../shared/model/task/status.js";
export { BelfryClient } from "./client.js";
export type { Spec } from "./definitions.js";
export type { JobActionRequest, JobBackfillRequest, JobEdit, JobRequest } from "./jobs.js";
export type { Listing } from "./listing.js";
export type { MigrationPlanRequest, MoveCallOptions } from "./migrations.js";
export type { BelfryOptions } from "./retry.js";
export type { BatchRequest, TaskActionRequest, TaskEdit, TaskRequest } from "./tasks.js";
export { ApiError, type CallOptions } from "./transport.js";
