import pMap from "p-map";
import { statusForFollowers } from "../../model/task/flow.js";
import { remove, stop, withChildren } from "../../model/task/lifecycle.js";
import { failure, isEnd } from "../../model/task/status.js";
import { hasEnded, labelOf, rootCauseOf, type Task } from "../../model/task/task.js";
import { type Context, FAN_OUT } from "../context.js";
import { advanceChain } from "./chains/index.js";
import { changeTask } from "./change-task.js";

export async function reportToParent(context: Context, { id, parent: parentId }: Task): Promise<void> {
  if (parentId === undefined) return;
  const change = await changeTask(context, parentId, async (parent) => {
    // The child is read after the parent, so that an older report cannot overwrite a newer one.
    const child = await context.store.tasks.get(id);
    const status = child ? statusForFollowers(child) : "passed";
    if (parent.deletedAt !== undefined || parent.children[id] === status) return undefined;
    return withChildren({ ...parent, children: { ...parent.children, [id]: status } }, context.clock.now());
  });
  const reported = change.task;
  const isNew = change.written && !(id in change.before.children);
  // A nested chain can stall without a change of status.
  if (reported?.awaitsChain) await advanceChain(context, parentId);
  // A child that was submitted while its parent was being killed has missed the kill.
  const wasStopped = reported?.status === "killed" || reported?.error?.code === "timeout";
  const isStopping = reported?.run?.stop !== undefined || reported?.deletedAt !== undefined || (isNew && wasStopped);
  if (reported && isStopping)
    await endChildren(context, { ...reported, children: { [id]: reported.children[id] ?? "scheduled" } });
}

export async function endChildren(context: Context, parent: Task): Promise<void> {
  const isDeleted = parent.deletedAt !== undefined;
  const reason = { status: "killed", error: failure("killed", `Its parent ${labelOf(parent)} was stopped`) } as const;
  const ids = Object.entries(parent.children).flatMap(([id, status]) => (isDeleted || !isEnd(status) ? [id] : []));
  const end = (child: Task): Task =>
    isDeleted
      ? remove(child, `its parent ${parent.id}`, context.clock.now())
      : hasEnded(child)
        ? child
        : stop({ ...child, cause: rootCauseOf(parent, "killed") }, reason, context.clock.now());
  await pMap(ids, (id) => changeTask(context, id, end), FAN_OUT);
}
