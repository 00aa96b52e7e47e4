import { conflict } from "../../model/errors.js";
import { derivedId } from "../../model/ids.js";
import { inFlowOrder } from "../../model/task/flow.js";
import type { Task } from "../../model/task/task.js";
import type { Request } from "../context.js";
import { type DraftOptions, draftTasks } from "../tasks/draft.js";
import { predecessor, predecessorsOf, walk } from "../tasks/predecessors.js";

/** Drafts a copy of every task beneath `source`, to follow `head` as the originals follow `source`. */
export async function copyFlow(request: Request, source: string, head: Task, drafting: DraftOptions): Promise<Task[]> {
  const { lookups } = drafting;
  const top = await predecessor(request, lookups, "copyFlowFrom", source);
  const beneath = (await walk(request.store, top, (task) => task.followers)).slice(1);
  if (beneath.length === 0) throw conflict("OSC-10058", `Task ${top.id} has no flow beneath it.`);

  const copyIds = new Map([
    [top.id, head.id],
    ...beneath.map(({ id }): [string, string] => [id, derivedId(head.id, id)]),
  ]);
  const copies: Task[] = [];
  for (const { task } of inFlowOrder(beneath.map((task) => ({ id: task.id, after: predecessorsOf(task), task })))) {
    const { flow, ...options } = task.options;
    const submit = {
      ...options,
      script: task.script,
      flow: flow && { ...flow, after: flow.after.flatMap((id) => copyIds.get(id) ?? []) },
    };
    const id = derivedId(head.id, task.id);
    copies.push(
      ...(await draftTasks(request, submit, {
        ...drafting,
        id,
        siblings: [head, ...copies],
        inherits: task.parameters,
      })),
    );
  }
  return copies;
}
