import type { Command } from "commander";
import type { TaskFilter } from "../../shared/model/api/queries.js";
import type { TaskActionRequest } from "../sdk/index.js";
import { refusal } from "./failure.js";
import { addFields, type FieldOption, requestBodyOf } from "./fields.js";
import { JOB_FILTER, QUEUE_FILTER, SCRIPT_FILTER } from "./filters.js";
import { LABEL_FILTER } from "./labels.js";
import { list } from "./values.js";

export type SelectedTasks = Pick<TaskActionRequest, "ids" | "filter" | "all">;

export const TASK_FILTERS: FieldOption[] = [
  [
    "-s, --status <a,b>",
    "status",
    "scheduled, held, running, suspended, finished, error, passed, unknown, killed",
    list,
  ],
  SCRIPT_FILTER,
  QUEUE_FILTER,
  JOB_FILTER,
  ["--parent <task>", "parent", "the children of this task"],
  LABEL_FILTER,
  ["--acknowledged", "acknowledged", "failures that were acknowledged; --no-acknowledged gives the others"],
  ["--behind <a,b>", "behind", "late, at-risk, deadline-missed", list],
  ["--from <time>", "from", "with a business date from this time; UTC without an offset"],
  ["--to <time>", "to", "with a business date up to this time"],
];

/** Adds the flags that select tasks in place of ids. */
export function addTaskSelection(command: Command): Command {
  const filters = TASK_FILTERS.map(([flags, path, ...rest]): FieldOption => [flags, `filter.${path}`, ...rest]);
  addFields(command.optionsGroup("In place of ids, the tasks that match:"), filters);
  return command.option("--all", "every task, without a filter").optionsGroup("Options:");
}

export function selectionOf(command: Command, ids: string[]): SelectedTasks {
  const { filter } = requestBodyOf<{ filter?: TaskFilter }>(command);
  const { all } = command.opts<{ all?: boolean }>();
  if (ids.length > 0 && (filter || all)) throw refusal("Name tasks or give a filter, not both.", "usage");
  if (ids.length > 0) return { ids };
  if (filter || all) return { filter, all };
  throw refusal(`Name a task, or give a filter; "belfry ${command.name()} --help" lists them.`, "usage");
}
