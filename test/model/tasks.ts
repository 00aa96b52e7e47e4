import { start } from "../../shared/model/task/lifecycle.js";
import { type GivenOptions, optionsSchema } from "../../shared/model/task/options.js";
import { newTask, singleOccurrence } from "../../shared/model/task/series.js";
import type { Task } from "../../shared/model/task/task.js";

export const NOW = Date.parse("2027-01-06T12:00:00Z");

export const FINISHED = { status: "finished" } as const;
export const ERROR = { status: "error", error: { code: "boom", message: "It failed" } } as const;
export const UNKNOWN = { status: "unknown", error: { code: "runner-died", message: "Nobody knows" } } as const;

export function yielded(reason: "time-limit" | "suspend" | "children") {
  return { status: "yielded", reason, checkpoint: { submitted: 0 } } as const;
}

export type TaskFields = Partial<Omit<Task, "options">> & { options?: { [Name in keyof GivenOptions]?: unknown } };

/** A task in the queue DEFAULT that is due now, unless `scheduledAt` says otherwise. */
export function scheduledTask(id: string, { options, ...fields }: TaskFields = {}): Task {
  const defaults = { queue: "DEFAULT", priority: 50, load: 0, exclusive: false, holdExclusive: false, keepDays: 30 };
  const inherited = {
    script: "ADMIN.LOAD",
    owner: "ADMIN",
    options: { ...defaults, ...optionsSchema.parse(options ?? {}) },
    parameters: { given: {} },
    anchor: NOW,
    recurring: false,
    calendars: [],
  };
  return { ...newTask(id, inherited, singleOccurrence(fields.scheduledAt ?? NOW), NOW), ...fields };
}

export function runningTask(id: string, fields: TaskFields = {}): Task {
  return start(scheduledTask(id, fields), undefined, NOW);
}
