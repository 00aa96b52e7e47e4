import * as z from "zod";
import { durationSchema } from "../../calendar/index.js";
import { DAY } from "../clock.js";
import { type Deadline, deadlineSchema } from "../deadline/schema.js";
import { loggingSchema } from "../definitions/logging.js";
import type { Queue } from "../definitions/queue.js";
import { wantedResourcesSchema } from "../definitions/resource.js";
import { lockableSchema, type Script, type TaskDefaults, taskDefaultsShape } from "../definitions/script.js";
import { BelfryError, invalid, parse } from "../errors.js";
import { labelsSchema } from "../labels.js";
import { type MergePatch, mergePatch } from "../merge-patch.js";
import { positiveDurationSchema } from "./duration.js";
import { recoverSchema, retrySchema } from "./retry.js";
import { hasRecurrence, RECURRENCES, taskScheduleSchema } from "./schedule.js";

export const MAX_PREDECESSORS = 100;
export const MAX_RESTART_DELAY_MS = 99 * DAY;

const flowAction = z.enum(["activate", "pass", "error", "wait"]);

const flowSchema = z.strictObject({
  after: z.array(z.string().min(1).max(300)).min(1).max(MAX_PREDECESSORS).describe("Task ids or job names"),
  delay: durationSchema.optional().describe("Counted from the date of the flow's first task"),
  reschedule: z.boolean().default(true).describe("Moves and recurs with its predecessors"),
  restart: z.boolean().default(true).describe("Is restarted when a predecessor is"),
  require: z
    .enum(["last", "all"])
    .optional()
    .describe("Of a predecessor that runs more often: its last run (default), or all since this task's last date"),
  onFinished: flowAction.default("activate"),
  onError: flowAction.default("error").describe("Also when a predecessor was killed"),
  onUnknown: flowAction.default("error"),
  onPassed: flowAction.default("pass").describe("Also when a predecessor was deleted before it ended"),
});

/** What can be chosen for a task, at submit and in an edit. The next task of a series inherits all of it. */
export const optionsSchema = z
  .strictObject({
    ...taskDefaultsShape,
    comment: z.string().max(1000),
    labels: labelsSchema,
    schedule: taskScheduleSchema,
    flow: flowSchema,
    overtime: z
      .strictObject({ after: positiveDurationSchema, action: z.enum(["pass", "error"]).default("pass") })
      .describe("What happens to a task that has not started this long after its date"),
    lateAfter: positiveDurationSchema.describe("Raises an event if the task has not started this long after its date"),
    deadline: deadlineSchema,
    resources: wantedResourcesSchema,
    retry: retrySchema,
    recover: recoverSchema,
    maxFailures: z.int().min(1).max(1_000_000).describe("Failures in a row after which the job is broken; default 16"),
    maxDuration: positiveDurationSchema.describe("Raises an event when an attempt lasts longer"),
    timeout: positiveDurationSchema.describe("Stops an attempt that lasts longer"),
    logging: loggingSchema.describe("Logs more than the queue's level asks for"),
    dropWhenComplete: z.boolean().describe("Deletes the job when its last task has ended"),
    trace: z.boolean(),
    traceSql: z.boolean(),
  })
  .partial();

export type GivenOptions = z.infer<typeof optionsSchema>;
export type Options = GivenOptions & TaskDefaults;
export type Flow = z.infer<typeof flowSchema>;

/**
 * Fills in the script's defaults. `kept` holds the current values of a task that is being edited. The task may keep
 * them even if the script has locked those fields since.
 */
export function resolveOptions(given: GivenOptions, script: Script, kept?: TaskDefaults): Options {
  for (const field of script.locked) {
    const value = given[field];
    if (value === undefined || value === script[field] || value === kept?.[field]) continue;
    const detail = `The script locks ${field} at ${script[field]}.`;
    throw new BelfryError(403, "OSC-10033", detail, [{ path: field, detail }]);
  }
  if (given.retry?.attempts && given.overtime?.action === "error") {
    throw invalid("overtime.action", 'A task with retry cannot have the overtime action "error".', "OSC-10024");
  }
  const defaults = Object.fromEntries(lockableSchema.options.map((field) => [field, given[field] ?? script[field]]));
  return { ...given, ...(defaults as TaskDefaults) };
}

export function checkPriority({ priority, queue }: Options, { minPriority, maxPriority }: Queue): void {
  if (priority >= minPriority && priority <= maxPriority) return;
  const detail = `Queue ${queue} takes priorities ${minPriority} to ${maxPriority}, not ${priority}.`;
  throw invalid("priority", detail, "priority-outside-band");
}

/** Applies a JSON merge patch to options. */
export function patchOptions(
  options: GivenOptions,
  patch: { schedule?: Parameters<typeof hasRecurrence>[0]; deadline?: MergePatch<Deadline> | null },
): GivenOptions {
  // A schedule has only one kind of recurrence, so a patch that gives another kind removes the current one.
  const others = hasRecurrence(patch.schedule) ? RECURRENCES.filter((dialect) => !patch.schedule?.[dialect]) : [];
  const schedule = patch.schedule && {
    ...Object.fromEntries(others.map((dialect) => [dialect, null])),
    ...patch.schedule,
  };
  // The same goes for the two kinds of deadline.
  const deadline =
    patch.deadline?.at || patch.deadline?.after ? { at: null, after: null, ...patch.deadline } : patch.deadline;
  return parse(optionsSchema, mergePatch(options, { ...patch, schedule, deadline }));
}
