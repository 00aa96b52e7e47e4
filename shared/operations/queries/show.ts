import pMap from "p-map";
import type { FlowView, SeriesView, TaskView } from "../../model/api/views.js";
import { notFound } from "../../model/errors.js";
import { seriesAt } from "../../model/task/series.js";
import { isOpen, seriesOf } from "../../model/task/task.js";
import { FAN_OUT, type Request } from "../context.js";
import { Lookups } from "../lookups.js";
import { currentTaskOf, readableTask } from "../tasks/find.js";
import { flowAround, predecessorsOf } from "../tasks/predecessors.js";
import { isVisible, seriesKey } from "./list.js";
import { taskView } from "./task-view.js";

export async function showTask(request: Request, reference: string): Promise<TaskView> {
  const lookups = new Lookups(request.store);
  return taskView(request, await readableTask(request, reference, lookups), lookups);
}

export async function showFlow(request: Request, reference: string): Promise<FlowView> {
  const lookups = new Lookups(request.store);
  const around = await flowAround(request.store, await readableTask(request, reference, lookups));
  const visible = await Promise.all(around.map((task) => isVisible(request, lookups, task)));
  const tasks = around.filter((_, index) => visible[index]);
  const ids = new Set(tasks.map(({ id }) => id));
  return {
    tasks: await pMap(tasks, (task) => taskView(request, task, lookups), FAN_OUT),
    edges: tasks.flatMap((task) =>
      predecessorsOf(task).flatMap((from) => (ids.has(from) ? [{ from, to: task.id }] : [])),
    ),
  };
}

export async function showSeries(request: Request, reference: string): Promise<SeriesView> {
  const { store } = request;
  const stored = await store.series.get(seriesKey(reference).slice(0, 300));
  const current = stored && (await currentTaskOf(store, stored));
  if (stored && !current) throw notFound("OSC-10018", `Series ${reference} has no tasks.`);
  const task = await readableTask(request, current?.id ?? reference);
  const { runs, failures, failuresInARow } = stored ?? seriesAt(task);
  const complete = !isOpen(task) && task.next === null;
  return { series: seriesOf(task), runs, failures, failuresInARow, complete, task: await taskView(request, task) };
}
