import { awaitedSteps, beginChain, type ChainState, evaluateChain, stepNamed } from "../../../model/chain/index.js";
import { sameJson } from "../../../model/change.js";
import type { Chain } from "../../../model/definitions/chain.js";
import { isChainUnderWay, withChain } from "../../../model/task/chain.js";
import { fail } from "../../../model/task/lifecycle.js";
import { failure } from "../../../model/task/status.js";
import { type Task, zoneOf } from "../../../model/task/task.js";
import type { Context } from "../../context.js";
import { listenForSteps } from "../../listeners.js";
import { Lookups } from "../../lookups.js";
import { changeTask } from "../change-task.js";
import { readStepResults } from "./step-results.js";
import { type Faults, syncStepTasks } from "./sync-step-tasks.js";

/**
 * Evaluates a chain's rules, and then creates or stops its children to match the new state. The state is written first
 * and the children's ids are derived from it, so a step starts only once however often this runs.
 */
export async function evaluateAndSync(context: Context, id: string, refused: Faults = {}): Promise<void> {
  const { store, clock } = context;
  const lookups = new Lookups(store);
  const chainOf = async ({ script }: Task): Promise<Chain | undefined> => {
    const program = (await lookups.find("scripts", script))?.spec.program;
    return program?.type === "chain" ? program : undefined;
  };
  const { task } = await changeTask(context, id, async (current) => {
    if (!current.awaitsChain || current.deletedAt !== undefined) return undefined;
    const chain = await chainOf(current);
    if (chain) return withRulesEvaluated(context, current, chain, refused);
    return fail(current, "error", failure("not-a-chain", `Script ${current.script} is no longer a chain`), clock.now());
  });
  if (!task || !isChainUnderWay(task)) return;
  const chain = await chainOf(task);
  if (!chain) return;
  const faults = await syncStepTasks(context, task, chain);
  if (Object.keys(faults).length > 0) await evaluateAndSync(context, id, faults);
}

async function withRulesEvaluated(
  context: Context,
  task: Task,
  chain: Chain,
  refused: Faults,
): Promise<Task | undefined> {
  const run = isChainUnderWay(task) ? task.chain : { state: firstState(task, chain), faults: {} };
  const seen = await readStepResults(context, task, chain, run.state, refused);
  const now = context.clock.now();
  const state = evaluateChain(chain, run.state, seen, { now, zone: zoneOf(task) });
  // The chain registers for events before its state is written, so a step that is seen to wait cannot miss an event.
  if (awaitedSteps(chain, state).length > 0) await listenForSteps(context, task.id);
  const faults = { ...run.faults, ...refused };
  const next = withChain(task, { attempt: task.attempt, state, faults, heard: task.chain?.heard }, now);
  return sameJson(next, task) ? undefined : next;
}

function firstState({ chain: earlier }: Task, chain: Chain): ChainState {
  const from = earlier?.keep?.from;
  // The step to restart from may have been removed from the chain since the restart was requested.
  const isGone = from !== undefined && !stepNamed(chain, from);
  return beginChain(chain, earlier?.state, isGone ? { succeeded: true } : earlier?.keep);
}
