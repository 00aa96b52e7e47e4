import { runnersIn } from "../../model/admission.js";
import type { CapacityView } from "../../model/api/views.js";
import type { Context } from "../context.js";
import { Lookups } from "../lookups.js";

export async function showCapacity({ store, concurrency, containers }: Context): Promise<CapacityView> {
  const [queues, limit, account] = await Promise.all([
    new Lookups(store).queueStates(),
    concurrency.runnerLimit(),
    concurrency.ofAccount(),
  ]);
  const inUse = runnersIn(queues.flatMap(({ holders }) => holders));
  return { runners: { inUse, limit, account }, containers: containers !== undefined };
}
