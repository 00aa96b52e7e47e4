import pMap from "p-map";
import type { FlowView, SeriesView, TaskView } from "../../model/api/views.js";
import { criticalPathOf } from "../../model/prediction/prediction.js";
import { isOpen } from "../../model/task/task.js";
import { FAN_OUT, type Request } from "../context.js";
import { Lookups } from "../lookups.js";
import { lookUpTask } from "../prediction/history.js";
import { predictTasks } from "../prediction/predict-tasks.js";
import { readableTask } from "../tasks/find.js";
import { findJob } from "../tasks/find-job.js";
import { currentTaskOf } from "../tasks/job-tasks.js";
import { flowAround, predecessorsOf } from "../tasks/predecessors.js";
import { isVisible } from "./list.js";
import { withPrediction } from "./predicted-view.js";
import { taskView } from "./task-view.js";

export async function showTask(request: Request, reference: string): Promise<TaskView> {
  const lookups = new Lookups(request.store);
  const task = await readableTask(request, reference, lookups);
  const [view, predictions] = await Promise.all([
    taskView(request, task, lookups),
    predictTasks(lookups, [task], request.clock.now()),
  ]);
  const maySee = async (id: string): Promise<boolean> => {
    const each = id === task.id ? task : await lookUpTask(lookups, id);
    return each !== undefined && isVisible(request, lookups, each);
  };
  const path = isOpen(task) ? criticalPathOf(predictions, task.id) : [];
  const visible = await Promise.all(path.map(maySee));
  return { ...withPrediction(view, predictions), criticalPath: path.filter((_, index) => visible[index]) };
}

export async function showFlow(request: Request, reference: string): Promise<FlowView> {
  const lookups = new Lookups(request.store);
  const around = await flowAround(request.store, await readableTask(request, reference, lookups));
  const visible = await Promise.all(around.map((task) => isVisible(request, lookups, task)));
  const tasks = around.filter((_, index) => visible[index]);
  const ids = new Set(tasks.map(({ id }) => id));
  const predictions = await predictTasks(lookups, around, request.clock.now());
  return {
    tasks: await pMap(
      tasks,
      async (task) => withPrediction(await taskView(request, task, lookups), predictions),
      FAN_OUT,
    ),
    edges: tasks.flatMap((task) =>
      predecessorsOf(task).flatMap((from) => (ids.has(from) ? [{ from, to: task.id }] : [])),
    ),
  };
}

export async function showSeries(request: Request, reference: string): Promise<SeriesView> {
  const { store } = request;
  const job = await findJob(store, reference);
  const current = job && (await currentTaskOf(store, job));
  const task = await readableTask(request, current?.id ?? reference);
  const { runs = 0, failures = 0, failuresInARow = 0 } = job ?? {};
  const complete = !isOpen(task) && task.next === null && (!job?.idle || job.completed === true);
  const view = await taskView(request, task);
  return { series: view.series, runs, failures, failuresInARow, complete, task: view };
}
