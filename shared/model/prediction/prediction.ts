import type { Instant } from "../../calendar/index.js";
import type { WaitingFor } from "../api/views.js";
import type { Chain } from "../definitions/chain.js";
import type { Progress } from "../run.js";
import type { EndStatus } from "../task/status.js";
import type { Task } from "../task/task.js";
import type { Caveat } from "./caveat.js";

export interface Prediction {
  start: Instant;
  end: Instant;
  /** The open task whose end decides this one's: a predecessor, a child or the series' previous task. */
  decidedBy?: string;
  /** How its followers will see it end, if each program succeeds. Undefined if its flow leaves it waiting. */
  status: EndStatus | undefined;
  /** The earliest start of this task and of all the open tasks that it waits for. */
  firstStart: Instant;
  /** At most one for each reason, from this task or from any that it waits for. */
  caveats: Caveat[];
}

/** What is known about an open task. */
export interface PredictionInput {
  task: Task;
  /** Undefined if there is no history. */
  usualMs?: number;
  progress?: Progress;
  /** Undefined if the queue is closed or Belfry is paused. */
  queueLimit?: number;
  /** Set if the task is due, and something keeps it from starting. */
  waitingFor?: WaitingFor;
  /** Set while a chain runs its steps, with their usual durations by name. */
  chain?: { definition: Chain; usualMs: Map<string, number> };
}

/** The tasks that decide a task's end, in the order in which they end. The task itself is the last. */
export function criticalPathOf(predictions: Map<string, Prediction>, id: string): string[] {
  const path = new Set<string>();
  for (let each: string | undefined = id; each && !path.has(each); each = predictions.get(each)?.decidedBy)
    path.add(each);
  return [...path].reverse();
}
