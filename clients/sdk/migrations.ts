import type { BodyInputOf, ReplyOf } from "../../shared/model/api/endpoints.js";
import type { JobProgress, MigrationPlan, MigrationStatus } from "../../shared/model/api/migration.js";
import { Listing, listing, type Query } from "./listing.js";
import { pause } from "./pause.js";
import type { CallFunction } from "./retry.js";
import type { CallOptions } from "./transport.js";

export type MigrationPlanRequest = Omit<BodyInputOf<"planMigration">, "cursor">;

export interface MoveCallOptions extends CallOptions {
  /** Hears where a job stands, after each of its steps. */
  onProgress?(progress: JobProgress): void;
}

/** As many as one request takes. */
const JOBS_IN_A_STEP = 50;
const PAUSE_MS = { working: 200, waiting: 1000 };

/** Moves the jobs of a database's own scheduler to Belfry, and back. `source` is the name of a connection. */
export class Migrations {
  constructor(private readonly call: CallFunction) {}

  /** The connections whose jobs have been moved. */
  list(query?: Query<"listMigrations">, options?: CallOptions): Listing<ReplyOf<"listMigrations">["items"][number]> {
    return listing(this.call, "listMigrations", { ...options, query });
  }

  /** The jobs that came from the source. */
  jobs(source: string, options?: CallOptions): Listing<ReplyOf<"listMigratedJobs">["items"][number]> {
    return new Listing((cursor) =>
      this.call("listMigratedJobs", { ...options, path: { source }, query: { cursor, limit: 1000 } }),
    );
  }

  /** What cut-over would do, a page at a time. It changes nothing. */
  async *plan(
    source: string,
    request: MigrationPlanRequest = {},
    options?: CallOptions,
  ): AsyncGenerator<MigrationPlan, void> {
    for (let cursor: string | undefined | null; cursor !== null; ) {
      const page: MigrationPlan = await this.call("planMigration", {
        ...options,
        path: { source },
        body: { ...request, cursor },
      });
      yield page;
      cursor = page.nextCursor;
    }
  }

  /** The state of the source's jobs, with those that conflict with Belfry's. */
  check(
    source: string,
    request: Omit<BodyInputOf<"checkMigration">, "cursor"> = {},
    options?: CallOptions,
  ): Listing<MigrationStatus["items"][number], MigrationStatus> {
    return new Listing((cursor) =>
      this.call("checkMigration", { ...options, path: { source }, body: { ...request, cursor } }),
    );
  }

  /** Moves any number of jobs, and resolves when each has moved or cannot. If it is interrupted, call it again. */
  cutOver(
    source: string,
    request: BodyInputOf<"cutOver">,
    { onProgress, ...options }: MoveCallOptions = {},
  ): Promise<JobProgress[]> {
    const step = (sourceIds: string[]): Promise<ReplyOf<"cutOver">> =>
      this.call("cutOver", { ...options, path: { source }, body: { ...request, sourceIds } });
    return stepUntilDone(request.sourceIds, step, { ...options, onProgress });
  }

  /** The reverse of `cutOver`. */
  async back(
    source: string,
    request: BodyInputOf<"moveBack">,
    { onProgress, ...options }: MoveCallOptions = {},
  ): Promise<JobProgress[]> {
    const step = (sourceIds: string[]): Promise<ReplyOf<"moveBack">> =>
      this.call("moveBack", { ...options, path: { source }, body: { ...request, sourceIds } });
    if (!request.dryRun) return stepUntilDone(request.sourceIds, step, { ...options, onProgress });
    const items: JobProgress[] = [];
    for (let at = 0; at < request.sourceIds.length; at += JOBS_IN_A_STEP)
      items.push(...(await step(request.sourceIds.slice(at, at + JOBS_IN_A_STEP))).items);
    return items;
  }
}

/**
 * Jobs are taken in groups. A group is finished before the next is begun, so that few jobs are between the two
 * schedulers at a time. Only a job that waits for a run is put aside, and joins a later group.
 */
async function stepUntilDone(
  ids: string[],
  step: (ids: string[]) => Promise<{ items: JobProgress[] }>,
  { onProgress, signal }: MoveCallOptions,
): Promise<JobProgress[]> {
  const latest = new Map<string, JobProgress>();
  const fresh = [...new Set(ids)];
  const waiting: string[] = [];
  while (fresh.length + waiting.length > 0) {
    if (fresh.length === 0) await pause(PAUSE_MS.waiting, signal);
    let group = waiting.splice(0, fresh.length > 0 ? JOBS_IN_A_STEP / 2 : JOBS_IN_A_STEP);
    group.push(...fresh.splice(0, JOBS_IN_A_STEP - group.length));
    for (;;) {
      const { items } = await step(group);
      for (const item of items) {
        latest.set(item.sourceId, item);
        onProgress?.(item);
      }
      group = items
        .filter(({ status }) => status === "working" || status === "waiting")
        .map(({ sourceId }) => sourceId);
      if (!items.some(({ status }) => status === "working")) break;
      await pause(PAUSE_MS.working, signal);
    }
    waiting.push(...group);
  }
  return [...new Set(ids)].flatMap((id) => latest.get(id) ?? []);
}
