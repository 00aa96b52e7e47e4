import pMap from "p-map";
import { type Calendars, compileSchedule, formatDuration, type Instant, toWall } from "../../calendar/index.js";
import { zoneOfServer } from "../../import/catalog/server-zone.js";
import { calendarsFor } from "../../import/dates.js";
import { DEFAULT_AGENT } from "../../import/import-result.js";
import type { ImportOutput } from "../../import/index.js";
import { localText } from "../../import/moment.js";
import { needsOf } from "../../import/order.js";
import { MAX_RUNNER_MS } from "../../import/time-limit.js";
import type { ReportedJob } from "../../model/api/manifests.js";
import type { MoveOptions, PlannedJob } from "../../model/api/migration.js";
import { MINUTE, SECOND } from "../../model/clock.js";
import { programSchema } from "../../model/definitions/program.js";
import type { Job } from "../../model/job/job.js";
import { type Body, type Entry, entriesOf, holdsJobs, keyOf } from "../../model/manifest.js";
import type { CatalogAnswer, CatalogJob, SqlBody } from "../../model/migration/catalog.js";
import type { MigratingJob } from "../../model/migration/handover.js";
import { hasDates, type TaskSchedule, taskScheduleSchema } from "../../model/task/schedule.js";
import { FAN_OUT, type Request } from "../context.js";
import { Lookups } from "../lookups.js";
import { findJob } from "../tasks/find-job.js";
import { loadCalendars } from "../tasks/timetable.js";
import { convertJobs } from "./convert.js";
import { databaseTypeOf, type SourceDatabase } from "./source.js";

const OVERDUE_MS = 10 * MINUTE;

/** What cut-over would do with one job of the source, and why. */
export interface Assessment {
  source: CatalogJob;
  action: PlannedJob["action"];
  /** Why the job stays. */
  reasons: string[];
  /** The job that Belfry has for it, from an earlier cut-over or an import. */
  job?: Job;
  reported?: ReportedJob;
  /** The job's own entry, and then all that it needs. */
  entries: Entry[];
  schedule?: TaskSchedule;
  belfryNext?: Instant;
  nextDiffers: boolean;
  longestRunMs?: number;
  needsContainer: boolean;
  missingRights: string[];
}

export interface PageAssessment {
  jobs: Assessment[];
  output: ImportOutput;
  calendars: Calendars;
  zone: string;
  notes: string[];
  to: string;
  runOn: string | undefined;
}

/** Imports a page of the source's jobs without writing anything, and decides which of them can be moved. */
export async function assessPage(
  request: Request,
  database: SourceDatabase,
  page: CatalogAnswer<"read">,
  options: MoveOptions,
): Promise<PageAssessment> {
  const { server } = page;
  const lookups = new Lookups(request.store);
  const { to = database.name, runOn = database.agent } = options;
  const targetType = await databaseTypeOf(lookups, to, "to");
  const { zone, note } = zoneOfServer(server.clock ?? {}, server.now, options.zone ?? database.remembered?.zone);
  const settings = {
    ...{ now: server.now, isClockSet: false, zone, isZoneSet: to !== database.name, namesakes: page.namesakes },
    ...{ connection: to, agent: database.agent ?? DEFAULT_AGENT, hold: false },
  };
  const [output, moved] = await Promise.all([
    convertJobs(request, page.jobs, settings, runOn),
    database.jobsInBelfry(page.jobs.map(({ id }) => id)),
  ]);
  const entries = entriesByJob(output);
  const reported = new Map(output.report.jobs.map((job) => [job.file, job]));
  const entriesFor = ({ sourceName }: CatalogJob): Entry[] => entries.get(reported.get(sourceName)?.name ?? "") ?? [];
  // A body in another dialect cannot be read for what it needs, and has a warning of its own.
  const bodies = targetType === database.type ? page.jobs.flatMap((job) => bodiesOf(job, entriesFor(job))) : [];
  const rights = bodies.length > 0 ? await database.ask({ do: "rights", bodies }, to) : { missing: [] };
  const calendars: Calendars = {};

  const assess = async (source: CatalogJob): Promise<Assessment> => {
    const own = entriesFor(source);
    const report = own.length > 0 ? reported.get(source.sourceName) : undefined;
    const schedule = taskScheduleSchema.safeParse(own[0]?.body?.schedule).data;
    if (schedule) {
      const inFiles = calendarsFor(schedule, (section, name) => output.manifest[section]?.[name] ?? undefined);
      Object.assign(calendars, (await loadCalendars(lookups, schedule)).calendars, inFiles);
    }
    const durations = source.details?.history.flatMap(({ start, end }) => (end === undefined ? [] : end - start)) ?? [];
    const longestRunMs = durations.length > 0 ? Math.max(...durations) : undefined;
    const facts = {
      ...{ source, reported: report, entries: own, schedule, longestRunMs },
      ...nextOf(source, schedule, calendars, server.now),
      job: moved.get(source.id) ?? (report && (await findJob(request.store, report.name))),
      needsContainer: runOn === undefined && (longestRunMs ?? 0) > MAX_RUNNER_MS,
      missingRights: [...new Set(rights.missing.filter(({ id }) => id === source.id).map(({ grant }) => grant))],
    };
    const context = { database, output, server, to, runOn, reached: rights.database, lost: rights.lost };
    const action = actionFor(source, moved);
    const obstacles = action === "none" ? [] : obstaclesOf(facts, moved.get(source.id), context);
    const matters = !options.anyway && obstacles.length === 0 && (action === "move" || action === "update");
    const reasons = matters ? differencesOf(facts, context) : obstacles;
    return { ...facts, reasons, action: reasons.length > 0 ? "stay" : action };
  };
  const jobs = await pMap(page.jobs, assess, FAN_OUT);
  return { jobs, output, calendars, zone, notes: [...server.notes, ...(note ? [note] : [])], to, runOn };
}

