import type { TaskView } from "../../model/api/views.js";
import { killedBy, stop } from "../../model/task/lifecycle.js";
import type { Request } from "../context.js";
import { taskView } from "../queries/task-view.js";
import { controlAsUser, wrongStatus } from "./as-user.js";

export async function kill(request: Request, reference: string): Promise<TaskView> {
  const task = await controlAsUser(request, reference, "task.kill-requested", (task) => {
    if (task.status !== "running" && task.status !== "suspended") throw wrongStatus(task, "OSC-10016", "killed");
    return stop(task, killedBy(request.caller.name), request.clock.now());
  });
  return taskView(request, task);
}
