import { parseDuration } from "../../../calendar/index.js";
import { type Arrival, isLater, s3ArrivalOf } from "../../../model/arrival.js";
import { ENGINE } from "../../../model/change.js";
import type { BusEvent } from "../../../model/definitions/event.js";
import { matchesWildcard } from "../../../model/events/wildcard.js";
import { type Receipt, taskIdFor } from "../../../model/firing.js";
import { derivedId } from "../../../model/ids.js";
import { remove } from "../../../model/task/lifecycle.js";
import type { Context } from "../../context.js";
import type { ActiveTrigger } from "../../listeners.js";
import { changeTask } from "../change-task.js";
import { type FiringOptions, fireTrigger } from "./triggers.js";

export async function fireOnObject(
  context: Context,
  trigger: ActiveTrigger,
  event: BusEvent,
  options: FiringOptions,
): Promise<void> {
  const arrival = s3ArrivalOf(event);
  if (arrival && trigger.spec.watch?.bucket === arrival.place) await fireOnFile(context, trigger, arrival, options);
}

/**
 * Fires a trigger for a file that has arrived. A receipt records the firing and is kept longer than the task, so the
 * same file does not fire again after its task has been purged.
 */
export async function fireOnFile(
  context: Context,
  trigger: ActiveTrigger,
  arrival: Arrival,
  { failIfBusy }: FiringOptions = {},
): Promise<void> {
  const { store, clock } = context;
  const { watch, disabled } = trigger.spec;
  if (!watch || disabled || !matchesWildcard(watch.name, arrival.name)) return;
  const id = `${trigger.incarnation}.${derivedId(arrival.name)}`;
  const own: Receipt = { taskId: taskIdFor(trigger.incarnation, arrival.event), sequencer: arrival.sequencer };
  // An agent reports a file once it is steady. An S3 object is steady if no newer one replaces it while its task waits.
  const delay = watch.bucket !== undefined && watch.steadyFor !== undefined ? parseDuration(watch.steadyFor) : 0;
  const withdraw = async (receipt: Receipt | undefined): Promise<void> => {
    if (!receipt || delay === 0) return;
    await changeTask(context, receipt.taskId, (task) =>
      task.status === "scheduled" && task.leg === 0 && clock.now() < task.createdAt + delay
        ? remove(task, ENGINE, clock.now())
        : undefined,
    );
  };

  const last = await store.receipts.get(id);
  if (last?.taskId === own.taskId) return;
  // S3 sends events in any order. If a newer version is already known, this one was not steady and must not run.
  if (delay > 0 && isLater(last?.sequencer, own.sequencer)) return withdraw(own);
  // The previous version's task is withdrawn first. Otherwise a trigger that ignores events while a task is open would
  // ignore the new version, and neither version would run.
  await withdraw(last);
  if (arrival.size < watch.minSize || !(await fireTrigger(context, trigger, arrival.event, { delay, failIfBusy })))
    return;

  // Another invocation may have handled another version of the file meanwhile.
  const keepLatest = async (other: Receipt | undefined): Promise<Receipt | undefined> => {
    if (other?.taskId === own.taskId) return undefined;
    const isReplaced = isLater(other?.sequencer, own.sequencer);
    if (other !== last) await withdraw(isReplaced ? own : other);
    return isReplaced ? undefined : own;
  };
  await store.receipts.update(id, keepLatest, last);
}
