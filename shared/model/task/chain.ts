import type { Instant } from "../../calendar/index.js";
import { derivedId } from "../ids.js";
import type { StepView } from "../run.js";
import type { ChainRun, Task } from "./task.js";

export type ChainTask = Task & { chain: ChainRun; awaitsChain: true };

/** Whether the task is a chain whose rules have been evaluated in this attempt, and which has not ended yet. */
export function isChainUnderWay(task: Task): task is ChainTask {
  return task.awaitsChain === true && task.deletedAt === undefined && task.chain?.attempt === task.attempt;
}

export function stepTaskId(chain: Task, step: string, round: number): string {
  return derivedId(chain.id, step, round);
}

/** Once the chain has ended, its task needs one more leg, which reports the result and runs the hooks. */
export function withChain(task: Task, chain: ChainRun, now: Instant): Task {
  return chain.state.end
    ? { ...task, chain, awaitsChain: undefined, ready: { at: now, cause: "resume" } }
    : { ...task, chain };
}

export function stallOf(task: Task): string | undefined {
  return isChainUnderWay(task) ? task.chain.state.stalled : undefined;
}

export function stepsOf(task: Task): StepView[] {
  return Object.entries(task.chain?.state.steps ?? {}).map(([name, run]) => {
    const id = stepTaskId(task, name, run.round);
    const isCurrent = run.state !== "NOT_STARTED" && run.state !== "SCHEDULED" && !run.skipped;
    return {
      name,
      state: run.state,
      taskId: isCurrent && id in task.children ? id : null,
      errorCode: run.errorCode ?? null,
      fault: (isCurrent && task.chain?.faults[id]?.message) || null,
      skip: run.skip ?? false,
      pause: run.pause ?? false,
      pauseBefore: run.pauseBefore ?? false,
    };
  });
}
