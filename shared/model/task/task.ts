import type { Instant, Occurrence } from "../../calendar/index.js";
import type { WaitingFor } from "../api/views.js";
import type { ChainState } from "../chain/index.js";
import type { DatabaseSession } from "../database-session.js";
import type { Target } from "../definitions/group.js";
import type { HasOutbox } from "../follow-up.js";
import type { ParameterValue } from "../parameters/index.js";
import type { Progress, Signals, Suspension, Verdict } from "../run.js";
import type { Options } from "./options.js";
import { type EndStatus, type Failure, isEnd, type Status } from "./status.js";

export type Values = Record<string, ParameterValue>;

export interface Hold {
  cause: "user" | "failures" | "calendar" | "owner" | "queue";
  detail: string;
}

export interface TaskParameters {
  given: Values;
  /** The names of the hidden values, and the values as one encrypted text. */
  hidden?: { names: string[]; sealed: string };
  /** The default values of the parameters that were not given, as computed for the run time `at`. */
  defaults?: { at: Instant; values: Values };
}

/** Where a task stands in its schedule. */
export interface Position {
  occurrence: Occurrence;
  /** An edit or a changed calendar never brings the date before this. */
  floor: Instant;
  /** The date was set by hand, and the schedule may not allow it. */
  offGrid?: boolean;
  movedTo?: Instant;
}

export interface SkippedDate {
  at: Instant;
  countsTowardMax: boolean;
}

/** What a follower last read of its predecessors. */
export interface FlowState {
  /** The date of the flow's first task. */
  date: Instant;
  seen: Record<string, { status: Status; restarts: number }>;
  /** Predecessors that an earlier task of this series followed; this one is to follow their next tasks. */
  spent?: string[];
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
  /** How many legs have tried to end the session and failed. */
  failures: number;
}

/** The leg that is under way. */
export interface CurrentLeg {
  since: Instant;
  /** The task revision to which the queue's ledger granted the slot. A leg with a verdict has no slot. */
  slot?: number;
  verdict?: Verdict;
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

  /** The id of the series' first task. */
  series: string;
  name?: string;
  sequence: number;
  /** The task was created by "run now", in addition to the series' scheduled runs. */
  extra?: boolean;
  /** The series' next task; null once it is certain that there is none. */
  next?: { id: string; at: Instant } | null;

  /** A change to the series that came while this task ran. The next task inherits it in place of this one's values. */
  nextRun?: Pick<Task, "options" | "parameters" | "recurring"> & { heldBy?: string };

  /** The time that is used as the schedule's start if the schedule has no `start`. */
  anchor: Instant;
  recurring: boolean;
  position: Position;
  /** The position before the skips, from which `unskip` works. */
  unskipped?: Position;
  skipped: SkippedDate[];
  /** All calendars that the dates depend on, also through other calendars. */
  calendars: string[];
  scheduledAt: Instant;

  status: Status;
  hold?: Hold;
  /** Set when the task is due, but is kept out of admission until the definition named in `on` changes. */
  parked?: WaitingFor & { on: string };
  /**
   * When the task may start again after a retry, a restart or a suspension. `carried` means that a Step Functions
   * execution is waiting to start it at that time.
   */
  ready?: { at: Instant; cause: "retry" | "restart" | "resume"; carried?: boolean };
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
  startedAt?: Instant;
  endedAt?: Instant;
  error?: Failure;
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

/** How users know a series: by its name, or else by its first task's id. */
export function seriesOf(task: Task): string {
  return task.name ?? task.series;
}

export function zoneOf(task: Task): string {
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
