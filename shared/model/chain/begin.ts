import { referencesOf } from "../../sql/index.js";
import type { Chain } from "../definitions/chain.js";
import { invalid } from "../errors.js";
import { rulesOf } from "./rules.js";
import { type ChainState, chainStepsOf, compact, hasChild, isRunning, type StepRun, type Steps } from "./state.js";
import { newRun, releasedStep, reset } from "./step.js";

/**
 * Returns the state in which a run of the chain starts. `evaluateChain` then starts the first steps. A restart with
 * `keep.from` runs that step and the steps after it again, and keeps the other steps that succeeded.
 */
export function beginChain(
  chain: Chain,
  previous?: ChainState,
  keep?: { succeeded: boolean; from?: string | undefined },
): ChainState {
  const before = Object.entries(previous?.steps ?? {});
  const removed = { ...previous?.removed, ...Object.fromEntries(before.map(([name, run]) => [name, run.round])) };
  const state = fittedToChain(chain, { steps: {}, removed });
  const from = keep?.from?.toUpperCase();
  if (from === undefined && !keep?.succeeded) return state;
  if (from !== undefined && !state.steps[from]) throw invalid("from", `The chain has no step ${from}`);

  const hasSucceeded = (run: StepRun): boolean => releasedStep(run).state === "SUCCEEDED" || run.kept !== undefined;
  const unfinished = before.filter(([, run]) => run.state !== "NOT_STARTED" && !hasSucceeded(run));
  const redone = withLaterSteps(chain, from === undefined ? [] : [from]);
  const unreached = withLaterSteps(chain, Object.keys(Object.fromEntries(unfinished)));
  for (const [name, run] of before) {
    const fresh = state.steps[name];
    if (!fresh || !hasSucceeded(run) || redone.has(name)) continue;
    // The success of a step that comes after an unfinished step counts only when a rule reaches it again. Otherwise a
    // step that followed a failure could end the chain before the failed step had run again.
    const kept = run.kept ?? compact({ startedAt: run.startedAt, endedAt: run.endedAt, skipped: run.skipped });
    state.steps[name] = run.kept || unreached.has(name) ? { ...fresh, kept } : run;
  }
  return state;
}

/**
 * Updates the steps to match the chain's definition, which may have been replaced. A step whose child task is running
 * stays as it is until the child has ended.
 */
export function fittedToChain(chain: Chain, state: ChainState): ChainState {
  const steps: Steps = {};
  const rounds = { ...state.removed };
  for (const [name, step] of chainStepsOf(chain)) {
    const run = state.steps[name] ?? newRun(step, rounds[name] ?? 0);
    const event = step.event && true;
    if (run.event === event || hasChild(run)) steps[name] = run;
    else steps[name] = compact({ ...(isRunning(run) ? reset(run) : run), event });
  }
  for (const [name, run] of Object.entries(state.steps)) {
    if (hasChild(run)) steps[name] = run;
    rounds[name] = run.round;
  }
  const removed = Object.entries(rounds).filter(([name, round]) => round > 0 && !steps[name]);
  return compact({ ...state, steps, removed: removed.length > 0 ? Object.fromEntries(removed) : undefined });
}

/**
 * Returns the named steps and every step that comes after them, directly or not. Step B comes after step A if a rule
 * whose condition names A starts B.
 */
function withLaterSteps(chain: Chain, names: string[]): Set<string> {
  const links = rulesOf(chain)
    .filter(({ action }) => action.verb === "START")
    .map(({ condition, action }) => ({
      earlier: new Set(referencesOf(condition).map(([step = ""]) => step.toUpperCase())),
      later: action.steps,
    }));
  const found = new Set(names);
  for (const name of found) {
    for (const later of links.flatMap((link) => (link.earlier.has(name) ? link.later : []))) found.add(later);
  }
  return found;
}
