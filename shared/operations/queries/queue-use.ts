import { loadOf, runningIn } from "../../model/admission.js";
import type { QueueUse } from "../../model/api/views.js";
import type { Context } from "../context.js";
import { Lookups } from "../lookups.js";

export async function queueUse({ store }: Context): Promise<QueueUse[]> {
  const queueStates = await new Lookups(store).queueStates();
  return queueStates.map((queueState) => ({
    queue: queueState.name,
    running: runningIn(queueState),
    limit: queueState.queue.limit,
    open: queueState.queue.open,
    load: loadOf([queueState]),
  }));
}
