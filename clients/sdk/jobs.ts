import type { BodyInputOf, DryRunReplyOf } from "../../shared/model/api/endpoints.js";
import type { BackfillReply, BackfillView, JobPage, JobView } from "../../shared/model/api/job-views.js";
import type { ActionReply, TaskView } from "../../shared/model/api/views.js";
import { actUntilComplete } from "./bulk.js";
import type { DryBody, EitherReply, RealBody } from "./dry-run.js";
import { Listing, listing, type Query } from "./listing.js";
import type { CallFunction } from "./retry.js";
import type { CallOptions } from "./transport.js";

export type JobRequest = BodyInputOf<"putJob">;
export type JobEdit = BodyInputOf<"editJob">;
export type JobActionRequest = BodyInputOf<"actOnJobs">;
export type JobBackfillRequest = BodyInputOf<"backfillJob">;

export class Jobs {
  constructor(private readonly call: CallFunction) {}

  /** By name. Each page also has the `total` of all jobs that match. */
  list(query?: Query<"listJobs">, options?: CallOptions): Listing<JobView, JobPage> {
    return new Listing((cursor = query?.cursor) => this.call("listJobs", { ...options, query: { ...query, cursor } }));
  }

  get(name: string, options?: CallOptions): Promise<JobView> {
    return this.call("getJob", { ...options, path: { name } });
  }

  /** Creates the job, or replaces its whole definition. */
  put(name: string, body: JobRequest, options?: CallOptions): Promise<JobView> {
    return this.call("putJob", { ...options, path: { name }, body });
  }

  /** Changes only the given fields, from the next run on; null removes one. */
  edit(name: string, body: JobEdit, options?: CallOptions): Promise<JobView> {
    return this.call("editJob", { ...options, path: { name }, body });
  }

  /** A run that is under way goes on. */
  delete(name: string, options?: CallOptions): Promise<void> {
    return this.call("deleteJob", { ...options, path: { name } });
  }

  disable(name: string, body?: BodyInputOf<"disableJob">, options?: CallOptions): Promise<JobView> {
    return this.call("disableJob", { ...options, path: { name }, body });
  }

  enable(name: string, body?: BodyInputOf<"enableJob">, options?: CallOptions): Promise<JobView> {
    return this.call("enableJob", { ...options, path: { name }, body });
  }

  rename(name: string, body: BodyInputOf<"renameJob">, options?: CallOptions): Promise<JobView> {
    return this.call("renameJob", { ...options, path: { name }, body });
  }

  /** Adds a run for now, and returns that new task. The job keeps its dates. */
  run(name: string, body: DryBody<"runJob">, options?: CallOptions): Promise<DryRunReplyOf<"runJob">>;
  run(name: string, body?: RealBody<"runJob">, options?: CallOptions): Promise<TaskView>;
  run(name: string, body?: BodyInputOf<"runJob">, options?: CallOptions): Promise<EitherReply<"runJob">>;
  run(name: string, body?: BodyInputOf<"runJob">, options?: CallOptions): Promise<EitherReply<"runJob">> {
    return this.call("runJob", { ...options, path: { name }, body });
  }

  /** Starts to run the job for its dates in a past range. `getBackfill` gives the progress. */
  backfill(name: string, body: RealBody<"backfillJob">, options?: CallOptions): Promise<BackfillReply & { id: string }>;
  backfill(name: string, body: JobBackfillRequest, options?: CallOptions): Promise<BackfillReply>;
  backfill(name: string, body: JobBackfillRequest, options?: CallOptions): Promise<BackfillReply> {
    return this.call("backfillJob", { ...options, path: { name }, body });
  }

  /** Newest first. */
  backfills(name: string, query?: Query<"listBackfills">, options?: CallOptions): Listing<BackfillView> {
    return listing(this.call, "listBackfills", { ...options, path: { name }, query });
  }

  getBackfill(name: string, id: string, options?: CallOptions): Promise<BackfillView> {
    return this.call("getBackfill", { ...options, path: { name, id } });
  }

  /** No more dates are started. */
  cancelBackfill(name: string, id: string, options?: CallOptions): Promise<BackfillView> {
    return this.call("cancelBackfill", { ...options, path: { name, id } });
  }

  /** Disables, enables, runs or deletes all jobs that match, and returns when that is done. */
  act(body: JobActionRequest, options?: CallOptions): Promise<ActionReply> {
    return actUntilComplete(this.call, "actOnJobs", body, options);
  }
}
