import type { Outcome } from "../../model/run.js";
import { failure } from "../../model/task/status.js";
import type { ProgramContext } from "../program-context.js";

/** A chain has two legs: one hands it to the engine, which runs its steps as children, and one reports how it ended. */
export async function runChain({ legSpec: { chain }, output }: ProgramContext): Promise<Outcome> {
  if (!chain) return { status: "yielded", reason: "chain", checkpoint: { submitted: 0 } };
  for (const { name, state, errorCode, taskId, fault } of chain.steps) {
    output(
      [`${name}: ${state}`, errorCode && `code ${errorCode}`, taskId && `task ${taskId}`, fault]
        .filter(Boolean)
        .join(", "),
    );
  }
  if (chain.endCode === 0) return { status: "finished" };
  return { status: "error", error: failure(String(chain.endCode), `The chain ended with code ${chain.endCode}`) };
}
