import type * as z from "zod";
import { notFound } from "../../model/errors.js";
import type {
  CatalogAnswer,
  CatalogDetails,
  JobSwitch,
  PastRun,
  ServerClock,
  SourceServer,
  SqlBody,
} from "../../model/migration/catalog.js";
import type { NamedAtSource } from "../../model/migration/names.js";
import { needsOfBody } from "./body-needs.js";
import {
  type CatalogSession,
  epoch,
  type FoundJob,
  fingerprintOf,
  flag,
  missingGrants,
  optionalText,
  type SchedulerCatalog,
  select,
  selectOne,
  text,
} from "./catalog.js";

/**
 * pg_cron cancels the run of a job that is made inactive, and drops the runs that it has queued. So the job first gets a
 * date that never comes. pg_cron ignores what follows the fifth field, so the job's own schedule can be kept there.
 */
const DRAINING = "0 0 31 2 * moving to Belfry, was: ";
const LOCK_NOT_AVAILABLE = "55P03";

const FACTS = {
  ...{ user: text, quotedUser: text, database: text, version: optionalText, home: optionalText },
  ...{ isSuperuser: flag, seesAll: flag, hasUsage: flag, mayAlter: flag, alterJob: optionalText },
  ...{ zone: optionalText, logsRuns: optionalText, launches: optionalText, maxRunning: optionalText },
  ...{ host: optionalText, port: text, isStandby: flag, usesWorkers: optionalText },
};
const setting = (name: string): string => `(select setting from pg_settings where name = '${name}')`;
const SERVER = `
  select current_user, quote_ident(current_user), current_database(),
    (select extversion from pg_extension where extname = 'pg_cron'), ${setting("cron.database_name")},
    rolsuper, rolsuper or rolbypassrls, has_schema_privilege(n.oid, 'usage'), has_function_privilege(p.oid, 'execute'),
    'cron.alter_job(' || oidvectortypes(p.proargtypes) || ')',
    ${setting("cron.timezone")}, ${setting("cron.log_run")}, ${setting("cron.launch_active_jobs")},
    ${setting("cron.max_running_jobs")}, ${setting("cron.host")}, current_setting('port'), pg_is_in_recovery(),
    ${setting("cron.use_background_workers")}
  from pg_roles left join pg_namespace n on nspname = 'cron'
    left join pg_proc p on pronamespace = n.oid and proname = 'alter_job'
  where rolname = current_user`;
type CronFacts = z.output<z.ZodObject<typeof FACTS>>;

/** Nothing purges pg_cron's history, and its only index is on the run's id. */
const latest = (runs: number): string => `runid > (select max(runid) from cron.job_run_details) - ${runs}`;
const UNDER_WAY = "status not in ('succeeded', 'failed')";
const JOB = {
  ...{ id: text, name: optionalText, schedule: text, command: text, database: text, user: text, active: flag },
  ...{ host: text, port: text, lastStart: epoch, isRunning: flag, hasNamesake: flag },
};
/** If pg_cron runs as many jobs as it may, any job can have a run queued that shows nowhere. */
const JOBS = `
  with runs as (
    select jobid, max(start_time) as last_start, count(*) filter (where ${UNDER_WAY}) as running
    from cron.job_run_details where ${latest(100_000)} group by jobid)
  select jobid, jobname, schedule, command, database, username, active, nodename, nodeport, extract(epoch from last_start),
    running > 0 or (select sum(running) from runs) >= :maxRunning::int or exists (
      select from pg_stat_activity where (application_name = 'pg_cron' or backend_type = 'pg_cron')
        and datname = database and usename = username and query <> '' and starts_with(command, query)),
    exists (select from cron.job other where other.jobname = job.jobname and other.jobid <> job.jobid)
  from cron.job left join runs using (jobid) where jobid::text = any(string_to_array(:ids, ','))`;
type CronJobRow = z.output<z.ZodObject<typeof JOB>>;

const OLDEST_RUN = `
  select extract(epoch from date_trunc('minute', min(start_time))) as since from cron.job_run_details
  where ${latest(100_000)} and ${UNDER_WAY}`;

const HISTORY = `
  select jobid, extract(epoch from start_time), extract(epoch from end_time), status = 'succeeded' from (
    select *, row_number() over (partition by jobid order by runid desc) as age from cron.job_run_details
    where jobid::text = any(string_to_array(:ids, ',')) and start_time is not null and ${latest(1_000_000)}) runs
  where age <= :most::int order by runid desc`;

