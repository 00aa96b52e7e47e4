import * as z from "zod";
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
  text,
} from "./catalog.js";
import { epochOf, literal, obstaclesIn, runInWindow } from "./oracle-sql.js";

export type JobsView = "dba_jobs" | "user_jobs";

const LOCAL = `'YYYY-MM-DD"T"HH24:MI:SS'`;
const OF_USERS = "schema_user not in (select username from all_users where oracle_maintained = 'Y')";
/** The dates have no zone. The present offset is right for those that matter in a switch, which are near. */
const instantOf = (date: string): string => epochOf(`(systimestamp + numtodsinterval(${date} - sysdate, 'DAY'))`);

const JOB = {
  ...{ id: z.string().regex(/^\d+$/), user: text, schema: text, broken: flag, isRunning: flag },
  ...{ lastStart: epoch, next: epoch, nextLocal: text, interval: optionalText, what: text, nls: text },
};
const COLUMNS = `
  job, priv_user, schema_user, broken, nvl2(this_date, 'Y', 'N'), ${instantOf("last_date")},
  case when next_date < date '4000-01-01' then ${instantOf("next_date")} end, to_char(next_date, ${LOCAL}),
  nullif(interval, 'null'), what, nls_env`;

export async function dbmsJobNames(session: CatalogSession, view: JobsView): Promise<NamedAtSource[]> {
  const rows = await select(session, { id: text }, `select job from ${view} where ${OF_USERS}`);
  return rows.map(({ id }) => ({ id, sourceName: `job ${id}`, name: `JOB_${id}` }));
}

export async function dbmsJobs(
  session: CatalogSession,
  view: JobsView,
  user: string,
  ids: string[],
): Promise<FoundJob[]> {
  const { list, values } = bindList(ids);
  const rows = await select(
    session,
    JOB,
    `select ${COLUMNS} from ${view} where ${OF_USERS} and job in (${list})`,
    values,
  );
  return rows.map((row) => {
    const { id, schema, what, interval, lastStart, next } = row;
    const [sourceName, enabled] = [`job ${id}`, !row.broken && next !== undefined];
    const dateOf = (local: string): string => `to_date(${literal(local.replace("T", " "))}, 'YYYY-MM-DD HH24:MI:SS')`;
    const off = `dbms_job.broken(${id}, true); commit;`;
    const on = (date: string): string => `dbms_job.broken(${id}, false, ${date}); commit;`;
    const submit = `dbms_job.isubmit(${id}, ${literal(what)}, ${dateOf(row.nextLocal)}, ${interval ? literal(interval) : "null"});`;
    const definition = `alter session set current_schema = "${schema}";\nbegin ${submit} ${row.broken ? off : "commit;"} end;\n/\n`;
    const notOwn = `Only ${row.user} may alter it. Use a connection of that user.`;
    return {
      job: {
        ...{ id, sourceName, scheduler: "dbms_job", enabled, lastStart, next: enabled ? next : undefined },
        fingerprint: fingerprintOf(what, interval, schema, row.nls),
        runs: row.isRunning ? [id] : [],
        grants: [],
        statements: { off: [`EXEC ${off}`], on: [`EXEC ${on("<its next run time>")}`] },
      },
      details: async () => ({
        files: [{ name: sourceName, text: definition }],
        history: [],
        obstacles: [...obstaclesIn(what), ...(row.user === user ? [] : [notOwn])],
        differences: [],
      }),
      switch: (change) => {
        // A run that is under way would clear the mark when it ends.
        const ifIdle = `for idle in (select 1 from user_jobs where job = ${id} and this_date is null) loop ${off} end loop;`;
        return runInWindow(session, change.to === "on" ? on(dateOf(change.nextLocal ?? "")) : ifIdle, change);
      },
    };
  });
}
