import type { Instant, Occurrence } from "../../calendar/index.js";
import type { WaitingFor } from "../api/views.js";
import type { ChainState } from "../chain/index.js";
import type { DatabaseSession } from "../database-session.js";
import type { Target } from "../definitions/group.js";
import type { WantedResources } from "../definitions/resource.js";
import type { HasOutbox } from "../follow-up.js";
import { splitName } from "../names.js";
import type { ParameterValue } from "../parameters/index.js";
import type { Progress, Signals, Suspension, Verdict } from "../run.js";
import type { Options } from "./options.js";
import { type EndStatus, type Failure, isEnd, type Status } from "./status.js";

export type Values = Record<string, ParameterValue>;

export interface Hold {
  /** "job" means that the task's job is disabled, and "failures" that it is broken. */
  cause: "user" | "job" | "failures" | "calendar" | "owner" | "queue";
  detail: string;
}

export interface TaskParameters {
  given: Values;
  /** The names of the hidden values, and the values as one encrypted text. */
  hidden?: { names: string[]; sealed: string };
  /** The default values of the parameters that were not given, as computed for the run time `at`. */
  defaults?: { at: Instant; zone?: string; values: Values };
}

/** Where a task stands in its schedule. */
export interface Position {
  occurrence: Occurrence;
  /** The earliest run time that an edit or a changed calendar may give this task. */
  floor: Instant;
  /** The date was set by hand, and the schedule may not allow it. */
  offGrid?: boolean;
  movedTo?: Instant;
}

export interface SkippedDate {
  at: Instant;
  countsTowardMax: boolean;
}

/** The task at the root of a failure. `name` is its job's name, or else its script's. */
export interface Cause {
  id: string;
  name: string;
  status: EndStatus;
}

/** Run times that were left out. `count` is null if there were too many to count. */
export interface MissedDates {
  from: Instant;
  to: Instant;
  count: number | null;
}

/** What an operator has noted on a task. */
export interface Note {
  by: string;
  at: Instant;
  note?: string;
}

/** The parts of a job that can be changed one by one. "state" is whether the job is enabled. */
export type JobField = keyof Options | "script" | "owner" | "parameters" | "name" | "trigger" | "state" | "deleted";

/** A user's edit of a task that belongs to a job. */
export interface LastEdit {
  fields: JobField[];
  /** The task's revision that holds the edit. */
  revision: number;
  by: string;
  at: Instant;
  /** The edit is to be copied to the job. Otherwise it concerns only this task. */
  isForJob: boolean;
}

export interface SeenPredecessor {
  status: Status;
  restarts: number;
  resolutions?: number;
  /** The name of its job, if it has one. */
  name?: string;
  /** Set once the predecessor has ended. */
  cause?: Cause;
}

/** What a follower last read of its predecessors. */
export interface FlowState {
  /** The date of the flow's first task. */
  date: Instant;
  seen: Record<string, SeenPredecessor>;
  /** Predecessors that an earlier task of this series followed; this one is to follow their next tasks. */
  spent?: string[];
  /** A follower with its own schedule moves on from a spent predecessor only to a run that is due by this time. */
  upTo?: Instant;
  /** The task runs more often than its predecessors, so its own followers take their date from it. */
  leads?: boolean;
  /** With `require: "all"`, the earlier runs of a faster predecessor that have not let the task run. */
  kept?: string[];
  /** A predecessor recurs, so this task recurs too. */
  recurs?: boolean;
  /** When the task before this one ended. Runs of the flow that were due by then are not made up for. */
  missedBefore?: Instant;
  /** Set when the flow's first task has `catchUp`. Missed runs are then made up for, despite `missedBefore`. */
  catchUp?: boolean;
  /** A user restarted the task, so it runs no matter how its predecessors ended. */
  forced?: boolean;
}

/** A database session that an earlier leg left behind, and the reason for which that leg ended unknown. */
export interface Cleanup {
  session: DatabaseSession;
  error: Failure;
  /** The program ran in a container, which may be the only place from which its database can be reached. */
  wasInContainer?: boolean;
  /** How many legs have tried to end the session and failed. */
  failures: number;
}

/** The leg that is under way. */
export interface CurrentLeg {
  since: Instant;
  /** The task revision to which the queue's ledger granted the slot. A leg with a verdict has no slot. */
  slot?: number;
  verdict?: Verdict;
  /** The tick invoked the runner itself, so the leg has no execution. */
  direct?: boolean;
  /** The leg runs in a container that is started for it. */
  container?: boolean;
  /** The agent that is to run the leg. */
  agent?: string;
  /** The task's parent submitted it again while it was being stopped, so the task restarts once it has stopped. */
  isWantedAgain?: boolean;
  stop?: NonNullable<Signals["stop"]>;
  resumed?: Suspension;
  /** Set on a leg that does not run the program, but ends the session that the program left behind. */
  cleanup?: Cleanup;
  /** How many legs in a row no runner or agent has claimed. */
  misses: number;
}

