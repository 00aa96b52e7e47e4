import TinyQueue from "tinyqueue";
import { formatInstant, type Instant, parseDuration } from "../../calendar/index.js";
import type { ForecastItem } from "../../model/api/views.js";
import { invalid } from "../../model/errors.js";
import type { ForecastEntry } from "../../model/forecast.js";
import { hasLabels } from "../../model/labels.js";
import { splitName } from "../../model/names.js";
import { offsetAt } from "../../model/task/jitter.js";
import { standsForJob } from "../../model/task/series.js";
import { asOfOf, hasBegun, isBetweenAttempts, isOpen, seriesOf, type Task } from "../../model/task/task.js";
import { readyAt } from "../../model/task/timing.js";
import { fromSortable, sortable } from "../../store/schema.js";
import type { Request } from "../context.js";
import type { Lookups } from "../lookups.js";
import { isVisible } from "../queries/list.js";
import { forecastTasks, type ListedTask, type TaskScope } from "./forecast-tasks.js";
import { type Projection, projectDates, projectionOf } from "./project-dates.js";

export interface RunFilter extends Omit<TaskScope, "to"> {
  from: Instant;
  to: Instant;
  label?: string[];
  /** Whether to list the tasks that were due before `from` and have not started. */
  late: boolean;
  skipped: boolean;
  /** The position of the last run that was seen, or "". */
  after: string;
}

interface RunTimes {
  /** When the run starts. */
  at: Instant;
  asOf: Instant;
}

/** Runs of one task that differ only in their times. It has the times of the next one. */
interface Source extends RunTimes {
  facts: Omit<ForecastItem, "scheduledAt" | "asOf">;
  owner: string;
  rest?: AsyncIterator<RunTimes, void>;
  /**
   * A run is not listed before its task, even if its own time is earlier. That is so for the run times that a job
   * with `catchUp` makes up for after a task that was moved.
   */
  notBefore: Instant;
}

function placeOf({ at, notBefore }: Source): Instant {
  return Math.max(at, notBefore);
}

function compare(a: Source, b: Source): number {
  const [one, other] = [a.facts.taskId, b.facts.taskId];
  return placeOf(a) - placeOf(b) || (one === other ? a.at - b.at : one < other ? -1 : 1);
}

/** The runs of a forecast in order. A task is read only when the runs before its own have been used. */
export class ForecastRuns implements AsyncIterable<ForecastEntry> {
  tasksRead = 0;
  private readonly sources = new TinyQueue<Source>([], compare);

  constructor(
    private readonly request: Request,
    private readonly lookups: Lookups,
    private readonly filter: RunFilter,
  ) {}

  async *[Symbol.asyncIterator](): AsyncGenerator<ForecastEntry, void> {
    const { store, clock, deadline } = this.request;
    const { skipped, to } = this.filter;
    // A skipped run comes before its task, and no index lists it, so then all tasks are read first.
    for await (const tasks of forecastTasks(store, { ...this.filter, to: skipped ? undefined : to })) {
      if (clock.now() > deadline) {
        throw invalid("", "Too many tasks are open to read in time. Give a script or a series.", "limit-reached");
      }
      this.tasksRead += tasks.length;
      const sources = await Promise.all(tasks.map((each) => this.sourcesOf(each)));
      for (const source of sources.flat()) this.sources.push(source);
      const last = tasks.at(-1);
      if (last && !skipped) yield* this.runsBefore(last.listedAt);
    }
    yield* this.runsBefore(to + 1);
  }

  private async *runsBefore(end: Instant): AsyncGenerator<ForecastEntry, void> {
    const { sources, filter } = this;
    for (let source = sources.peek(); source && placeOf(source) < end; source = sources.peek()) {
      sources.pop();
      const { at, asOf, facts, owner, rest } = source;
      const position = `${sortable(placeOf(source))}${facts.taskId} ${at}`;
      if (position > filter.after)
        yield { position, item: { scheduledAt: formatInstant(at), asOf: formatInstant(asOf), ...facts }, owner };
      const next = await rest?.next();
      if (next && !next.done) sources.push({ ...source, ...next.value });
    }
  }

  private async sourcesOf({ task, listedAt }: ListedTask): Promise<Source[]> {
    if (!isOpen(task) || task.status === "held") return [];
    const { now, from, late, skipped, after } = this.filter;
    const sources: Source[] = [];
    const add = (model: Task, kind: ForecastItem["kind"], times: RunTimes, rest?: Source["rest"]): void => {
      const facts = factsOf(task, model, kind);
      const notBefore = kind === "skipped" ? times.at : listedAt;
      sources.push({ facts, owner: model.owner, ...times, rest, notBefore });
    };
    const addSkipped = (model: Task, isWanted: (at: Instant) => boolean): void => {
      for (const { at } of skipped ? model.skipped : [])
        if (at >= from && isWanted(at)) add(model, "skipped", { at, asOf: at });
    };
    const own = task.position.occurrence.at;

    if (await this.matches(task)) {
      if (task.status === "scheduled" && (late || readyAt(task) >= from))
        add(task, "task", { at: readyAt(task), asOf: asOfOf(task) });
      addSkipped(task, (at) => at <= own);
    }
    const projection = task.next ? undefined : await projectionOf(this.lookups, task, now);
    if (projection && (await this.matches(projection.model))) {
      addSkipped(projection.model, (at) => at > own);
      const reached = fromSortable(after);
      const start = after && listedAt < reached ? Math.max(from, reached) : from;
      const dates = projectRuns(this.lookups, projection, start, now);
      const first = await dates.next();
      if (!first.done) add(projection.model, "projected", first.value, dates);
    }
    return sources;
  }

  private async matches(task: Task): Promise<boolean> {
    const { script = task.script, queue = task.options.queue, label } = this.filter;
    const isWanted = script === task.script && queue === task.options.queue && hasLabels(task.options.labels, label);
    return isWanted && isVisible(this.request, this.lookups, task);
  }
}

/** Yields the runs that start at `from` or later. With jitter, a run whose run time is earlier can be among them. */
async function* projectRuns(
  lookups: Lookups,
  projection: Projection,
  from: Instant,
  now: Instant,
): AsyncGenerator<RunTimes, void> {
  const { model } = projection;
  const earliest = from - parseDuration(model.options.schedule?.jitter ?? "0s");
  for await (const asOf of projectDates(lookups, projection, earliest, now)) {
    const at = asOf + offsetAt(model, asOf);
    if (at >= from) yield { at, asOf };
  }
}

/** `model` has the definition of the run, which is the task itself or follows it. */
function factsOf(task: Task, model: Task, kind: ForecastItem["kind"]): Source["facts"] {
  const { name: script, owner: scriptOwner } = splitName(model.script);
  // Skipping a task that waits for its retry applies to the runs after it.
  const takesSkip = !hasBegun(task) || (model !== task && isBetweenAttempts(task) && standsForJob(task));
  return {
    ...{ taskId: task.id, script, scriptOwner, series: seriesOf(model), queue: model.options.queue },
    ...{ kind, skippable: model.recurring && takesSkip && !task.next },
  };
}
