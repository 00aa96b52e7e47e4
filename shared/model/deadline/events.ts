import { formatDuration, formatInstant, type Instant, toWall } from "../../calendar/index.js";
import type { Change } from "../change.js";
import { SECOND } from "../clock.js";
import { hasEnded, type Task, zoneOf } from "../task/task.js";
import { isDone, lateFrom } from "./deadline.js";

type TimingEvent = Pick<Change, "type" | "reason" | "after">;

/** A time as a message gives it: on the clock of the task's zone. */
export function localTime(task: Task, at: Instant): string {
  const zone = task.options.schedule?.timeZone ?? task.deadline?.zone ?? zoneOf(task);
  const wall = new Date(toWall(at, zone)).toISOString();
  return `${wall.slice(0, 10)} ${wall.slice(11, 19).replace(/:00$/, "")} ${zone}`;
}

/** The events about lateness, the deadline and an unusual duration that a change to a task raises. */
export function timingEventsBetween(before: Task | undefined, after: Task): TimingEvent[] {
  if (after.deletedAt !== undefined) return [];
  const isLate = after.lateAt !== undefined && after.lateAt !== before?.lateAt;
  return [
    ...(isLate ? [lateEvent(after)] : []),
    ...deadlineEvents(before, after),
    ...(before?.unusual ? [] : unusualEvents(after)),
  ];
}

function lateEvent(task: Task): TimingEvent {
  const due = localTime(task, lateFrom(task));
  return { type: "task.late", reason: `It was due at ${due}, and had not started ${task.options.lateAfter} later.` };
}

function deadlineEvents(before: Task | undefined, task: Task): TimingEvent[] {
  const { at, risk, outcome } = task.deadline ?? {};
  if (at === undefined) return [];
  const earlier = before?.deadline?.at === at ? before.deadline : undefined;
  const isMissed = outcome === "missed" && earlier?.outcome !== "missed";
  const isAtRisk = risk !== undefined && !earlier?.warned;
  if (!isMissed && !isAtRisk) return [];
  const lead = `It must finish by ${localTime(task, at)}.`;
  const deadlineAt = formatInstant(at);
  if (isAtRisk) {
    const predictedEnd = risk.predictedEnd === undefined ? null : formatInstant(risk.predictedEnd);
    return [{ type: "task.at-risk", reason: `${lead} ${risk.reason}`, after: { deadlineAt, predictedEnd } }];
  }
  const reason = `It had to finish by ${localTime(task, at)}. It ${stateOf(task)}.`;
  return [{ type: "task.deadline-missed", reason, after: { deadlineAt } }];
}

function stateOf(task: Task): string {
  if (isDone(task)) return "finished after that";
  if (hasEnded(task)) return `ended as ${task.status}`;
  return task.status === "scheduled" ? "is still waiting to start" : `is ${task.status}`;
}

function unusualEvents(task: Task): TimingEvent[] {
  if (!task.unusual) return [];
  const rounded = (ms: number): string => formatDuration(ms < 10 * SECOND ? ms : Math.round(ms / SECOND) * SECOND);
  const { durationMs, usualDurationMs } = task.unusual;
  const verb = hasEnded(task) ? "took" : "has run for";
  const reason = `It ${verb} ${rounded(durationMs)}, and usually takes ${rounded(usualDurationMs)}.`;
  return [{ type: "task.unusual-duration", reason, after: { durationMs, usualDurationMs } }];
}
