import { formatInstant, type Instant } from "../../calendar/index.js";
import { type Change, difference, ENGINE, MISSED, sameJson, type TaskFacts } from "../change.js";
import { isBehind, isDone, plansOf, withDeadlineState } from "../deadline/deadline.js";
import { timingEventsBetween } from "../deadline/events.js";
import { deferAnnouncements, enqueue, type FollowUp } from "../follow-up.js";
import { awaitsDbmsJobRetry } from "../inbox/dbms-job.js";
import { splitName } from "../names.js";
import { waitedOf } from "../prediction/durations.js";
import { OPENINGS } from "../window/openings.js";
import { stallOf, stepsOf } from "./chain.js";
import { flowDateOf, recurs, statusForFollowers } from "./flow.js";
import { plannedStartOf } from "./jitter.js";
import { givenValues } from "./parameters.js";
import { resourcesOf } from "./resources.js";
import { isReadyForNext } from "./series.js";
import { asOfOf, belongsToJob, hasEnded, isOpen, seriesOf, type Task } from "./task.js";
import { dueAt } from "./timing.js";

/** A user's action, for the log. */
export interface UserAction {
  type: string;
  by: string;
}

/**
 * Returns the task to write: `decided`, with its follow-ups added to its outbox. The follow-ups are derived here by
 * comparing `before` with `after`, so no operation can forget to free a slot, tell a follower or publish an event.
 */
export function withFollowUps(before: Task | undefined, decided: Task, now: Instant, action?: UserAction): Task {
  const after = withDeadlineState(before, { ...decided, waited: waitedOf(decided, now) }, now);
  const changes = changesBetween(before, after, action).map(
    (change, index): Change => ({
      id: `${after.id}-${after.revision + 1}-${index}`,
      at: formatInstant(now),
      by: ENGINE,
      subject: after.id,
      task: factsOf(after),
      ...change,
    }),
  );
  const announcements = changes.map((change): FollowUp => ({ do: "announce", change, logging: after.options.logging }));
  const freed = before && dueAt(before) === undefined && dueAt(after) !== undefined && { freedAt: now };
  const task = enqueue({ ...after, ...freed }, [...followUpsBetween(before, after), ...announcements], now);
  // Most direct runs end at once. Their start is announced together with their end, or when the runner finds them slow.
  return after.run?.direct && !before?.run ? deferAnnouncements(task) : task;
}

function followUpsBetween(before: Task | undefined, after: Task): FollowUp[] {
  const changed = (read: (task: Task) => unknown): boolean => !sameJson(before && read(before), read(after));
  const became = (test: (task: Task) => unknown): boolean => Boolean(test(after)) && !(before && test(before));
  const closed = became((task) => !isOpen(task) && !task.run);
  const deleted = became((task) => task.deletedAt !== undefined && !task.run);
  const killed = became((task) => task.status === "killed");
  const stopped =
    became((task) => task.run?.stop !== undefined) ||
    (before?.status === "suspended" && after.status !== "suspended" && !after.run);
  const leftResources = before?.status === "suspended" && resourcesOf(before) && stopped;
  const leftQueue = before?.run?.slot !== undefined ? !after.run : (closed && after.leg > 0) || leftResources;
  const left = before ? awaitedBy(before).filter((id) => !awaitedBy(after).includes(id)) : [];
  const seenByFollowers = (task: Task): unknown => [
    statusForFollowers(task),
    flowDateOf(task),
    task.restarts,
    task.resolutions,
    recurs(task),
    task.next,
  ];

  // The job finds its latest task by itself. Any other task that starts must tell the job that it is running.
  const startedBesideLatest = after.next !== undefined && became((task) => task.startedAt !== undefined);
  const concernsJob =
    closed ||
    startedBesideLatest ||
    became(awaitsDbmsJobRetry) ||
    (after.jobVersion === undefined && after.sequence === 1 && became(belongsToJob)) ||
    (before !== undefined && after.edited?.isForJob && changed((task) => task.edited)) ||
    (before !== undefined && hasEnded(after) && changed((task) => task.resolutions));
  const concernsSeries =
    became(isReadyForNext) || (closed && after.next === undefined) || (belongsToJob(after) && concernsJob);

  const hasDependents = before !== undefined && (after.followers.length > 0 || after.parent !== undefined);
  // A failure that has a cause was reviewed when that cause ended.
  const upsetsPlans = (): boolean =>
    changed(plansOf) || changed(stallOf) || became((task) => hasEnded(task) && !isDone(task) && !task.cause);

  const work: (FollowUp | false | undefined)[] = [
    before && leftQueue && { do: "free-slot", queue: before.options.queue },
    concernsSeries && { do: "advance-series" },
    after.backfill !== undefined && closed && { do: "advance-backfill" },
    after.options.flow && (changed((task) => task.options.flow?.after) || closed) && { do: "join-flow" },
    left.length > 0 && { do: "leave-flow", predecessors: left },
    after.followers.length > 0 && changed(seenByFollowers) && { do: "release-flow" },
    after.parent !== undefined &&
      changed((task) => [statusForFollowers(task), stallOf(task)]) && { do: "report-to-parent" },
    Object.keys(after.children).length > 0 && (killed || stopped || deleted) && { do: "end-children" },
    dependenciesOf(after).length > 0 && changed(dependenciesOf) && { do: "track-definitions" },
    after.awaitsChain &&
      changed((task) => [task.awaitsChain, task.children, task.chain?.state]) && { do: "advance-chain" },
    hasDependents && upsetsPlans() && { do: "review-deadlines" },
    isBehind(before) !== isBehind(after) && { do: "list-if-behind" },
    deleted && after.leg > 0 && { do: "erase-output" },
  ];
  return work.filter((piece) => typeof piece === "object");
}

