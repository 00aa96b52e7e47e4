import { type AwaitedStep, awaitedSteps, receiveEvent } from "../../../model/chain/index.js";
import type { Change } from "../../../model/change.js";
import type { BusEvent } from "../../../model/definitions/event.js";
import { BelfryError } from "../../../model/errors.js";
import { matchesFilter } from "../../../model/events/filter.js";
import { splitName } from "../../../model/names.js";
import { isChainUnderWay } from "../../../model/task/chain.js";
import { isOpen } from "../../../model/task/task.js";
import { mayReceive } from "../../callers.js";
import type { Context } from "../../context.js";
import { AWAITED } from "../../listeners.js";
import { changeTask } from "../change-task.js";

const EVENTS_REMEMBERED = 50;

/** Offers an event to one chain. Each step that is waiting for the event succeeds. */
export async function offerToChain(context: Context, id: string, event: BusEvent, change?: Change): Promise<void> {
  const { store, clock, lookups } = context;
  const isAwaited = ({ filter, since }: AwaitedStep): boolean => {
    // A change is announced late if the invocation that made it crashed. It does not count for a step that began to
    // wait after the change was made.
    if (change && Date.parse(change.at) < since) return false;
    try {
      return matchesFilter(filter, event, clock.now());
    } catch (error) {
      // If the condition cannot be evaluated for this event, the event does not match.
      if (error instanceof BelfryError) return false;
      throw error;
    }
  };
  const { task } = await changeTask(context, id, async (current) => {
    // An event that is delivered twice must not also satisfy a later step that waits for the same kind of event.
    if (!isChainUnderWay(current) || current.chain.heard?.includes(event.id)) return undefined;
    const program = (await lookups.find("scripts", current.script))?.spec.program;
    if (program?.type !== "chain") return undefined;
    const steps = awaitedSteps(program, current.chain.state).filter(isAwaited);
    if (steps.length === 0 || !(await mayReceive(context, splitName(current.script).owner, change))) return undefined;
    const state = steps.reduce((sum, { name }) => receiveEvent(program, sum, name, clock.now()), current.chain.state);
    const heard = [...(current.chain.heard ?? []), event.id].slice(-EVENTS_REMEMBERED);
    return { ...current, chain: { ...current.chain, state, heard } };
  });
  if (task && isOpen(task)) return;
  await store.links.remove(AWAITED, id);
  // The chain may have been restarted between the read and the removal, and then it needs its link again.
  const again = await store.tasks.get(id);
  if (again && isOpen(again)) await store.links.add(AWAITED, id);
}
