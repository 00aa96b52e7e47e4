import type { Instant } from "../../calendar/index.js";
import type { StepChange } from "../definitions/chain.js";
import { conflict, invalid, notFound } from "../errors.js";
import { type ChainState, compact, hasChild, isCompleted, isRunning, type StepRun } from "./state.js";
import { completed, reset, running, stopped } from "./step.js";

/** Applies an operator's change to a step, and makes the chain's rules due for evaluation at once. */
export function alterStep(state: ChainState, name: string, change: StepChange, now: Instant): ChainState {
  const key = name.toUpperCase();
  const run = state.steps[key];
  if (!run) throw notFound("step-not-found", `The chain has no step ${key}`);
  if (state.end || state.ending) throw conflict("chain-ended", "The chain has reached an END rule; restart it instead");
  const { state: wanted, errorCode, ...settings } = compact(change);
  if (wanted === undefined && errorCode === undefined && Object.keys(settings).length === 0) {
    throw invalid("state", "Give state, skip, pause or pauseBefore");
  }
  if (errorCode !== undefined && wanted !== "FAILED") throw invalid("errorCode", "errorCode needs the state FAILED");
  const refusal = refusalOf(run, change);
  if (refusal) throw conflict("wrong-step-state", `The step ${key} is ${run.state}, ${refusal}`);
  return withStep(state, key, inState({ ...run, ...settings }, change, now), now);
}

export function withStep(state: ChainState, name: string, run: StepRun, now: Instant): ChainState {
  return { ...state, steps: { ...state.steps, [name.toUpperCase()]: run }, evaluateAt: now };
}

function refusalOf(run: StepRun, { state, skip, pause, pauseBefore }: StepChange): string | undefined {
  if (isRunning(run) && state === "RUNNING") return "so it cannot be started";
  if (hasChild(run) && state !== undefined && state !== "STOPPED") return "so it must be stopped first";
  if (state !== undefined) return undefined;
  const tooLate = isCompleted(run)
    ? skip || pause || pauseBefore
    : run.startedAt !== undefined && (skip || pauseBefore);
  return tooLate ? "so it is too late for that, unless its state is set to NOT_STARTED too" : undefined;
}

function inState(run: StepRun, { state, errorCode }: StepChange, now: Instant): StepRun {
  if (state === undefined) return run;
  if (state === "NOT_STARTED") return reset(run);
  if (state === "RUNNING") return running(run, now);
  if (state === "STOPPED" && isRunning(run)) return stopped(run, now);
  return { ...completed(run, state, now, errorCode), overruled: true };
}
