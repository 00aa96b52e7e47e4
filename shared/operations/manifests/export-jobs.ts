import { formatInstant } from "../../calendar/index.js";
import { localName } from "../../import/order.js";
import { may } from "../../model/access.js";
import { lockableSchema } from "../../model/definitions/script.js";
import type { Job } from "../../model/job/job.js";
import { sectionSchemas } from "../../model/manifest.js";
import { isHidden, pickDeclared } from "../../model/task/parameters.js";
import { belongsToJob, isOpen } from "../../model/task/task.js";
import type { Request } from "../context.js";
import { Lookups } from "../lookups.js";
import { deriveJob } from "../tasks/derive-job.js";
import { findJob, lookUpJobOf } from "../tasks/find-job.js";
import { upcomingOf } from "../tasks/job-tasks.js";
import { type Exported, nameInFile, tidy } from "./bodies.js";

/** Exported without its predecessors, such a job would start as soon as the file is applied. */
function onlyFollows(job: Job): boolean {
  return job.options.flow !== undefined && !job.recurring;
}

function fileName({ name, id }: Job): string {
  return nameInFile({ name, series: id });
}

/**
 * Turns jobs into a manifest's entries. A job that has a task of its own goes into `series`, and so does a single task
 * that is part of a flow. A job that runs on demand goes into `jobs`. Each decision depends only on the store, not on
 * earlier pages, so a flow may span several pages.
 */
export class JobExport {
  private readonly lookups: Lookups;
  private readonly given = new Set<string>();

  constructor(private readonly request: Request) {
    this.lookups = new Lookups(request.store);
  }

  /** Exports the series of an open task, unless it does not belong in a manifest or has been exported already. */
  async ofTask(id: string): Promise<Exported | undefined> {
    const task = await this.request.store.tasks.get(id);
    if (!task || task.parent || task.extra) return undefined;
    const job = belongsToJob(task)
      ? await this.ifWanted(await lookUpJobOf(this.lookups, task))
      : await this.seriesWithId(id);
    return job && !job.idle && !job.onDemand ? this.export(job, "series") : undefined;
  }

  /** Exports a job that has no task of its own. */
  async ofJob(id: string): Promise<Exported | undefined> {
    const job = await this.seriesWithId(id);
    return job && (job.idle || job.onDemand) ? this.export(job, "jobs") : undefined;
  }

  private async export(job: Job, section: "series" | "jobs"): Promise<Exported | undefined> {
    if (this.given.has(job.id)) return undefined;
    this.given.add(job.id);
    if (await this.hasNoOwnStart(job)) {
      return { note: `The series ${fileName(job)} is left out: it only waits for tasks that are not in this file.` };
    }
    const after: string[] = [];
    for (const above of await this.predecessorsOf(job))
      if (!(await this.hasNoOwnStart(above))) after.push(fileName(above));
    return this.entryOf(job, section, after);
  }

  /** Returns the job with this id. For a single open task in a flow, it returns what that task's job would be. */
  private seriesWithId(id: string): Promise<Job | undefined> {
    const { store } = this.request;
    return this.lookups.once(`exported/${id}`, async () => {
      const job = await findJob(store, id);
      const task = job ? undefined : await store.tasks.get(id);
      const isInFlow =
        task && isOpen(task) && !belongsToJob(task) && !task.parent && (task.options.flow || task.followers.length > 0);
      return this.ifWanted(isInFlow ? await deriveJob(store, id) : job);
    });
  }

  private async ifWanted(job: Job | undefined): Promise<Job | undefined> {
    if (!job || job.completed || job.deletedAt !== undefined) return undefined;
    const script = await this.lookups.script(job.script);
    return may(this.request.caller, { to: "see-task", script, taskOwner: job.owner }) ? job : undefined;
  }

  private async predecessorsOf(job: Job): Promise<Job[]> {
    const { flow } = job.options;
    // A flow that does not recur is over once the job's first task has run.
    const ids = flow && (flow.reschedule || job.sequence <= 1) ? flow.after : [];
    const found = await Promise.all(ids.map((id) => this.seriesWithId(id)));
    return found.flatMap((above) => (above && (job.idle || !above.idle) ? [above] : []));
  }

  /** Returns true if the job and all of its direct and indirect predecessors in the export only follow others. */
  private async hasNoOwnStart(job: Job): Promise<boolean> {
    const reached = new Map([[job.id, job]]);
    for (const each of reached.values()) {
      if (!onlyFollows(each)) return false;
      for (const above of await this.predecessorsOf(each)) if (!reached.has(above.id)) reached.set(above.id, above);
    }
    return true;
  }

  private async entryOf(job: Job, section: "series" | "jobs", after: string[]): Promise<Exported> {
    const { options, parameters, anchor, trigger } = job;
    const name = fileName(job);
    const script = (await this.lookups.find("scripts", job.script))?.spec;
    const given = Object.entries(script ? pickDeclared(parameters.given, script) : parameters.given);
    const shown = given.filter(([key]) => !isHidden(script, key));
    const inherited = lockableSchema.options.filter((field) => options[field] === script?.[field]);
    const needsStart = job.recurring && options.schedule?.start === undefined && !options.schedule?.window;
    const isOneOff = section === "series" && !job.recurring;
    const movedTo = isOneOff ? (await upcomingOf(this.request.store, job)).waiting?.position.movedTo : undefined;
    const body = tidy(sectionSchemas[section], {
      ...options,
      ...Object.fromEntries(inherited.map((field) => [field, undefined])),
      script: localName(job.script, this.request.caller.name),
      parameters: shown.length > 0 ? Object.fromEntries(shown) : undefined,
      hold: job.disabled || job.broken ? true : undefined,
      ...(movedTo !== undefined && { movedTo: formatInstant(movedTo) }),
      ...(trigger && { trigger }),
      // A schedule takes what it leaves out from the time of the submit. That time will differ where the file is
      // applied, so the export writes it as the start.
      schedule: needsStart ? { ...options.schedule, start: formatInstant(anchor) } : options.schedule,
      flow: after.length > 0 ? { ...options.flow, after } : undefined,
    });
    const hides = parameters.hidden || shown.length < given.length;
    const note = hides ? `The series ${name} is shown without its hidden values.` : undefined;
    return { entry: { section, name, body }, note };
  }
}
