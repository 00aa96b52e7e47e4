import type { Task } from "../../sdk/index.js";
import { messageOf } from "../session/api.js";
import { count } from "../text/words.js";
import { toast } from "../ui/toasts.js";

/** Gets the ids of the selected tasks that were refused. */
export type OnDone = (refused: string[]) => void;

/** Sends a request for each task, and returns how many were accepted. One refusal does not stop the rest. */
export async function forEachTask(
  tasks: Task[],
  send: (task: Task) => Promise<unknown>,
  onDone: OnDone,
): Promise<number> {
  const refused = new Map<string, string>();
  for (const task of tasks) await send(task).catch((error) => refused.set(task.id, `${task.id}: ${messageOf(error)}`));
  onDone([...refused.keys()]);
  const [first] = refused.values();
  if (first) toast(`${count(refused.size, "task")} refused, and still selected. ${first}`, "red");
  return tasks.length - refused.size;
}
