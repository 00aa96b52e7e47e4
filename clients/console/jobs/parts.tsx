import type { ReactNode } from "react";
import type { Job } from "../../sdk/index.js";
import { useZone } from "../session/preferences.js";
import { ScheduleWords } from "../submit/schedule-preview.js";
import { hasRecurrence } from "../tasks/status.js";
import { formatSpan, formatTime } from "../text/time.js";
import { firesOn } from "../text/trigger.js";
import { inWords, isId } from "../text/words.js";
import { Badge, TONES, type Tone } from "../ui/badge.js";

export const STATE_TONES: Record<Job["state"], Tone> = {
  enabled: "green",
  disabled: "amber",
  broken: "red",
  completed: "grey",
};

/** A job without a name goes by its script's. */
export function titleOfJob({ name, script }: Job): string {
  return isId(name) ? script : name;
}

export function hasDates(job: Pick<Job, "schedule" | "trigger">): boolean {
  return !job.trigger && (hasRecurrence(job) || job.schedule?.start !== undefined);
}

export function StateBadge({ state }: Pick<Job, "state">): ReactNode {
  return <Badge tone={STATE_TONES[state]}>{inWords(state)}</Badge>;
}

/** What makes the job run, in words. */
export function When({ job }: { job: Job }): ReactNode {
  const { schedule, trigger, flow, nextRunAt, state } = job;
  const after = flow?.after.join(", ");
  if (trigger) return `${trigger.watch ? "On a file" : "On an event"}: ${firesOn(trigger)}`;
  if (schedule && hasDates(job)) {
    return (
      <>
        <ScheduleWords schedule={schedule} />
        {after && `, after ${after}`}
      </>
    );
  }
  if (after) return `After ${after}`;
  return nextRunAt || job.nextTask || state === "completed" ? "Once" : "When asked";
}

/** The recent results, oldest first. A failure is taller, so it does not depend on colour. */
export function ResultStrip({ recent }: Pick<Job, "recent">): ReactNode {
  const zone = useZone();
  const statuses = recent.map(({ status }) => status);
  const counts = [...new Set(statuses)].map(
    (status) => `${statuses.filter((each) => each === status).length} ${status}`,
  );
  return (
    recent.length > 0 && (
      <span className="results" role="img" aria-label={`Recent results: ${counts.join(", ")}`}>
        {recent.toReversed().map(({ id, status, asOf, durationMs }) => (
          <i
            key={id}
            className={`tone-${TONES[status]}`}
            data-status={status}
            title={[formatTime(asOf, zone), status, durationMs !== null && formatSpan(durationMs)]
              .filter(Boolean)
              .join(" · ")}
          />
        ))}
      </span>
    )
  );
}
