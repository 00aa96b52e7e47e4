import { setTimeout as pause } from "node:timers/promises";
import type { Command } from "commander";
import { compileSchedule, formatInstant, type Instant, parseDuration } from "../../../shared/calendar/index.js";
import type { MigrationStatus, PlannedJob } from "../../../shared/model/api/migration.js";
import { DAY, SECOND } from "../../../shared/model/clock.js";
import { atField } from "../../../shared/model/errors.js";
import { type ComparedSource, compareRuns, type SeenRun } from "../../../shared/model/migration/compare.js";
import { hasDates } from "../../../shared/model/task/schedule.js";
import { counted } from "../../../shared/time/words.js";
import type { BelfryClient } from "../../sdk/index.js";
import { connect } from "../connect.js";
import { duration, time } from "../layout.js";
import { answer, oneLine } from "../print.js";
import { barOf, ProgressLine } from "../progress-line.js";
import type { WholePlan } from "./describe-plan.js";
import { type MigrateFlags, readPlan } from "./run-plan.js";

const MAX_PAST_RUNS = 100;
const POLL_MS = SECOND;
const MATCHES_SHOWN = 5;
const DIFFERENCES_SHOWN = 20;

/** What the polls have shown of one job. */
interface Watched {
  runs: SeenRun[];
  from: Instant;
  to: Instant;
  /** Its earlier runs may have had another schedule. */
  since: Instant;
}

interface JobComparison extends Pick<PlannedJob, "name" | "sourceName" | "timeZone"> {
  /** A run time that only one side has is null on the other. */
  runs: { source: string | null; belfry: string | null }[];
  differences: number;
  /** Why the job was not compared. */
  note?: string;
}

export async function runCompare(
  source: string,
  flags: MigrateFlags & { for?: string },
  command: Command,
): Promise<void> {
  const client = connect(command);
  const selection = { agent: flags.agent, jobs: flags.job };
  const watchMs = atField("--for", () => parseDuration(flags.for ?? "0s"));
  const request = { ...selection, zone: flags.zone, history: MAX_PAST_RUNS };
  // The first plan keeps the jobs that have their last run during the watch, and that the source then drops.
  const before = await readPlan(client, source, request);
  const watched = await watch(client, source, selection, watchMs);
  const hasHistory = before.jobs.some(({ scheduler }) => keepsHistory(scheduler));
  const plan = watchMs > 0 && hasHistory ? await readPlan(client, source, request) : before;

  const jobs = plan.jobs.map((job) => compareJob(job, plan, watched.get(job.sourceId)));
  const known = new Set(plan.jobs.map(({ sourceId }) => sourceId));
  const notImported = plan.staying.filter(({ sourceId }) => !known.has(sourceId)).map(({ sourceName }) => sourceName);
  const differences = jobs.reduce((sum, job) => sum + job.differences, 0);
  const result = { source: plan.source, jobs, notImported, differences };
  answer(command, result, () => describe(jobs, notImported, differences));
  if (differences > 0) process.exitCode = 1;
}

function keepsHistory(scheduler: PlannedJob["scheduler"]): boolean {
  return scheduler === "pg_cron" || scheduler === "dbms_scheduler";
}

/** Polls the last start of each job. It looks at least once. */
async function watch(
  client: BelfryClient,
  source: string,
  selection: { agent?: string; jobs?: string[] },
  ms: number,
): Promise<Map<string, Watched>> {
  const watched = new Map<string, Watched>();
  const progress = new ProgressLine();
  for (const end = Date.now() + ms; ; await pause(Math.min(POLL_MS, end - Date.now()))) {
    const pages = client.migrations.check(source, selection);
    for (let cursor: string | undefined | null; cursor !== null; ) {
      const { items, now: text, nextCursor }: MigrationStatus = await pages.page(cursor);
      cursor = nextCursor;
      const now = Date.parse(text);
      for (const { sourceId, lastStart, since, sourceEnabled } of items) {
        const job = watched.get(sourceId) ?? { runs: [], from: now, to: now, since: since ? Date.parse(since) : 0 };
        watched.set(sourceId, job);
        const start = lastStart === undefined ? undefined : Date.parse(lastStart);
        if (start !== undefined && start !== job.runs.at(-1)?.start) job.runs.push({ start, latestUntil: start });
        if (!sourceEnabled) continue;
        job.to = now;
        const latest = job.runs.at(-1);
        if (latest) latest.latestUntil = now;
      }
    }
    const left = end - Date.now();
    if (left <= 0) break;
    const percent = 100 - (100 * left) / ms;
    progress.show(`${barOf(percent)} Watching ${source} for another ${duration(left)}`, `${Math.floor(percent / 10)}`);
  }
  progress.clear();
  return watched;
}

