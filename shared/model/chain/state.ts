import type { Instant } from "../../calendar/index.js";
import type { Chain, STEP_STATES, Step } from "../definitions/chain.js";

export type StepState = (typeof STEP_STATES)[number];
export type StepOutcome = "SUCCEEDED" | "FAILED" | "STOPPED";

export interface StepRun {
  state: StepState;
  /** How often the step was started, over all runs of the task. */
  round: number;
  /** The step waits for an event, and has no child task. */
  event?: true;
  /** When the step is to start. It is set only while the step is SCHEDULED. */
  startAt?: Instant;
  startedAt?: Instant;
  endedAt?: Instant;
  /** 0 for success, and otherwise positive. */
  errorCode?: number;
  /** How the step ended, if it is PAUSED after its run. A step that is PAUSED before its run has no outcome. */
  outcome?: StepOutcome;
  skip?: boolean;
  pause?: boolean;
  pauseBefore?: boolean;
  /** The step's child task must be killed. */
  stop?: true;
  skipped?: boolean;
  /** An operator has set the step's outcome, so the status of its child task no longer changes it. */
  overruled?: true;
  /**
   * The step's successful run from before a restart. When a rule starts the step, it succeeds at once with these
   * values.
   */
  kept?: Pick<StepRun, "startedAt" | "endedAt" | "skipped">;
}

/** The steps by name. The names are in upper case. */
export type Steps = Record<string, StepRun>;

export interface ChainState {
  steps: Steps;
  /**
   * The last `round` of each step that was removed from the chain. A child's id is derived from the round, so this
   * keeps a step that is added again from reusing the id of its old child.
   */
  removed?: Record<string, number>;
  /** An END rule has fired, and steps are still being stopped. */
  ending?: { code: number };
  end?: { code: number };
  /** Why the chain can go no further. */
  stalled?: string;
  /** When `evaluateEvery` is next due. */
  periodEndsAt?: Instant;
  /** When to evaluate the rules next, unless something else causes an evaluation first. */
  evaluateAt?: Instant;
}

export function chainStepsOf(chain: Chain): Map<string, Step> {
  return new Map(Object.entries(chain.steps).map(([name, step]) => [name.toUpperCase(), step]));
}

export function stepNamed(chain: Chain, name: string): Step | undefined {
  return chainStepsOf(chain).get(name.toUpperCase());
}

export function mapSteps(steps: Steps, change: (run: StepRun, name: string) => StepRun): Steps {
  return Object.fromEntries(Object.entries(steps).map(([name, run]) => [name, change(run, name)]));
}

export function isRunning({ state }: StepRun): boolean {
  return state === "RUNNING" || state === "STALLED";
}

export function hasChild(run: StepRun): boolean {
  return isRunning(run) && !run.event;
}

/** Whether the step's child task failed or was stopped, so that restarting that task makes the step run again. */
export function followsRestart({ state, outcome, event, startedAt, overruled }: StepRun): boolean {
  return ["FAILED", "STOPPED"].includes(outcome ?? state) && !event && startedAt !== undefined && !overruled;
}

export function isCompleted({ state }: StepRun): boolean {
  return state === "SUCCEEDED" || state === "FAILED" || state === "STOPPED";
}

/**
 * Whether a rule has started the step, but the step still waits for its delay to pass or for `pauseBefore` to be
 * cleared.
 */
export function isPending({ state, outcome }: StepRun): boolean {
  return state === "SCHEDULED" || (state === "PAUSED" && !outcome);
}

/** Drops the undefined fields, so that a state equals what is read back after it has been stored. */
export function compact<Fields extends object>(fields: Fields): Fields {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as Fields;
}
