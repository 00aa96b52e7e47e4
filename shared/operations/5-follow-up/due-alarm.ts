import type { Instant } from "../../calendar/index.js";
import { type Alarm, MAX_HINTS } from "../../model/wake.js";
import type { Context } from "../context.js";

/** A queue's next run time, and some of the tasks that are due then. */
export interface NextDue extends Pick<Alarm, "tasks" | "references"> {
  queue: string;
  at: Instant;
}

const MAX_TIMES_NOTED = 50;

/**
 * Has the tick run when these queues' tasks are due, and returns the entries for which it set an alarm.
 *
 * SQS does not remove repeated messages, and each alarm's tick sets the next alarm, so repeats would never die out. A
 * time is therefore noted first, and only whoever noted it sends the message. If that function dies in between, the
 * tasks wait for the minute tick.
 */
export async function setDueAlarms(context: Context, wanted: NextDue[]): Promise<NextDue[]> {
  const isNew = await Promise.all(wanted.map((next) => noteTime(context, next)));
  const own = wanted.filter((_, index) => isNew[index]);
  const send = (at: Instant): Promise<void> =>
    sendAlarm(
      context,
      at,
      own.filter((next) => next.at === at),
    );
  await Promise.all([...new Set(own.map(({ at }) => at))].map(send));
  return own;
}

/** Returns false if the queue already has an alarm for that time. */
async function noteTime({ store, lookups, clock }: Context, { queue, at }: NextDue): Promise<boolean> {
  const add = (noted: { times: Instant[] } | undefined): { times: Instant[] } | undefined => {
    const ahead = noted?.times.filter((time) => time > clock.now()) ?? [];
    return ahead.includes(at) ? undefined : { times: [...ahead, at].slice(-MAX_TIMES_NOTED) };
  };
  return (await store.alarmTimes.update(queue, add, await lookups.alarmTimes(queue))).written;
}

async function sendAlarm({ alarmQueue, workflows, log }: Context, at: Instant, due: NextDue[]): Promise<void> {
  const tasks = due.flatMap((next) => next.tasks).slice(0, MAX_HINTS);
  const queues = due.map(({ queue }) => queue);
  try {
    await alarmQueue.send({ at: new Date(at).toISOString(), queues, tasks, references: due[0]?.references });
  } catch (error) {
    log.error("Could not queue an alarm, so an execution waits for it", { error });
    await workflows.setAlarm(at, tasks);
  }
}

/** Call this when the alarms that were set have been lost, as they are when local mode stops. */
export async function forgetDueAlarms({ store, lookups }: Context, queue: string): Promise<void> {
  await store.alarmTimes.update(queue, (noted) => (noted?.times.length ? { times: [] } : undefined));
  lookups.forget(`alarmTimes/${queue}`);
}
