import pMap from "p-map";
import type { BodyOf } from "../../model/api/endpoints.js";
import type { JobProgress } from "../../model/api/migration.js";
import { sameJson } from "../../model/change.js";
import { isPermanent } from "../../model/errors.js";
import type { Job } from "../../model/job/job.js";
import { RECENT_RESULTS } from "../../model/job/results.js";
import { type Body, type Entry, manifestOf } from "../../model/manifest.js";
import type { CatalogJob } from "../../model/migration/catalog.js";
import type { MigratingJob } from "../../model/migration/handover.js";
import type { JobMigration } from "../../model/migration/record.js";
import { changeJob } from "../5-follow-up/change-job.js";
import { flushOutbox } from "../5-follow-up/outbox.js";
import type { Request } from "../context.js";
import { applyManifest } from "../manifests/apply.js";
import { findJob } from "../tasks/find-job.js";
import { advanceJobs, lacksGrants, progressOf } from "./advance.js";
import { type Assessment, assessPage, type PageAssessment } from "./assess.js";
import { digestsOf } from "./digests.js";
import { SourceDatabase } from "./source.js";

type CutOverRequest = BodyOf<"cutOver">;

/** Takes the next step in moving these jobs to Belfry. Importing is a step of its own, as it can take long. */
export async function cutOver(request: Request, name: string, body: CutOverRequest): Promise<{ items: JobProgress[] }> {
  const database = await SourceDatabase.open(request, name, body);
  const ids = [...new Set(body.sourceIds)];
  const moved = await database.jobsInBelfry(ids);
  const { jobs, server } = await database.ask({ do: "read", ids, limit: ids.length });
  const toImport = jobs.filter((source) => needsImport(source, moved.get(source.id), server.now));
  const pairs = jobs.flatMap((source) => {
    const job = moved.get(source.id);
    return job ? { job, source } : [];
  });
  const done =
    toImport.length > 0
      ? await importJobs(request, database, toImport, moved, body)
      : await advanceJobs(request, database, "cut-over", pairs, server.now);
  const items = ids.map((id) => {
    const [source, job] = [jobs.find((each) => each.id === id), moved.get(id)];
    const gone = { id, sourceName: job?.migration.sourceName ?? id };
    return (
      done.find(({ sourceId }) => sourceId === id) ??
      (source
        ? progressOf(source, job, "working", "Waiting for its turn")
        : progressOf(gone, job, "stays", "The source no longer has it."))
    );
  });
  return { items };
}

function needsImport({ enabled, fingerprint }: CatalogJob, job: MigratingJob | undefined, sourceNow: number): boolean {
  if (!job) return true;
  const { step, quietUntil = 0 } = job.migration;
  const hasChanged = job.migration.fingerprint !== fingerprint;
  if (step === "switching-off") return hasChanged && enabled && sourceNow > quietUntil;
  return step === "returned" || (step === "moved" && (enabled || hasChanged));
}

async function importJobs(
  request: Request,
  database: SourceDatabase,
  sources: CatalogJob[],
  moved: Map<string, MigratingJob | undefined>,
  options: CutOverRequest,
): Promise<JobProgress[]> {
  const page = await database.ask({
    do: "read",
    ids: sources.map(({ id }) => id),
    limit: sources.length,
    history: RECENT_RESULTS,
  });
  const assessed = await assessPage(request, database, page, options);
  const isAllowed = ({ source }: Assessment): boolean =>
    options.anyway || !source.enabled || source.grants.length === 0;
  if (assessed.jobs.some((job) => job.action !== "stay" && isAllowed(job))) await database.remember(options.zone);
  const importOne = async (assessment: Assessment): Promise<JobProgress> => {
    const { source, job, action, reasons } = assessment;
    // Another request may have begun the handover since the source was read, and importing would erase its record.
    const record =
      job?.migration?.id === source.id && job.migration.source === database.name ? job.migration : undefined;
    if (!sameJson(moved.get(source.id)?.migration, record))
      return progressOf(source, job, "working", "Reading it again");
    if (action === "stay") return progressOf(source, undefined, "stays", reasons.join(" "));
    if (action === "none")
      return progressOf(source, job, "done", job ? "Is in Belfry" : "Was moved, and has been deleted in Belfry");
    if (!isAllowed(assessment)) return lacksGrants(source, job);
    try {
      return await importJob({ ...request, outbox: [] }, database, assessment, assessed);
    } catch (error) {
      if (!isPermanent(error)) throw error;
      return progressOf(source, job, "failed", error.detail);
    }
  };
  return pMap(assessed.jobs, importOne, { concurrency: 10 });
}

async function importJob(
  request: Request,
  database: SourceDatabase,
  { source, entries, job: known, action }: Assessment,
  { to, runOn }: PageAssessment,
): Promise<JobProgress> {
  const { store, caller, clock } = request;
  const [own, ...needed] = entries;
  const { id, sourceName, fingerprint } = source;
  const was = known?.migration;
  // A job that comes a second time keeps the changes that it has had in Belfry, unless its original has changed too.
  const isCurrent = was?.id === id && was.fingerprint === fingerprint && was.to === to && was.runOn === runOn;
  if (own && !isCurrent) {
    const { complete } = await applyManifest(request, manifestOf([entryFor(own, known), ...needed]), false);
    if (!complete) return progressOf(source, known, "working", "Importing it");
  }
  const job = await findJob(store, known?.id ?? own?.name ?? "");
  if (!job) return progressOf(source, undefined, "stays", "It has ended in Belfry before, and is not made again.");

  const imported = isCurrent ? was.imported : await digestsOf(request, job);
  const facts = {
    source: database.name,
    id,
    sourceName,
    fingerprint,
    imported,
    to,
    runOn,
    quietUntil: was?.quietUntil,
  };
  const migration: JobMigration =
    action === "update" ? { ...was, ...facts, step: "moved" } : { ...facts, step: "switching-off" };
  const history = source.details?.history ?? [];
  const pastDurations = history.flatMap(({ start, end, succeeded }) =>
    succeeded && end !== undefined ? end - start : [],
  );
  const disabled = { by: caller.name, at: clock.now(), reason: `Being moved from ${database.name}` };
  await store.migrations.links(database.name).update(id, () => ({ id, jobId: job.id }));
  await changeJob(request, job, (current) => {
    if (!sameJson(current.migration, was)) return undefined;
    const recorded = {
      ...current,
      migration,
      pastDurations: pastDurations.length > 0 ? pastDurations : current.pastDurations,
    };
    return current.disabled && action !== "update" ? { ...recorded, disabled } : recorded;
  });
  await flushOutbox(request);
  return progressOf(source, job, "working", "Imported");
}

/** A new job comes in disabled. One that Belfry has keeps its name, its labels and its state. */
function entryFor(own: Entry, known: Job | undefined): Entry {
  if (!known) return { ...own, body: { ...own.body, hold: true } };
  const labels = { ...known.options.labels, ...(own.body?.labels as Body) };
  // A job that has completed is not disabled, and a new schedule would start it.
  const body = { ...own.body, labels, hold: known.completed || undefined };
  return { ...own, section: "jobs", name: known.name ?? own.name, body, isAmendment: true };
}
