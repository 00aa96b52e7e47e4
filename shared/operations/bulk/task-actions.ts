import pMap from "p-map";
import { demand } from "../../model/access.js";
import type { ActionReply } from "../../model/api/views.js";
import { type BulkTaskAction, MAX_SELECTED_TASKS } from "../../model/bulk-action.js";
import { invalid } from "../../model/errors.js";
import { inFlowOrder } from "../../model/task/flow.js";
import { asOfOf, hasBegun, isOpen, type Task } from "../../model/task/task.js";
import { chunks, collect } from "../../store/merge.js";
import { mayAcknowledge } from "../actions/resolve.js";
import { mayRestart } from "../actions/restart.js";
import { FAN_OUT, type Request } from "../context.js";
import { checkJobFilter } from "../jobs/list.js";
import { Lookups } from "../lookups.js";
import { selectTasks } from "../queries/list.js";
import { tasksBetween } from "../tasks/dates-run.js";
import { checkQueue } from "../tasks/draft.js";
import { findLastStarted, readableTask, usableScript } from "../tasks/find.js";
import { lookUpJobOf } from "../tasks/find-job.js";
import { predecessorsOf } from "../tasks/predecessors.js";
import { type NamedTarget, startAction } from "./continue-action.js";
import { refuseEmptyFilter } from "./job-actions.js";

const APPLIES: Record<BulkTaskAction["action"], (task: Task) => boolean> = {
  restart: mayRestart,
  acknowledge: (task) => mayAcknowledge(task) && !task.acknowledged,
  kill: (task) => isOpen(task) && hasBegun(task) && !task.run?.stop,
};

/** Acts on those of the selected tasks whose status allows it. The caller must be able to change them all. */
export function actOnTasks(request: Request, given: BulkTaskAction): Promise<ActionReply> {
  if (!given.ids) refuseEmptyFilter(given.filter ?? {}, given.all, "tasks");
  return startAction(request, { on: "tasks", request: given }, async () => {
    const lookups = new Lookups(request.store);
    const tasks = await selected(request, lookups, given);
    for (const task of tasks) {
      demand(request.caller, { to: "use", script: await lookups.script(task.script) });
      if (given.action !== "restart") continue;
      await usableScript(request, lookups, task.script);
      await checkQueue(lookups, task.options);
    }
    return given.action === "restart" ? toRestart(lookups, tasks) : tasks.map(({ id }) => ({ id, name: id }));
  });
}

async function selected(
  request: Request,
  lookups: Lookups,
  { ids, filter = {}, action }: BulkTaskAction,
): Promise<Task[]> {
  if (ids) {
    const tasks = await pMap(ids, (id) => readableTask(request, id, lookups, findLastStarted), FAN_OUT);
    return [...new Map(tasks.map((task) => [task.id, task])).values()].filter(APPLIES[action]);
  }
  await checkJobFilter(request, lookups, filter, "filter.");
  const { entries, load } = await selectTasks(request, lookups, filter);
  const tasks: Task[] = [];
  let examined = 0;
  for await (const chunk of chunks(entries({ pageSize: 500 }), 100)) {
    tasks.push(...(await load(chunk)).flatMap((task) => (task && APPLIES[action](task) ? [task] : [])));
    examined += chunk.length;
    if (tasks.length > MAX_SELECTED_TASKS || examined > 5 * MAX_SELECTED_TASKS) {
      throw invalid(
        "filter",
        `One action takes at most ${MAX_SELECTED_TASKS} tasks. Narrow the filter with from and to.`,
        "limit-reached",
      );
    }
  }
  if (action !== "restart") return tasks;
  const redone = await pMap(tasks, (task) => wasRedone(lookups, task), FAN_OUT);
  return tasks.filter((_, index) => !redone[index]);
}

/** Whether a backfill has run the task's date again. Restarting the task would then run that date twice. */
async function wasRedone(lookups: Lookups, task: Task): Promise<boolean> {
  const { store } = lookups;
  const job = task.trigger === undefined ? await lookUpJobOf(lookups, task) : undefined;
  if (!job) return false;
  const isLater = (other: Task): boolean =>
    other.backfill !== undefined && other.status !== "passed" && other.createdAt > task.createdAt;
  return (await collect(tasksBetween(store, job, asOfOf(task), asOfOf(task)))).some(isLater);
}

/** How a selected task comes to run again: by the restart of a task above it, after such a task, or by itself. */
type Reach = "restarted" | "beneath" | "root";

/**
 * Returns the roots of the selection. A task beneath another selected one is left to be restarted by its flow or its
 * parent. If its flow does not restart it, it is restarted after the roots, and then waits for its predecessors.
 */
async function toRestart(lookups: Lookups, tasks: Task[]): Promise<NamedTarget[]> {
  const chosen = new Set(tasks.map(({ id }) => id));
  const read = (id: string): Promise<Task | undefined> => lookups.once(`task/${id}`, () => lookups.store.tasks.get(id));
  const runsAgain = async (id: string): Promise<boolean> => {
    const task = chosen.has(id) ? undefined : await read(id);
    return task ? (await reachOf(task)) === "restarted" : chosen.has(id);
  };
  const reachOf = (task: Task): Promise<Reach> =>
    lookups.once(`reach/${task.id}`, async () => {
      // A parent that runs again restarts those of its children that did not finish.
      if (task.parent !== undefined && task.status !== "finished" && (await runsAgain(task.parent))) return "restarted";
      const above = await Promise.all(predecessorsOf(task).map(runsAgain));
      if (!above.includes(true)) return "root";
      return task.options.flow?.restart ? "restarted" : "beneath";
    });

  const reaches = await Promise.all(tasks.map(reachOf));
  const withReach = (wanted: Reach): Task[] => tasks.filter((_, index) => reaches[index] === wanted);
  const beneath = inFlowOrder(withReach("beneath").map((task) => ({ ...task, after: predecessorsOf(task) })));
  return [
    ...withReach("root").map(({ id, attempt }) => ({ id, name: id, attempt })),
    ...beneath.map(({ id, attempt }) => ({ id, name: id, attempt, waits: true })),
  ];
}
