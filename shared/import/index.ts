import { readHolidays } from "../calendar/holidays/index.js";
import { assertZone, type Instant, parseInstant } from "../calendar/index.js";
import type { Difference, ImportReport, SourceOptions } from "../model/api/manifests.js";
import { atField, type BelfryError, invalid } from "../model/errors.js";
import { type Entry, type Manifest, manifestOf } from "../model/manifest.js";
import { Decoder, encodingNamed } from "./code-page.js";
import { Crontabs } from "./crontab.js";
import { formatOf, looksLikeCrontab } from "./crontab-format.js";
import { SourceError } from "./findings.js";
import { DEFAULT_AGENT, ImportResult } from "./import-result.js";
import { checkFileSize } from "./limits.js";
import { Events } from "./mysql/events.js";
import { Packages } from "./oracle/packages.js";
import { referencesOf } from "./order.js";
import { CronJobs } from "./pg-cron/jobs.js";
import { looksLikePgCron, readPgCron } from "./pg-cron/reader.js";
import { changesOfEffect, reportOf } from "./report.js";
import { Review } from "./review.js";
import { readSql } from "./sql/read-sql.js";
import { deletionsOf } from "./stored-jobs.js";
import { runSqlOn } from "./time-limit.js";

export { SourceError } from "./findings.js";

export interface SourceFile {
  name: string;
  content: Uint8Array | string;
}

export interface ImportOutput {
  manifest: Manifest;
  report: ImportReport;
  /** The report once the server has said what the import changes. */
  reportAfter(changes: Difference[]): ImportReport;
  /** The jobs need a connection that is not known to exist. */
  lacksConnection: boolean;
  /** By the job's name, the warnings which say that it will not do what it did. */
  changesOfEffect: Map<string, string[]>;
}

/** They collect the jobs of each scheduler from file to file. */
export interface Readers {
  packages: Packages;
  events: Events;
  cronJobs: CronJobs;
}

/** Stands in when none is given, so that a dry run needs none. */
const USUAL_CONNECTION = "DATABASE";
/** What reading needs to know of the Belfry that is imported into. */
export const CONSULTED = [
  "scripts",
  "queues",
  "resources",
  "calendars",
  "connections",
  "agents",
  "windows",
  "groups",
  "series",
  "jobs",
  "triggers",
  "notifications",
] as const;

/**
 * Reads other schedulers' SQL, crontabs and holiday files, in order, into one manifest.
 * Throws a `SourceError` for a file that cannot be read at all; any other fault is in the report.
 */
export function readSources(
  files: SourceFile[],
  options: SourceOptions,
  clock: Instant,
  existing?: Manifest,
): ImportOutput {
  const zone = atField("zone", () => assertZone(options.zone ?? "UTC"));
  const { now: given, connection = USUAL_CONNECTION, agent = DEFAULT_AGENT, mailFrom, hold = false } = options;
  const encoding = options.encoding === undefined ? undefined : encodingNamed(options.encoding);
  const now = given === undefined ? clock : atField("now", () => parseInstant(given, zone));
  const imported = new ImportResult({
    now,
    isClockSet: given !== undefined,
    isZoneSet: options.zone !== undefined,
    maxFailures: options.maxFailures,
    zone,
    connection,
    agent,
    mailFrom,
    hold,
    existing,
  });
  const [readers, crontabs] = [readersFor(imported), new Crontabs(imported)];
  const decoder = new Decoder(imported);

  for (const { name, content } of files) {
    checkFileSize(name, content.length);
    const bytes = typeof content === "string" ? new TextEncoder().encode(content) : content;
    const ownEncoding = typeof content === "string" ? "utf-8" : encoding;
    const text = decoder.decode(name, bytes, ownEncoding);
    const place = { file: name, line: 1 };
    if (text.slice(0, 512).includes("\0")) throw new SourceError(place, "This is not a text file.");
    if (!/\S/.test(text)) imported.warn(place, "The file is empty.");
    const stem = /([^\\/]+)\.(?:ics|csv)$/i.exec(name)?.[1];
    const isPgCron = looksLikePgCron(text);
    const format = options.format ?? (!isPgCron && looksLikeCrontab(name, text) ? "cron" : "sql");
    if (stem && !options.format) {
      const dates = atField("files", () => readHolidays(bytes, { fileName: name, now, encoding: ownEncoding }));
      imported.add({ section: "calendars", name: imported.claim("calendars", stem, place), place, body: { dates } });
    } else if (format === "sql" && isPgCron) readPgCron(name, text, imported, readers.cronJobs);
    else if (format === "sql") readSql(name, text, imported, readers.packages, readers.events);
    else crontabs.read(name, text, format === "cron" ? formatOf(name, text) : format);
  }
  finishReading(readers);
  decoder.holdDoubtfulJobs();
  const names = files.map(({ name }) => name);
  return finishImport(imported, names, options.runOn);
}

export function readersFor(imported: ImportResult): Readers {
  return { packages: new Packages(imported), events: new Events(imported), cronJobs: new CronJobs(imported) };
}

export function finishReading({ packages, events, cronJobs }: Readers): void {
  for (const reader of [packages, events, cronJobs]) reader.finish();
}

/** Checks what the files of these names have defined, and reports on it. */
export function finishImport(imported: ImportResult, names: string[], runOn: string | undefined): ImportOutput {
  if (runOn !== undefined) runSqlOn(imported, runOn.toUpperCase());

  const reviewed = new Review(imported).run();
  const entries: Entry[] = [...reviewed.accepted.values(), ...deletionsOf(imported)];
  const settings = Object.keys(imported.belfrySettings).length > 0 ? imported.belfrySettings : undefined;
  return {
    manifest: manifestOf(entries, { settings }),
    lacksConnection: lacksConnection(entries, imported),
    changesOfEffect: changesOfEffect(imported),
    report: reportOf(imported, reviewed, names),
    reportAfter: (changes) => reportOf(imported, reviewed, names, changes),
  };
}

function lacksConnection(entries: Entry[], imported: ImportResult): boolean {
  const { connection } = imported.settings;
  if (imported.existing("connections", connection) ?? imported.existing("groups", connection)) return false;
  const uses = entries.flatMap((entry) => referencesOf(entry));
  return uses.some(({ sections, name }) => sections[0] === "connections" && name === connection);
}

export function noConnection(name: string | undefined): BelfryError {
  const detail = name
    ? `There is no connection ${name} that you may use.`
    : "Give the connection on which the jobs' SQL is to run.";
  return invalid("connection", detail, "unknown-connection");
}
