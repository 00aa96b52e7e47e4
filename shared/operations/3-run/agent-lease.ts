import { MIN_LEASE_MS, silenceLimitOf } from "../../model/definitions/agent.js";
import { countsAgainstLimit, mustStopIfCutOff } from "../../model/task/slot.js";
import type { Task } from "../../model/task/task.js";
import { type LegRef, legId, type RunRecord } from "../../store/runs.js";
import type { Services } from "../context.js";
import { Lookups } from "../lookups.js";

/**
 * Returns how long after its last heartbeat the agent must have stopped the program, or undefined if the program may
 * keep running.
 */
export async function leaseFor({ store }: Services, task: Task, agent: string): Promise<number | undefined> {
  const lookups = new Lookups(store);
  if (!mustStopIfCutOff(task)) {
    const [queue, limits] = await Promise.all([lookups.find("queues", task.options.queue), lookups.settings()]);
    if (!countsAgainstLimit(task, queue?.spec, limits)) return undefined;
  }
  return Math.max(silenceLimitOf((await lookups.find("agents", agent))?.spec), MIN_LEASE_MS);
}

/**
 * Stores the longest lease that the agent may be counting on, before the agent is told of `leaseMs`. A reply can be
 * lost, so a shorter lease replaces a longer one only when the agent has confirmed it with `heldMs`.
 */
export async function recordLease(
  { store }: Services,
  leg: LegRef,
  known: RunRecord,
  leaseMs: number | undefined,
  heldMs?: number,
): Promise<void> {
  const change = (record: RunRecord | undefined): RunRecord | undefined => {
    const longest = Math.max(leaseMs ?? 0, heldMs ?? record?.leaseMs ?? 0) || undefined;
    return record && !record.outcome && longest !== record.leaseMs ? { ...record, leaseMs: longest } : undefined;
  };
  if (change(known)) await store.runs.update(legId(leg), change, known);
}
