import { hasLabels, type Labels } from "../labels.js";
import type { EndStatus } from "../task/status.js";
import { type Job, type JobState, stateOf } from "./job.js";
import type { JobFilter } from "./requests.js";

/** What a list of jobs can be filtered by. It is small and seldom changes, so a search need not read the jobs. */
export interface JobSummary {
  script: string;
  owner: string;
  queue: string;
  labels?: Labels;
  state: JobState;
  /** Why the job is disabled. */
  reason?: string;
  lastStatus?: EndStatus;
  /** The job has no task of its own, or gets no further one. */
  idle?: boolean;
}

/**
 * An entry in the list of jobs. It leads from a name to the job, and reserves the name. A job without a name has an
 * entry under its id.
 */
export interface JobEntry {
  name: string;
  id: string;
  /** Missing while the name is only reserved. */
  summary?: JobSummary;
  /** The name is reserved for the job that this batch creates. */
  batch?: string;
  /** The name is reserved for a rename, which can only be written while the job has this version. */
  renamesVersion?: number;
}

export function summaryOf(job: Job): JobSummary | undefined {
  if (job.deletedAt !== undefined) return undefined;
  const { script, owner, options, disabled, lastRun, idle } = job;
  return {
    ...{ script, owner, queue: options.queue, labels: options.labels },
    ...{
      state: stateOf(job),
      reason: disabled?.reason,
      lastStatus: lastRun?.status,
      idle: idle || job.onDemand ? true : undefined,
    },
  };
}

/** The filter's `script` must include its owner. */
export function matchesJobFilter(name: string, summary: JobSummary, filter: JobFilter): boolean {
  const { search, names, label, state, lastStatus, script, queue, reason } = filter;
  return (
    (search === undefined || name.toUpperCase().includes(search.toUpperCase())) &&
    (names?.some((each) => each.toUpperCase() === name.toUpperCase()) ?? true) &&
    hasLabels(summary.labels, label) &&
    (state?.includes(summary.state) ?? true) &&
    (lastStatus?.some((status) => status === summary.lastStatus) ?? true) &&
    (script ?? summary.script) === summary.script &&
    (queue ?? summary.queue) === summary.queue &&
    (reason ?? summary.reason) === summary.reason
  );
}
