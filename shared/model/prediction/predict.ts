import type { Instant } from "../../calendar/index.js";
import { estimate } from "../run.js";
import { isChainUnderWay } from "../task/chain.js";
import { actionAfter, actionAfterAll, HOW_IT_ENDED } from "../task/flow.js";
import { type EndStatus, isEnd } from "../task/status.js";
import { isWaiting, labelOf, type Task } from "../task/task.js";
import { readyAt } from "../task/timing.js";
import type { Caveat } from "./caveat.js";
import { predictChain } from "./chain.js";
import { workedMs } from "./durations.js";
import type { Prediction, PredictionInput } from "./prediction.js";

/** A run that has outlasted its expected end is taken to need this share of the excess again. */
const OVERDUE_SHARE = 0.1;
/** Below this share, progress says less about the end than the history does. */
const MIN_PROGRESS_SHARE = 0.05;

const STATUS_AFTER = { activate: "finished", pass: "passed", error: "error", wait: undefined } as const;

type Predictions = Map<string, Prediction>;
type FlowAction = keyof typeof STATUS_AFTER;

/** The ids of the tasks that must end before this one can. */
export function mustEndBefore(task: Task): string[] {
  if (!isWaiting(task)) return Object.entries(task.children).flatMap(([id, status]) => (isEnd(status) ? [] : [id]));
  const predecessors = (task.options.flow?.after ?? []).filter(
    (id) => !isEnd(task.flow?.seen[id]?.status ?? "scheduled"),
  );
  return task.previous === undefined ? predecessors : [...predecessors, task.previous];
}

/** Predicts the start and end of each task, in time proportional to the number of tasks and of links between them. */
export function predictAll(inputs: Map<string, PredictionInput>, now: Instant): Predictions {
  const ordered = inDependencyOrder(inputs);
  const predict = (crowded: Set<string>): Predictions => {
    const predictions: Predictions = new Map();
    for (const input of ordered)
      predictions.set(input.task.id, predictOne(input, predictions, crowded.has(input.task.id), now));
    return predictions;
  };
  const predictions = predict(new Set());
  const crowded = beyondQueueLimits(ordered, predictions);
  return crowded.size === 0 ? predictions : predict(crowded);
}

/** Puts each task after those that it waits for. It needs no recursion, and a cycle is simply cut. */
function inDependencyOrder(inputs: Map<string, PredictionInput>): PredictionInput[] {
  const ordered: PredictionInput[] = [];
  const entered = new Set<string>();
  const stack: (string | PredictionInput)[] = [...inputs.keys()];
  for (let top = stack.pop(); top !== undefined; top = stack.pop()) {
    if (typeof top !== "string") {
      ordered.push(top);
      continue;
    }
    const input = entered.has(top) ? undefined : inputs.get(top);
    entered.add(top);
    if (input) stack.push(input, ...mustEndBefore(input.task));
  }
  return ordered;
}

function predictOne(input: PredictionInput, predictions: Predictions, isCrowded: boolean, now: Instant): Prediction {
  const { task } = input;
  const awaited = mustEndBefore(task).flatMap((id) => {
    const prediction = predictions.get(id);
    return prediction ? [{ ...prediction, id }] : [];
  });
  const last = awaited.reduce<(typeof awaited)[number] | undefined>((a, b) => (a && a.end >= b.end ? a : b), undefined);
  const action = isWaiting(task) ? predictedAction(task, predictions) : undefined;
  // A task that its flow will pass, such as one that runs only after a failure, takes no time.
  const timed = action === "pass" ? { ...input, usualMs: 0 } : input;
  const own = action ? beforeStart(timed, last, now) : underWay(input, last, predictions, now);
  const inherited = awaited
    .flatMap(({ caveats }) => caveats)
    .filter(({ reason }) => reason !== "failed" || action !== "activate");
  const caveats = [...inherited, ...own.caveats, ...waitCaveats(input, isCrowded)];
  const willFail = caveats.some(({ reason }) => reason === "failed");
  return {
    ...own,
    status: action ? STATUS_AFTER[action] : willFail ? "error" : "finished",
    firstStart: awaited.reduce((first, { firstStart }) => Math.min(first, firstStart), own.start),
    caveats: [...new Map(caveats.toReversed().map((caveat) => [caveat.reason, caveat])).values()].reverse(),
  };
}

/** What the task's flow will call for, once its predecessors have ended as they are predicted to. */
function predictedAction({ options: { flow }, flow: state }: Task, predictions: Predictions): FlowAction {
  if (!flow || !state || state.forced) return "activate";
  const endOf = (id: string): EndStatus | undefined => {
    const seen = state.seen[id]?.status ?? "scheduled";
    if (state.spent?.includes(id)) return "finished";
    if (isEnd(seen)) return seen;
    return predictions.has(id) ? predictions.get(id)?.status : "finished";
  };
  return actionAfterAll(flow, flow.after.map(endOf));
}

type OwnPrediction = Omit<Prediction, "firstStart" | "status">;
type LastAwaited = { id: string; end: Instant } | undefined;

function about(task: Task, reason: Caveat["reason"], what: string): Caveat {
  const name = task.step === undefined ? labelOf(task) : `Step ${task.step}`;
  return { reason, task: task.id, detail: `${name} ${what}.` };
}

function noHistory(task: Task): Caveat {
  return about(task, "no-history", "has no earlier run to go by");
}

