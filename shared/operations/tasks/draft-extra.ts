import type { Instant } from "../../calendar/index.js";
import { conflict } from "../../model/errors.js";
import type { Job, JobDefinition } from "../../model/job/job.js";
import { usualRangeOfJob } from "../../model/job/results.js";
import type { Options } from "../../model/task/options.js";
import { newTask, singleOccurrence } from "../../model/task/series.js";
import type { Task, Values } from "../../model/task/task.js";
import type { Request } from "../context.js";
import type { Lookups } from "../lookups.js";
import { checkQueue } from "./draft.js";
import { usableScript } from "./find.js";
import { withValues } from "./parameters.js";

/** What an extra task is made from: a job, or a task of the same series. */
export type ExtraSource = Omit<JobDefinition, "anchor" | "recurring"> &
  Pick<Task, "series" | "name" | "sequence" | "jobVersion" | "usual">;

export function templateOf(job: Job): ExtraSource {
  return {
    ...job,
    series: job.id,
    sequence: Math.max(job.sequence, 1),
    jobVersion: job.version,
    usual: usualRangeOfJob(job),
  };
}

export interface ExtraOptions {
  id: string;
  lookups: Lookups;
  asOf?: Instant;
  parameters?: Values;
  /** Lets the task run beside others of its series. */
  overlap?: boolean;
  /** The key of the backfill that the task is part of. It then has the lowest priority that its queue takes. */
  backfill?: string;
}

/** Drafts a run beside a series' own dates, due at once and with the caller's rights. Writes nothing. */
export async function draftExtra(request: Request, template: ExtraSource, how: ExtraOptions): Promise<Task> {
  const { id, lookups, asOf, parameters = {}, overlap, backfill } = how;
  const script = await usableScript(request, lookups, template.script);
  if (script.spec.child === "always") {
    throw conflict("OSC-10059", `Script ${script.name} can only be submitted by a running task.`);
  }
  const { schedule, flow: _, ...rest } = template.options;
  const options: Options = {
    ...rest,
    schedule:
      ((schedule || overlap) && { timeZone: schedule?.timeZone, overlap: overlap || schedule?.overlap }) || undefined,
  };
  if (backfill !== undefined) {
    options.priority = (await lookups.find("queues", options.queue))?.spec.minPriority ?? 0;
    // It waits behind the regular runs on purpose, so it is never too late.
    options.overtime = undefined;
  }
  await checkQueue(lookups, options);

  const now = request.clock.now();
  const { series, name, sequence, jobVersion, usual } = template;
  const definition = { ...template, owner: request.caller.name, options, anchor: now, recurring: false, calendars: [] };
  const extra: Task = {
    ...newTask(id, definition, singleOccurrence(now), now),
    ...{ series, name, sequence, jobVersion, usual, asOf, backfill, extra: true, next: null },
  };
  return withValues(request, extra, script, parameters);
}
