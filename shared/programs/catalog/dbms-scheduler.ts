import type * as z from "zod";
import type { CatalogDetails } from "../../model/migration/catalog.js";
import type { NamedAtSource } from "../../model/migration/names.js";
import {
  bindList,
  type CatalogSession,
  epoch,
  type FoundJob,
  fingerprintOf,
  flag,
  optionalText,
  select,
  selectOne,
  text,
  withoutDetails,
} from "./catalog.js";
import { epochOf, ifViewExists, literal, obstaclesIn, runInWindow } from "./oracle-sql.js";

/** From Oracle 19c, each job of DBMS_JOB has a twin here. The steps of a running chain are listed too. */
const OF_USERS = `
  j.job_subname is null and j.system = 'FALSE' and j.job_name not like 'DBMS\\_JOB$\\_%' escape '\\'
  and j.owner not in (select username from all_users where oracle_maintained = 'Y')`;

const JOB = {
  ...{ owner: text, name: text, enabled: flag, state: text, lastStart: epoch, next: epoch, mayAlter: flag },
  ...{ type: text, action: text, maxRuns: optionalText, interval: text, settings: text },
};
const JOBS = `
  select j.owner, j.job_name, j.enabled, j.state, ${epochOf("j.last_start_date")}, ${epochOf("j.next_run_date")},
    case when j.owner = user or exists (select 1 from session_privs where privilege = 'CREATE ANY JOB') or exists (
      select 1 from all_tab_privs where table_schema = j.owner and table_name = j.job_name and privilege = 'ALTER')
    then 'Y' end,
    nvl(j.job_type, p.program_type), nvl(j.job_action, p.program_action), j.max_runs,
    nvl(j.repeat_interval, s.repeat_interval),
    j.program_name || '|' || j.schedule_name || '|' || j.job_class || '|' || j.job_priority || '|' || j.max_failures
      || '|' || to_char(j.start_date, 'YYYYMMDDHH24MISS TZR') || '|' || to_char(j.end_date, 'YYYYMMDDHH24MISS TZR')
      || '|' || (select sum(ora_hash(a.argument_position || '=' || a.value)) from all_scheduler_job_args a
        where a.owner = j.owner and a.job_name = j.job_name)
  from all_scheduler_jobs j
    left join all_scheduler_programs p on p.owner = j.program_owner and p.program_name = j.program_name
    left join all_scheduler_schedules s on s.owner = j.schedule_owner and s.schedule_name = j.schedule_name
  where ${OF_USERS}`;
type SchedulerRow = z.output<z.ZodObject<typeof JOB>>;

const OWN = "j.owner = :owner and j.job_name = :name";
/** The job's program, its chain with the programs of its steps, and the schedules that it names. */
const USED = `
  select j.program_owner, j.program_name from all_scheduler_jobs j where ${OWN} and j.program_name is not null
  union select c.owner, c.chain_name from all_scheduler_chains c, all_scheduler_jobs j
    where ${OWN} and upper(replace(:action, '"')) in (upper(c.owner || '.' || c.chain_name), decode(c.owner, j.owner, upper(c.chain_name)))
  union select s.program_owner, s.program_name from all_scheduler_chain_steps s, all_scheduler_jobs j
    where ${OWN} and s.program_name is not null
      and upper(replace(:action, '"')) in (upper(s.owner || '.' || s.chain_name), decode(s.owner, j.owner, upper(s.chain_name)))
  union select s.owner, s.schedule_name from all_scheduler_schedules s, all_scheduler_jobs j
    where ${OWN} and ((s.owner = j.schedule_owner and s.schedule_name = j.schedule_name)
      or (s.owner = j.owner and instr(upper(:repeats), s.schedule_name) > 0))`;

const HISTORY = `
  select * from (
    select ${epochOf("actual_start_date")}, ${epochOf("actual_start_date + run_duration")} ended,
      ${epochOf("req_start_date")} due, decode(status, 'SUCCEEDED', 'Y')
    from all_scheduler_job_run_details j where ${OWN} and job_subname is null and actual_start_date is not null
    order by log_id desc)
  where rownum <= :most`;

