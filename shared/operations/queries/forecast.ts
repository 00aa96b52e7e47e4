import { formatInstant, type Instant } from "../../calendar/index.js";
import { type ForecastQuery, utcInstant } from "../../model/api/queries.js";
import type { ForecastItem, Page } from "../../model/api/views.js";
import { DAY } from "../../model/clock.js";
import { invalid } from "../../model/errors.js";
import { qualify } from "../../model/names.js";
import { factsOf } from "../../model/task/consequences.js";
import { mayRecur } from "../../model/task/lifecycle.js";
import { isOpen, isWaiting, type Task } from "../../model/task/task.js";
import { readyAt } from "../../model/task/timing.js";
import { collect, merge } from "../../store/merge.js";
import { sortable } from "../../store/schema.js";
import type { Request } from "../context.js";
import { Lookups } from "../lookups.js";
import { fillPage, positionIn } from "../paging.js";
import { isVisible } from "./list.js";
import { projectDates } from "./project-dates.js";

const MAX_OPEN_TASKS = 20_000;
const MAX_PERIOD_MS = 1100 * DAY;

interface Run {
  at: Instant;
  task: Task;
  kind: ForecastItem["kind"];
}

function positionOf({ at, task }: Run): string {
  return `${sortable(at)}${task.id} ${at}`;
}

/** The runs in a period if all goes to plan: the open tasks that are not held, and the dates that follow from them. */
export async function forecast(request: Request, query: ForecastQuery): Promise<Page<ForecastItem>> {
  const { store, caller, clock } = request;
  const start = utcInstant("from", query.from) ?? clock.now();
  const to = utcInstant("to", query.to) ?? start + 7 * DAY;
  if (to < start || to - start > MAX_PERIOD_MS)
    throw invalid("to", "The period must run forward, for three years at most.");
  const after = positionIn(query.cursor) ?? "";
  const from = Math.max(start, Number(after.split(" ")[1]) || start);

  // A skipped run comes before its task's run time, so a task after the period can have skipped runs within it.
  const listing = { to: query.skipped ? undefined : to, pageSize: 1000 };
  const entries = await collect(
    store.tasks.list({ statuses: ["scheduled", "running", "suspended"] }, listing),
    MAX_OPEN_TASKS + 1,
  );
  if (entries.length > MAX_OPEN_TASKS) {
    throw invalid("to", `More than ${MAX_OPEN_TASKS} tasks are open by then; choose an earlier end.`, "limit-reached");
  }
  const open = (await store.tasks.getMany(entries.map(({ id }) => id))).filter(
    (task) => isOpen(task) && task.status !== "held",
  );
  const lookups = new Lookups(store);
  const script = query.script && qualify(query.script, caller.name);

  const known: Run[] = [];
  const sources: AsyncGenerator<Run, void>[] = [];
  for (const task of open) {
    if ((script && task.script !== script) || (query.queue && task.options.queue !== query.queue)) continue;
    if (!(await isVisible(request, lookups, task))) continue;
    if (task.status === "scheduled") known.push({ at: readyAt(task), task, kind: "task" });
    if (query.skipped) known.push(...task.skipped.map(({ at }): Run => ({ at, task, kind: "skipped" })));
    if (mayRecur(task)) sources.push(projected(task, projectDates(lookups, task, from, clock.now())));
  }
  sources.push(listed(known.filter(({ at, kind }) => at >= from || (kind === "task" && query.from === undefined))));
  return fillPage(
    within(
      merge(sources, (a, b) => compare(a, b) < 0),
      after,
      to,
    ),
    query.limit,
    positionOf,
    async (chunk) => chunk.map(itemOf),
  );
}

function compare(a: Run, b: Run): number {
  return a.at - b.at || (a.task.id < b.task.id ? -1 : 1);
}

async function* listed(runs: Run[]): AsyncGenerator<Run, void> {
  yield* runs.sort(compare);
}

async function* projected(task: Task, dates: AsyncIterable<Instant>): AsyncGenerator<Run, void> {
  for await (const at of dates) yield { at, task, kind: "projected" };
}

async function* within(runs: AsyncIterable<Run>, after: string, to: Instant): AsyncGenerator<Run, void> {
  for await (const run of runs) {
    if (run.at > to) return;
    if (positionOf(run) > after) yield run;
  }
}

function itemOf({ at, task, kind }: Run): ForecastItem {
  const { script, scriptOwner, series, queue } = factsOf(task);
  const skippable = task.recurring && isWaiting(task) && !task.next;
  return { scheduledAt: formatInstant(at), taskId: task.id, script, scriptOwner, series, queue, kind, skippable };
}