function awaitedBy(task: Task): string[] {
  return task.deletedAt === undefined || hasEnded(task) ? (task.options.flow?.after ?? []) : [];
}

/** The definitions, as kind/NAME, whose change can move the task or let it start. */
export function dependenciesOf(task: Task): string[] {
  if (!isOpen(task)) return [];
  const others = [
    task.parked?.on,
    task.options.schedule?.window && `openings/${OPENINGS}`,
    task.awaitsChain && `scripts/${task.script}`,
  ];
  return [
    ...task.calendars.map((name) => `calendars/${name}`),
    ...new Set(others.filter((each) => typeof each === "string")),
  ];
}

type NewChange = Pick<Change, "type"> & Partial<Change>;

function changesBetween(before: Task | undefined, after: Task, action: UserAction | undefined): NewChange[] {
  const values = difference(
    before && settingsOf(before),
    after.deletedAt === undefined ? settingsOf(after) : undefined,
  );
  // A new hidden value is masked just like the old one, so comparing them shows no change. The parameters are added to
  // the log entry, to show that a value was given.
  const isResealed = before && values.after && before.parameters.hidden?.sealed !== after.parameters.hidden?.sealed;
  const resealed = isResealed && { after: { ...values.after, parameters: givenValues(after.parameters) } };
  const asked = action ? [{ ...action, ...values, ...resealed }] : [];
  const happened = [
    ...lifecycleBetween(before, after),
    ...milestonesBetween(before, after),
    ...missedBetween(before, after),
    ...timingEventsBetween(before, after),
  ];
  return [...asked, ...happened.filter(({ type }) => type !== action?.type)];
}

function lifecycleBetween(before: Task | undefined, after: Task): NewChange[] {
  const held = { type: after.hold?.cause === "failures" ? "task.broken" : "task.held" };
  if (!before) return [{ type: "task.scheduled" }, ...(after.status === "held" ? [held] : [])];
  if (after.attempt > before.attempt) {
    if (after.ready?.cause !== "retry") return [{ type: "task.restarted" }];
    const failed = after.history.at(-1);
    return [{ type: "task.retrying", task: factsOf({ ...after, ...failed, parameters: after.parameters }) }];
  }
  if (after.status === before.status || after.run?.verdict || after.resolution) return [];
  if (after.status === "held") return [held];
  // Only the first try to start is announced.
  if (after.notStarted) return [];
  if (hasEnded(after) || after.status === "suspended") return [{ type: `task.${after.status}` }];
  if (after.status === "running") return [{ type: before.status === "suspended" ? "task.resumed" : "task.started" }];
  return [];
}

/** What can happen to a task beside a change of its status. */
const MILESTONES: Record<string, (task: Task) => unknown> = {
  "task.overran": (task) => task.overran,
  "task.overtime": (task) => task.run?.verdict?.cause === "overtime",
  "task.stalled": stallOf,
  "task.completed": (task) => hasEnded(task) && task.next === null && !task.extra && (task.recurring || task.name),
};

function milestonesBetween(before: Task | undefined, after: Task): NewChange[] {
  if (!before || after.deletedAt !== undefined) return [];
  return Object.entries(MILESTONES).flatMap(([type, holds]) => (holds(after) && !holds(before) ? [{ type }] : []));
}

function missedBetween(before: Task | undefined, { missed }: Task): NewChange[] {
  if (!missed || sameJson(missed, before?.missed)) return [];
  const { from, to, count } = missed;
  return [{ type: MISSED, after: { from: formatInstant(from), to: formatInstant(to), count } }];
}

function settingsOf(task: Task): Record<string, unknown> {
  const { status, options, parameters } = task;
  return {
    ...options,
    parameters: givenValues(parameters),
    status,
    scheduledAt: formatInstant(plannedStartOf(task)),
    skipped: task.skipped.length > 0 ? task.skipped.map(({ at }) => formatInstant(at)) : undefined,
    suspension: task.suspension && { until: instantOrNull(task.suspension.until) },
    steps: task.chain && stepsOf(task),
    note: task.resolution?.note,
    acknowledged: task.acknowledged && { note: task.acknowledged.note ?? null },
  };
}

export function instantOrNull(at: Instant | undefined): string | null {
  return at === undefined ? null : formatInstant(at);
}

export function factsOf(task: Task): TaskFacts {
  const script = splitName(task.script);
  return {
    id: task.id,
    script: script.name,
    scriptOwner: script.owner,
    owner: task.owner,
    series: seriesOf(task),
    queue: task.options.queue,
    parent: task.parent ?? null,
    status: task.status,
    attempt: task.attempt,
    scheduledAt: formatInstant(plannedStartOf(task)),
    asOf: formatInstant(asOfOf(task)),
    startedAt: instantOrNull(task.startedAt),
    endedAt: instantOrNull(task.endedAt),
    error: task.error ?? null,
    cause: task.cause?.id ?? null,
    labels: task.options.labels,
  };
}