/** What GET_DDL leaves out of a job, each with the query that finds it. */
const LEFT_OUT = {
  "It has a resource constraint, which does not come with it.":
    "select 1 from all_scheduler_rsc_constraints where object_owner = :owner and object_name = :name",
  "It is in an incompatibility, which does not come with it.":
    "select 1 from all_scheduler_incompat_member where object_owner = :owner and object_name = :name",
  "It has e-mail notifications, which do not come with it.":
    "select 1 from all_scheduler_notifications where owner = :owner and job_name = :name",
};
const NOT_FOUND = "ORA-31603";

function idOf({ owner, name }: Pick<SchedulerRow, "owner" | "name">): string {
  return `${owner}.${name}`;
}

export async function schedulerNames(session: CatalogSession): Promise<NamedAtSource[]> {
  const sql = `select j.owner, j.job_name from all_scheduler_jobs j where ${OF_USERS}`;
  const rows = await select(session, { owner: text, name: text }, sql);
  return rows.map((row) => ({ id: idOf(row), sourceName: idOf(row), name: row.name.toUpperCase() }));
}

export async function schedulerJobs(session: CatalogSession, user: string, ids: string[]): Promise<FoundJob[]> {
  const { list, values } = bindList(ids);
  const rows = await select(session, JOB, `${JOBS} and j.owner || '.' || j.job_name in (${list})`, values);
  return rows.map((row) => {
    const { owner, name, enabled, lastStart, next } = row;
    const whole = `"${owner}"."${name}"`;
    // With force, a run that is under way goes on to its end.
    const off = `dbms_scheduler.disable(${literal(whole)}, force => true);`;
    const on = `dbms_scheduler.enable(${literal(whole)});`;
    return {
      job: {
        ...{ id: idOf(row), sourceName: idOf(row), scheduler: "dbms_scheduler", enabled, lastStart },
        next: enabled ? next : undefined,
        fingerprint: fingerprintOf(row.type, row.action, row.interval, row.maxRuns, row.settings),
        runs: /RUNNING|STALLED|RETRY/.test(row.state) ? [idOf(row)] : [],
        grants: row.mayAlter ? [] : [`GRANT ALTER ON ${whole} TO "${user}";`],
        statements: { off: [`EXEC ${off}`], on: [`EXEC ${on}`] },
      },
      details: (most) => detailsOf(session, user, row, most),
      switch: (change) => runInWindow(session, change.to === "on" ? on : off, change),
    };
  });
}

/** A disabled job's state is DISABLED even during its last run, which shows only here. */
export async function runningSchedulerJobs(session: CatalogSession): Promise<Set<string>> {
  const sql = "select owner, job_name from all_scheduler_running_jobs";
  return new Set((await select(session, { owner: text, name: text }, sql)).map(idOf));
}

async function detailsOf(
  session: CatalogSession,
  user: string,
  row: SchedulerRow,
  most: number,
): Promise<CatalogDetails> {
  const own = { owner: row.owner, name: row.name };
  const mentioned = { action: row.type === "CHAIN" ? row.action : "-", repeats: row.interval || "-" };
  const used = await select(session, { owner: text, name: text }, USED, { ...own, ...mentioned });
  const files: CatalogDetails["files"] = [];
  try {
    for (const object of [...used, own]) {
      const sql = "select dbms_metadata.get_ddl('PROCOBJ', :name, :owner) from dual";
      const { ddl } = await selectOne(session, { ddl: text }, sql, object);
      files.push({ name: idOf(object), text: `alter session set current_schema = "${object.owner}";\n${ddl}\n/\n` });
    }
  } catch (error) {
    if (session.failureOf(error)?.code !== NOT_FOUND) throw error;
    return withoutDetails(`Its definition cannot be read without: GRANT SELECT_CATALOG_ROLE TO "${user}";`);
  }

  const differences: string[] = [];
  for (const [difference, sql] of Object.entries(LEFT_OUT))
    if ((await ifViewExists(session, session.rows(sql, own)))?.length) differences.push(difference);
  if (row.maxRuns !== undefined) differences.push("Its max_runs would count from zero again.");
  if (/EXECUTABLE|_SCRIPT/.test(row.type))
    differences.push("It runs a program on the database's host, and would run it on an agent.");
  const shape = { start: epoch, end: epoch, due: epoch, succeeded: flag };
  const runs = await select(session, shape, HISTORY, { ...own, most });
  const history = runs.map(({ start = 0, ...run }) => ({ start, ...run }));
  return { files, history, obstacles: obstaclesIn(row.action), differences };
}
