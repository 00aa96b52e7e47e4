import pMap from "p-map";
import { hasChild, type StepRun } from "../../../model/chain/index.js";
import type { Chain } from "../../../model/definitions/chain.js";
import { isPermanent } from "../../../model/errors.js";
import { type ChainTask, isChainUnderWay, stepTaskId } from "../../../model/task/chain.js";
import { stop } from "../../../model/task/lifecycle.js";
import { type Failure, failure } from "../../../model/task/status.js";
import type { Task } from "../../../model/task/task.js";
import { type Context, FAN_OUT } from "../../context.js";
import { changeTask, createTask } from "../change-task.js";
import { stepTask } from "./step-task.js";

/** The reason why each step's task could not be submitted, keyed by the id that the task would have had. */
export type Faults = Record<string, Failure>;

/** Submits the tasks of the steps that have started, and kills those of the steps that are to stop. */
export async function syncStepTasks(context: Context, parent: ChainTask, chain: Chain): Promise<Faults> {
  const { store, clock } = context;
  const refused: Faults = {};
  const made: Task["children"] = {};
  const error = failure("killed", `Stopped by its chain ${parent.id}`);
  const stopped = (task: Task): Task => stop(task, { status: "killed", error }, clock.now());

  const match = async ([name, run]: [string, StepRun]): Promise<void> => {
    if (!hasChild(run)) return;
    const id = stepTaskId(parent, name, run.round);
    try {
      if (!(id in parent.children) && !(await store.tasks.get(id))) {
        const task = await stepTask(context, parent, chain, name, id);
        // A stopped step still gets a task, which is created as killed. Otherwise a slower invocation could create the
        // task and start it.
        await createTask(context, run.stop ? stopped(task) : task);
        made[id] = "scheduled";
      }
      if (run.stop) await changeTask(context, id, stopped);
    } catch (fault) {
      if (!isPermanent(fault)) throw fault;
      refused[id] = failure(fault.code, fault.detail);
    }
  };
  await pMap(Object.entries(parent.chain.state.steps), match, FAN_OUT);
  // This lists all new children in one write. Otherwise each child's report would write to the parent.
  if (Object.keys(made).length > 1) {
    await changeTask(context, parent, (current) =>
      isChainUnderWay(current) && current.attempt === parent.attempt
        ? { ...current, children: { ...made, ...current.children } }
        : undefined,
    );
  }
  return refused;
}
