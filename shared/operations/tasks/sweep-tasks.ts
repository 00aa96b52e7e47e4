import pMap from "p-map";
import { SECOND } from "../../model/clock.js";
import type { Status } from "../../model/task/status.js";
import type { Task } from "../../model/task/task.js";
import { chunks } from "../../store/merge.js";
import type { Upgrade } from "../../store/store.js";
import { type Context, FAN_OUT } from "../context.js";

const TIME_PER_CALL_MS = 10 * SECOND;

/** Work that a release must do once for each stored task. */
export interface TaskSweep {
  /** Its place is stored under this name. */
  name: string;
  statuses: readonly Status[];
  visit(task: Task): Promise<unknown>;
  /** Runs before the place is stored. */
  flush(): Promise<void>;
}

/**
 * Goes through the tasks, status by status. It stores its place as it goes, and each call goes on from there for a
 * limited time. Returns how many of the statuses are done.
 */
export async function sweepTasks(context: Context, { name, statuses, visit, flush }: TaskSweep): Promise<number> {
  const { store, clock } = context;
  const stopAt = Math.min(clock.now() + TIME_PER_CALL_MS, context.deadline);
  let place: Upgrade = (await store.upgrades.get(name)) ?? { statuses: 0 };
  const from = place;
  const save = (): Promise<unknown> =>
    store.upgrades.update(name, (stored) => (stored && stored.statuses > place.statuses ? undefined : { ...place }));

  for (const status of statuses.slice(place.statuses)) {
    const entries = store.tasks.list({ statuses: [status] }, { descending: true, after: place.after, pageSize: 500 });
    for await (const chunk of chunks(entries, 100)) {
      await pMap(await store.tasks.getMany(chunk.map(({ id }) => id)), visit, FAN_OUT);
      await flush();
      place = { ...place, after: chunk.at(-1)?.position };
      await save();
      if (clock.now() > stopAt) return place.statuses;
    }
    place = { statuses: place.statuses + 1 };
  }
  if (place !== from) await save();
  return place.statuses;
}
