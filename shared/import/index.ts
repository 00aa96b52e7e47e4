import { decodeText } from "../calendar/decode-text.js";
import { readHolidays } from "../calendar/holidays/index.js";
import { assertZone, type Instant, parseInstant } from "../calendar/index.js";
import type { Finding, Report, SourceOptions } from "../model/api/manifests.js";
import { atField, type BelfryError, invalid } from "../model/errors.js";
import { type Entry, type Manifest, manifestOf } from "../model/manifest.js";
import { looksLikeCrontab, looksLikeSystemCrontab, readCrontab } from "./crontab.js";
import { doubtOfEncoding } from "./encoding.js";
import { SourceError } from "./findings.js";
import { Harvest, numberer } from "./harvest.js";
import { checkFileSize } from "./limits.js";
import { Events } from "./mysql/events.js";
import { Packages } from "./oracle/packages.js";
import { referencesOf } from "./order.js";
import { Review } from "./review.js";
import { readSql } from "./sql/read-sql.js";

export { SourceError } from "./findings.js";

export interface SourceFile {
  name: string;
  content: Uint8Array | string;
}

export interface Imported {
  manifest: Manifest;
  report: Report;
  /** The jobs need a connection that is not known to exist. */
  lacksConnection: boolean;
}

/** Stands in when none is given, so that a dry run needs none. */
const USUAL_CONNECTION = "DATABASE";
/** What reading needs to know of the Belfry that is imported into. */
export const CONSULTED = ["scripts", "queues", "calendars", "connections", "agents", "windows", "groups"] as const;

/**
 * Reads other schedulers' SQL, crontabs and holiday files, in order, into one manifest.
 * Throws a `SourceError` for a file that cannot be read at all; any other fault is in the report.
 */
export function readSources(
  files: SourceFile[],
  options: SourceOptions,
  clock: Instant,
  existing?: Manifest,
): Imported {
  const zone = atField("zone", () => assertZone(options.zone ?? "UTC"));
  const { now: given, connection = USUAL_CONNECTION, agent = "LOCAL", mailFrom, hold = false } = options;
  const now = given === undefined ? clock : atField("now", () => parseInstant(given, zone));
  const harvest = new Harvest({
    now,
    isClockSet: given !== undefined,
    zone,
    connection,
    agent,
    mailFrom,
    hold,
    existing,
  });
  const [packages, events, numbered] = [new Packages(harvest), new Events(harvest), numberer()];

  for (const { name, content } of files) {
    checkFileSize(name, content.length);
    const bytes = typeof content === "string" ? new TextEncoder().encode(content) : content;
    const text = decodeText(bytes);
    const place = { file: name, line: 1 };
    if (text.slice(0, 512).includes("\0")) throw new SourceError(place, "This is not a text file.");
    warnOfText(harvest, name, bytes, text);
    const stem = /([^\\/]+)\.(?:ics|csv)$/i.exec(name)?.[1];
    const format = options.format ?? (looksLikeCrontab(name, text) ? "cron" : "sql");
    if (stem && !options.format) {
      const dates = atField("files", () => readHolidays(bytes, { fileName: name, now }));
      harvest.add({ section: "calendars", name: harvest.claim("calendars", stem, place), place, body: { dates } });
    } else if (format === "sql") readSql(name, text, harvest, packages, events);
    else {
      const isSystem = format === "cron" ? looksLikeSystemCrontab(name, text) : format === "system-crontab";
      readCrontab(name, text, isSystem, harvest, numbered);
    }
  }
  packages.finish();
  events.finish();

  const review = new Review(harvest);
  const jobs = review.run();
  const entries = [...review.accepted.values()].map(({ section, name, body, computed }) => ({
    section,
    name,
    body,
    computed,
  }));
  const settings = Object.keys(harvest.belfrySettings).length > 0 ? harvest.belfrySettings : undefined;
  const order = new Map(files.map(({ name }, index) => [name, index]));
  const listed = (findings: Finding[]): Finding[] =>
    [
      ...new Map(
        findings.map(({ file, line, detail }) => [`${file}:${line}:${detail}`, { file, line, detail }]),
      ).values(),
    ].sort((a, b) => (order.get(a.file) ?? 0) - (order.get(b.file) ?? 0) || a.line - b.line);
  return {
    manifest: manifestOf(entries, { settings }),
    lacksConnection: lacksConnection(entries, harvest),
    report: {
      jobs,
      warnings: listed(harvest.warnings),
      skipped: listed(harvest.skipped),
      ignored: listed(harvest.ignored),
    },
  };
}

function warnOfText(harvest: Harvest, file: string, bytes: Uint8Array, text: string): void {
  if (!/\S/.test(text)) harvest.warn({ file, line: 1 }, "The file is empty.");
  const doubt = doubtOfEncoding(bytes, text);
  if (doubt) harvest.warn({ file, line: doubt.line }, doubt.detail);
}

function lacksConnection(entries: Entry[], harvest: Harvest): boolean {
  const { connection } = harvest.settings;
  if (harvest.existing("connections", connection) ?? harvest.existing("groups", connection)) return false;
  const uses = entries.flatMap((entry) => referencesOf(entry));
  return uses.some(({ sections, name }) => sections[0] === "connections" && name === connection);
}

export function noConnection(name: string | undefined): BelfryError {
  const detail = name
    ? `There is no connection ${name} that you may use.`
    : "Give the connection on which the jobs' SQL is to run.";
  return invalid("connection", detail, "unknown-connection");
}