/** By the job's name: its entry, and then those that it needs. */
function entriesByJob({ manifest }: ImportOutput): Map<string, Entry[]> {
  const needs = needsOf(entriesOf(manifest));
  const jobs = [...needs.keys()].filter(({ section }) => holdsJobs(section));
  return new Map(
    jobs.map((job) => {
      const whole = new Map([[keyOf(job), job]]);
      for (const each of whole.values()) for (const needed of needs.get(each) ?? []) whole.set(keyOf(needed), needed);
      return [job.name, [...whole.values()]];
    }),
  );
}

function bodiesOf({ id, details }: CatalogJob, entries: Entry[]): SqlBody[] {
  return entries.flatMap(({ body }) => {
    const program = programSchema.safeParse(body?.program).data;
    if (program?.type !== "sql") return [];
    const { schema, sqlMode } = program.session ?? {};
    return {
      id,
      statement: program.statement ?? `call ${program.procedure}`,
      schema,
      sqlMode,
      user: details?.cronRow?.user,
    };
  });
}

function actionFor(
  { id, enabled, fingerprint }: CatalogJob,
  moved: Map<string, MigratingJob | undefined>,
): PlannedJob["action"] {
  const record = moved.get(id)?.migration;
  if (enabled || record?.step === "switching-off" || record?.step === "switching-on") return "move";
  if (record?.step === "moved") return record.fingerprint === fingerprint ? "none" : "update";
  // A job that was moved and has been deleted in Belfry is not brought in again.
  return moved.has(id) && !record ? "none" : "copy";
}

function nextOf(
  { next, lastStart, runs }: CatalogJob,
  schedule: TaskSchedule | undefined,
  calendars: Calendars,
  now: Instant,
): Pick<Assessment, "belfryNext" | "nextDiffers"> {
  if (next === undefined || !schedule || schedule.window || runs.length > 0) return { nextDiffers: false };
  let [dated, from] = [schedule, Math.min(next, now)];
  // Such a schedule was imported with the source's next time as its start. So Belfry works it out from the last run.
  if (schedule.expression !== undefined) {
    if (lastStart === undefined) return { nextDiffers: false };
    [dated, from] = [
      { ...schedule, start: localText(toWall(lastStart, schedule.timeZone ?? "UTC")) },
      lastStart + SECOND,
    ];
  }
  const belfryNext = compileSchedule(dated, { anchor: now, calendars }).seek(from, 1)?.at;
  return { belfryNext, nextDiffers: belfryNext === undefined || Math.abs(belfryNext - next) > SECOND };
}

type JobFindings = Omit<Assessment, "action" | "reasons">;

