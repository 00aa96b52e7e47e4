import { formatInstant } from "../../calendar/index.js";
import { type Change, MISSED } from "../change.js";
import { isId } from "../ids.js";

export type Severity = "critical" | "error" | "warning" | "info";

export const RECOVERED = "job.recovered";
export const TEST = "notification.test";

/** How an alert words each event, after the job's name. The events that are not here are only information. */
const WORDING = new Map<string, [words: string, severity: Severity]>([
  ["task.error", ["failed", "error"]],
  ["task.unknown", ["ended with an unknown result", "error"]],
  ["task.killed", ["was killed", "error"]],
  ["task.stalled", ["has stalled", "error"]],
  ["task.broken", ["is broken, and will not run until it is enabled", "critical"]],
  ["job.broken", ["is broken, and will not run until it is enabled", "critical"]],
  ["task.deadline-missed", ["has missed its deadline", "critical"]],
  ["task.at-risk", ["may miss its deadline", "warning"]],
  ["task.late", ["is late", "warning"]],
  ["task.unusual-duration", ["has an unusual duration", "warning"]],
  ["task.overtime", ["did not start in time, and was given up", "warning"]],
  ["task.overran", ["has run longer than its maxDuration", "warning"]],
  ["task.retrying", ["failed, and will be retried", "warning"]],
  [MISSED, ["has left out run times", "warning"]],
  [RECOVERED, ["has recovered", "info"]],
  ["task.started", ["has started", "info"]],
  ["task.finished", ["has finished", "info"]],
]);

export function severityOf(type: string): Severity {
  return WORDING.get(type)?.[1] ?? "info";
}

/** The job's name, or else the script's. */
export function jobNameOf({ task, job, subject }: Change): string {
  const facts = task ?? job;
  return !facts ? subject : isId(facts.series) ? facts.script : facts.series;
}

/**
 * The standard subject and body for Slack, Teams and PagerDuty. `partOf` is the name of the job to which a step or a
 * child belongs.
 */
export function alertText(change: Change, partOf: string | undefined): { subject: string; body: string } {
  const { type, task, reason, after } = change;
  const name = partOf === undefined ? jobNameOf(change) : `${jobNameOf(change)}, a part of ${partOf},`;
  const words = WORDING.get(type)?.[0];
  const lines = [
    reason ?? (task?.error && `${task.error.message} [${task.error.code}]`),
    type === MISSED && `They are from ${after?.from} to ${after?.to}.`,
    task && `Task ${task.id}, attempt ${task.attempt}, as of ${task.asOf}, in queue ${task.queue}.`,
  ];
  return {
    subject: words ? `${name} ${words}` : `${name}: ${type}`,
    body: lines.filter(Boolean).join("\n") || `This happened at ${formatInstant(Date.parse(change.at))}.`,
  };
}
