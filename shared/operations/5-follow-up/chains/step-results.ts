import pMap from "p-map";
import {
  type ChainState,
  followsRestart,
  hasChild,
  type SeenChild,
  type StepRun,
  stepNamed,
} from "../../../model/chain/index.js";
import type { Chain } from "../../../model/definitions/chain.js";
import { qualify, splitName } from "../../../model/names.js";
import { stallOf, stepTaskId } from "../../../model/task/chain.js";
import { isEnd } from "../../../model/task/status.js";
import { hasEnded, type Task } from "../../../model/task/task.js";
import { type Context, FAN_OUT } from "../../context.js";
import type { Faults } from "./sync-step-tasks.js";

/**
 * Reads the status of the steps' tasks. Each task reports its end to the chain, so only the tasks that may have changed
 * are read.
 */
export async function readStepResults(
  { store, lookups }: Context,
  parent: Task,
  chain: Chain,
  { steps }: ChainState,
  refused: Faults,
): Promise<Record<string, SeenChild>> {
  const mayHaveChanged = async (name: string, run: StepRun, id: string): Promise<boolean> => {
    const reported = parent.children[id];
    if (!hasChild(run)) return followsRestart(run) && (reported === "scheduled" || reported === "finished");
    const script = stepNamed(chain, name)?.script;
    if (id in refused || script === undefined || run.state === "STALLED" || (reported && isEnd(reported))) return true;
    // A nested chain can stall without a change of status, so its task is always read.
    const found = await lookups.find("scripts", qualify(script, splitName(parent.script).owner));
    return found?.spec.program.type === "chain";
  };
  const seen: Record<string, SeenChild> = {};
  const see = async ([name, run]: [string, StepRun]): Promise<void> => {
    const id = stepTaskId(parent, name, run.round);
    if (!(await mayHaveChanged(name, run, id))) return;
    const [child, error] = [await store.tasks.get(id), refused[id]];
    if (child) seen[name] = resultOf(child);
    else if (error) seen[name] = { status: run.stop ? "killed" : "error", error };
  };
  await pMap(Object.entries(steps), see, FAN_OUT);
  return seen;
}

function resultOf(child: Task): SeenChild {
  // A step whose task was deleted has not done its work.
  const wasDropped = child.deletedAt !== undefined && !hasEnded(child) && !child.run;
  return { status: wasDropped ? "killed" : child.status, error: child.error, stalled: stallOf(child) !== undefined };
}
