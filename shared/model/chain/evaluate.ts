import { type Instant, parseDuration } from "../../calendar/index.js";
import type { Chain, Step } from "../definitions/chain.js";
import type { ConditionClock } from "../events/condition.js";
import { type Failure, isEnd, type Status } from "../task/status.js";
import { fittedToChain } from "./begin.js";
import { errorNumberOf } from "./error-number.js";
import { RuleEvaluation } from "./rule-evaluation.js";
import { rulesOf } from "./rules.js";
import {
  type ChainState,
  chainStepsOf,
  compact,
  followsRestart,
  hasChild,
  isRunning,
  mapSteps,
  type StepRun,
  type StepState,
  type Steps,
} from "./state.js";
import { completed, ended, reset } from "./step.js";
import { chainTimer, timeoutOf } from "./waits.js";

export interface SeenChild {
  status: Status;
  error?: Failure | undefined;
  stalled?: boolean | undefined;
}

const OUTCOMES = {
  finished: "SUCCEEDED",
  passed: "SUCCEEDED",
  killed: "STOPPED",
  error: "FAILED",
  unknown: "FAILED",
} as const;

/**
 * Updates the steps from their child tasks and timeouts, and then applies the rules until nothing changes. `seen`
 * holds, by step name, the children whose status has changed and the children of steps that have been removed from the
 * chain.
 */
export function evaluateChain(
  chain: Chain,
  state: ChainState,
  seen: Record<string, SeenChild>,
  at: ConditionClock,
): ChainState {
  if (state.end) return state;
  const defined = chainStepsOf(chain);
  const observed = mapSteps(state.steps, (run, name) => observe(run, defined.get(name), seen[name], at.now));
  const { steps: known, removed } = fittedToChain(chain, { ...state, steps: observed });
  const evaluation = new RuleEvaluation(known, at);
  const code = state.ending?.code ?? evaluation.apply(rulesOf(chain));
  if (code !== undefined) {
    const steps = evaluation.stopAll();
    return compact({ steps, removed, [Object.values(steps).some(isRunning) ? "ending" : "end"]: { code } });
  }
  const { steps, fault } = evaluation;
  const periodEndsAt = endOfPeriod(chain, state, at.now);
  const stalled = periodEndsAt === undefined || fault ? whyStalled(steps, fault) : undefined;
  const next = { steps, removed, stalled, periodEndsAt };
  return compact({ ...next, evaluateAt: chainTimer(chain, next) });
}

function observe(run: StepRun, step: Step | undefined, child: SeenChild | undefined, now: Instant): StepRun {
  const timeout = timeoutOf(step, run);
  if (timeout !== undefined && timeout <= now) return ended(run, "FAILED", timeout);
  const isRestarted = child && followsRestart(run) && (!isEnd(child.status) || child.status === "finished");
  if (isRestarted) return observe({ ...reset(run), state: "RUNNING", startedAt: run.startedAt }, step, child, now);
  if (!hasChild(run)) return run;
  // If the chain was replaced and no longer has a script for this step, the child cannot be submitted, so the step
  // stops.
  if (!child) return step?.script === undefined ? completed(run, "STOPPED", now) : run;
  if (isEnd(child.status)) return ended(run, OUTCOMES[child.status], now, errorNumberOf(child.error));
  return { ...run, state: child.stalled ? "STALLED" : "RUNNING" };
}

function endOfPeriod({ evaluateEvery }: Chain, { periodEndsAt }: ChainState, now: Instant): Instant | undefined {
  if (evaluateEvery === undefined) return undefined;
  const latest = now + parseDuration(evaluateEvery);
  return periodEndsAt !== undefined && periodEndsAt > now ? Math.min(periodEndsAt, latest) : latest;
}

const ACTIVE_STATES: StepState[] = ["SCHEDULED", "RUNNING", "PAUSED"];
const REPORT_ORDER: StepState[] = ["STALLED", "FAILED", "STOPPED", "SUCCEEDED"];
const MAX_STEPS_LISTED = 8;

/** Returns the reason why the chain cannot go on by itself, or undefined if it still can. */
export function whyStalled(steps: Steps, fault: string | undefined): string | undefined {
  const runs = Object.entries(steps).sort(([a], [b]) => (a < b ? -1 : 1));
  if (runs.some(([, run]) => ACTIVE_STATES.includes(run.state) || run.stop)) return undefined;
  const ends = REPORT_ORDER.flatMap((state) => runs.filter(([, run]) => run.state === state));
  const listed = ends.slice(0, MAX_STEPS_LISTED).map(([name, run]) => `${name} ${howItEnded(run)}`);
  if (ends.length > listed.length) listed.push(`${ends.length - listed.length} more ended`);
  const reason = `${listed.join(", ") || "No step has started"}, and no rule applies.`;
  return fault ? `${reason} ${fault}` : reason;
}

function howItEnded({ state, errorCode, skipped }: StepRun): string {
  if (state === "STALLED") return "is a chain that has stalled";
  if (state === "FAILED") return `failed with code ${errorCode}`;
  if (state === "STOPPED") return "was stopped";
  return skipped ? "was skipped" : "succeeded";
}
