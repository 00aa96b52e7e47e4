import { SECOND } from "../../../model/clock.js";
import {
  type AskBelfry,
  INBOX_PAGE_SIZE,
  type JobCopy,
  type RefreshPosition,
  type RunCopy,
} from "../../../model/inbox/protocol.js";
import type { Cell } from "../session.js";
import type { InboxDatabase } from "./database.js";
import { placeholders, sqlTimeOf, storable } from "./rows.js";

const KEEP_DAYS = { accepted: 1, refused: 7, runs: 7, messages: 1 };

export interface Refresh {
  database: InboxDatabase;
  ask: AskBelfry;
  roles: string[];
  hasTime(): boolean;
}

/**
 * Copies each role's jobs and runs into the tables behind the views, and removes what is old. If the time runs out, it
 * returns the position from which another call goes on.
 */
export async function refreshViews(refresh: Refresh, from?: RefreshPosition): Promise<RefreshPosition | undefined> {
  const { database, ask, roles, hasTime } = refresh;
  let position = from ?? { startedAt: String(await database.value(`select ${database.now}`)), role: 0, after: "" };
  const { startedAt } = position;
  // Jobs that were made in SQL are matched first, so that their copies count at once.
  while (position.role === 0 && database.isPostgres && (await matchMadeJobs(refresh, startedAt))) {
    if (!hasTime()) return position;
  }
  for (let role = roles[position.role]; role !== undefined; role = roles[position.role]) {
    const { jobs, next } = await ask({ want: "jobs", role, after: position.after });
    for (const job of jobs) await copyJob(database, role, job, startedAt);
    position = { startedAt, role: position.role + Number(next === undefined), after: next ?? "" };
    if (!hasTime()) return position;
  }
  await database.rows("delete from belfry.job_copies where copied_at < ?", [startedAt]);
  if (database.isPostgres) await forgetDroppedJobs(refresh);
  while ((await copyRuns(refresh, startedAt)) || (await removeOld(database))) if (!hasTime()) return position;
  await ask({ want: "report", waiting: await database.waitingCount() });
  return undefined;
}

const IS_SENT = `not exists (
  select from belfry.inbox r where r.ref = d.ref and r.requested_by = d.owned_by and r.state = 'waiting')`;

/** Gives the rows of new jobs their ids in Belfry. Returns whether there may be more. */
async function matchMadeJobs(refresh: Refresh, startedAt: string): Promise<boolean> {
  const isNew = "job_id is null and not exists (select from belfry.inbox r where r.ref = d.ref and r.handled_at > ?)";
  return (await checkMadeJobs(refresh, isNew, [startedAt])) === INBOX_PAGE_SIZE;
}

async function forgetDroppedJobs(refresh: Refresh): Promise<void> {
  const isUnlisted = "not exists (select from belfry.job_copies c where (c.owned_by, c.id) = (d.owned_by, d.job_id))";
  while ((await checkMadeJobs(refresh, isUnlisted, [])) === INBOX_PAGE_SIZE && refresh.hasTime());
}

/** Asks whether these rows' jobs exist, and deletes the rows of those that do not. Returns how many rows it changed. */
async function checkMadeJobs({ database, ask }: Refresh, condition: string, values: Cell[]): Promise<number> {
  const rows = await database.rows(
    `select owned_by, ref from belfry.oracle_jobs d where ${condition} and ${IS_SENT}
    limit ${INBOX_PAGE_SIZE} for update skip locked`,
    values,
  );
  if (rows.length === 0) return 0;
  const refs = rows.map(([role, ref]) => ({ role: String(role), id: String(ref) }));
  const { madeJobs } = await ask({ want: "made-jobs", refs });
  let changed = 0;
  for (const { id: ref } of refs) {
    const id = madeJobs.find((job) => job.ref === ref)?.id;
    // A row that a caller's transaction has locked is left for the next refresh.
    const row = "ref = (select ref from belfry.oracle_jobs where ref = ? for update skip locked)";
    const change =
      id === undefined
        ? database.rows(`delete from belfry.oracle_jobs where ${row} returning 1`, [ref])
        : database.rows(`update belfry.oracle_jobs set job_id = ? where job_id is null and ${row} returning 1`, [
            id,
            ref,
          ]);
    changed += (await change).length;
  }
  return changed;
}