interface PageFacts {
  database: SourceDatabase;
  output: ImportOutput;
  server: CatalogAnswer<"read">["server"];
  to: string;
  runOn: string | undefined;
  /** On PostgreSQL, the database that `to` leads to. */
  reached: string | undefined;
  lost: CatalogAnswer<"rights">["lost"];
}

function skippedFor({ source, reported }: JobFindings, { report }: ImportOutput): string[] {
  const concerns = ({ file, jobs }: (typeof report.skipped)[number]): boolean =>
    file === source.sourceName || (reported !== undefined && jobs?.includes(reported.name) === true);
  // Of a job that stays, nothing is imported.
  return report.skipped.filter(concerns).map(({ detail }) => detail.replace(" Only its script is imported.", ""));
}

function otherDatabaseOf({ details }: CatalogJob, { to, reached }: PageFacts): string | undefined {
  const own = details?.cronRow?.database;
  if (reached === undefined || own === undefined || own === reached) return undefined;
  return `It runs in the database ${own}, but ${to} leads to ${reached}. Move it with --to and a connection to ${own}.`;
}

function otherUserOf({ id, details }: CatalogJob, { to, lost = [] }: PageFacts): string | undefined {
  const own = lost.filter((each) => each.id === id).map(({ detail }) => detail);
  if (own.length === 0) return undefined;
  const user = details?.cronRow?.user;
  return `It runs as ${user}, who has ${own.join(" and ")}. On ${to} it would run as another user. Move it with --to and a connection of ${user}.`;
}

/** Why the job cannot be moved at all. */
function obstaclesOf(found: JobFindings, moved: MigratingJob | undefined, page: PageFacts): string[] {
  const { source, reported, job, schedule, entries } = found;
  const { database, to, runOn } = page;
  const own = source.details?.obstacles ?? [];
  if (own.length > 0) return own;
  if (!reported) {
    const skipped = skippedFor(found, page.output);
    return skipped.length > 0 ? skipped : ["The importer found no job in its definition."];
  }
  const record = moved?.migration;
  const label = (entries[0]?.body?.labels as Body | undefined)?.source;
  const isAnother =
    job && !moved && (job.options.labels?.source !== label || (job.migration && job.migration.step !== "returned"));
  const movesElsewhere = record?.step === "moved" && !source.enabled && (record.to !== to || record.runOn !== runOn);
  return [
    isAnother && `Belfry has another job called ${job.name}. Rename one of them.`,
    source.enabled &&
      (!hasDates(schedule) || schedule?.window !== undefined) &&
      "It is started by an event or a window of the database, and has no run times of its own.",
    to === database.name && otherDatabaseOf(source, page),
    movesElsewhere &&
      `It was moved with --to ${record.to}${record.runOn ? ` --run-on ${record.runOn}` : ""}. Give the same again.`,
  ].filter((reason) => typeof reason === "string");
}

/** Why the job would not do in Belfry what it does at the source. */
function differencesOf(found: JobFindings, page: PageFacts): string[] {
  const { source, reported, schedule, longestRunMs = 0, missingRights } = found;
  const { server, output } = page;
  const longest = formatDuration(Math.round(longestRunMs / SECOND) * SECOND);
  const isOverdue = source.runs.length === 0 && (source.next ?? server.now) < server.now - OVERDUE_MS;
  const reasons = [
    ...(source.details?.differences ?? []),
    ...skippedFor(found, output),
    ...(output.changesOfEffect.get(reported?.name ?? "") ?? []),
    otherDatabaseOf(source, page),
    otherUserOf(source, page),
    source.enabled && server.stopped && `It does not run now, because ${server.stopped}. In Belfry it would.`,
    isOverdue && "The source has not started it, although its time has long passed. In Belfry it would run.",
    found.nextDiffers && schedule?.expression === undefined && "Belfry and the source differ on its next run time.",
    found.needsContainer &&
      `A run took ${longest}, and the runner stops SQL after 14 min 40 s. It needs runOn: "container". Give --run-on container.`,
    missingRights.length > 0 && `The user of ${page.to} lacks rights that its body needs: ${missingRights.join(" ")}`,
  ].filter((reason) => typeof reason === "string");
  const isHeld = source.enabled && reported?.enabled === false;
  return isHeld && reasons.length === 0 ? ["The importer would hold it. Its warning gives the reason."] : reasons;
}
