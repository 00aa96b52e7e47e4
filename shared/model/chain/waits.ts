import { type Instant, parseDuration } from "../../calendar/index.js";
import type { Chain, Step } from "../definitions/chain.js";
import type { EventFilter } from "../definitions/event.js";
import { withStep } from "./alter.js";
import { type ChainState, chainStepsOf, isRunning, type StepRun, stepNamed } from "./state.js";
import { ended } from "./step.js";

export interface AwaitedStep {
  name: string;
  round: number;
  since: Instant;
  filter: EventFilter;
}

export function awaitedSteps(chain: Chain, state: ChainState): AwaitedStep[] {
  return [...chainStepsOf(chain)].flatMap(([name, { event }]) => {
    const run = state.steps[name];
    return event && run && isWaiting(run) ? { name, round: run.round, since: run.startedAt, filter: event } : [];
  });
}

/** Changes nothing unless the step is waiting and its timeout has not passed, so a repeated delivery does no harm. */
export function receiveEvent(chain: Chain, state: ChainState, name: string, now: Instant): ChainState {
  const [step, run] = [stepNamed(chain, name), state.steps[name.toUpperCase()]];
  if (!step?.event || !run || !isWaiting(run) || (timeoutOf(step, run) ?? Infinity) <= now) return state;
  return withStep(state, name, ended(run, "SUCCEEDED", now), now);
}

/** Returns the next time at which a step's delay, a step's timeout or the `evaluateEvery` period ends. */
export function chainTimer(chain: Chain, state: ChainState): Instant | undefined {
  if (state.end || state.ending) return undefined;
  const steps = chainStepsOf(chain);
  const times = Object.entries(state.steps).map(([name, run]) => run.startAt ?? timeoutOf(steps.get(name), run));
  const timers = [...times, state.periodEndsAt].filter((at) => at !== undefined);
  return timers.length > 0 ? Math.min(...timers) : undefined;
}

/**
 * Returns when an event step stops waiting for its event. The timeout of a script step is enforced by its child task.
 */
export function timeoutOf(step: Step | undefined, run: StepRun): Instant | undefined {
  return step?.timeout !== undefined && isWaiting(run) ? run.startedAt + parseDuration(step.timeout) : undefined;
}

function isWaiting(run: StepRun): run is StepRun & { startedAt: Instant } {
  return run.event === true && isRunning(run) && run.startedAt !== undefined;
}
