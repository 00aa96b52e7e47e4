import type { Instant } from "../../calendar/index.js";
import { flowDateOf, readPredecessors, replacementFor } from "../../model/task/flow.js";
import type { Task } from "../../model/task/task.js";
import { withDate } from "../../model/task/timing.js";
import type { Store } from "../../store/store.js";

/** A predecessor. `task` is undefined if the predecessor has been purged. */
type Link = { id: string; task: Task | undefined };

/** Points a follower at the tasks that it should now wait for in its predecessors' series, and reads their status. */
export async function readFlow(store: Store, follower: Task): Promise<{ task: Task; predecessors: Task[] }> {
  const { flow, ...options } = follower.options;
  if (!flow) return { task: follower, predecessors: [] };
  const found = await store.tasks.getMany(flow.after);
  const advanceAll = async (links: Link[], date?: Instant): Promise<Link[]> =>
    (await Promise.all(links.map((link) => advanceLink(store, follower, link, date)))).flat();
  const each = await advanceAll(flow.after.map((id) => ({ id, task: found.find((task) => task.id === id) })));
  // If the predecessors recur at different rates, the follower skips ahead in the faster series to match the slowest.
  const dates = each.flatMap(({ task }) => (task ? [flowDateOf(task)] : []));
  const links = dates.length > 1 ? await advanceAll(each, Math.max(...dates)) : each;

  const after = [...new Set(links.map(({ id }) => id))];
  const predecessors = links.flatMap(({ task }) => task ?? []);
  if (after.length === 0) return { task: withDate({ ...follower, options, flow: undefined }), predecessors };
  const state = readPredecessors(follower, { ...flow, after }, predecessors);
  return {
    task: withDate({ ...follower, options: { ...options, flow: { ...flow, after } }, flow: state }),
    predecessors,
  };
}

async function advanceLink(store: Store, follower: Task, link: Link, date: Instant | undefined): Promise<Link[]> {
  if (!link.task) return follower.flow?.spent?.includes(link.id) ? [] : [link];
  const id = replacementFor(follower, link.task, date);
  if (id === undefined) return [link];
  return id === null ? [] : advanceLink(store, follower, { id, task: await store.tasks.get(id) }, date);
}