export interface Attempt {
  attempt: number;
  status: EndStatus;
  startedAt?: Instant;
  endedAt: Instant;
  error?: Failure;
  /** Set if the values were changed after this attempt. They also stand for the earlier attempts that have none. */
  parameters?: Values;
}

export interface ChainRun {
  /** The attempt that the state belongs to. A later attempt begins from it, as `keep` says. */
  attempt: number;
  state: ChainState;
  keep?: { succeeded: boolean; from?: string };
  /** Why steps' tasks could not be submitted, by the id that each would have had. */
  faults: Record<string, Failure>;
  /** The ids of the latest events that steps have received, so that a repeated delivery is ignored. */
  heard?: string[];
}

/** What Belfry has found out about a task's deadline. */
export interface DeadlineState {
  /** Undefined until `zone` is known, if the deadline depends on it. */
  at?: Instant;
  /** The zone that the task has from its flow, its parent or its job. */
  zone?: string;
  /** The time from which each minute tick predicts the task's end. Undefined once there is nothing to predict. */
  predictFrom?: Instant;
  /** Set while the deadline is at risk. */
  risk?: { reason: string; predictedEnd?: Instant };
  /** `task.at-risk` has been raised. */
  warned?: boolean;
  /** "past" means that the task is an extra run, which was asked for when its date's deadline had already gone by. */
  outcome?: "met" | "missed" | "past";
}

/** A job's median duration, and the range outside which a run is unusual. All are in milliseconds. */
export interface UsualDuration {
  ms: number;
  min: number;
  max: number;
}

export interface Task extends HasOutbox {
  id: string;
  /** OWNER.NAME */
  script: string;
  /** The user who submitted it. */
  owner: string;
  createdAt: Instant;
  /** The task's position in its batch, which breaks ties in admission. */
  order?: number;
  /** Tells a repeated submit from another request with the same idempotency key. */
  fingerprint?: string;
  options: Options;
  parameters: TaskParameters;

  /** The id of the series' first task, which is also the id of its job. */
  series: string;
  /** The job's name. A task that had ended when its job was renamed keeps the old one. */
  name?: string;
  sequence: number;
  /** The task was created by "run now", a trigger or a backfill, in addition to the series' scheduled runs. */
  extra?: boolean;
  /** The series' next task; null once it is certain that there is none. */
  next?: { id: string; at: Instant } | null;

  /** A user has acted on the job's next run while this task was under way, so the next task is to be created now. */
  needsNext?: boolean;
  /** The task was created early, and does not start before this task of its series has ended. */
  previous?: string;
  /** The version of the job that the task is in line with. A submitted task has none, as its job is made from it. */
  jobVersion?: number;
  edited?: LastEdit;
  /** The task was deleted because its job, or the job that it follows, now runs only on demand. */
  unscheduled?: boolean;

  /** The time that is used as the schedule's start if the schedule has no `start`. */
  anchor: Instant;
  recurring: boolean;
  position: Position;
  /** The position before the skips, from which `unskip` works. */
  unskipped?: Position;
  /** The next task gets the very next run time, even if that has gone by. See `migration/catch-up.ts`. */
  catchesUp?: true;
  skipped: SkippedDate[];
  /** All calendars that the dates depend on, also through other calendars. */
  calendars: string[];
  /** The run time, after any move. With `schedule.jitter` the task starts later: see `plannedStartOf`. */
  scheduledAt: Instant;
  /** The business date, once it is fixed. Read it with `asOfOf`. */
  asOf?: Instant;
  /** The run times that were last left out before this task, or after it if it is its series' last. */
  missed?: MissedDates;

  status: Status;
  hold?: Hold;
  /** Set when the task is due, but is kept out of admission until the definition named in `on` changes. */
  parked?: WaitingFor & { on: string };
  /**
   * When the task may start again after a retry, a restart or a suspension. `carried` means that a Step Functions
   * execution is waiting to start it at that time.
   */
  ready?: { at: Instant; cause: "retry" | "restart" | "resume"; carried?: boolean };
  /**
   * The resources of the ancestor `of`, which this child runs under. It holds them too, so they are not free until it has
   * stopped, even if that ancestor ends first.
   */
  sharedResources?: { of: string; resources: WantedResources };
  /** The last legs could not begin, because no runner or container was to be had. The next try is at `until`. */
  notStarted?: WaitingFor & { tries: number; until: Instant };
  /** When the task last stopped waiting for a hold, a flow, a window or a suspension. Lateness is counted from then. */
  freedAt?: Instant;

