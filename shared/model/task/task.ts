import type { Instant, Occurrence } from "../../calendar/index.js";
import type { WaitingFor } from "../api/views.js";
import type { ChainState } from "../chain/index.js";
import type { DatabaseSession } from "../database-session.js";
import type { Target } from "../definitions/group.js";
import type { Owing } from "../follow-up.js";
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
  /** The other parameters, as worked out for the date `at`. */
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
  /** Unless the flow's first task catches up. */
  catchUp?: boolean;
  /** Restarted by hand, so it runs however its predecessors ended. */
  forced?: boolean;
}

/** A database session that an earlier leg left behind, and the reason for which that leg ended unknown. */
export interface Cleanup {
  session: DatabaseSession;
  error: Failure;
  /** The legs that have tried to end the session, and could not. */
  failures: number;
}

/** The leg that is under way. */
export interface Run {
  since: Instant;
  /** The revision that the queue's ledger admitted. A leg that only passes or fails the task has no slot. */
  slot?: number;
  verdict?: Verdict;
  /** The agent that is to carry out the leg. */
  agent?: string;
  /** Its parent has submitted it again while it was being stopped, so it restarts once it has. */
  isWantedAgain?: boolean;
  stop?: NonNullable<Signals["stop"]>;
  resumed?: Suspension;
  /** Set on a leg that does not run the program, but ends the session that the program left behind. */
  cleanup?: Cleanup;
  /** Legs in a row that nobody picked up. */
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
  /** The latest events that steps have taken. */
  heard?: string[];
}

export interface Task extends Owing {
  id: string;
  /** OWNER.NAME */
  script: string;
  /** The user who submitted it. */
  owner: string;
  createdAt: Instant;
  /** Its place in its batch, which breaks ties in admission. */
  order?: number;
  /** Tells a repeated submit from another request with the same idempotency key. */
  fingerprint?: string;
  options: Options;
  parameters: TaskParameters;

  /** The id of the series' first task. */
  series: string;
  name?: string;
  sequence: number;
  /** A run on request, beside the series' own dates. */
  extra?: boolean;
  /** The series' next task; null once it is certain that there is none. */
  next?: { id: string; at: Instant } | null;

  /** A change to the series that came while this task ran. The next task inherits it in place of this one's values. */
  nextRun?: Pick<Task, "options" | "parameters" | "recurring"> & { heldBy?: string };

  /** Stands in for the start of a schedule that has none. */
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
  /** Due, but out of its queue until the definition `on` changes. */
  parked?: WaitingFor & { on: string };
  /** Set by a restart, or when a suspended task may go on. `carried`: an execution is waiting to start it. */
  ready?: { at: Instant; cause: "retry" | "restart" | "resume"; carried?: boolean };
  /** When a hold, flow, window or suspension last stopped keeping it from its queue. Lateness counts from then. */
  freedAt?: Instant;

  attempt: number;
  /** Automatic restarts since the last one by hand. */
  retries: number;
  /** Restarts by hand or along the flow. */
  restarts: number;
  history: Attempt[];
  /** The number of the latest leg, over all attempts. */
  leg: number;
  run?: Run;
  /** The leg whose run record holds this attempt's checkpoint. */
  checkpointLeg?: number;
  /** Asked for while the task runs; in force while it is suspended. */
  suspension?: Suspension;
  overran?: boolean;
  startedAt?: Instant;
  endedAt?: Instant;
  error?: Failure;
  progress?: Progress;
  /** Put off while its flow or its children are still needed. */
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
  /** How many parents lie above it. */
  depth?: number;

  chain?: ChainRun;
  /** Suspended while the engine runs its steps. */
  awaitsChain?: boolean;
  /** The step of its parent that it is. */
  step?: string;
  trigger?: string;
  /** With a window as its schedule: the number of the last opening before the task existed. */
  afterOpening?: number;
}

export const MOST_FOLLOWERS = 1000;
export const MOST_CHILDREN = 1000;
export const DEEPEST_CHILD = 20;

/** The stop that the leg must obey. A kill does not stop the ending of a session, as that is what it asks for. */
export function stopOf(run: Run): Run["stop"] {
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
