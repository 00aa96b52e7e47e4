import { type Instant, parseDuration } from "../../calendar/index.js";
import type { WaitingFor } from "../api/views.js";
import { DAY, MINUTE, SECOND } from "../clock.js";
import type { ExecutionInput, Outcome, Signals, Verdict } from "../run.js";
import { afterCleanup } from "./cleanup.js";
import { flowDecision } from "./flow.js";
import { MAX_RESTART_DELAY_MS } from "./options.js";
import { type EndStatus, type Failure, failure, isEnd } from "./status.js";
import { type Attempt, asOfOf, belongsToJob, type CurrentLeg, hasEnded, type Note, type Task } from "./task.js";
import { timeoutAt } from "./timing.js";

const ATTEMPTS_REMEMBERED = 20;
const DEFAULT_RECOVERIES = 3;
const FIRST_START_DELAY_MS = 10 * SECOND;
const MAX_START_DELAY_MS = 2 * MINUTE;

/** Begins a leg in the slot that was granted to the task's present revision. */
export function start(task: Task, where: Pick<CurrentLeg, "agent" | "container" | "direct">, now: Instant): Task {
  return {
    ...beginLeg(task, { since: now, slot: task.revision, ...where, resumed: task.suspension, misses: 0 }),
    startedAt: task.startedAt ?? now,
    suspension: undefined,
  };
}

/** Begins a leg that passes the task or puts it in error. It runs only hooks, so it needs no slot. */
export function startVerdict(task: Task, verdict: Verdict, now: Instant): Task {
  const cause = verdict.cause === "flow" ? flowDecision(task).cause : undefined;
  return beginLeg({ ...task, cause }, { since: now, verdict, misses: 0 });
}

export function beginLeg(task: Task, run: CurrentLeg): Task {
  return {
    ...task,
    status: "running",
    asOf: asOfOf(task),
    leg: task.leg + 1,
    run,
    ready: undefined,
    parked: undefined,
  };
}

export function executionInputOf(task: Task): ExecutionInput {
  const { id, leg, run, script, options } = task;
  const job = belongsToJob(task) ? task.series : undefined;
  const action = run?.verdict?.action ?? (run?.container ? "container" : "run");
  return { taskId: id, leg, action, script, queue: options.queue, job };
}

export function killedBy(user: string): NonNullable<Signals["stop"]> {
  return { status: "killed", error: failure("killed", `Killed by ${user}`) };
}

/** Returns the reason why the task must stop now, or undefined if it may go on. */
export function stopFor(task: Task, now: Instant): Signals["stop"] {
  if (task.run?.cleanup) return undefined;
  if (task.run?.stop) return task.run.stop;
  if (now < (timeoutAt(task) ?? Number.POSITIVE_INFINITY)) return undefined;
  return { status: "error", error: failure("timeout", `Stopped by the timeout of ${task.options.timeout}`) };
}

/** Records how the present leg ended. */
export function endLeg(running: Task, outcome: Outcome, now: Instant): Task {
  const task = { ...running, notStarted: undefined };
  if (task.run?.cleanup) {
    const next = afterCleanup(task.run, task.run.cleanup, outcome, now);
    return "status" in next
      ? endLeg({ ...task, run: { ...task.run, cleanup: undefined } }, next, now)
      : beginLeg(task, next);
  }
  const stop = task.run?.stop;
  // A program that finished before the stop reached it has done its work, and the record must say so.
  if (outcome.status === "finished" || outcome.status === "passed") return end(task, outcome.status, undefined, now);
  // Belfry stops the container of a task that does not hear of its kill, and the program is then certainly gone.
  const hasStopped = outcome.status !== "unknown" || outcome.error.code === "container-stopped";
  if (stop && hasStopped) return fail(task, stop.status, stop.error, now);
  if (outcome.status !== "yielded") return fail(task, outcome.status, outcome.error, now);

  const yielded = { ...task, checkpointLeg: task.leg };
  if (outcome.reason === "time-limit" && !task.suspension) {
    return beginLeg(yielded, { since: now, slot: task.run?.slot, agent: task.run?.agent, misses: 0 });
  }
  const waits = { awaitsChildren: outcome.reason === "children", awaitsChain: outcome.reason === "chain" };
  return withChildren({ ...yielded, status: "suspended", run: undefined, ...waits, ready: resumeAt(now) }, now);
}

function resumeAt(at: Instant): Task["ready"] {
  return { at, cause: "resume" };
}

/** Lets a parent go on once the last of its children has ended. */
export function withChildren(parent: Task, now: Instant): Task {
  if (!parent.awaitsChildren || !Object.values(parent.children).every(isEnd)) return parent;
  return { ...parent, awaitsChildren: undefined, ready: resumeAt(now) };
}

/** Ends an attempt that went wrong, and schedules another if the task's policy asks for one. */
export function fail(task: Task, status: "error" | "unknown" | "killed", error: Failure, now: Instant): Task {
  const ended = end(task, status, error, now);
  if (task.run?.isWantedAgain && task.deletedAt === undefined) return restart(ended, now);
  const isFinal = task.run?.verdict || task.run?.stop?.status === "killed" || task.deletedAt !== undefined;
  const delay = isFinal ? undefined : restartDelay(task, status);
  if (delay === undefined) return ended;
  const ready = { at: now + Math.min(delay, MAX_RESTART_DELAY_MS), cause: "retry" } as const;
  return { ...nextAttempt(ended), retries: task.retries + 1, ready };
}

