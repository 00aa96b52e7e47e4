import { type Instant, parseInstant } from "../calendar/index.js";
import { hasRecurrence, type TaskSchedule } from "../model/task/schedule.js";
import type { FoundEntry, ImportResult } from "./import-result.js";

const READS_CLOCK = /\b(?:SYSDATE|SYSTIMESTAMP|CURRENT_TIMESTAMP|LOCALTIME(?:STAMP)?|NOW|UTC_TIMESTAMP)\b/i;
/** A date that is cut short, or put together as text, gets its time of day from the source. */
const DROPS_TIME = /\b(?:TRUNC|ROUND|DATE|DATE_FORMAT|TO_CHAR|CONCAT|CAST|MAKEDATE|LAST_DAY)\s*\(|\|\s*\|/i;

interface FirstRun {
  at: Instant;
  timeZone: string;
  runsAtImport: boolean;
}

/** Whether the moment of importing sets the time of day of the first run. */
function isTimedByImport(
  { computed = {} }: FoundEntry,
  schedule: TaskSchedule,
  first: FirstRun,
  now: Instant,
): boolean {
  const { start, cron, calendar, rule = "" } = schedule;
  if (cron !== undefined || calendar !== undefined || /\bBY(?:HOUR|MINUTE)\b/i.test(rule)) return false;
  if (start === undefined) return first.at <= now;
  const formula = computed["schedule.start"] ?? "";
  return READS_CLOCK.test(formula) && !DROPS_TIME.test(formula) && parseInstant(start, first.timeZone) === first.at;
}

/** Warns of a run that only the import causes, and of a schedule that takes its times from the importer's clock. */
export function warnOfFirstRun(imported: ImportResult, job: FoundEntry, schedule: TaskSchedule, first: FirstRun): void {
  const { name, place } = job;
  const warn = (detail: string): void => imported.warn(place, `${name} ${detail}`, job, "first-run");
  const clock = "time comes from the importer's clock, not from the old server";
  if (!isTimedByImport(job, schedule, first, imported.settings.now)) return;
  if (first.runsAtImport) {
    warn(`runs as soon as it is imported: its start ${clock}. To avoid that run, give it a start, or use --hold.`);
  } else if (hasRecurrence(schedule) && schedule.expression === undefined) {
    warn(`counts its dates from the import: its start ${clock}. To keep the old times, give it a fixed start.`);
  }
}
