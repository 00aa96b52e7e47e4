import type { BulkTarget, BulkTaskAction } from "../../model/bulk-action.js";
import { acknowledge } from "../actions/resolve.js";
import { restartTask } from "../actions/restart.js";
import { kill } from "../actions/stop.js";
import type { Request } from "../context.js";

export async function actOnTask(request: Request, { action, note }: BulkTaskAction, target: BulkTarget): Promise<void> {
  const { id, attempt, waits } = target;
  if (action === "restart") await restartTask(request, id, { dryRun: false }, { attempt, waits });
  else if (action === "acknowledge") await acknowledge(request, id, note);
  else await kill(request, id);
}
