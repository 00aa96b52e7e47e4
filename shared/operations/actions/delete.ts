import pMap from "p-map";
import { conflict } from "../../model/errors.js";
import { remove } from "../../model/task/lifecycle.js";
import { idInSeries, MAX_PRECREATED } from "../../model/task/series.js";
import { isWaiting } from "../../model/task/task.js";
import { changeTask } from "../5-follow-up/change-task.js";
import { FAN_OUT, type Request } from "../context.js";
import { controlAsUser } from "./as-user.js";

export async function deleteTask(
  request: Request,
  reference: string,
  how: { force: boolean; following: boolean },
): Promise<void> {
  const { caller, clock, store } = request;
  const task = await controlAsUser(request, reference, "task.deleted", (task) => {
    if ((task.status === "running" || task.status === "suspended") && !how.force) {
      throw conflict("OSC-10019", `Task ${task.id} is ${task.status}. Kill it first, or delete it with force.`);
    }
    return remove(task, caller.name, clock.now());
  });
  if (!how.following || !task.next) return;
  const ids = Array.from({ length: MAX_PRECREATED }, (_, index) => idInSeries(task.series, task.sequence + 1 + index));
  const action = { type: "task.deleted", by: caller.name };
  await pMap(
    await store.tasks.getMany(ids),
    (later) =>
      changeTask(
        request,
        later,
        (each) => (isWaiting(each) ? remove(each, caller.name, clock.now()) : undefined),
        action,
      ),
    FAN_OUT,
  );
}
