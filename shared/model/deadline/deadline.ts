import { fromWall, type Instant, parseDuration, toWall } from "../../calendar/index.js";
import { sameJson } from "../change.js";
import { DAY, HOUR, MINUTE, SECOND } from "../clock.js";
import { earliest } from "../follow-up.js";
import { plannedStartOf } from "../task/jitter.js";
import { asOfOf, type DeadlineState, hasBegun, hasEnded, isOpen, labelOf, type Task, zoneOf } from "../task/task.js";
import type { Behind, Deadline } from "./schema.js";

/** A time of day that a clock change leaves out is the end of the gap. One that comes twice is the first of the two. */
export function deadlineFor({ at, after }: Deadline, asOf: Instant, zone: string): Instant {
  if (at === undefined) return asOf + parseDuration(after ?? "0s");
  const [hours = 0, minutes = 0, seconds = 0] = at.split(":").map(Number);
  const wall = Math.floor(toWall(asOf, zone) / DAY) * DAY + hours * HOUR + minutes * MINUTE + seconds * SECOND;
  const sameDay = fromWall(wall, zone);
  return sameDay > asOf ? sameDay : fromWall(wall + DAY, zone);
}

/** A follower, a child or an extra run that names no zone has the zone of the work that it is part of. */
export function inheritsZone(task: Task): boolean {
  const { schedule, flow } = task.options;
  const isPart = flow !== undefined || task.parent !== undefined || task.extra === true;
  return isPart && !task.recurring && schedule?.timeZone === undefined;
}

/** Returns undefined if the task has no deadline, or if that depends on a zone which the tick has yet to look up. */
export function deadlineAtOf(task: Task, inheritedZone = task.deadline?.zone): Instant | undefined {
  const { deadline } = task.options;
  const zone = deadline?.at !== undefined && inheritsZone(task) ? inheritedZone : zoneOf(task);
  return deadline && zone !== undefined ? deadlineFor(deadline, asOfOf(task), zone) : undefined;
}

/** Whether the work is done. A task that was passed counts only if its program or an operator decided that. */
export function isDone({ status, startedAt, resolution }: Task): boolean {
  return status === "finished" || (status === "passed" && (startedAt !== undefined || resolution !== undefined));
}

/** Whether the deadline is still ahead and may yet be missed. */
export function isDeadlineOpen(task: Task): boolean {
  return task.deadline !== undefined && !task.deadline.outcome && task.deletedAt === undefined && !isDone(task);
}

/** The time from which a task's lateness is counted. A follower's date may be earlier than the follower itself. */
export function lateFrom(task: Task): Instant {
  return Math.max(plannedStartOf(task), task.options.flow ? task.createdAt : 0);
}

/** A backfill waits behind the regular runs on purpose, so it is never late. */
function lateAt(task: Task): Instant | undefined {
  const { lateAfter } = task.options;
  if (lateAfter === undefined || task.backfill !== undefined || task.deletedAt !== undefined) return undefined;
  return lateFrom(task) + parseDuration(lateAfter);
}

function isLate(task: Task): boolean {
  return task.lateAt !== undefined && task.lateAt === lateAt(task);
}

/** When the task next becomes late or misses its deadline, unless something happens before. */
export function behindAt(task: Task): Instant | undefined {
  return earliest(
    hasBegun(task) || isLate(task) ? undefined : lateAt(task),
    isDeadlineOpen(task) ? task.deadline?.at : undefined,
  );
}

/** The time from which each minute tick predicts the task's end. */
export function predictFrom(task: Task): Instant | undefined {
  return task.deletedAt === undefined ? task.deadline?.predictFrom : undefined;
}

/** Whether a change calls for a new prediction at once, and not only in the next minute. */
export function needsPrediction(before: Task | undefined, after: Task): boolean {
  const basisOf = (task: Task): unknown => [predictFrom(task), task.deadline?.at, plansOf(task)];
  return predictFrom(after) !== undefined && !sameJson(before && basisOf(before), basisOf(after));
}

/** The ways in which the task is behind at present. */
export function behindOf(task: Task): Behind[] {
  if (task.deletedAt !== undefined || isDone(task)) return [];
  const ways: (Behind | false)[] = [
    isLate(task) && !hasBegun(task) && "late",
    task.deadline?.risk !== undefined && "at-risk",
    task.deadline?.outcome === "missed" && "deadline-missed",
  ];
  return ways.filter((way) => way !== false);
}

export function isBehind(task: Task | undefined): boolean {
  return task !== undefined && behindOf(task).length > 0;
}

/**
 * Notes what the time and the change from `before` mean for `lateAfter` and the deadline. Every write passes through
 * here, so a task that starts late or ends late is noticed even if no tick saw it. Returns `task` if nothing is new.
 */
export function withDeadlineState(before: Task | undefined, task: Task, now: Instant): Task {
  const late = lateAt(task);
  const wasWaiting = !hasBegun(before ?? task) && isOpen(task);
  const noted = {
    lateAt: wasWaiting && late !== undefined && now >= late ? late : task.lateAt,
    deadline: deadlineStateOf(before, task, now),
  };
  return noted.lateAt === task.lateAt && sameJson(noted.deadline, task.deadline) ? task : { ...task, ...noted };
}

function deadlineStateOf(before: Task | undefined, task: Task, now: Instant): DeadlineState | undefined {
  if (!task.options.deadline || task.backfill !== undefined) return undefined;
  if (task.deletedAt !== undefined) return task.deadline;
  const at = deadlineAtOf(task);
  // A task that has moved to another date, or was given another deadline, starts afresh.
  const state = task.deadline && task.deadline.at === at ? task.deadline : { at, zone: task.deadline?.zone };
  if (at === undefined) return { predictFrom: state.predictFrom ?? now };
  const outcome = state.outcome ?? outcomeOf(before, task, at, now);
  if (outcome || isDone(task)) return { ...state, outcome, risk: undefined, predictFrom: undefined };
  if (hasEnded(task)) {
    const reason = task.cause && task.error ? task.error.message : `${labelOf(task)} ended as ${task.status}.`;
    return { ...state, risk: { reason }, warned: true, predictFrom: undefined };
  }
  const isChanged = before !== undefined && !sameJson(plansOf(before), plansOf(task));
  return { ...state, predictFrom: isChanged ? now : (state.predictFrom ?? now) };
}

function outcomeOf(before: Task | undefined, task: Task, at: Instant, now: Instant): DeadlineState["outcome"] {
  if (task.extra && at <= task.createdAt) return "past";
  const isInTime = (each: Task | undefined): boolean => each !== undefined && isDone(each) && (each.endedAt ?? 0) <= at;
  if (now < at || isInTime(task)) return undefined;
  // Restarting a task after its deadline does not undo that it was done in time.
  return isInTime(before) ? "met" : "missed";
}

/** What a user or a failure can change about when a task, and all that waits for it, will be done. */
export function plansOf(task: Task): unknown {
  const { hold, position, ready, suspension, options, edited } = task;
  const retryAt = ready?.cause === "retry" ? ready.at : undefined;
  const ownDate = [position.occurrence.at, position.movedTo];
  return [hold?.cause, ownDate, retryAt, suspension?.at, options.flow?.after, options.flow?.delay, edited?.revision];
}
