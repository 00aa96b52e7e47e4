import pMap from "p-map";
import { formatInstant, type Instant } from "../../calendar/index.js";
import type { JobProgress } from "../../model/api/migration.js";
import { sameJson } from "../../model/change.js";
import { MINUTE } from "../../model/clock.js";
import { isPermanent } from "../../model/errors.js";
import type { JobLogEntry } from "../../model/job/consequences.js";
import { type Job, nameOf, stateOf } from "../../model/job/job.js";
import type { CatalogJob, JobSwitch } from "../../model/migration/catalog.js";
import type { MigratingJob, MigrationGoal, Situation } from "../../model/migration/handover.js";
import { nextStep } from "../../model/migration/next-step.js";
import { changeJob } from "../5-follow-up/change-job.js";
import { flushOutbox } from "../5-follow-up/outbox.js";
import { FAN_OUT, type Request } from "../context.js";
import { Lookups } from "../lookups.js";
import { runningOf, upcomingOf } from "../tasks/job-tasks.js";
import { compileStored } from "../tasks/timetable.js";
import type { SourceDatabase } from "./source.js";

/** A job in Belfry, and its original as the source showed it afterwards. */
export interface JobPair {
  job: MigratingJob;
  source: CatalogJob;
}

/** More than one reading of the source can call for. */
const MAX_CHANGES = 6;

export function progressOf(
  { id, sourceName }: Pick<CatalogJob, "id" | "sourceName">,
  job: Job | undefined,
  status: JobProgress["status"],
  detail: string,
): JobProgress {
  return { sourceId: id, sourceName, name: job && nameOf(job), status, detail };
}

export function lacksGrants({ grants, ...source }: CatalogJob, job: Job | undefined): JobProgress {
  return { ...progressOf(source, job, "stays", `The connection's user first needs: ${grants.join(" ")}`), grants };
}

/** Takes each job as far as it can go without waiting: first the writes in Belfry, and then the switches at the source. */
export async function advanceJobs(
  request: Request,
  database: SourceDatabase,
  goal: MigrationGoal,
  pairs: JobPair[],
  sourceNow: Instant,
): Promise<JobProgress[]> {
  const base = { goal, sourceNow, leadMs: database.leadMs, user: request.caller.name };
  const results = await pMap(
    pairs,
    (pair) =>
      advanceJob({ ...request, outbox: [] }, pair, base).catch((error: unknown): Advanced => {
        if (!isPermanent(error)) throw error;
        return { progress: progressOf(pair.source, pair.job, "failed", error.detail) };
      }),
    FAN_OUT,
  );
  const switches = results.flatMap((result) => result.switch ?? []);
  const { failures } = switches.length > 0 ? await database.ask({ do: "switch", switches }) : { failures: [] };
  return results.map(({ progress }) => {
    const failure = failures.find(({ id }) => id === progress.sourceId);
    return failure ? { ...progress, status: "failed", detail: `The source refused: ${failure.detail}` } : progress;
  });
}

interface Advanced {
  progress: JobProgress;
  switch?: JobSwitch;
}

async function advanceJob(
  request: Request,
  { job: known, source }: JobPair,
  base: Pick<Situation, "goal" | "sourceNow" | "leadMs" | "user">,
): Promise<Advanced> {
  const { store, clock } = request;
  const lookups = new Lookups(store);
  let job: MigratingJob | undefined = known;
  for (let changes = 0; job && changes < MAX_CHANGES; changes++) {
    const dated = { options: job.options, anchor: anchorAtSource(job, source, base.sourceNow) };
    const [{ timetable }, tasks] = await Promise.all([compileStored(lookups, dated), tasksOf(request, job)]);
    const step = nextStep({ ...base, job, source, timetable, tasks, now: clock.now() });
    if (!("change" in step)) {
      const { firstRun } = job.migration;
      const firstRunAt = step.status === "done" && firstRun !== undefined ? formatInstant(firstRun) : undefined;
      return { progress: { ...progressOf(source, job, step.status, step.detail), firstRunAt }, switch: step.switch };
    }
    job = await changeMigratingJob(request, job, step.change);
  }
  return { progress: progressOf(source, known, "working", "Reading it again") };
}

/** In Belfry a cron schedule begins when it is imported. A handover must also see the source's run times before that. */
function anchorAtSource({ options, anchor }: Job, { blockedSince }: CatalogJob, sourceNow: Instant): Instant {
  return options.schedule?.cron === undefined ? anchor : Math.min(anchor, (blockedSince ?? sourceNow) - MINUTE);
}

async function tasksOf({ store }: Request, job: Job): Promise<Situation["tasks"]> {
  // A task that starts between the two reads is missed by neither.
  const { waiting, last } = await upcomingOf(store, job);
  const isRunning = (await runningOf(store, job)).length > 0;
  const nextAt =
    waiting?.position.occurrence.at ?? (last && last.next === undefined ? last.position.occurrence.at + 1 : undefined);
  return { nextAt, isHeld: waiting?.status === "held", isRunning };
}

/**
 * Returns the changed job once its tasks are in line. Returns undefined, with nothing written, if somebody else has
 * changed the job or taken its move further, because what was read from the source may then be out of date.
 */
async function changeMigratingJob(
  request: Request,
  known: MigratingJob,
  change: (job: MigratingJob) => MigratingJob,
): Promise<MigratingJob | undefined> {
  const { migration, version } = known;
  const decide = (current: Job): Job | undefined =>
    current.version === version && sameJson(current.migration, migration)
      ? change({ ...current, migration })
      : undefined;
  const { written, job } = await changeJob(
    request,
    known,
    decide,
    logEntryFor(known, change(known), request.caller.name),
  );
  await flushOutbox(request);
  return written && job.migration ? { ...job, migration: job.migration } : undefined;
}

function logEntryFor(before: Job, after: Job, by: string): JobLogEntry | undefined {
  if (stateOf(before) === stateOf(after)) return undefined;
  return { type: after.disabled ? "job.disabled" : "job.enabled", by };
}
