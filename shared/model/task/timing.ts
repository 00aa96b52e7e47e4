import { formatInstant, type Instant, parseDuration } from "../../calendar/index.js";
import { MINUTE, SECOND } from "../clock.js";
import { behindAt, isDeadlineOpen, predictFrom } from "../deadline/deadline.js";
import { earliest, outboxDueAt } from "../follow-up.js";
import type { Verdict } from "../run.js";
import { delayOf, flowDecision } from "./flow.js";
import { plannedStartOf } from "./jitter.js";
import { hasRecurrence } from "./schedule.js";
import { asOfOf, hasBegun, hasEnded, isOpen, type Task } from "./task.js";

/**
 * The once-a-minute rule fires at any moment within its minute, so two ticks can be this far apart. Anything that is
 * due sooner than this needs an alarm.
 */
export const ALARM_HORIZON_MS = 2 * MINUTE;

/** How long a leg may stay unclaimed, or its runner may send no heartbeat, before the tick checks on it. */
export const RUN_LEASE_MS = 45 * SECOND;

/** How long a container may take to claim its leg. A large image takes minutes to pull. */
export const CONTAINER_START_MS = 15 * MINUTE;

/** When an execution is waiting to start a task again, the tick gives it this long before starting the task itself. */
const RESTART_GRACE_MS = 10 * SECOND;

/** Sets `scheduledAt`. A moved task gets the time that it was moved to. Otherwise its schedule and its flow decide. */
export function withDate(task: Task): Task {
  const { schedule, flow } = task.options;
  const own = task.position.occurrence.at;
  const inFlow = flow && task.flow ? task.flow.date + delayOf(flow) : undefined;
  const isDated = schedule?.start !== undefined || hasRecurrence(schedule);
  const planned = inFlow === undefined ? own : isDated ? Math.max(own, inFlow) : inFlow;
  // A task that was stored in format 1 has no `asOf`, so it takes the time for which it has run.
  const asOf = hasBegun(task) ? asOfOf(task) : task.asOf;
  return { ...task, asOf, scheduledAt: task.position.movedTo ?? planned };
}

export function readyAt(task: Task): Instant {
  return task.ready?.at ?? plannedStartOf(task);
}

/** Returns when the task is due for a slot, or undefined while it waits for something other than a time. */
export function dueAt(task: Task): Instant | undefined {
  const at = freeAt(task);
  return at === undefined ? undefined : Math.max(at, task.notStarted?.until ?? at);
}

function freeAt(task: Task): Instant | undefined {
  if (task.deletedAt !== undefined || task.parked || task.previous) return undefined;
  if (task.status === "suspended") {
    if (task.awaitsChildren || task.awaitsChain) return undefined;
    return task.suspension ? task.suspension.until : readyAt(task);
  }
  if (task.status !== "scheduled" || flowDecision(task).action !== "activate") return undefined;
  return readyAt(task) + (task.ready?.carried ? RESTART_GRACE_MS : 0);
}

function overtimeAt(task: Task): Instant | undefined {
  const { overtime, flow } = task.options;
  if (!overtime || task.status !== "scheduled" || task.ready?.cause === "retry" || task.previous) return undefined;
  // A follower takes its flow's date, which may be earlier than the time at which the follower was created.
  return Math.max(readyAt(task), flow ? task.createdAt : 0) + parseDuration(overtime.after);
}

/**
 * Returns a verdict if the task must be passed or put in error without running, because of its flow or its overtime.
 */
export function verdictOn(task: Task, now: Instant): Verdict | undefined {
  if (task.status !== "scheduled" || task.deletedAt !== undefined || task.previous) return undefined;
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

/**
 * Returns the task's next timer, which the tick must meet to the second: a verdict, `maxDuration`, the timeout or a
 * chain's evaluation. The time of admission is not included.
 */
export function timerOf(task: Task): Instant | undefined {
  if (task.run?.stop || task.run?.cleanup) return undefined;
  if (!isOpen(task)) return undefined;
  if (verdictOn(task, Number.NEGATIVE_INFINITY)) return 0;
  return earliest(overtimeAt(task), overrunAt(task), timeoutAt(task), chainDueAt(task));
}

/** When the minute tick must look at the task. A timer is listed early, so that the tick can set an alarm. */
export function agendaTimeOf(task: Task): Instant | undefined {
  const timer = earliest(timerOf(task), behindAt(task));
  return earliest(
    predictFrom(task),
    outboxDueAt(task),
    timer === undefined ? undefined : timer - ALARM_HORIZON_MS,
    task.run && task.run.since + RUN_LEASE_MS,
    task.deletedAt === undefined && !isDeadlineOpen(task) ? task.purgeAt : undefined,
  );
}
