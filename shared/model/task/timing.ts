import { formatInstant, type Instant, parseDuration } from "../../calendar/index.js";
import { MINUTE, SECOND } from "../clock.js";
import { earliest, owedAt } from "../follow-up.js";
import type { Verdict } from "../run.js";
import { delayOf, flowDecision } from "./flow.js";
import { hasRecurrence } from "./schedule.js";
import { hasEnded, isOpen, type Task } from "./task.js";

/** The minute rule fires anywhere in its minute, so two ticks can lie this far apart. Nearer times need an alarm. */
export const HORIZON = 2 * MINUTE;

/** How long a leg may go unclaimed, or its runner silent, before the tick steps in. */
export const RUN_LEASE = 45 * SECOND;

/** How long the tick leaves a restart to the execution that waits for it. */
const CARRIER_GRACE = 10 * SECOND;

/** Sets `scheduledAt` from what decides it: a move, else the schedule and the flow. */
export function withDate(task: Task): Task {
  const { schedule, flow } = task.options;
  const own = task.position.occurrence.at;
  const inFlow = flow && task.flow ? task.flow.date + delayOf(flow) : undefined;
  const isDated = schedule?.start !== undefined || hasRecurrence(schedule);
  const planned = inFlow === undefined ? own : isDated ? Math.max(own, inFlow) : inFlow;
  return { ...task, scheduledAt: task.position.movedTo ?? planned };
}

export function readyAt(task: Task): Instant {
  return task.ready?.at ?? task.scheduledAt;
}

/** When the task wants a slot, or nothing while it waits for something other than time. */
export function dueAt(task: Task): Instant | undefined {
  if (task.deletedAt !== undefined || task.parked) return undefined;
  if (task.status === "suspended") {
    if (task.awaitsChildren || task.awaitsChain) return undefined;
    return task.suspension ? task.suspension.until : readyAt(task);
  }
  if (task.status !== "scheduled" || flowDecision(task).action !== "activate") return undefined;
  return readyAt(task) + (task.ready?.carried ? CARRIER_GRACE : 0);
}

function overtimeAt(task: Task): Instant | undefined {
  const { overtime, flow } = task.options;
  if (!overtime || task.status !== "scheduled" || task.ready?.cause === "retry") return undefined;
  // A follower takes its flow's date, which may lie before the follower existed.
  return Math.max(readyAt(task), flow ? task.createdAt : 0) + parseDuration(overtime.after);
}

/** Why the task must be passed or put in error instead of run, if it must. */
export function verdictOn(task: Task, now: Instant): Verdict | undefined {
  if (task.status !== "scheduled" || task.deletedAt !== undefined) return undefined;
  const { action, detail } = flowDecision(task);
  if (action === "pass" || action === "error") return { cause: "flow", action, detail };
  const at = overtimeAt(task);
  if (at === undefined || now < at || !task.options.overtime) return undefined;
  const late = `The task had not started by ${formatInstant(at)}`;
  return { cause: "overtime", action: task.options.overtime.action, detail: late, at };
}

function limitAt(task: Task, limit: string | undefined): Instant | undefined {
  if (limit === undefined || task.startedAt === undefined || hasEnded(task)) return undefined;
  return task.startedAt + parseDuration(limit);
}

export function timeoutAt(task: Task): Instant | undefined {
  return limitAt(task, task.options.timeout);
}

export function overrunAt(task: Task): Instant | undefined {
  return task.overran ? undefined : limitAt(task, task.options.maxDuration);
}

export function chainDueAt(task: Task): Instant | undefined {
  return task.awaitsChain && task.chain?.attempt === task.attempt ? task.chain.state.evaluateAt : undefined;
}

/** The next moment at which the tick must act on the task to the second, other than to admit it. */
export function deadlineOf(task: Task): Instant | undefined {
  if (task.run?.stop || task.run?.cleanup) return undefined;
  if (!isOpen(task)) return undefined;
  if (verdictOn(task, Number.NEGATIVE_INFINITY)) return 0;
  return earliest(overtimeAt(task), overrunAt(task), timeoutAt(task), chainDueAt(task));
}

/** When the minute tick must look at the task. A deadline is listed early, so that the tick can set an alarm. */
export function attendAt(task: Task): Instant | undefined {
  const deadline = deadlineOf(task);
  return earliest(
    owedAt(task),
    deadline === undefined ? undefined : deadline - HORIZON,
    task.run && task.run.since + RUN_LEASE,
    task.deletedAt === undefined ? task.purgeAt : undefined,
  );
}
