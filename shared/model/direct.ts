import * as z from "zod";
import type { Program } from "./definitions/program.js";
import { progressSchema } from "./run.js";
import type { Task } from "./task/task.js";
import { referencesOf, referencesSchema } from "./wake.js";

// On a queue with `dispatch: "direct"`, the tick invokes the runner without an execution and does not wait for it.
// When the invocation has ended, Lambda passes its reply, or its failure, to the settle function.

/** Like an execution's input, this holds none of the task's data. */
const directLegSchema = referencesSchema.extend({ taskId: z.string(), leg: z.int(), queue: z.string() });

/** One invocation of the runner. It runs the legs one after another. */
export const directRunSchema = z.object({ legs: z.array(directLegSchema) });

const legReportSchema = directLegSchema.extend({
  state: z.enum([
    // The program finished. Settle need not read the run record to learn that.
    "finished",
    // The run record says how the leg ended.
    "ended",
    // The leg is still running, and is slow.
    "running",
    // The leg has not been claimed, and needs another invocation because the one before it is slow.
    "waiting",
    // The runner could not read or claim the leg.
    "failed",
  ]),
  progress: progressSchema.optional(),
});

export const directReportSchema = z.object({ reports: z.array(legReportSchema) });

export type DirectLeg = z.infer<typeof directLegSchema>;
export type DirectRun = z.infer<typeof directRunSchema>;
export type LegReport = z.infer<typeof legReportSchema>;
export type DirectReport = z.infer<typeof directReportSchema>;

/** A program that takes longer than this must not keep other legs waiting. */
export const SLOW_RUN_MS = 200;

/** Up to this many legs, each gets an invocation of its own. */
const MAX_UNSHARED_LEGS = 10;
const MAX_LEGS_PER_INVOCATION = 25;

/** Whether the task's next leg is a plain run: its first, with no flow, parent or chain that depends on it. */
export function isPlainRun(task: Task, program: Program | undefined): boolean {
  const isAlone = !task.options.flow && task.followers.length === 0 && task.parent === undefined;
  return task.leg === 0 && isAlone && program?.type !== "chain";
}

export function directLegOf(task: Task): DirectLeg {
  return { taskId: task.id, leg: task.leg, queue: task.options.queue, ...referencesOf(task) };
}

/** The square root keeps both small: the number of invocations, and the wait of an invocation's last leg. */
export function invocationsFor(legs: number): number {
  if (legs <= MAX_UNSHARED_LEGS) return legs;
  return Math.max(MAX_UNSHARED_LEGS, Math.floor(Math.sqrt(legs)), Math.ceil(legs / MAX_LEGS_PER_INVOCATION));
}

/** Deals the legs out in turn, so that the first in the order of admission are the first to run. */
export function shareOut(legs: DirectLeg[]): DirectRun[] {
  const count = invocationsFor(legs.length);
  return Array.from({ length: count }, (_, index) => ({ legs: legs.filter((_leg, n) => n % count === index) }));
}
