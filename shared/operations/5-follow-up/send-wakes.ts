import { behindAt, predictFrom } from "../../model/deadline/deadline.js";
import { earliest } from "../../model/follow-up.js";
import type { Task } from "../../model/task/task.js";
import { ALARM_HORIZON_MS, dueAt } from "../../model/task/timing.js";
import { MAX_HINTS, referencesOf, WAKE_SOURCE, WAKE_TYPE, type Wake } from "../../model/wake.js";
import { type Context, logFailure, type QueueWake } from "../context.js";
import { setDueAlarms } from "./due-alarm.js";

/**
 * Sends the collected wakes. A wake only makes the tick act sooner, so it is not stored, and losing one loses no work.
 */
export async function sendWakes(context: Context): Promise<void> {
  const queues = [...context.wakes];
  const [deliveries, jobs] = [[...context.deliveries], [...context.jobsDue]];
  context.wakes.clear();
  context.jobsDue.clear();
  context.deliveries.clear();
  await Promise.all([
    ...queues.map(([queue, wake]) => wakeQueue(context, queue, wake)),
    ...inParts(deliveries).map((part) => send(context, { tasks: [], deliveries: part })),
    ...inParts(jobs).map((part) => send(context, { tasks: [], jobs: part })),
  ]);
}

async function wakeQueue(context: Context, queue: string | undefined, wake: QueueWake): Promise<void> {
  const tasks = [...wake.tasks.values()];
  if (
    context.setsAlarms &&
    queue !== undefined &&
    wake.isOnlyForSlots &&
    (await setAlarmInstead(context, queue, tasks))
  )
    return;
  const parts = tasks.length === 0 ? [[]] : inParts(tasks);
  await Promise.all(parts.map((part) => send(context, { queue, ...hintsFor(part) })));
}

/** If the tick would only set an alarm for these tasks, this sets it and returns true. */
async function setAlarmInstead(context: Context, queue: string, tasks: Task[]): Promise<boolean> {
  const now = context.clock.now();
  const at = tasks[0] && dueAt(tasks[0]);
  if (at === undefined || at <= now || at > now + ALARM_HORIZON_MS || tasks.length > MAX_HINTS) return false;
  if (tasks.some((task) => dueAt(task) !== at)) return false;
  // The tick also looks at a deadline or a `lateAfter`.
  if (tasks.some((task) => earliest(behindAt(task), predictFrom(task)) !== undefined)) return false;
  // An alarm that someone else has set does not name these tasks, so the tick must check that the index lists them.
  const own = await setDueAlarms(context, [{ queue, at, ...hintsFor(tasks) }]).catch(() => []);
  return own.length > 0;
}

function hintsFor(tasks: Task[]): Pick<Wake, "tasks" | "references"> {
  return { tasks: tasks.map(({ id }) => id), references: tasks[0] && referencesOf(tasks[0]) };
}

function inParts<Hint>(hints: Hint[]): Hint[][] {
  const count = Math.ceil(hints.length / MAX_HINTS);
  return Array.from({ length: count }, (_, part) => hints.slice(part * MAX_HINTS, (part + 1) * MAX_HINTS));
}

function send(context: Context, detail: Wake): Promise<unknown> {
  return logFailure(context, "wake the tick", { queue: detail.queue }, () =>
    context.bus.publish({ source: WAKE_SOURCE, type: WAKE_TYPE, detail }),
  );
}
