import type { Instant } from "../../calendar/index.js";
import { sameJson } from "../change.js";
import type { JobTrigger } from "../definitions/trigger.js";
import { earliest, type HasOutbox, outboxDueAt } from "../follow-up.js";
import type { JobMigration } from "../migration/record.js";
import type { Options } from "../task/options.js";
import type { MissedPolicy } from "../task/schedule.js";
import type { EndStatus } from "../task/status.js";
import type { Hold, JobField, Task } from "../task/task.js";
import { ALARM_HORIZON_MS } from "../task/timing.js";
import { boundsOf } from "../window/timetable.js";

export const JOB_STATES = ["enabled", "disabled", "broken", "completed"] as const;
export type JobState = (typeof JOB_STATES)[number];

/** What each new task of a job is made from. */
export interface JobDefinition extends Pick<Task, "script" | "owner" | "anchor" | "recurring"> {
  /** In a job, `flow.after` holds the ids of series, where a task holds those of tasks. */
  options: Options;
  parameters: Pick<Task["parameters"], "given" | "hidden">;
  trigger?: JobTrigger;
  /** The job has no run times and follows nothing. It runs when it is asked to, or when its trigger fires. */
  onDemand?: boolean;
}

export interface RunResult {
  id: string;
  status: EndStatus;
  asOf: Instant;
  /** Undefined if the program did not start. */
  durationMs?: number;
  /** The part of the duration for which the run was suspended. */
  waitedMs?: number;
  /** An operator has set the status, so the duration is not that of a successful run. */
  resolved?: boolean;
}

export interface JobCounts {
  runs: number;
  failures: number;
  failuresInARow: number;
  /** The latest attempts that were counted, as TASK_ID.ATTEMPT, so that no attempt is counted twice. */
  counted: string[];
}

export interface Job extends HasOutbox, JobDefinition, JobCounts {
  /** The `series` of all its tasks. It never changes. */
  id: string;
  name?: string;
  /** The names that the job had before, oldest first. Its tasks and log entries of that time are stored under them. */
  formerNames: { name: string; until: Instant }[];
  createdAt: Instant;
  updatedAt: Instant;

  /** Rises when the definition, the name or the state changes. Unlike `revision`, it does not rise with each run. */
  version: number;
  /** For each field, the version in which it last changed. */
  changedIn: Partial<Record<JobField, number>>;
  /** By a task's sequence number, the revision of its last edit that has been copied to the job. */
  editsCopied: Record<string, number>;
  /** The id of the last action on many jobs that reached this one, so that it is not applied twice. */
  lastAction?: string;
  /** The last request from SQL that changed the job, so that it is not applied twice. */
  lastRequest?: string;
  /** If set, the first task gets the first run time from this instant, however late that task is made. */
  startsFrom?: Instant;

  /** With `from`, the run times before it are all still run. A job that goes back to its source has that. */
  disabled?: { by: string; at: Instant; reason?: string; until?: Instant; from?: Instant };
  broken?: { at: Instant; failures: number };
  /** When the job was last enabled, and what is to become of the run times that went by before that. */
  enabled?: {
    at: Instant;
    missed: MissedPolicy;
    /** Every run time from this instant on is run. A job that has come from another scheduler has it. */
    from?: Instant;
  };
  migration?: JobMigration;
  /** How long its last successful runs took in the scheduler that it came from, newest first. */
  pastDurations?: number[];
  completed?: boolean;
  /** When the trigger's present watch began. */
  watchingSince?: Instant;

  /** The sequence number of the job's current task, or of a task shortly before it. 0 if it has had none. */
  sequence: number;
  /** The highest sequence number that a task was created ahead with. */
  precreated?: number;
  /**
   * Set while the job has no open task of its own and none is coming. `version` is the version for which that was
   * found. `follows` means that it follows a job which runs on demand, so it has not completed.
   */
  idle?: { version: number; follows?: boolean };
  /** The tasks that are under way, other than the current one. It may still list one that has ended. */
  running: string[];

  /** The failures in a row at the time when the job was last enabled. They do not count toward `maxFailures`. */
  failuresForgiven: number;
  /** How many of the trigger's tasks have ended. */
  triggeredRuns?: number;
  /** Newest first, by business date. */
  recent: RunResult[];
  lastRun?: RunResult;
  /** When a run last finished. */
  lastSuccessAt?: Instant;
  /** How long after its run time the last run started, of those that have ended. */
  lastLatenessMs?: number;
  /** Of the tasks that have ended, the last one that had started or that its flow had ended. */
  lastStarted?: string;
}

export function newJob(id: string, name: string | undefined, definition: JobDefinition, now: Instant): Job {
  return {
    ...definition,
    ...{ id, name, formerNames: [], createdAt: now, updatedAt: now },
    ...{ revision: 0, pending: [], version: 0, changedIn: {}, editsCopied: {} },
    ...{ sequence: 0, running: [], recent: [] },
    ...{ runs: 0, failures: 0, failuresInARow: 0, failuresForgiven: 0, counted: [] },
  };
}

