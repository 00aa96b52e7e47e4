import { formatInstant } from "../../calendar/index.js";
import { localName } from "../../import/order.js";
import { lockableSchema } from "../../model/definitions/script.js";
import { seriesSchema } from "../../model/manifest.js";
import { isHidden, pickDeclared } from "../../model/task/parameters.js";
import { isOpen, seriesOf, type Task } from "../../model/task/task.js";
import type { Request } from "../context.js";
import { Lookups } from "../lookups.js";
import { isVisible } from "../queries/list.js";
import { currentTaskOf } from "../tasks/find.js";
import { predecessorsOf } from "../tasks/predecessors.js";
import { type Exported, nameInFile, tidy } from "./bodies.js";

/**
 * Returns whether the task has no recurring schedule and only follows other tasks. Exported without its predecessors,
 * it would start as soon as the file is applied.
 */
function onlyFollows(task: Task): boolean {
  return task.options.flow !== undefined && !task.recurring;
}

/**
 * Turns open tasks into a manifest's series. Each decision depends only on the store, not on earlier pages, so a flow
 * may span several pages.
 */
export class SeriesExport {
  private readonly lookups: Lookups;
  private readonly representatives = new Map<string, Promise<Task | undefined>>();
  private readonly predecessors = new Map<string, Promise<Task[]>>();
  private readonly given = new Set<string>();

  constructor(private readonly request: Request) {
    this.lookups = new Lookups(request.store);
  }

  /** Exports the task's series. Returns undefined if it does not belong in a manifest or has already been exported. */
  async of(id: string): Promise<Exported | undefined> {
    const task = await this.representativeOf(id);
    if (!task || this.given.has(task.series)) return undefined;
    this.given.add(task.series);
    if (await this.hasNoScheduledPredecessor(task)) {
      return { note: `The series ${nameInFile(task)} is left out: it only waits for tasks that are not in this file.` };
    }
    const after: string[] = [];
    for (const predecessor of await this.exportedPredecessorsOf(task))
      if (!(await this.hasNoScheduledPredecessor(predecessor))) after.push(nameInFile(predecessor));
    return this.entryOf(task, after);
  }

  /**
   * Returns the task that represents this task's series, if the series has not ended and is named, recurs, or is part
   * of a flow.
   */
  private async representativeOf(id: string): Promise<Task | undefined> {
    const task = await this.request.store.tasks.get(id);
    if (!task || task.parent || task.extra) return undefined;
    const representative = this.representatives.get(task.series) ?? this.findRepresentative(task);
    this.representatives.set(task.series, representative);
    return representative;
  }

  private async findRepresentative(member: Task): Promise<Task | undefined> {
    const { store } = this.request;
    const isTheOnlyOne = isOpen(member) && !member.next && !member.options.schedule?.precreate;
    const series = isTheOnlyOne ? undefined : await store.series.get(seriesOf(member));
    const task = (series?.id === member.series && (await currentTaskOf(store, series))) || member;
    const isDefinition = task.name ?? (task.recurring || task.options.flow || task.followers.length > 0);
    const goesOn = isOpen(task) || (task.recurring && task.next === undefined);
    return isDefinition && goesOn && (await isVisible(this.request, this.lookups, task)) ? task : undefined;
  }

  private exportedPredecessorsOf(task: Task): Promise<Task[]> {
    const predecessors =
      this.predecessors.get(task.id) ??
      Promise.all(predecessorsOf(task).map((id) => this.representativeOf(id))).then((all) =>
        all.flatMap((each) => each ?? []),
      );
    this.predecessors.set(task.id, predecessors);
    return predecessors;
  }

  /** Returns true if the task and all of its direct and indirect predecessors in the export only follow other tasks. */
  private async hasNoScheduledPredecessor(task: Task): Promise<boolean> {
    const reached = new Set([task]);
    for (const each of reached) {
      if (!onlyFollows(each)) return false;
      for (const predecessor of await this.exportedPredecessorsOf(each)) reached.add(predecessor);
    }
    return true;
  }

  private async entryOf(task: Task, after: string[]): Promise<Exported> {
    const { options, parameters, position, anchor } = task;
    const name = nameInFile(task);
    const script = (await this.lookups.find("scripts", task.script))?.spec;
    const given = Object.entries(script ? pickDeclared(parameters.given, script) : parameters.given);
    const shown = given.filter(([key]) => !isHidden(script, key));
    const inherited = lockableSchema.options.filter((field) => options[field] === script?.[field]);
    const needsStart = task.recurring && options.schedule?.start === undefined && !options.schedule?.window;
    const body = tidy(seriesSchema, {
      ...options,
      ...Object.fromEntries(inherited.map((field) => [field, undefined])),
      script: localName(task.script, this.request.caller.name),
      parameters: shown.length > 0 ? Object.fromEntries(shown) : undefined,
      hold: (task.status === "held" && task.hold?.cause !== "calendar") || undefined,
      movedTo: task.recurring || position.movedTo === undefined ? undefined : formatInstant(position.movedTo),
      // A schedule takes what it leaves out from the time of the submit. That time will differ where the file is
      // applied, so the export writes it as the start.
      schedule: needsStart ? { ...options.schedule, start: formatInstant(anchor) } : options.schedule,
      flow: after.length > 0 ? { ...options.flow, after } : undefined,
    });
    const hides = parameters.hidden || shown.length < given.length;
    const note = hides ? `The series ${name} is shown without its hidden values.` : undefined;
    return { entry: { section: "series", name, body }, note };
  }
}
