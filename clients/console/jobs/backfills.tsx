import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { Link } from "wouter";
import type { Backfill, BackfillReply, Job, JobBackfillRequest } from "../../sdk/index.js";
import { Checkbox, Choice, Num, Text } from "../form/fields.js";
import { api, PACE } from "../session/api.js";
import { zoneOf } from "../tasks/status.js";
import { count, inWords, pathTo } from "../text/words.js";
import { ask } from "../ui/ask.js";
import { Badge } from "../ui/badge.js";
import { Button } from "../ui/button.js";
import { Card, Meter } from "../ui/layout.js";
import { Time } from "../ui/time.js";

const MAX_DATES_SHOWN = 8;
const MAX_ENDED_SHOWN = 3;

/** The first dialog only makes a dry run. The second shows its dates, and starts the backfill. */
export function askToBackfill(job: Job, initial: Partial<JobBackfillRequest> = {}): void {
  ask<JobBackfillRequest>({
    title: `Backfill ${job.name}`,
    text: `This runs the job for its own dates in a past range. Both days count, in ${zoneOf(job)}.`,
    initial,
    fields: (
      <>
        <Text path="from" label="From" type="date" required />
        <Text path="to" label="To" type="date" required />
        <Choice
          path="redo"
          label="Dates that have run"
          placeholder="Are left out"
          options={[
            ["failed", "Run again if they failed"],
            ["all", "All run again"],
          ]}
        />
        <Num path="limit" label="Dates at a time" placeholder="1" />
        <Checkbox path="followers" label="Also run the jobs that follow it" wide />
        <Checkbox path="newestFirst" label="Newest first" wide />
      </>
    ),
    confirm: "Show the dates",
    async run(range) {
      const plan = await api.jobs.backfill(job.id, { ...range, dryRun: true });
      if (plan.dates.length === 0) {
        throw new Error(
          plan.leftOut > 0
            ? "Each date of this range is open or has run, so none is left."
            : "The job has no date in this range.",
        );
      }
      askToStart(job, range, plan);
      return undefined;
    },
  });
}

function askToStart(job: Job, range: JobBackfillRequest, { dates, leftOut }: BackfillReply): void {
  const idempotencyKey = crypto.randomUUID();
  const shown = dates.length > MAX_DATES_SHOWN ? dates.slice(0, MAX_DATES_SHOWN - 1) : dates;
  const zone = zoneOf(job);
  ask({
    title: `Backfill ${job.name}: ${count(dates.length, "date")}`,
    text: `They run in this order, at the lowest priority.${leftOut > 0 ? ` Left out as open or done: ${count(leftOut, "date")}.` : ""}`,
    fields: (
      <>
        <ol className="dry-run wide" aria-label="Dates">
          {shown.map((date) => (
            <li key={date}>
              <Time at={date} zone={zone} />
            </li>
          ))}
          {shown.length < dates.length && (
            <li>
              and {(dates.length - shown.length).toLocaleString("en")} more, ending with{" "}
              <Time at={dates.at(-1)} zone={zone} />
            </li>
          )}
        </ol>
        <div className="wide">
          <Button small icon="left" onClick={() => askToBackfill(job, range)}>
            Change the range
          </Button>
        </div>
      </>
    ),
    confirm: "Start",
    async run() {
      const started = await api.jobs.backfill(job.id, range, { idempotencyKey });
      return `Started a backfill of ${count(started.dates.length, "date")}.`;
    },
  });
}

function askToCancel(job: Job, { id }: Backfill): void {
  ask({
    title: `Cancel the backfill of ${job.name}`,
    text: "No more dates are started. A date that has begun is left to end.",
    confirm: "Cancel backfill",
    danger: true,
    run: () => api.jobs.cancelBackfill(job.id, id).then(() => "Cancelled the backfill."),
  });
}

/** The backfills that run, and the last few that have ended. */
export function Backfills({ job, mayAct }: { job: Job; mayAct: boolean }): ReactNode {
  const { data = [] } = useQuery({
    queryKey: ["backfills", job.id],
    queryFn: ({ signal }) => api.jobs.backfills(job.id, {}, { signal }).all(),
    refetchInterval: ({ state }) => (state.data?.some(({ endedAt }) => !endedAt) ? PACE.live : PACE.slow),
  });
  const shown = data.filter(({ endedAt }, index) => !endedAt || index < MAX_ENDED_SHOWN);
  return (
    shown.length > 0 && (
      <Card title="Backfills">
        <ul className="entries backfills">
          {shown.map((backfill) => (
            <li key={backfill.id}>
              <Progress backfill={backfill} zone={zoneOf(job)} />
              {mayAct && backfill.status === "running" && (
                <Button small look="danger" icon="stop" onClick={() => askToCancel(job, backfill)}>
                  Cancel backfill
                </Button>
              )}
            </li>
          ))}
        </ul>
      </Card>
    )
  );
}

function Progress({ backfill, zone }: { backfill: Backfill; zone: string }): ReactNode {
  const { id, by, from, to, status, reason, total, finished, failed, skipped, active } = backfill;
  const tones = { running: "blue", finished: failed > 0 ? "red" : "green", cancelled: "grey" } as const;
  return (
    <div>
      <p>
        <Badge tone={tones[status]}>{inWords(status)}</Badge> <Time at={from} zone={zone} /> to{" "}
        <Time at={to} zone={zone} /> <span className="id">{id}</span>
      </p>
      {status === "running" && <Meter label="Dates done" value={finished + failed + skipped} most={total} />}
      <p className="muted">
        {finished} of {count(total, "date")} finished{failed > 0 && `, ${failed} failed`}
        {skipped > 0 && `, ${skipped} skipped`}. Started by {by}. {reason && `${reason}.`}
      </p>
      {active.map(({ asOf, tasks: [first = ""] }) => (
        <Link key={asOf} href={pathTo("tasks", first)}>
          Under way: <Time at={asOf} zone={zone} />
        </Link>
      ))}
    </div>
  );
}