/** How users know a job: by its name, or else by its id. */
export function nameOf({ name, id }: Pick<Job, "name" | "id">): string {
  return name ?? id;
}

/** A job is stored when it is first changed. Until then it is derived from its tasks whenever it is read. */
export function isStored(job: Job): boolean {
  return job.revision > 0;
}

export function stateOf({ completed, disabled, broken }: Job): JobState {
  if (completed) return "completed";
  return disabled ? "disabled" : broken ? "broken" : "enabled";
}

/** Returns the hold that the job's waiting tasks must have, or undefined if the job may run at `runTime`. */
export function holdOf({ disabled, broken }: Job, runTime = Number.POSITIVE_INFINITY): Hold | undefined {
  if (disabled && runTime >= (disabled.from ?? runTime))
    return { cause: "job", detail: `Held by ${disabled.by}${disabled.reason ? `: ${disabled.reason}` : ""}` };
  return broken && { cause: "failures", detail: `Held after ${broken.failures} failures in a row` };
}

/** A job that was broken gets as many tries again as it had at first. */
export function enable(job: Job, at: Instant, missed: MissedPolicy): Job {
  if (!job.disabled && !job.broken) return job;
  const failuresForgiven = job.broken ? job.failuresInARow : job.failuresForgiven;
  return { ...job, disabled: undefined, broken: undefined, enabled: { at, missed }, failuresForgiven };
}

/** Undoes a user's disabling. Unlike `enable`, it leaves a broken job broken. */
export function endDisabling(job: Job, at: Instant, missed: MissedPolicy): Job {
  return job.disabled ? { ...job, disabled: undefined, enabled: { at, missed } } : job;
}

export function changedSince({ changedIn }: Job, version = 0): JobField[] {
  return (Object.keys(changedIn) as JobField[]).filter((field) => (changedIn[field] ?? 0) > version);
}

/** Whether a job that has no task has since been given a schedule or a flow, from which it may get one. */
export function wantsFirstTask(job: Job): boolean {
  if (!job.idle || job.onDemand || job.deletedAt !== undefined) return false;
  return changedSince(job, job.idle.version).some((field) => field === "schedule" || field === "flow");
}

type Comparable = Pick<JobDefinition, "script" | "owner" | "anchor" | "options" | "parameters">;

/** Compares two definitions, or two states of a task. */
export function fieldsThatDiffer(before: Comparable, after: Comparable): JobField[] {
  const fieldsOf = ({
    script,
    owner,
    anchor,
    options,
    parameters,
  }: Comparable): Partial<Record<JobField, unknown>> => ({
    ...{ ...options, script, owner },
    schedule: [options.schedule, anchor],
    parameters: [parameters.given, parameters.hidden],
  });
  const [was, is] = [fieldsOf(before), fieldsOf(after)];
  return (Object.keys({ ...was, ...is }) as JobField[]).filter((field) => !sameJson(was[field], is[field]));
}

/** Copies these fields of a definition from a job to a task, or the other way. It leaves `flow` to the caller. */
export function copyFields<Target extends JobDefinition | Task>(
  target: Target,
  source: JobDefinition | Task,
  fields: JobField[],
): Target {
  const has = (field: JobField): boolean => fields.includes(field);
  const names = (Object.keys({ ...target.options, ...source.options }) as (keyof Options)[]).filter(has);
  const options = Object.fromEntries(names.flatMap((name) => (name === "flow" ? [] : [[name, source.options[name]]])));
  const { given, hidden } = source.parameters;
  return {
    ...target,
    options: { ...target.options, ...options },
    ...(has("script") && { script: source.script }),
    ...(has("owner") && { owner: source.owner }),
    ...(has("schedule") && { anchor: source.anchor, recurring: source.recurring }),
    ...((has("parameters") || has("script")) && { parameters: { given, hidden } }),
  };
}

/** Returns when the job's state changes without anyone acting: it is enabled again, or its trigger's end is reached. */
export function stateChangesAt(job: Job): Instant | undefined {
  if (job.deletedAt !== undefined) return undefined;
  const until = job.trigger && !job.completed ? boundsOf(job.options.schedule ?? {}).until : undefined;
  return earliest(job.disabled?.until, until !== undefined && Number.isFinite(until) ? until + 1 : undefined);
}

/** Returns when the minute tick must look at the job. That is early enough for it to set an alarm. */
export function jobDueAt(job: Job): Instant | undefined {
  const at = stateChangesAt(job);
  return earliest(outboxDueAt(job), at === undefined ? undefined : at - ALARM_HORIZON_MS);
}