/** A name that no table or routine has is left out, because the body may create it. */
const LACKING = `
  select distinct id, lacking from json_to_recordset(:needs::json) as need(id text, privilege text, schema text, name text)
  join pg_namespace n on nspname = schema or (schema is null and nspname = any(current_schemas(false)))
  cross join lateral (
    select relname, has_table_privilege(c.oid, privilege) or
      case when privilege in ('DELETE', 'TRUNCATE') then false else has_any_column_privilege(c.oid, privilege) end as has, ''
    from pg_class c where privilege <> 'EXECUTE' and relnamespace = n.oid and relname = name
    union all
    select proname, bool_or(has_function_privilege(p.oid, 'execute')), 'ROUTINE '
    from pg_proc p where privilege = 'EXECUTE' and pronamespace = n.oid and proname = name group by proname
  ) as object(object, has, kind)
  cross join lateral (
    select format('GRANT %s ON %s%I.%I TO %I;', privilege, kind, nspname, object, current_user) where not has
    union all
    select format('GRANT USAGE ON SCHEMA %I TO %I;', nspname, current_user) where not has_schema_privilege(n.oid, 'usage')
  ) as grants(lacking)`;

const settingsOf = (role: string): string => `
  select unnest(setconfig) from pg_db_role_setting
  where setrole = ${role}.oid and setdatabase in (0, (select oid from pg_database where datname = current_database()))`;
/** A role's own settings and schema decide which table a name means. Only the settings' names are given out. */
const LOST = `
  select id, detail from json_to_recordset(:users::json) as job(id text, "user" text)
  join pg_roles theirs on theirs.rolname = job."user" and theirs.rolname <> current_user
  join pg_roles ours on ours.rolname = current_user
  cross join lateral (
    select 'its own ' || split_part(setting, '=', 1) from (${settingsOf("theirs")} except ${settingsOf("ours")}) as own(setting)
    union
    select 'a schema of its name' from pg_namespace where nspname = theirs.rolname and nspname <> all(current_schemas(false))
  ) as lost(detail) order by detail`;

function sourceNameOf({
  id,
  name,
  user,
  hasNamesake,
}: Pick<CronJobRow, "id" | "name" | "user" | "hasNamesake">): string {
  return name === undefined ? `job ${id}` : hasNamesake ? `${user}.${name}` : name;
}

function literal(value: string): string {
  return `${value.includes("\\") ? "E" : ""}'${value.replaceAll("\\", "\\\\").replaceAll("'", "''")}'`;
}

/** The jobs of pg_cron, for all databases of the server. */
export class PgCron implements SchedulerCatalog {
  private known: Promise<CronFacts> | undefined;

  constructor(private readonly session: CatalogSession) {}

  async open(): Promise<Pick<SourceServer, "stopped" | "notes">> {
    const { user, quotedUser, database, version, home, ...facts } = await this.facts();
    if (version === undefined) {
      const advice = home && home !== database ? `Its jobs are in ${home}, so` : "If it is in another database,";
      throw notFound(
        "unknown-extension",
        `The database ${database} has no pg_cron. ${advice} use a connection to that one.`,
      );
    }
    const grants = [
      !facts.hasUsage && `GRANT USAGE ON SCHEMA cron TO ${quotedUser};`,
      // pg_cron hides its settings, and its zone is one of them.
      home === undefined && !isBefore(version, "1.5") && `GRANT pg_read_all_settings TO ${quotedUser};`,
    ].filter((grant) => grant !== false);
    if (grants.length > 0) throw missingGrants(user, grants);
    await this.session.rows("set lock_timeout = '1s'");
    const notes = [
      !facts.seesAll && `Only the jobs of ${user} were read. To read all: ALTER ROLE ${quotedUser} BYPASSRLS;`,
      facts.logsRuns === "off" && "cron.log_run is off, so the jobs have no history.",
    ].filter((note) => note !== false);
    const paused = facts.launches === "off" ? "cron.launch_active_jobs is off" : undefined;
    return { notes, stopped: facts.isStandby ? "the server is a standby" : paused };
  }

  async now(): Promise<number> {
    return (await selectOne(this.session, { now: epoch }, "select extract(epoch from clock_timestamp())")).now ?? 0;
  }

  async clock(): Promise<ServerClock> {
    const { zone = "GMT" } = await this.facts();
    const sql = "select extract(epoch from (now() at time zone :zone::text) - (now() at time zone 'UTC'))";
    const { offset } = await selectOne(this.session, { offset: epoch }, sql, { zone });
    return { name: zone === "GMT" ? "UTC" : zone, offset };
  }

  async names(): Promise<NamedAtSource[]> {
    const sql = "select jobid, jobname, username, count(jobname) over (partition by jobname) > 1 from cron.job";
    const rows = await select(this.session, { id: text, name: optionalText, user: text, hasNamesake: flag }, sql);
    return rows.map((row) => ({
      id: row.id,
      sourceName: sourceNameOf(row),
      name: (row.name ?? `JOB_${row.id}`).toUpperCase(),
    }));
  }

