import { type AskBelfry, INBOX_PAGE_SIZE, type InboxRequest, type InboxResult } from "../../../model/inbox/protocol.js";
import type { InboxDatabase } from "./database.js";
import { REQUEST_COLUMNS, requestOf, storable } from "./rows.js";

// Why a commit gives exactly one task:
//
// - A request is a row that the caller's transaction inserts, so a reader sees it only after the commit.
// - A reader remembers nothing. It asks for the rows that are still waiting, so the order of the commits is no matter.
// - A row is marked only after Belfry has stored its effect. After a crash in between, the row is sent again.
// - Belfry derives the task's id from the row, so the second time finds the task of the first.
// - One reader at a time holds the lock on belfry.installation. That keeps changes to a job in order.

/** Half of what the API takes in one call. */
const MAX_BATCH_BYTES = 500_000;
const MAX_RETRY_SECONDS = 300;

/** Hands one batch of waiting requests to Belfry, and records the results. Returns how many requests got one. */
export async function drainBatch(database: InboxDatabase, ask: AskBelfry): Promise<number> {
  if ((await database.value(`select id ${due(database)} limit 1`)) === null) return 0;
  await database.rows("begin");
  try {
    const isLocked = (await database.value("select version from belfry.installation for update skip locked")) !== null;
    const requests = isLocked ? await readBatch(database) : [];
    const { results } = requests.length > 0 ? await ask({ want: "results", requests }) : { results: [] };
    for (const result of results) await record(database, result);
    await database.rows("commit");
    return results.length;
  } catch (error) {
    await database.rows("rollback").catch(() => {});
    throw error;
  }
}

/** A request about a job waits for its role's earlier ones. A submit waits for nothing. */
function due({ now }: InboxDatabase): string {
  return `from belfry.inbox r where state = 'waiting' and (retry_at is null or retry_at <= ${now})
    and (action = 'submit' or not exists (
      select 1 from belfry.inbox earlier where earlier.state = 'waiting' and earlier.retry_at > ${now}
        and earlier.requested_by = r.requested_by and earlier.id < r.id and earlier.action <> 'submit'))
    order by id`;
}

async function readBatch(database: InboxDatabase): Promise<InboxRequest[]> {
  const rows = await database.rows(`select ${REQUEST_COLUMNS} ${due(database)} limit ${INBOX_PAGE_SIZE}`);
  let bytes = 0;
  return rows.map(requestOf).filter((request, index) => {
    bytes += Buffer.byteLength(JSON.stringify(request));
    return index === 0 || bytes <= MAX_BATCH_BYTES;
  });
}

async function record(database: InboxDatabase, { id, state, taskId, error }: InboxResult): Promise<void> {
  const { now, isPostgres } = database;
  const reason = [storable(error?.code), storable(error?.message)];
  if (state === "postponed") {
    const tries = Number(await database.value("select tries from belfry.inbox where id = ?", [id]));
    await database.rows(
      `update belfry.inbox set tries = tries + 1, error_code = ?, error = ?,
        retry_at = ${now} + interval '${Math.min(2 ** tries, MAX_RETRY_SECONDS)}' second where id = ? and state = 'waiting'`,
      [...reason, id],
    );
    return;
  }
  // The parameters may hold a secret, so they stay only where the author needs them to understand a refusal.
  await database.rows(
    `update belfry.inbox set state = ?, task_id = ?, error_code = ?, error = ?, handled_at = ${now}, retry_at = null
      ${state === "accepted" ? ", body = null" : ""} where id = ? and state <> 'accepted'`,
    [state, taskId ?? null, ...reason, id],
  );
  if (taskId === undefined) return;
  await database.rows(
    `insert ${isPostgres ? "" : "ignore"} into belfry.run_copies (owned_by, id, check_at)
      select requested_by, ?, ${now} from belfry.inbox where id = ? ${isPostgres ? "on conflict do nothing" : ""}`,
    [taskId, id],
  );
}
