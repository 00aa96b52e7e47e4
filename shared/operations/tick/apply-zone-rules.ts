import { isPermanent } from "../../model/errors.js";
import type { Task } from "../../model/task/task.js";
import { followsZoneRules, underPresentRules } from "../../model/task/zone-change.js";
import type { Store } from "../../store/store.js";
import { ScheduleError } from "../../time/schedule-error.js";
import { ZONE_DATA } from "../../time/zone-data.js";
import { changeTask } from "../5-follow-up/change-task.js";
import { flushOutbox } from "../5-follow-up/outbox.js";
import { updateWindows } from "../5-follow-up/update-windows.js";
import type { Context } from "../context.js";
import { sweepTasks } from "../tasks/sweep-tasks.js";
import { compileStored } from "../tasks/timetable.js";

const NAME = `zones-${ZONE_DATA}`;
const STATUSES = ["scheduled", "held"] as const;

/** Remembered by the process, so that an idle tick reads nothing for it. */
const upToDate = new WeakSet<Store>();

/** Moves the waiting tasks and the windows to where this release's zone rules put them, once for each version. */
export async function applyZoneRules(context: Context): Promise<void> {
  const { store } = context;
  if (upToDate.has(store)) return;
  if (((await store.upgrades.get(NAME))?.statuses ?? 0) === 0) await updateWindows(context);
  const visit = (task: Task): Promise<unknown> => changeTask(context, task, (current) => moved(context, current));
  const done = await sweepTasks(context, { name: NAME, statuses: STATUSES, visit, flush: () => flushOutbox(context) });
  if (done === STATUSES.length) upToDate.add(store);
}

async function moved({ lookups, clock, log }: Context, task: Task): Promise<Task | undefined> {
  if (!followsZoneRules(task)) return undefined;
  try {
    return underPresentRules(task, (await compileStored(lookups, task)).timetable, clock.now());
  } catch (error) {
    // One schedule that cannot be worked out must not keep the other tasks from moving.
    if (!isPermanent(error) && !(error instanceof ScheduleError)) throw error;
    log.error("Could not apply the zone rules to a task", { taskId: task.id, error });
    return undefined;
  }
}