async function copyJob(database: InboxDatabase, role: string, job: JobCopy, startedAt: string): Promise<void> {
  const columns = {
    ...{ name: job.name, script: job.script, state: job.state, what: storable(job.what) },
    ...{ repeat_interval: storable(job.repeat), last_status: job.lastStatus, copied_at: startedAt },
    ...{ next_run_at: sqlTimeOf(job.nextRunAt), last_run_at: sqlTimeOf(job.lastRunAt) },
    ...{ running: String(job.running), runs: String(job.runs), failures: String(job.failures) },
    failures_in_a_row: String(job.failuresInARow),
  };
  const names = Object.keys(columns);
  const replace = database.isPostgres
    ? `on conflict (owned_by, id) do update set ${names.map((name) => `${name} = excluded.${name}`)}`
    : `on duplicate key update ${names.map((name) => `${name} = values(${name})`)}`;
  await database.rows(
    `insert into belfry.job_copies (owned_by, id, ${names}) values (${placeholders(names.length + 2)}) ${replace}`,
    [role, job.id, ...Object.values(columns)],
  );
  if (job.tasks.length === 0) return;

  const known = await database.rows(
    `select id, status from belfry.run_copies where owned_by = ? and id in (${placeholders(job.tasks.length)})`,
    [role, ...job.tasks.map(({ id }) => id)],
  );
  const again = database.isPostgres ? "on conflict (owned_by, id) do update set" : "on duplicate key update";
  for (const { id, status } of job.tasks) {
    if (known.some((row) => row[0] === id && row[1] === status)) continue;
    await database.rows(
      `insert into belfry.run_copies (owned_by, id, check_at) values (?, ?, ?) ${again} check_at = ?`,
      [role, id, startedAt, startedAt],
    );
  }
}

/** Reads a page of the tasks that may have changed. Returns whether there may be more. */
async function copyRuns({ database, ask }: Refresh, startedAt: string): Promise<boolean> {
  const rows = await database.rows(
    `select owned_by, id from belfry.run_copies where check_at <= ? order by check_at limit ${INBOX_PAGE_SIZE}`,
    [startedAt],
  );
  if (rows.length === 0) return false;
  const tasks = rows.map(([role, id]) => ({ role: String(role), id: String(id) }));
  const { runs } = await ask({ want: "runs", tasks });
  for (const { role, id } of tasks) {
    const run = runs.find((each) => each.role === role && each.id === id);
    if (run) await copyRun(database, run);
    else await database.rows("delete from belfry.run_copies where owned_by = ? and id = ?", [role, id]);
  }
  return rows.length === INBOX_PAGE_SIZE;
}

async function copyRun(database: InboxDatabase, run: RunCopy): Promise<void> {
  const { now } = database;
  const columns = {
    ...{ job: run.job, script: run.script, parent: run.parent, status: run.status, attempt: String(run.attempt) },
    ...{ as_of: sqlTimeOf(run.asOf), scheduled_at: sqlTimeOf(run.scheduledAt) },
    ...{ started_at: sqlTimeOf(run.startedAt), ended_at: sqlTimeOf(run.endedAt) },
    ...{ error_code: storable(run.error?.code), error: storable(run.error?.message) },
  };
  const checkAt = run.checkInMs === null ? "null" : `${now} + interval '${Math.floor(run.checkInMs / SECOND)}' second`;
  await database.rows(
    `update belfry.run_copies set ${Object.keys(columns).map((name) => `${name} = ?`)}, copied_at = ${now},
      check_at = ${checkAt} where owned_by = ? and id = ?`,
    [...Object.values(columns), run.role, run.id],
  );
}

/** Returns whether there may be more to remove. */
async function removeOld(database: InboxDatabase): Promise<boolean> {
  const before = (days: number): string => `${database.isPostgres ? "now()" : database.now} - interval '${days}' day`;
  await database.rows(`delete from belfry.run_copies where check_at is null and copied_at < ${before(KEEP_DAYS.runs)}`);
  // On MySQL a DELETE that searches would wait for the rows of open transactions, so the rows are found first.
  if (!database.isPostgres) {
    const runs = await database.rows(
      `select distinct run from belfry.messages where created_at < ${before(KEEP_DAYS.messages)}`,
    );
    for (const run of runs) await database.rows("call belfry.forget_messages(?)", run).catch(() => {});
  }
  const old = await database.rows(
    `select id from belfry.inbox where state = 'accepted' and handled_at < ${before(KEEP_DAYS.accepted)}
      or state = 'refused' and handled_at < ${before(KEEP_DAYS.refused)} limit ${INBOX_PAGE_SIZE}`,
  );
  for (const id of old) await database.rows("delete from belfry.inbox where id = ?", id);
  return old.length === INBOX_PAGE_SIZE;
}
