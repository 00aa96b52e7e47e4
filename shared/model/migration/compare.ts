import type { Instant, Timetable } from "../../calendar/index.js";
import { listFrom } from "../../calendar/skip.js";
import { floorTo, SECOND } from "../../time/civil.js";
import type { PastRun } from "./catalog.js";

/** A run may start this long after its run time. */
export const START_TOLERANCE_MS = 10 * SECOND;
const MAX_DATES_IN_A_GAP = 100;

/** A run at the source, and the time until which it is known to have been the latest. */
export interface SeenRun extends Pick<PastRun, "end" | "due"> {
  start: Instant;
  latestUntil: Instant;
}

/** One line of the comparison. It lacks `source` or `belfry` if the two differ. */
export interface ComparedRun {
  source?: Instant;
  belfry?: Instant;
}

export interface ComparedSource {
  /** Oldest first. */
  runs: SeenRun[];
  /** For a job that has not run: the time in which it was watched. */
  watched?: { from: Instant; to: Instant };
  /** The source runs a run time later if it comes during a run. Otherwise it leaves that run time out. */
  queuesRuns: boolean;
}

/** Sets the runs of a job at the source beside the run times that Belfry works out for it. */
export function compareRuns(timetable: Timetable, { runs, watched, queuesRuns }: ComparedSource): ComparedRun[] {
  const between = (from: Instant, to: Instant): Instant[] =>
    listFrom(timetable, timetable.seek(from, 1), MAX_DATES_IN_A_GAP, to);
  const compared: ComparedRun[] = [];
  const addMissed = (from: Instant, knownUntil: Instant): void => {
    compared.push(...between(from, knownUntil - START_TOLERANCE_MS).map((belfry) => ({ belfry })));
  };
  if (watched) addMissed(watched.from, watched.to);

  let used = Number.NEGATIVE_INFINITY;
  for (const [index, run] of runs.entries()) {
    const [previous, following] = [runs[index - 1], runs[index + 1]];
    const at = run.due === undefined ? run.start : floorTo(run.due, SECOND);
    const waited = queuesRuns && follows(previous, run) && Number.isFinite(used);
    const belfry = waited ? between(used + 1, at)[0] : between(Math.max(used + 1, at - START_TOLERANCE_MS), at).at(-1);
    compared.push({ source: run.start, belfry });
    used = belfry ?? used;
    if (queuesRuns && follows(run, following)) continue;
    // A run without an end is still under way, so the run times since its start may yet be run.
    const busyUntil = queuesRuns && run.end === undefined ? run.latestUntil : (run.end ?? run.start);
    addMissed(busyUntil + 1, run.latestUntil);
  }
  return compared;
}

function follows(previous: SeenRun | undefined, run: SeenRun | undefined): boolean {
  return previous?.end !== undefined && run !== undefined && run.start - previous.end < 2 * SECOND;
}
