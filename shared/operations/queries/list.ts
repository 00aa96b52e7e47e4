import { may } from "../../model/access.js";
import { type TaskListQuery, utcInstant } from "../../model/api/queries.js";
import type { Page, TaskView } from "../../model/api/views.js";
import { isId } from "../../model/ids.js";
import { qualify } from "../../model/names.js";
import { STATUSES } from "../../model/task/status.js";
import { seriesOf, type Task } from "../../model/task/task.js";
import type { TaskSet } from "../../store/tasks.js";
import type { Request } from "../context.js";
import { Lookups } from "../lookups.js";
import { fillPage, positionIn } from "../paging.js";
import { findTask } from "../tasks/find.js";
import { taskView } from "./task-view.js";

export function seriesKey(reference: string): string {
  return isId(reference) ? reference.toLowerCase() : reference.toUpperCase();
}

export async function isVisible({ caller }: Request, lookups: Lookups, task: Task): Promise<boolean> {
  if (task.deletedAt !== undefined) return false;
  return may(caller, { to: "see-task", script: await lookups.script(task.script), taskOwner: task.owner });
}

/** The narrowest index gives the candidates; the filters are then applied to the tasks themselves. */
export async function listTasks(request: Request, query: TaskListQuery): Promise<Page<TaskView>> {
  const { store, caller } = request;
  const { status, queue, limit } = query;
  const script = query.script && qualify(query.script, caller.name);
  const series = query.series && seriesKey(query.series);
  const parent = query.parent && ((await findTask(store, query.parent))?.id ?? query.parent);
  const set: TaskSet = parent
    ? { parent }
    : series
      ? { series }
      : script
        ? { script }
        : { statuses: [...new Set(status ?? STATUSES)] };
  const matches = (task: Task): boolean =>
    (status?.includes(task.status) ?? true) &&
    (!script || task.script === script) &&
    (!queue || task.options.queue === queue) &&
    (!series || seriesOf(task) === series);

  const lookups = new Lookups(store);
  const entries = store.tasks.list(set, {
    from: utcInstant("from", query.from),
    to: utcInstant("to", query.to),
    descending: query.order === "desc",
    after: positionIn(query.cursor),
    pageSize: Math.max(limit + 2, queue ? 200 : 0),
  });
  const listed = new Set<string>();
  return fillPage(
    entries,
    limit,
    ({ position }) => position,
    async (chunk) => {
      const wanted = chunk.filter((entry) => !queue || (entry.queue ?? queue) === queue);
      const tasks = new Map((await store.tasks.getMany(wanted.map(({ id }) => id))).map((task) => [task.id, task]));
      return Promise.all(
        chunk.map(async ({ id }) => {
          const task = tasks.get(id);
          // A task that is being changed can appear in the index twice.
          if (!task || !matches(task) || listed.has(id)) return undefined;
          listed.add(id);
          return (await isVisible(request, lookups, task)) ? taskView(request, task, lookups) : undefined;
        }),
      );
    },
  );
}
