import pMap from "p-map";
import { SECOND } from "../../model/clock.js";
import { OPEN_STATUSES, STATUSES } from "../../model/task/status.js";
import { belongsToJob, isWaiting, type Task } from "../../model/task/task.js";
import { chunks } from "../../store/merge.js";
import type { Upgrade } from "../../store/store.js";
import { storeJob } from "../5-follow-up/change-job.js";
import { updateFollower } from "../5-follow-up/flow.js";
import { flushOutbox } from "../5-follow-up/outbox.js";
import { type Context, FAN_OUT } from "../context.js";
import { jobOf } from "../tasks/find-job.js";

const NAME = "jobs";
const TIME_PER_CALL_MS = 10 * SECOND;

/**
 * Stores a job for each series of format 1, so that it is listed. Until then the series works as before, because its
 * job is derived whenever it is needed. No index lists the series, so this goes through the tasks, the open ones first.
 * It stores its place as it goes, and each call goes on from there for a limited time.
 *
 * Returns whether all series that have not ended are done.
 */
export async function upgradeSeries(context: Context): Promise<boolean> {
  const { store, clock } = context;
  const stopAt = Math.min(clock.now() + TIME_PER_CALL_MS, context.deadline);
  let place: Upgrade = (await store.upgrades.get(NAME)) ?? { statuses: 0 };
  const from = place;
  const seen = new Set<string>();
  const save = (): Promise<unknown> =>
    store.upgrades.update(NAME, (stored) => (stored && stored.statuses > place.statuses ? undefined : { ...place }));

  for (const status of STATUSES.slice(place.statuses)) {
    const entries = store.tasks.list({ statuses: [status] }, { descending: true, after: place.after, pageSize: 500 });
    for await (const chunk of chunks(entries, 100)) {
      await pMap(
        await store.tasks.getMany(chunk.map(({ id }) => id)),
        (task) => upgradeTask(context, task, seen),
        FAN_OUT,
      );
      await flushOutbox(context);
      place = { ...place, after: chunk.at(-1)?.position };
      await save();
      if (clock.now() > stopAt) return place.statuses >= OPEN_STATUSES.length;
    }
    place = { statuses: place.statuses + 1 };
  }
  if (place !== from) await save();
  return true;
}

async function upgradeTask(context: Context, task: Task, seen: Set<string>): Promise<void> {
  // A follower's first task learns from its predecessors whether it recurs, and so whether it has a job.
  if (!belongsToJob(task) && isWaiting(task) && task.options.flow) return updateFollower(context, task.id);
  if (task.jobVersion !== undefined || task.extra || seen.has(task.series)) return;
  const job = await jobOf(context.store, task);
  if (!job) return;
  seen.add(task.series);
  await storeJob(context, job);
}
