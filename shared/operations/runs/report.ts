import { sameJson } from "../../model/change.js";
import { SECOND } from "../../model/clock.js";
import type { DatabaseSession } from "../../model/database-session.js";
import { conflict } from "../../model/errors.js";
import type { Line, Outcome, Progress, Signals } from "../../model/run.js";
import { stopFor } from "../../model/task/lifecycle.js";
import { failure } from "../../model/task/status.js";
import { bytesOf, type Extent } from "../../store/output.js";
import { type Leg, legId, type RunRecord } from "../../store/runs.js";
import type { Services } from "../context.js";

// What a running leg tells Belfry. The runner calls these directly, and agents through the API.

export const LARGEST_OUTPUT_BYTES = 50_000_000;
const HEARTBEAT = 5 * SECOND;

const SUPERSEDED: Signals = {
  stop: { status: "unknown", error: failure("superseded", "Belfry had already given this run up") },
  trace: false,
};

/** Appends after `known`, or after what is stored. At the limit it writes a marker, and drops all that follows. */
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
    if (bytes >= LARGEST_OUTPUT_BYTES) break;
    kept.push(line);
    bytes += bytesOf(line);
    if (bytes >= LARGEST_OUTPUT_BYTES)
      kept.push({ at: line.at, text: `[Output was cut at ${LARGEST_OUTPUT_BYTES} bytes; the task goes on]` });
  }
  return store.output.append(taskId, destination, extent, kept);
}

export async function pulse(
  { store, clock }: Services,
  leg: Leg,
  known: RunRecord,
  progress: Progress | undefined,
  heartbeat = HEARTBEAT,
): Promise<{ record: RunRecord; signals: Signals }> {
  const now = clock.now();
  const beat = (record: RunRecord | undefined): RunRecord | undefined => {
    const hasNews = record && (now >= record.aliveAt + heartbeat || (progress && !sameJson(progress, record.progress)));
    return hasNews && !record.outcome
      ? { ...record, aliveAt: now, hasPulsed: true, progress: progress ?? record.progress }
      : undefined;
  };
  const [record = known, task] = await Promise.all([
    store.runs.update(legId(leg), beat, known),
    store.tasks.get(leg.taskId),
  ]);
  if (!task?.run || task.leg !== leg.leg || record.outcome) return { record, signals: SUPERSEDED };
  const { suspension } = task;
  const suspend = suspension && now < (suspension.until ?? Number.POSITIVE_INFINITY) ? suspension : undefined;
  return { record, signals: { stop: stopFor(task, now), suspend, trace: task.options.trace ?? false } };
}

/** Refused once the leg has been given up: nobody would end the session then, and the slot may be free already. */
export async function recordSession(
  { store }: Services,
  leg: Leg,
  known: RunRecord,
  session: DatabaseSession,
): Promise<RunRecord> {
  const [record, task] = await Promise.all([
    store.runs.update(legId(leg), (record) => (record && !record.outcome ? { ...record, session } : undefined), known),
    store.tasks.get(leg.taskId),
  ]);
  if (record && !record.outcome && task?.run && task.leg === leg.leg) return record;
  throw conflict("OSC-10065", "Belfry had already given this run up.");
}

/** The first outcome stands: once the tick has declared a leg unknown, its late result does not replace that. */
export async function recordOutcome(
  { store, vault, clock }: Services,
  leg: Leg,
  known: RunRecord,
  outcome: Outcome,
  hasSecrets: boolean,
): Promise<void> {
  let result: Partial<RunRecord> = { outcome };
  if (hasSecrets && outcome.status === "yielded" && outcome.checkpoint.state !== undefined) {
    const { state, ...checkpoint } = outcome.checkpoint;
    result = { outcome: { ...outcome, checkpoint }, sealedState: await vault.seal(state) };
  }
  await store.runs.update(
    legId(leg),
    (record) => (record && !record.outcome ? { ...record, ...result, aliveAt: clock.now() } : undefined),
    known,
  );
}
