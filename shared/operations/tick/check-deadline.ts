import { behindAt, predictFrom, withDeadlineState } from "../../model/deadline/deadline.js";
import { localTime } from "../../model/deadline/events.js";
import { isBlocking, isDelay } from "../../model/prediction/caveat.js";
import { withUnusualDuration } from "../../model/prediction/durations.js";
import type { Prediction } from "../../model/prediction/prediction.js";
import { type DeadlineState, isOpen, type Task } from "../../model/task/task.js";
import { ALARM_HORIZON_MS } from "../../model/task/timing.js";
import { changeTask } from "../5-follow-up/change-task.js";
import { setPredictFrom } from "../5-follow-up/deadlines.js";
import type { Context } from "../context.js";
import { listenersOf, noteListener } from "../listeners.js";
import { Lookups } from "../lookups.js";
import { inheritedZoneOf } from "../prediction/deadline-zone.js";
import { predictTasks } from "../prediction/predict-tasks.js";
import { hasProvisionalDate } from "../prediction/provisional-date.js";

/**
 * Notes that a task is late, is at risk, has missed its deadline or runs unusually long, and sets an alarm if one of its
 * times is near. For a task to which none of this applies, it reads and writes nothing.
 */
export async function checkDeadline(context: Context, found: Task): Promise<Task | undefined> {
  const { clock } = context;
  const noted = (task: Task): Task => {
    const timed = withDeadlineState(task, task, clock.now());
    return task.status === "running" ? withUnusualDuration(timed, task.usual, clock.now()) : timed;
  };
  let { task } = await changeTask(context, found, noted);
  if (task && predictFrom(task) !== undefined) task = await checkRisk(context, task);
  const at = task && behindAt(task);
  if (at !== undefined && at > clock.now() && at <= clock.now() + ALARM_HORIZON_MS)
    await context.workflows.setAlarm(at, [found.id]);
  return task;
}

async function checkRisk(context: Context, known: Task): Promise<Task | undefined> {
  if (!(await listenersOf(context)).includes("deadlines")) await noteListener(context, "deadlines");
  // The deadlines that one tick checks share what they read, and the time at which the reading began.
  const { lookups, now } = await context.lookups.once("predictions", async () => ({
    lookups: new Lookups(context.store),
    now: context.clock.now(),
  }));
  const zone = await inheritedZoneOf(lookups, known);
  const { task: zoned } = await changeTask(context, known, (task) =>
    task.deadline && task.deadline.zone !== zone ? { ...task, deadline: { ...task.deadline, zone } } : undefined,
  );
  if (!zoned || !isOpen(zoned) || predictFrom(zoned) === undefined) return zoned;

  const prediction = (await predictTasks(lookups, [zoned], now)).get(zoned.id);
  if (!prediction) return zoned;
  const risk = await riskOf(lookups, zoned, prediction);
  const change = await changeTask(context, zoned, (current) => {
    const { deadline } = current;
    const isStillAhead = predictFrom(current) !== undefined && deadline?.at === zoned.deadline?.at;
    if (!isStillAhead || Boolean(deadline?.risk) === Boolean(risk)) return undefined;
    return { ...current, deadline: { ...deadline, risk, warned: true } };
  });
  // Until the first of the tasks is due, the prediction changes only if one of them does. `reviewDeadlines` sees to that.
  const isCurrent = (change.written ? change.before : change.task)?.revision === zoned.revision;
  return change.task && isCurrent ? setPredictFrom(context, change.task, prediction.firstStart) : change.task;
}

async function riskOf(lookups: Lookups, task: Task, { end, caveats }: Prediction): Promise<DeadlineState["risk"]> {
  const blocking = caveats.find(isBlocking);
  if (blocking) return { reason: blocking.detail };
  const at = task.deadline?.at ?? Number.POSITIVE_INFINITY;
  if (end <= at || (await hasProvisionalDate(lookups, task))) return undefined;
  const delays = caveats.filter(isDelay).map(({ detail }) => detail);
  return { reason: [`It is predicted to end at ${localTime(task, end)}.`, ...delays].join(" "), predictedEnd: end };
}
