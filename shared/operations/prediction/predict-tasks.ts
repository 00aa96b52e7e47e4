import type { Instant } from "../../calendar/index.js";
import { mustEndBefore, predictAll } from "../../model/prediction/predict.js";
import type { Prediction, PredictionInput } from "../../model/prediction/prediction.js";
import { isChainUnderWay } from "../../model/task/chain.js";
import { isOpen, type Task } from "../../model/task/task.js";
import { dueAt } from "../../model/task/timing.js";
import { legId } from "../../store/runs.js";
import type { Lookups } from "../lookups.js";
import { whyWaiting } from "../tasks/why-waiting.js";
import { lookUpTask, usualDurationOfTask, usualDurationsOfSteps } from "./history.js";

/**
 * Predicts the open ones among `tasks`, and all the open tasks that they wait for. It reads each of those once, and
 * nothing that lies behind a task which has ended.
 */
export async function predictTasks(lookups: Lookups, tasks: Task[], now: Instant): Promise<Map<string, Prediction>> {
  const open = new Map<string, Task>();
  const asked = new Set(tasks.map(({ id }) => id));
  for (let level = tasks.filter(isOpen); level.length > 0; ) {
    for (const task of level) open.set(task.id, task);
    const ids = [...new Set(level.flatMap(mustEndBefore))].filter((id) => !asked.has(id));
    for (const id of ids) asked.add(id);
    const found = await Promise.all(ids.map((id) => lookUpTask(lookups, id)));
    level = found.filter((task): task is Task => task !== undefined && isOpen(task));
  }
  const inputs = await Promise.all([...open.values()].map((task) => inputFor(lookups, task, now)));
  return predictAll(new Map(inputs.map((input) => [input.task.id, input])), now);
}

async function inputFor(lookups: Lookups, task: Task, now: Instant): Promise<PredictionInput> {
  const leg = legId({ taskId: task.id, leg: task.leg });
  const [usualMs, record, queueLimit, chain, waitingFor] = await Promise.all([
    usualDurationOfTask(lookups, task),
    task.run && lookups.once(`run/${leg}`, () => lookups.store.runs.get(leg)),
    limitOfQueue(lookups, task.options.queue),
    chainInputFor(lookups, task),
    isKeptBack(task, now) ? whyWaiting(lookups, task, now) : undefined,
  ]);
  return {
    task,
    usualMs,
    progress: record?.progress ?? task.progress,
    queueLimit,
    chain,
    waitingFor: waitingFor ?? undefined,
  };
}

function isKeptBack(task: Task, now: Instant): boolean {
  if (task.status === "running" || task.status === "held") return false;
  return (task.parked ?? task.notStarted) !== undefined || (dueAt(task) ?? Number.POSITIVE_INFINITY) <= now;
}

async function limitOfQueue(lookups: Lookups, name: string): Promise<number | undefined> {
  const [state, { paused }] = await Promise.all([lookups.queueState(name), lookups.ownSettings()]);
  return state?.queue.open && !paused ? state.queue.limit : undefined;
}

async function chainInputFor(lookups: Lookups, task: Task): Promise<PredictionInput["chain"]> {
  if (!isChainUnderWay(task)) return undefined;
  const definition = (await lookups.find("scripts", task.script))?.spec.program;
  return definition?.type === "chain" ? { definition, usualMs: await usualDurationsOfSteps(lookups, task) } : undefined;
}