function seenOf({ scheduler, history }: PlannedJob, watched: Watched, now: Instant): ComparedSource {
  const past = history.toReversed().map((run, index, all) => ({ ...run, latestUntil: all[index + 1]?.start ?? now }));
  const runs = (keepsHistory(scheduler) ? past : watched.runs).filter(({ start }) => start >= watched.since);
  // Without its history, pg_cron shows no run at all.
  const isIdle = runs.length === 0 && scheduler !== "pg_cron";
  return { runs, queuesRuns: scheduler === "pg_cron", watched: isIdle ? watched : undefined };
}

function compareJob(job: PlannedJob, { calendars, source }: WholePlan, watched: Watched | undefined): JobComparison {
  const { name, sourceName, timeZone, schedule } = job;
  const without = (note: string): JobComparison => ({ name, sourceName, timeZone, runs: [], differences: 0, note });
  if (!job.sourceEnabled || !watched) return without("It is disabled at the source.");
  if (!schedule || schedule.window || !hasDates(schedule)) return without("It has no run times of its own.");
  if (job.scheduler === "pg_cron" && schedule.every) return without("pg_cron counts its seconds from run to run.");
  const seen = seenOf(job, watched, Date.parse(source.now));
  const earliest = seen.runs[0]?.start ?? watched.from;
  // A schedule that counts from the last run is worked out from the first run that is known.
  const start =
    schedule.expression !== undefined && seen.runs[0] ? formatInstant(seen.runs[0].due ?? earliest) : schedule.start;
  const timetable = compileSchedule({ ...schedule, start }, { anchor: earliest - DAY, calendars });
  const text = (at: Instant | undefined): string | null => (at === undefined ? null : formatInstant(at));
  const runs = compareRuns(timetable, seen).map((run) => ({ source: text(run.source), belfry: text(run.belfry) }));
  if (job.nextDiffers)
    runs.push({ source: job.sourceNext ?? null, belfry: null }, { source: null, belfry: job.belfryNext ?? null });
  if (runs.length === 0) return without("No run of it was seen. Watch for longer with --for.");
  return { name, sourceName, timeZone, runs, differences: runs.filter(differs).length };
}

function differs({ source, belfry }: JobComparison["runs"][number]): boolean {
  return (source === null) !== (belfry === null);
}

function describe(jobs: JobComparison[], notImported: string[], differences: number): string {
  const lines = jobs.flatMap(({ sourceName, timeZone, runs, note, ...job }) => {
    if (note) return [oneLine(`${sourceName}: not compared. ${note}`), ""];
    const shown = job.differences > 0 ? runs.filter(differs).slice(0, DIFFERENCES_SHOWN) : runs.slice(-MATCHES_SHOWN);
    const cell = (at: string | null): string => (time(at, timeZone) || "no run").padEnd(28);
    return [
      oneLine(`${sourceName}: ${counted(runs.length - job.differences, "run")} the same, ${job.differences} different`),
      `  ${"AT THE SOURCE".padEnd(28)}IN BELFRY`,
      ...shown.map((run) => `  ${cell(run.source)}${cell(run.belfry)}${differs(run) ? "DIFFERENT" : ""}`.trimEnd()),
      "",
    ];
  });
  const compared = jobs.filter(({ note }) => !note).length;
  return [
    ...lines,
    ...notImported.flatMap((name) => [oneLine(`${name}: not compared. It cannot be imported; the plan says why.`), ""]),
    `Compared ${counted(compared, "job")}, and found ${counted(differences, "difference")}. Belfry ran nothing.`,
  ].join("\n");
}
