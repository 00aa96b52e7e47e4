import { BelfryError } from "../../model/errors.js";
import { randomId } from "../../model/ids.js";
import type { SeriesBody } from "../../model/manifest.js";
import type { Task } from "../../model/task/task.js";
import type { Applied } from "../../store/store.js";
import { submit } from "../1-submit/submit.js";
import type { Request } from "../context.js";
import { Lookups } from "../lookups.js";
import { draftTasks } from "../tasks/draft.js";
import type { PlannedWrite } from "./planned-write.js";

/** Runs every check of a submit without writing anything, and returns the task that the submit would create. */
export async function checkSeries(request: Request, name: string, body: SeriesBody): Promise<Task> {
  const drafting = { id: randomId(), now: request.clock.now(), lookups: new Lookups(request.store), siblings: [] };
  return (await draftTasks(request, { ...body, name }, drafting))[0];
}

/** Returns true if the series has been submitted, but the follow-up that creates its task has not finished. */
export async function isUnmade({ store }: Request, name: string): Promise<boolean> {
  const id = (await store.series.get(name))?.batch;
  const batch = id === undefined ? undefined : await store.batches.get(id);
  return batch !== undefined && batch.pending.length > 0;
}

/**
 * Plans a submit that is safe to repeat. The idempotency key includes the number of the entry's submits, and that
 * number is stored only after the submit. An import that crashes in between therefore finds its own task again, even if
 * the task has run and its name is free again.
 */
export function submitOnce(
  name: string,
  body: SeriesBody,
  applied: Applied,
): Required<Pick<PlannedWrite, "write" | "applied">> {
  const submits = (applied.submits ?? 0) + 1;
  const write = async (request: Request): Promise<void> => {
    try {
      await submit({ ...request, idempotencyKey: `manifest ${name} ${submits} ${applied.digest}` }, [
        { ...body, name },
      ]);
    } catch (error) {
      // This entry was already submitted. The request differs only because a computed start now gives another time.
      if (!(error instanceof BelfryError && error.code === "idempotency-key-reused")) throw error;
    }
  };
  return { write, applied: { ...applied, submits } };
}
