import { may } from "../../model/access.js";
import { type TaskFilter, type TaskListQuery, utcInstant } from "../../model/api/queries.js";
import type { Page, TaskView } from "../../model/api/views.js";
import { behindOf } from "../../model/deadline/deadline.js";
import { hasLabels } from "../../model/labels.js";
import { qualify } from "../../model/names.js";
import { STATUSES } from "../../model/task/status.js";
import type { Task } from "../../model/task/task.js";
import type { ListEntry, ListOptions, TaskSet } from "../../store/tasks.js";
import type { Request } from "../context.js";
import { BEHIND_TASKS } from "../listeners.js";
import { Lookups } from "../lookups.js";
import { fillPage, positionIn } from "../paging.js";
import { predictTasks } from "../prediction/predict-tasks.js";
import { namesOf } from "../tasks/dates-run.js";
import { findTask } from "../tasks/find.js";
import { findJob, normalName, presentNameOf } from "../tasks/find-job.js";
import { withPrediction } from "./predicted-view.js";
import { taskView } from "./task-view.js";

export async function isVisible({ caller }: Request, lookups: Lookups, task: Task): Promise<boolean> {
  if (task.deletedAt !== undefined) return false;
  return may(caller, { to: "see-task", script: await lookups.script(task.script), taskOwner: task.owner });
}

/** The index entries that a filter may match, and a function that loads those of them that do. */
export interface TaskSelection {
  entries(options: Pick<ListOptions, "descending" | "after" | "pageSize">): AsyncGenerator<ListEntry, void>;
  load(entries: ListEntry[]): Promise<(Task | undefined)[]>;
}

/** The narrowest index gives the candidates; the filters are then applied to the tasks themselves. */
export async function selectTasks(request: Request, lookups: Lookups, filter: TaskFilter): Promise<TaskSelection> {
  const { store, caller } = request;
  const { status, queue, label, acknowledged, behind } = filter;
  const script = filter.script && qualify(filter.script, caller.name);
  const series = filter.series && normalName(filter.series);
  const job = series ? await findJob(store, series) : undefined;
  const parent = filter.parent && ((await findTask(store, filter.parent))?.id ?? filter.parent);
  const set: TaskSet = parent
    ? { parent }
    : series
      ? { series: job ? namesOf(job) : [series] }
      : script
        ? { script }
        : { statuses: [...new Set(status ?? STATUSES)] };
  // A name also covers the earlier jobs of that name, but not one that has been renamed.
  const isInSeries = async (task: Task): Promise<boolean> =>
    task.series === job?.id || ((await presentNameOf(lookups, task)) ?? task.series) === series;
  const matches = async (task: Task): Promise<boolean> =>
    (status?.includes(task.status) ?? true) &&
    (!script || task.script === script) &&
    (!queue || task.options.queue === queue) &&
    hasLabels(task.options.labels, label) &&
    (behind?.some((way) => behindOf(task).includes(way)) ?? true) &&
    (!behind || !parent || task.parent === parent) &&
    (!series || (await isInSeries(task))) &&
    (acknowledged === undefined || acknowledged === (await isAcknowledged(lookups, task))) &&
    isVisible(request, lookups, task);

  const range = { from: utcInstant("from", filter.from), to: utcInstant("to", filter.to) };
  const listed = new Set<string>();
  return {
    entries: (options) =>
      behind
        ? store.tasks.listAmong(store.links.linkedTo(BEHIND_TASKS), { ...range, ...options })
        : store.tasks.list(set, { ...range, ...options }),
    async load(chunk) {
      const wanted = chunk.filter((entry) => !queue || (entry.queue ?? queue) === queue);
      const tasks = new Map((await store.tasks.getMany(wanted.map(({ id }) => id))).map((task) => [task.id, task]));
      return Promise.all(
        chunk.map(async ({ id }) => {
          const task = tasks.get(id);
          // A task that is being changed can appear in the index twice.
          if (!task || listed.has(id)) return undefined;
          listed.add(id);
          return (await matches(task)) ? task : undefined;
        }),
      );
    },
  };
}

async function isAcknowledged(lookups: Lookups, { acknowledged, cause }: Task): Promise<boolean> {
  const root =
    cause && !acknowledged
      ? await lookups.once(`task/${cause.id}`, () => lookups.store.tasks.get(cause.id))
      : undefined;
  return (acknowledged ?? root?.acknowledged) !== undefined;
}

export async function listTasks(request: Request, query: TaskListQuery): Promise<Page<TaskView>> {
  const { limit, queue, label } = query;
  const lookups = new Lookups(request.store);
  const { entries, load } = await selectTasks(request, lookups, query);
  const pageSize = Math.max(limit + 2, queue || label ? 200 : 0);
  return fillPage(
    entries({ descending: query.order === "desc", after: positionIn(query.cursor), pageSize }),
    limit,
    ({ position }) => position,
    async (chunk) => {
      const tasks = await load(chunk);
      const views = await Promise.all(tasks.map((task) => task && taskView(request, task, lookups)));
      if (!query.predict) return views;
      const found = tasks.filter((task) => task !== undefined);
      const predictions = await predictTasks(lookups, found, request.clock.now());
      return views.map((view) => view && withPrediction(view, predictions));
    },
  );
}
