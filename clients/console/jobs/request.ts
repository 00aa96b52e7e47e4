import type { Job, JobRequest } from "../../sdk/index.js";
import { scriptOf } from "../text/words.js";

/**
 * The request that would define the job as it is now. The form replaces the job, as a patch cannot take a parameter's
 * value away again. So each field must be named here, and the compiler refuses a list that lacks one.
 */
export function requestFor(job: Job): JobRequest {
  const { parameters, comment, labels, schedule, trigger, flow, queue, priority, load, keepDays } = job;
  const { exclusive, holdExclusive, overtime, retry, recover, maxFailures, maxDuration, timeout } = job;
  const { logging, dropWhenComplete, trace, traceSql, lateAfter, deadline, resources } = job;
  return {
    script: scriptOf(job),
    labels: Object.keys(labels).length > 0 ? labels : undefined,
    ...{ parameters, comment, schedule, trigger, flow, queue, priority, load, keepDays },
    ...{ exclusive, holdExclusive, overtime, retry, recover, maxFailures, maxDuration, timeout },
    ...{ logging, dropWhenComplete, trace, traceSql, lateAfter, deadline, resources },
  } satisfies Record<Exclude<keyof JobRequest, "hold">, unknown>;
}
