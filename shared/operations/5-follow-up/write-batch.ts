import { type Batch, isEmpty } from "../../model/batch.js";
import { conflict } from "../../model/errors.js";
import { enqueue } from "../../model/follow-up.js";
import type { Context } from "../context.js";

/** Commits several items with one write. The batch's follow-up then creates them. */
export async function writeBatch(
  context: Context,
  content: Pick<Batch, "id" | "tasks" | "job">,
): Promise<{ batch: Batch; created: boolean }> {
  const now = context.clock.now();
  // A batch is stored as a tombstone from the start. The tick removes it once its items exist and no client can still
  // be retrying the request.
  const blank: Batch = { ...content, revision: 0, pending: [], deletedAt: now };
  const { written, stored } = await context.store.batches.create(
    blank.id,
    enqueue(blank, [{ do: "create-tasks" }], now),
  );
  return { batch: resumeBatch(context, stored), created: written };
}

/** Puts the follow-up of a stored batch into the outbox, in case it has not run yet. */
export function resumeBatch(context: Context, batch: Batch): Batch {
  if (isEmpty(batch)) throw conflict("name-in-use", "Another request took the job's name at the same time.");
  context.outbox.push({ batch, followUps: batch.pending });
  return batch;
}