  attempt: number;
  /** How many times the task has been retried automatically since it was last restarted. */
  retries: number;
  /** How many times the task has been restarted, by a user or through its flow or its parent. */
  restarts: number;
  history: Attempt[];
  /** The number of the latest leg, over all attempts. */
  leg: number;
  run?: CurrentLeg;
  /** The leg whose run record holds this attempt's checkpoint. */
  checkpointLeg?: number;
  /** While the task runs, this is a request to suspend it. While it is suspended, this is the suspension in force. */
  suspension?: Suspension;
  overran?: boolean;
  deadline?: DeadlineState;
  /** When `lateAfter` passed, if the task had not started by then. */
  lateAt?: Instant;
  /** The job's usual duration when the task was made, so that the tick can tell a long run without reading the job. */
  usual?: UsualDuration;
  /** Set if this attempt took far more or less time than usual. */
  unusual?: { durationMs: number; usualDurationMs: number };
  /** How long this attempt has been suspended, and since when if it still is. */
  waited?: { ms: number; since?: Instant };
  startedAt?: Instant;
  endedAt?: Instant;
  error?: Failure;
  /** Set if the task ended because of another task. */
  cause?: Cause;
  /** An operator has set the status by hand. `countedAs` is the status with which the job had counted the attempt. */
  resolution?: Note & { countedAs?: EndStatus };
  /** How many times the task, or a task above it in its flow, has been resolved by hand. */
  resolutions?: number;
  acknowledged?: Note;
  progress?: Progress;
  /** When the task is to be purged. The purge is postponed while its flow or its children are still needed. */
  purgeAt?: Instant;

  flow?: FlowState;
  followers: string[];
  parent?: string;
  /** The attempt of the parent that last submitted it. */
  parentAttempt?: number;
  /** A child that does not count against its queue's limit. */
  uncounted?: boolean;
  target?: Target;
  children: Record<string, Status>;
  awaitsChildren?: boolean;
  /** How many ancestors the task has: 1 for a child, 2 for a grandchild, and so on. */
  depth?: number;

  chain?: ChainRun;
  /** The task is a chain, and is suspended while the engine runs its steps. */
  awaitsChain?: boolean;
  /** The name of the step that this task runs, if its parent is a chain. */
  step?: string;
  trigger?: string;
  /** The backfill that created the task, as `backfillKey` gives it. */
  backfill?: string;
  /** If the task's schedule is a window, this is the number of the last opening before the task was created. */
  afterOpening?: number;
}

export const MAX_FOLLOWERS = 1000;
export const MAX_CHILDREN = 1000;
export const MAX_CHILD_DEPTH = 20;

/**
 * Returns the stop request that the leg must obey. A cleanup leg ignores a kill, because it is already ending the
 * database session, which is what the kill asks for.
 */
export function stopOf(run: CurrentLeg): CurrentLeg["stop"] {
  return run.cleanup ? undefined : run.stop;
}

export function hasEnded(task: Task): boolean {
  return isEnd(task.status);
}

export function isOpen(task: Task): boolean {
  return !hasEnded(task) && task.deletedAt === undefined;
}

/** Scheduled or held: the statuses in which a task can be changed. */
export function isWaiting(task: Task): boolean {
  return task.status === "scheduled" || task.status === "held";
}

/** Whether a run is under way or over. The wait for a retry is part of the run. */
export function hasBegun(task: Task): boolean {
  return !isWaiting(task) || task.attempt > 1;
}

/** Whether the task waits for an attempt other than its first. */
export function isBetweenAttempts(task: Task): boolean {
  return isWaiting(task) && task.attempt > 1;
}

/** Whether `retry` or `recover` will start the task again. One that is held will not. */
export function isRetryScheduled(task: Task): boolean {
  return task.status === "scheduled" && task.ready?.cause === "retry";
}

export function hasFailed({ status }: { status: Status }): boolean {
  return status === "error" || status === "unknown";
}

/** The business date. It follows `scheduledAt` until the first attempt starts, and never changes after that. */
export function asOfOf(task: Task): Instant {
  return task.asOf ?? task.scheduledAt;
}

export function belongsToJob(task: Task): boolean {
  const isInSeries = task.name !== undefined || task.recurring || task.sequence > 1 || task.flow?.recurs === true;
  return task.parent === undefined && (isInSeries || task.jobVersion !== undefined);
}

/** The task at the root of this one's end, which is the task itself unless it ended because of another. */
export function rootCauseOf(task: Task, status: EndStatus): Cause {
  return task.cause ?? { id: task.id, name: labelOf(task), status };
}

/** What a message calls the task: by its job's name, or else by its script's. */
export function labelOf(task: Task): string {
  return task.name ?? splitName(task.script).name;
}

/** How users know a series: by its name, or else by its first task's id. */
export function seriesOf(task: Task): string {
  return task.name ?? task.series;
}

export function zoneOf(task: Pick<Task, "options">): string {
  return task.options.schedule?.timeZone ?? "UTC";
}

export function held(task: Task, cause: Hold["cause"], detail: string): Task {
  return { ...task, status: "held", hold: { cause, detail }, parked: undefined };
}

export function heldBy(task: Task, user: string): Task {
  return held(task, "user", `Held by ${user}`);
}

export function released(task: Task): Task {
  return { ...task, status: "scheduled", hold: undefined, ready: task.ready && { ...task.ready, carried: false } };
}
