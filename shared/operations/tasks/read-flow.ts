import type { Instant } from "../../calendar/index.js";
import { decideLink, delayOf, flowDateOf, letsRun, readPredecessors } from "../../model/task/flow.js";
import { type Flow, MAX_PREDECESSORS } from "../../model/task/options.js";
import type { MissedDates, Task } from "../../model/task/task.js";
import { withDate } from "../../model/task/timing.js";
import type { Store } from "../../store/store.js";

/** The task that a follower is to wait for in one series, and what it passed on the way there. */
interface Link {
  id: string;
  /** Undefined if the predecessor has been purged. */
  task: Task | undefined;
  isReused?: boolean;
  /** The runs that were passed, and that `require: "all"` still asks for. */
  kept: Task[];
  missed?: MissedDates;
}

/** Points a follower at the tasks that it should now wait for in its predecessors' series, and reads their status. */
export async function readFlow(store: Store, follower: Task): Promise<{ task: Task; predecessors: Task[] }> {
  const { flow, ...options } = follower.options;
  if (!flow) return { task: follower, predecessors: [] };
  const found = await store.tasks.getMany(flow.after);
  const advanceAll = async (links: Link[], date?: Instant): Promise<Link[]> =>
    (await Promise.all(links.map((link) => advanceLink(store, follower, flow, link, date)))).flat();
  const each = await advanceAll(flow.after.map((id) => ({ id, task: found.find((task) => task.id === id), kept: [] })));
  // If the predecessors recur at different rates, the follower skips ahead in the faster series to match the slowest.
  const dates = each.flatMap(({ task }) => (task ? [flowDateOf(task)] : []));
  const links = dates.length > 1 ? await advanceAll(each, Math.max(...dates)) : each;

  const kept = links.flatMap((link) => link.kept).slice(0, MAX_PREDECESSORS - links.length);
  const after = [...new Set([...kept, ...links].map(({ id }) => id))];
  const predecessors = [...kept, ...links.flatMap(({ task }) => task ?? [])];
  if (after.length === 0) return { task: withDate({ ...follower, options, flow: undefined }), predecessors };
  const reused = links.flatMap(({ id, isReused }) => (isReused ? [id] : []));
  const before = follower.flow && {
    ...follower.flow,
    ...(kept.length > 0 && { kept: [...(follower.flow.kept ?? []), ...kept.map(({ id }) => id)] }),
    ...(reused.length > 0 && { spent: follower.flow.spent?.filter((id) => !reused.includes(id)) }),
    ...(reused.length === links.length && { leads: true }),
  };
  const state = readPredecessors({ ...follower, flow: before }, { ...flow, after }, predecessors);
  const missed = links.find((link) => link.missed)?.missed ?? follower.missed;
  return {
    task: withDate({ ...follower, options: { ...options, flow: { ...flow, after } }, flow: state, missed }),
    predecessors,
  };
}

/** Returns no link if the predecessor's series is over. */
async function advanceLink(store: Store, follower: Task, flow: Flow, from: Link, date?: Instant): Promise<Link[]> {
  let link = from;
  while (link.task) {
    const { task, kept } = link;
    const decision = decideLink(follower, task, date);
    if (decision === "drop") return [];
    if (decision === "stay" || decision === "reuse" || !task.next) return [{ ...link, isReused: decision === "reuse" }];
    const isKept = flow.require === "all" && decision !== "spent" && !letsRun(flow, task);
    const at = flowDateOf(task) + delayOf(flow);
    const missed = { from: link.missed?.from ?? at, to: at, count: (link.missed?.count ?? 0) + 1 };
    link = {
      id: task.next.id,
      task: await store.tasks.get(task.next.id),
      kept: isKept && kept.length < MAX_PREDECESSORS ? [...kept, task] : kept,
      missed: decision === "missed" ? missed : link.missed,
    };
  }
  return follower.flow?.spent?.includes(link.id) ? [] : [link];
}
