import { formatInstant, type Instant } from "../../calendar/index.js";
import type { BodyOf, QueryOf, ReplyOf } from "../../model/api/endpoints.js";
import type { MigrationPlan, MigrationStatus, PlannedJob, PlanRequest } from "../../model/api/migration.js";
import { nameOf } from "../../model/job/job.js";
import { RECENT_RESULTS } from "../../model/job/results.js";
import type { CatalogAnswer } from "../../model/migration/catalog.js";
import { problemsOf } from "../../model/migration/problems.js";
import type { Request } from "../context.js";
import { cursorAt, fillPage, positionIn } from "../paging.js";
import { type Assessment, assessPage } from "./assess.js";
import { SourceDatabase } from "./source.js";

const JOBS_ON_A_PAGE = 250;

function instantOf(at: Instant | undefined): string | undefined {
  return at === undefined ? undefined : formatInstant(at);
}

function cursorAfter({ jobs, hasMore }: CatalogAnswer<"read">): string | null {
  const last = jobs.at(-1);
  return hasMore && last ? cursorAt(last.id) : null;
}

/** Says what cut-over would do with one page of the source's jobs. */
export async function planMigration(request: Request, name: string, body: PlanRequest): Promise<MigrationPlan> {
  const database = await SourceDatabase.open(request, name, body);
  const selection = { names: body.jobs, after: positionIn(body.cursor), limit: JOBS_ON_A_PAGE };
  const page = await database.ask({ do: "read", ...selection, history: Math.max(body.history, RECENT_RESULTS) });
  const { jobs, output, calendars, zone, notes } = await assessPage(request, database, page, body);
  const { version, now, stopped } = page.server;
  const open = jobs.filter(({ action }) => action !== "none");
  const rights = [...new Set(open.flatMap(({ missingRights }) => missingRights))];
  const settled = new Set(jobs.flatMap(({ action, reported }) => (action === "none" && reported ? reported.name : [])));
  return {
    ...output.report,
    warnings: output.report.warnings.filter((warning) => !warning.jobs?.every((job) => settled.has(job))),
    source: {
      ...{ name: database.name, version, zone, now: formatInstant(now) },
      notes: stopped ? [...notes, `The source runs no jobs, because ${stopped}.`] : notes,
    },
    jobs: jobs.flatMap((job) => plannedJob(job, body.history)),
    staying: jobs
      .filter(({ action }) => action === "stay")
      .map(({ source, reasons }) => ({ sourceId: source.id, sourceName: source.sourceName, reasons })),
    grants: [...new Set(open.flatMap(({ source }) => (source.enabled ? source.grants : [])))],
    missingRights: rights.map((grant) => ({
      grant,
      jobs: open.filter(({ missingRights }) => missingRights.includes(grant)).map(({ source }) => source.sourceName),
    })),
    problems: jobs.flatMap(({ source, job, action }) =>
      problemsOf(source, job, action !== "none" && database.isNew(source.id)),
    ),
    calendars,
    total: page.total,
    nextCursor: cursorAfter(page),
  };
}

function plannedJob(assessment: Assessment, history: number): PlannedJob[] {
  const { source, reported, job, action, schedule, nextDiffers, longestRunMs, needsContainer } = assessment;
  if (!reported) return [];
  const { id: sourceId, sourceName, scheduler, enabled: sourceEnabled, statements } = source;
  return [
    {
      ...reported,
      ...(job?.migration?.id === sourceId && { name: nameOf(job) }),
      // Cut-over starts no run of its own accord.
      runsAtImport: false,
      ...{ sourceId, sourceName, scheduler, sourceEnabled, action, statements, schedule },
      grants: sourceEnabled ? source.grants : [],
      ...{ sourceNext: instantOf(source.next), belfryNext: instantOf(assessment.belfryNext), nextDiffers },
      ...{ longestRunMs, needsContainer, history: source.details?.history.slice(0, history) ?? [] },
    },
  ];
}

/** Reads only the state of the source's jobs, which is quicker than a plan. */
export async function checkMigration(
  request: Request,
  name: string,
  body: BodyOf<"checkMigration">,
): Promise<MigrationStatus> {
  const database = await SourceDatabase.open(request, name, body);
  const page = await database.ask({
    do: "read",
    names: body.jobs,
    after: positionIn(body.cursor),
    limit: JOBS_ON_A_PAGE,
  });
  const moved = await database.jobsInBelfry(page.jobs.map(({ id }) => id));
  const items = page.jobs.map((source) => {
    const job = moved.get(source.id);
    const since = Math.max(
      source.alteredAt ?? 0,
      job?.migration.step === "returned" ? (job.migration.firstRun ?? 0) : 0,
    );
    return {
      ...{ sourceId: source.id, sourceName: source.sourceName, sourceEnabled: source.enabled },
      ...{ lastStart: instantOf(source.lastStart), since: instantOf(since || undefined), step: job?.migration.step },
      problems: problemsOf(source, job, !moved.has(source.id) && database.isNew(source.id)),
    };
  });
  return { items, now: formatInstant(page.server.now), nextCursor: cursorAfter(page) };
}

export function listMigrations(
  { store }: Request,
  { cursor, limit }: QueryOf<"listMigrations">,
): Promise<ReplyOf<"listMigrations">> {
  return fillPage(
    store.migrations.sources.list(positionIn(cursor)),
    limit,
    ({ name }) => name,
    async (sources) => sources.map(({ name, agent }) => ({ source: name, agent })),
  );
}

export async function listMigratedJobs(
  request: Request,
  name: string,
  { cursor, limit }: QueryOf<"listMigratedJobs">,
): Promise<ReplyOf<"listMigratedJobs">> {
  const database = await SourceDatabase.open(request, name, {});
  return fillPage(
    request.store.migrations.links(database.name).list(positionIn(cursor)),
    limit,
    ({ id }) => id,
    async (links) => {
      const jobs = await database.jobsInBelfry(links.map(({ id }) => id));
      return links.map(({ id }) => {
        const job = jobs.get(id);
        return (
          job && { sourceId: id, sourceName: job.migration.sourceName, name: nameOf(job), step: job.migration.step }
        );
      });
    },
  );
}
