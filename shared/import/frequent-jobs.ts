import { MINUTE } from "../model/clock.js";
import type { Instant } from "../time/civil.js";
import type { FoundEntry, ImportResult } from "./import-result.js";

/** At this rate a job's executions cost about $7.50 a month. */
const MAX_INTERVAL_MS = MINUTE;

/** Whether a job with these next run times is worth a queue that dispatches directly. */
export function isFrequent([first, ...later]: Instant[]): boolean {
  const last = later.at(-1);
  return (
    first !== undefined && last !== undefined && later.length > 1 && last - first <= later.length * MAX_INTERVAL_MS
  );
}

/** One warning covers all such jobs. It concerns their cost and not their effect, so none of them needs a look. */
export function adviseDirectDispatch(imported: ImportResult, jobs: FoundEntry[]): void {
  const detail =
    'A job that runs every minute or more often costs about a quarter on AWS if its queue has dispatch: "direct".';
  if (jobs[0]) imported.warn(jobs[0].place, detail, jobs, "general");
}
