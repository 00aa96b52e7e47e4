import { sameJson } from "../../model/change.js";
import { SECOND } from "../../model/clock.js";
import type { DatabaseSession } from "../../model/database-session.js";
import { conflict } from "../../model/errors.js";
import type { Line, Outcome, Progress, Signals } from "../../model/run.js";
import { stopFor } from "../../model/task/lifecycle.js";
import { failure } from "../../model/task/status.js";
import { bytesOf, type Extent } from "../../store/output.js";
import { type LegRef, legId, type RunRecord } from "../../store/runs.js";
import type { Services } from "../context.js";

// A running leg reports to Belfry through these functions. The runner calls them directly, and agents use the API.

export const MAX_OUTPUT_BYTES = 50_000_000;
const HEARTBEAT_MS = 5 * SECOND;

const SUPERSEDED: Signals = {
  stop: { status: "unknown", error: failure("superseded", "Belfry had already given this run up") },
  trace: false,
};

/**
 * Appends lines to a task's output, after the position `known` or else after the stored lines. When the output reaches
 * its size limit, one line says so and all later lines are dropped.
 */
export async function writeLines(
  { store }: Services,
  taskId: string,
  destination: string,
  known: Extent | undefined,
  lines: Line[],
): Promise<Extent> {
  if (!known) await store.output.addDestination(taskId, destination);
  const extent = known ?? (await store.output.extent(taskId, destination));
  const kept: Line[] = [];
  let { bytes } = extent;
  for (const line of lines) {
    if (bytes >= MAX_OUTPUT_BYTES) break;
    kept.push(line);
    bytes += bytesOf(line);
    if (bytes >= MAX_OUTPUT_BYTES)
      kept.push({ at: line.at, text: `[Output was cut at ${MAX_OUTPUT_BYTES} bytes; the task goes on]` });
  }
  return store.output.append(taskId, destination, extent, kept);
}

export async function heartbeat(
  { store, clock }: Services,
  leg: LegRef,
  known: RunRecord,
  progress: Progress | undefined,
  intervalMs = HEARTBEAT_MS,
): Promise<{ record: RunRecord; signals: Signals }> {
  const now = clock.now();
  const beat = (record: RunRecord | undefined): RunRecord | undefined => {
    const hasNews =
      record && (now >= record.aliveAt + intervalMs || (progress && !sameJson(progress, record.progress)));
    return hasNews && !record.outcome
      ? { ...record, aliveAt: now, hasPulsed: true, progress: progress ?? record.progress }
      : undefined;
  };
  const [{ stored: record = known }, task] = await Promise.all([
    store.runs.update(legId(leg), beat, known),
    store.tasks.get(leg.taskId),
  ]);
  if (!task?.run || task.leg !== leg.leg || record.outcome) return { record, signals: SUPERSEDED };
  const { suspension } = task;
  const suspend = suspension && now < (suspension.until ?? Number.POSITIVE_INFINITY) ? suspension : undefined;
  return { record, signals: { stop: stopFor(task, now), suspend, trace: task.options.trace ?? false } };
}

/**
 * Records the leg's database session. This is refused once Belfry has given up on the leg, because nothing would end
 * the session then, and the leg's slot may already be free.
 */
export async function recordSession(
  { store }: Services,
  leg: LegRef,
  known: RunRecord,
  session: DatabaseSession,
): Promise<RunRecord> {
  const [{ stored: record }, task] = await Promise.all([
    store.runs.update(legId(leg), (record) => (record && !record.outcome ? { ...record, session } : undefined), known),
    store.tasks.get(leg.taskId),
  ]);
  if (record && !record.outcome && task?.run && task.leg === leg.leg) return record;
  throw conflict("OSC-10065", "Belfry had already given this run up.");
}

/**
 * Records the leg's outcome unless it already has one. For example, once the tick has declared a leg unknown, a late
 * result does not replace that.
 */
export async function recordOutcome(
  services: Services,
  leg: LegRef,
  known: RunRecord,
  outcome: Outcome,
  hasSecrets: boolean,
): Promise<void> {
  await services.store.runs.update(
    legId(leg),
    (record) => (record && !record.outcome ? withOutcome(services, record, outcome, hasSecrets) : undefined),
    known,
  );
}

/** A checkpoint's state is encrypted if it could hold one of the task's hidden values. */
export async function withOutcome(
  { vault, clock }: Services,
  record: RunRecord,
  outcome: Outcome,
  hasSecrets: boolean,
): Promise<RunRecord> {
  const ended = { ...record, outcome, aliveAt: clock.now() };
  if (!hasSecrets || outcome.status !== "yielded" || outcome.checkpoint.state === undefined) return ended;
  const { state, ...checkpoint } = outcome.checkpoint;
  return { ...ended, outcome: { ...outcome, checkpoint }, sealedState: await vault.seal(state) };
}