function beforeStart({ task, usualMs }: PredictionInput, last: LastAwaited, now: Instant): OwnPrediction {
  const ownStart = Math.max(now, readyAt(task));
  const start = Math.max(ownStart, last?.end ?? ownStart);
  const caveats = [
    ...(task.status === "held" ? [about(task, "held", "is held")] : []),
    ...endedPredecessorCaveats(task),
    ...(usualMs === undefined ? [noHistory(task)] : []),
  ];
  return { start, end: start + (usualMs ?? 0), decidedBy: last && last.end >= ownStart ? last.id : undefined, caveats };
}

/** A predecessor that has ended in a way that does not let the task run. */
function endedPredecessorCaveats({ options: { flow }, flow: state }: Task): Caveat[] {
  if (!flow || !state || state.forced) return [];
  return flow.after.flatMap((id): Caveat[] => {
    const { status = "scheduled", cause } = state.seen[id] ?? {};
    if (!isEnd(status) || state.spent?.includes(id) || actionAfter(flow, status) === "activate") return [];
    const root = cause ?? { id, name: `Task ${id}`, status };
    return [{ reason: "failed", task: root.id, detail: `${root.name} ${HOW_IT_ENDED[root.status]}.` }];
  });
}

function underWay(input: PredictionInput, last: LastAwaited, predictions: Predictions, now: Instant): OwnPrediction {
  const { task, chain } = input;
  const start = task.startedAt ?? now;
  if (chain && isChainUnderWay(task)) return { start, ...predictChain(task, chain, predictions, now) };
  // These legs only report a result that is already known.
  if (task.run?.verdict || task.run?.stop || (task.chain?.attempt === task.attempt && task.chain.state.end))
    return { start, end: now, caveats: [] };

  const { suspension } = task;
  const isSuspended = task.status === "suspended" && suspension !== undefined;
  const { remainingMs, caveats } = remainingOf(input, now);
  const end = Math.max(now, (isSuspended && suspension.until) || now) + remainingMs;
  const stops = isSuspended && suspension.until === undefined ? [about(task, "suspended", "is suspended")] : [];
  return task.awaitsChildren && last && last.end >= end
    ? { start, end: last.end, decidedBy: last.id, caveats: stops }
    : { start, end, caveats: [...stops, ...caveats] };
}

function remainingOf(
  { task, usualMs, progress }: PredictionInput,
  now: Instant,
): { remainingMs: number; caveats: Caveat[] } {
  const isTelling = progress && (usualMs === undefined || progress.done >= progress.total * MIN_PROGRESS_SHARE);
  const byProgress = isTelling && !task.awaitsChildren ? estimate(progress).expectedEnd : undefined;
  // Progress stands still while the task is suspended.
  const remainingMs =
    byProgress === undefined
      ? usualMs === undefined
        ? undefined
        : usualMs - workedMs(task, now)
      : byProgress - (task.waited?.since ?? now);
  if (remainingMs === undefined) return { remainingMs: 0, caveats: [noHistory(task)] };
  if (remainingMs >= 0) return { remainingMs, caveats: [] };
  const caveats = [about(task, "overdue", "is taking longer than expected")];
  return { remainingMs: task.awaitsChildren ? 0 : Math.round(-remainingMs * OVERDUE_SHARE), caveats };
}

/** The waits that the prediction leaves out: the one that the task is in now, and those that it may meet. */
function waitCaveats({ task, queueLimit, waitingFor }: PredictionInput, isCrowded: boolean): Caveat[] {
  if (task.status === "running") return [];
  const uncounted = (reason: Caveat["reason"], what: string): Caveat =>
    about(task, reason, `${what}, and that time is not counted`);
  const queue = `in queue ${task.options.queue}`;
  const resources = isWaiting(task) ? Object.keys(task.options.resources ?? {}).join(" and ") : "";
  switch (waitingFor?.reason) {
    case undefined:
      return [
        ...(isCrowded || queueLimit === undefined ? [uncounted("queue", `may have to wait ${queue}`)] : []),
        ...(resources ? [uncounted("resource", `may have to wait for ${resources}`)] : []),
      ];
    case "hold":
    case "script-disabled":
      return [about(task, "held", `cannot start. ${waitingFor.detail}`)];
    case "resource":
      return [about(task, "resource", `waits for a resource, and that time is not counted. ${waitingFor.detail}`)];
    case "agent":
    case "container":
    case "runner":
    case "concurrency":
      return [about(task, "start", `waits to be started, and that time is not counted. ${waitingFor.detail}`)];
    default:
      return [uncounted("queue", `waits ${queue}`)];
  }
}

/** The tasks that are predicted to start while as many of the others run as their queue allows. */
function beyondQueueLimits(inputs: PredictionInput[], predictions: Predictions): Set<string> {
  const changes = inputs.flatMap((input) => {
    const { task } = input;
    const { start = 0, end = 0 } = predictions.get(task.id) ?? {};
    if (end <= start || task.uncounted || task.status === "suspended") return [];
    return [
      { at: start, by: 1, input },
      { at: end, by: -1, input },
    ];
  });
  const running = new Map<string, number>();
  const crowded = new Set<string>();
  for (const { by, input } of changes.sort((a, b) => a.at - b.at || a.by - b.by)) {
    const { id, options } = input.task;
    const count = (running.get(options.queue) ?? 0) + by;
    running.set(options.queue, count);
    if (by > 0 && count > (input.queueLimit ?? count)) crowded.add(id);
  }
  return crowded;
}