  async jobs(wanted: string[]): Promise<FoundJob[]> {
    const facts = await this.facts();
    const ids = wanted.join();
    const rows = await select(this.session, JOB, JOBS, { ids, maxRunning: facts.maxRunning ?? 32 });
    // Before 1.5, pg_cron does nothing else while a job runs in a background worker.
    const mayBlock = facts.usesWorkers !== "off" && isBefore(facts.version ?? "", "1.5");
    const [oldest] = mayBlock ? await select(this.session, { since: epoch }, OLDEST_RUN) : [];
    let histories: Promise<Map<string, PastRun[]>> | undefined;
    return rows.map((stored) => {
      const draining = stored.schedule.startsWith(DRAINING);
      const row = { ...stored, schedule: draining ? stored.schedule.slice(DRAINING.length) : stored.schedule };
      const { id, schedule, command, database, user, lastStart } = row;
      const alter = (changes: string): string => `SELECT cron.alter_job(${id}, ${changes})`;
      const sql = {
        off: alter(`schedule => ${literal(DRAINING + schedule)}`),
        drained: alter(`schedule => ${literal(schedule)}, active => false`),
        on: alter(`schedule => ${literal(schedule)}, active => true`),
      };
      return {
        job: {
          ...{
            id,
            sourceName: sourceNameOf(row),
            scheduler: "pg_cron",
            enabled: row.active && !draining,
            draining,
            lastStart,
          },
          fingerprint: fingerprintOf(schedule, command, database, user),
          blockedSince: oldest?.since,
          runs: row.isRunning ? [id] : [],
          grants:
            facts.mayAlter || !facts.alterJob
              ? []
              : [`GRANT EXECUTE ON FUNCTION ${facts.alterJob} TO ${facts.quotedUser};`],
          statements: { off: [`${sql.off};`, `${sql.drained};`], on: [`${sql.on};`] },
        },
        details: async (most) => {
          histories ??= this.histories(ids, most);
          return detailsOf(row, facts, (await histories).get(id) ?? []);
        },
        switch: (change) => this.switch(sql[change.to], change),
      };
    });
  }

  async rights(bodies: SqlBody[]): Promise<CatalogAnswer<"rights">> {
    const needs = bodies.flatMap(({ id, statement }) =>
      needsOfBody(statement, "postgres").map((need) => ({ id, ...need })),
    );
    const missing = await select(this.session, { id: text, grant: text }, LACKING, { needs: JSON.stringify(needs) });
    const users = JSON.stringify(bodies.map(({ id, user }) => ({ id, user })));
    const lost = await select(this.session, { id: text, detail: text }, LOST, { users });
    return { database: (await this.facts()).database, missing, lost };
  }

  private facts(): Promise<CronFacts> {
    this.known ??= selectOne(this.session, FACTS, SERVER);
    return this.known;
  }

  private async histories(ids: string, most: number): Promise<Map<string, PastRun[]>> {
    const shape = { id: text, start: epoch, end: epoch, succeeded: flag };
    const found = new Map<string, PastRun[]>();
    for (const { id, start = 0, ...run } of await select(this.session, shape, HISTORY, { ids, most }))
      found.set(id, [...(found.get(id) ?? []), { start, ...run }]);
    return found;
  }

  private async switch(sql: string, { notAfter }: JobSwitch): Promise<void> {
    // One statement of this kind commits by itself, so no delay of the client can come between the check and the commit.
    const guarded = `begin perform ${sql.slice("SELECT ".length)} where clock_timestamp() <= to_timestamp(${notAfter / 1000}); end`;
    await this.session.rows(`do ${literal(guarded)}`).catch((error: unknown) => {
      if (this.session.failureOf(error)?.code !== LOCK_NOT_AVAILABLE) throw error;
    });
  }
}

function isBefore(version: string, release: string): boolean {
  return version.localeCompare(release, "en", { numeric: true }) < 0;
}

function detailsOf(row: CronJobRow, facts: CronFacts, history: PastRun[]): CatalogDetails {
  const { id, name, schedule, command, database, user, host, port } = row;
  const isLocal = port === facts.port && /^(localhost|127\.0\.0\.1|::1|\/.*|)$/.test(host === facts.host ? "" : host);
  const obstacles = [
    !facts.alterJob && "This pg_cron has no cron.alter_job. Update the extension to version 1.4 or later.",
    user !== facts.user &&
      !facts.isSuperuser &&
      `Only ${user} or a superuser may alter it. Use a connection of either.`,
  ].filter((obstacle) => obstacle !== false);
  return {
    files: [],
    cronRow: { id, name, schedule, command, database, user, active: row.active },
    history,
    obstacles,
    differences: isLocal
      ? []
      : [`pg_cron runs it on another server, ${host}:${port}. Give a connection to that with --to.`],
  };
}