function restartDelay({ options: { retry, recover }, retries }: Task, status: EndStatus): number | undefined {
  if (status === "error" && retry && retries < retry.attempts) {
    const longest = retry.maxDelay === undefined ? MAX_RESTART_DELAY_MS : parseDuration(retry.maxDelay);
    const first = parseDuration(retry.delay);
    return first === 0 ? 0 : Math.round(Math.min(first * retry.factor ** retries, longest));
  }
  const recoveries = recover?.attempts ?? retry?.attempts ?? DEFAULT_RECOVERIES;
  return status === "unknown" && recover && retries < recoveries ? parseDuration(recover.delay) : undefined;
}

export function end(task: Task, status: EndStatus, error: Failure | undefined, now: Instant): Task {
  return {
    ...task,
    status,
    error,
    cause: status === "finished" ? undefined : task.cause,
    asOf: asOfOf(task),
    endedAt: now,
    purgeAt: task.parent ? undefined : now + task.options.keepDays * DAY,
    // `next` stays undefined until `advanceSeries` has decided. Null means that there is no next task.
    next: task.next ?? (task.next === undefined && mayRecur(task) ? undefined : null),
    run: undefined,
    ready: undefined,
    hold: undefined,
    parked: undefined,
    notStarted: undefined,
    previous: undefined,
    suspension: undefined,
    awaitsChildren: undefined,
    awaitsChain: undefined,
    checkpointLeg: undefined,
  };
}

export function mayRecur(task: Task): boolean {
  return task.recurring || task.options.flow?.reschedule === true;
}

/** Schedules an ended task again, because a user restarted it or one of its predecessors was restarted. */
export function restart(task: Task, at: Instant): Task {
  return { ...nextAttempt(task), retries: 0, restarts: task.restarts + 1, ready: { at, cause: "restart" } };
}

/** Schedules a task again that its flow had ended, because a task above it has been resolved by hand. */
export function reconsider(task: Task, at: Instant): Task {
  return { ...nextAttempt(task), resolutions: (task.resolutions ?? 0) + 1, ready: { at, cause: "restart" } };
}

/** Sets the result by hand, of a task that has ended or waits for a retry. The real outcome stays in its history. */
export function resolve(task: Task, status: EndStatus, note: Required<Note>): Task {
  const history = hasEnded(task) ? historyWithEnd(task) : task.history;
  const last = history.at(-1);
  if (!last) throw new Error(`Task ${task.id} has had no attempt`);
  const error = status === "error" ? (last.error ?? failure("resolved", note.note)) : undefined;
  return {
    ...end({ ...task, history, attempt: last.attempt, startedAt: last.startedAt }, status, error, last.endedAt),
    cause: undefined,
    // An attempt that was followed by a retry has not been counted. One that was restarted has.
    resolution: {
      ...note,
      countedAs: isEnd(task.status) ? task.status : task.ready?.cause === "retry" ? undefined : last.status,
    },
    resolutions: (task.resolutions ?? 0) + 1,
  };
}

function historyWithEnd(task: Task): Attempt[] {
  const { attempt, status, startedAt, endedAt, error } = task;
  if (!isEnd(status) || endedAt === undefined) throw new Error(`Task ${task.id} has not ended`);
  // Resolving the task has already added the attempt, with its real outcome.
  if (task.resolution) return task.history;
  return [...task.history, { attempt, status, startedAt, endedAt, error }].slice(-ATTEMPTS_REMEMBERED);
}

function nextAttempt(task: Task): Task {
  return {
    ...task,
    status: "scheduled",
    asOf: asOfOf(task),
    attempt: task.attempt + 1,
    history: historyWithEnd(task),
    cause: undefined,
    resolution: undefined,
    acknowledged: undefined,
    startedAt: undefined,
    endedAt: undefined,
    error: undefined,
    progress: undefined,
    overran: undefined,
    unusual: undefined,
    purgeAt: undefined,
  };
}

/** A task that runs is told to stop, and keeps its slot until it has. Any other open task ends at once. */
export function stop(task: Task, reason: NonNullable<Signals["stop"]>, now: Instant): Task {
  if (hasEnded(task) || (task.run?.stop?.status === "killed" && !task.run.isWantedAgain)) return task;
  return task.run
    ? { ...task, run: { ...task.run, stop: reason, isWantedAgain: undefined } }
    : fail(task, reason.status, reason.error, now);
}

/**
 * Marks the task as deleted. Deleting a series' open task ends the series. If the task has ended and is about to create
 * the series' next task, it still creates it.
 */
export function remove(task: Task, by: string, now: Instant): Task {
  if (task.deletedAt !== undefined) return task;
  const createsNextTask = hasEnded(task) && task.pending.some((work) => work.do === "advance-series");
  const stopped = task.run ? stop(task, killedBy(by), now) : task;
  return { ...stopped, deletedAt: now, next: createsNextTask ? task.next : (task.next ?? null) };
}

/** Undoes the start of a leg that no runner or agent began. This does not use up an attempt. */
export function undoStart(task: Task, now: Instant): Task {
  const wasUnderWay = task.checkpointLeg !== undefined;
  if (wasUnderWay) return { ...task, run: undefined, status: "suspended", ready: resumeAt(now) };
  const ready = task.attempt > 1 ? ({ at: now, cause: task.retries > 0 ? "retry" : "restart" } as const) : undefined;
  const asOf = task.attempt === 1 && task.asOf === task.scheduledAt ? undefined : task.asOf;
  return { ...task, run: undefined, status: "scheduled", asOf, startedAt: undefined, suspension: undefined, ready };
}

/** Puts a task back in its queue whose leg found no runner or container. It waits longer after each such try. */
export function postponeStart(task: Task, why: WaitingFor, now: Instant): Task {
  const tries = (task.notStarted?.tries ?? 0) + 1;
  const until = now + Math.min(FIRST_START_DELAY_MS * 2 ** (tries - 1), MAX_START_DELAY_MS);
  return { ...undoStart(task, now), notStarted: { ...why, tries, until } };
}
