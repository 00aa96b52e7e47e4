import type { TaskView } from "../../model/api/views.js";
import { alterStep } from "../../model/chain/index.js";
import type { StepChange } from "../../model/definitions/chain.js";
import { conflict } from "../../model/errors.js";
import { isChainUnderWay } from "../../model/task/chain.js";
import { flushOutbox } from "../5-follow-up/outbox.js";
import type { Request } from "../context.js";
import { showTask } from "../queries/show.js";
import { findUnderWay } from "../tasks/find.js";
import { controlAsUser } from "./as-user.js";

export async function changeStep(
  request: Request,
  reference: string,
  step: string,
  change: StepChange,
): Promise<TaskView> {
  const { id } = await controlAsUser(request, reference, { type: "task.step-changed", find: findUnderWay }, (task) => {
    if (!isChainUnderWay(task)) {
      throw conflict("OSC-10019", `Task ${task.id} is not a chain that is under way, so it has no step to change.`);
    }
    return { ...task, chain: { ...task.chain, state: alterStep(task.chain.state, step, change, request.clock.now()) } };
  });
  // The follow-ups run now, so that the reply shows the chain after its rules have been evaluated.
  await flushOutbox(request);
  return showTask(request, id);
}
