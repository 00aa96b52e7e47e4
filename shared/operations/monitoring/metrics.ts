import type { MetricsQuery } from "../../model/api/queries.js";
import type { QueueUse } from "../../model/api/views.js";
import { SECOND } from "../../model/clock.js";
import { behindOf, lateFrom } from "../../model/deadline/deadline.js";
import { type Job, nameOf, stateOf } from "../../model/job/job.js";
import { usualDurationOf } from "../../model/job/results.js";
import { type Metric, prometheusText } from "../../model/prometheus.js";
import { hasBegun, isOpen, type Task } from "../../model/task/task.js";
import { chunks, collect } from "../../store/merge.js";
import type { Request } from "../context.js";
import { checkJobFilter, matchingJobs, stillMatches } from "../jobs/list.js";
import { upgradeSeries } from "../jobs/upgrade.js";
import { BEHIND_TASKS } from "../listeners.js";
import { Lookups } from "../lookups.js";
import { queueUse } from "../queries/queue-use.js";
import { currentTaskOf } from "../tasks/job-tasks.js";

interface JobFigures {
  job: Job;
  lastSuccessAt: number | undefined;
  overdueMs: number;
  behind: string[];
}

function seconds(ms: number | undefined): number | undefined {
  return ms === undefined ? undefined : ms / SECOND;
}

function gauge<Subject>(name: string, help: string, value: Metric<Subject>["value"]): Metric<Subject> {
  return { name: `belfry_${name}`, type: "gauge", help, value };
}

const JOB_METRICS: Metric<JobFigures>[] = [
  gauge("job_last_success_timestamp_seconds", "When a run last finished, or 0 if none has.", (each) =>
    seconds(each.lastSuccessAt ?? 0),
  ),
  gauge("job_lateness_seconds", "How long after its run time the last run started.", ({ job }) =>
    seconds(job.lastLatenessMs),
  ),
  gauge("job_overdue_seconds", "How long the next run has been due without starting.", ({ overdueMs }) =>
    seconds(overdueMs),
  ),
  gauge("job_usual_duration_seconds", "The median duration of the recent runs that finished.", ({ job }) =>
    seconds(usualDurationOf(job)),
  ),
  gauge("job_enabled", "1 unless the job is disabled, broken or completed.", ({ job }) => stateOf(job) === "enabled"),
  gauge("job_consecutive_failures", "How many runs in a row have failed.", ({ job }) => job.failuresInARow),
  gauge("job_deadline_at_risk", "1 while a run's deadline is at risk.", ({ behind }) => behind.includes("at-risk")),
  gauge("job_deadline_missed", "1 while a run is past its deadline, unfinished and unacknowledged.", ({ behind }) =>
    behind.includes("deadline-missed"),
  ),
  {
    name: "belfry_job_runs_total",
    type: "counter",
    help: "Runs that finished or failed.",
    value: ({ job }) => job.runs,
  },
];

const QUEUE_METRICS: Metric<QueueUse>[] = [
  gauge("queue_running", "How many of the queue's slots are in use.", ({ running }) => running),
  gauge("queue_limit", "How many slots the queue has.", ({ limit }) => limit),
  gauge("queue_load", "The load of the tasks that run in the queue.", ({ load }) => load),
  gauge("queue_open", "1 unless the queue is closed.", ({ open }) => open),
];

/** The jobs that the caller may see, and the queues, in Prometheus's text format. */
export async function readMetrics(request: Request, query: MetricsQuery): Promise<string> {
  const { store } = request;
  const lookups = new Lookups(store);
  const [filter, queues, behind] = await Promise.all([
    checkJobFilter(request, lookups, query),
    queueUse(request),
    collect(store.links.linkedTo(BEHIND_TASKS)).then((ids) => store.tasks.getMany(ids)),
    upgradeSeries(request),
  ]);
  const unacknowledged = behind.filter((task) => !task.acknowledged);
  const figures: JobFigures[] = [];
  for await (const entries of chunks(matchingJobs(request, lookups, filter), 1000)) {
    const jobs = (await store.jobs.getMany(entries.map(({ id }) => id))).filter((job) => stillMatches(job, filter));
    figures.push(...(await Promise.all(jobs.map((job) => figuresOf(request, job, unacknowledged)))));
  }
  // A job that is being renamed can be listed twice, and Prometheus refuses a sample that is repeated.
  const distinct = [...new Map(figures.map((each) => [nameOf(each.job), each])).values()];
  // Prometheus keeps the label "job" for the name of what it scrapes.
  return (
    prometheusText(JOB_METRICS, distinct, ({ job }) => ({ name: nameOf(job), queue: job.options.queue })) +
    prometheusText(QUEUE_METRICS, queues, ({ queue }) => ({ queue }))
  );
}

async function figuresOf({ store, clock }: Request, job: Job, behind: Task[]): Promise<JobFigures> {
  // A job that an earlier release stored has no `lastSuccessAt` until it next succeeds.
  const success = job.lastSuccessAt === undefined && job.recent.find(({ status }) => status === "finished");
  const [current, succeeded] = await Promise.all([
    job.idle || stateOf(job) !== "enabled" ? undefined : currentTaskOf(store, job),
    success ? store.tasks.get(success.id) : undefined,
  ]);
  const isWaiting = current && isOpen(current) && !hasBegun(current);
  return {
    job,
    lastSuccessAt: job.lastSuccessAt ?? succeeded?.endedAt ?? (success ? success.asOf : undefined),
    overdueMs: isWaiting ? Math.max(0, clock.now() - lateFrom(current)) : 0,
    behind: behind.filter(({ series }) => series === job.id).flatMap(behindOf),
  };
}
