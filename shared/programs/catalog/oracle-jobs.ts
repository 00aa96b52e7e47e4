import type { CatalogAnswer, ServerClock, SourceServer, SqlBody } from "../../model/migration/catalog.js";
import type { NamedAtSource } from "../../model/migration/names.js";
import { parseOffset } from "../../time/zone.js";
import { type BodyNeed, needsOfBody } from "./body-needs.js";
import {
  type CatalogSession,
  epoch,
  type FoundJob,
  flag,
  optionalText,
  type SchedulerCatalog,
  selectOne,
  text,
} from "./catalog.js";
import { dbmsJobNames, dbmsJobs, type JobsView } from "./dbms-job.js";
import { runningSchedulerJobs, schedulerJobs, schedulerNames } from "./dbms-scheduler.js";
import { ifViewExists, NOW } from "./oracle-sql.js";

const attribute = (name: string): string =>
  `(select value from all_scheduler_global_attribute where attribute_name = '${name}')`;
const SERVER = `
  select user, (select max('Y') from session_privs where privilege = 'CREATE ANY JOB'), ${attribute("SCHEDULER_DISABLED")}
  from dual`;

/** A user sees the objects on which it has some privilege. A call of A.B can mean a package A or a schema A. */
const VISIBLE = `
  select 1 from all_objects where rownum = 1
    and ((owner = :qualifier and object_name = :name) or (owner in (:owner, 'PUBLIC') and object_name = :head))`;

/** The jobs of DBMS_SCHEDULER and DBMS_JOB. The id of the latter's is a number. */
export class OracleJobs implements SchedulerCatalog {
  private user = "";
  private view: JobsView = "user_jobs";

  constructor(private readonly session: CatalogSession) {}

  async open(): Promise<Pick<SourceServer, "stopped" | "notes">> {
    const { session } = this;
    const { user, seesAll, isDisabled } = await selectOne(
      session,
      { user: text, seesAll: flag, isDisabled: flag },
      SERVER,
    );
    const isDba = (await ifViewExists(session, session.rows("select 1 from dba_jobs where rownum = 1"))) !== undefined;
    [this.user, this.view] = [user, isDba ? "dba_jobs" : "user_jobs"];
    const note = `Only the jobs that ${user} may see were read. To read all: GRANT CREATE ANY JOB, SELECT_CATALOG_ROLE TO "${user}";`;
    return { stopped: isDisabled ? "SCHEDULER_DISABLED is set" : undefined, notes: seesAll && isDba ? [] : [note] };
  }

  async now(): Promise<number> {
    return (await selectOne(this.session, { now: epoch }, `select ${NOW} from dual`)).now ?? 0;
  }

  /** SYSDATE is in the zone of the server's machine. Oracle names only the scheduler's zone, which is usually the same. */
  async clock(): Promise<ServerClock> {
    const sql = `select ${attribute("DEFAULT_TIMEZONE")}, to_char(systimestamp, 'TZH:TZM') from dual`;
    const { name, offset } = await selectOne(this.session, { name: optionalText, offset: text }, sql);
    return { name, offset: parseOffset(offset) };
  }

  async names(): Promise<NamedAtSource[]> {
    return [...(await schedulerNames(this.session)), ...(await dbmsJobNames(this.session, this.view))];
  }

  async jobs(ids: string[]): Promise<FoundJob[]> {
    const { session, user, view } = this;
    const [numbers, names] = [ids.filter((id) => /^\d+$/.test(id)), ids.filter((id) => !/^\d+$/.test(id))];
    const listed = names.length > 0 ? await schedulerJobs(session, user, names) : [];
    const running = names.length > 0 ? await runningSchedulerJobs(session) : new Set();
    return [
      ...listed.map((each) =>
        running.has(each.job.id) ? { ...each, job: { ...each.job, runs: [each.job.id] } } : each,
      ),
      ...(numbers.length > 0 ? await dbmsJobs(session, view, user, numbers) : []),
    ];
  }

  async rights(bodies: SqlBody[]): Promise<CatalogAnswer<"rights">> {
    const { user } = await selectOne(this.session, { user: text }, "select user from dual");
    const grants = new Map<string, string | undefined>();
    const missing: CatalogAnswer<"rights">["missing"] = [];
    for (const { id, statement, schema: owner = user } of bodies) {
      for (const need of owner === user ? [] : needsOfBody(statement, "oracle")) {
        const key = JSON.stringify([owner, need]);
        if (!grants.has(key)) grants.set(key, await this.grantFor(need, owner, user));
        const grant = grants.get(key);
        if (grant) missing.push({ id, grant });
      }
    }
    return { missing };
  }

  private async grantFor(
    { privilege, schema, name }: BodyNeed,
    owner: string,
    user: string,
  ): Promise<string | undefined> {
    const values = { qualifier: schema ?? owner, name, owner, head: schema ?? name };
    if ((await this.session.rows(VISIBLE, values)).length > 0) return undefined;
    if (privilege === "TRUNCATE") return `GRANT DROP ANY TABLE TO "${user}";`;
    const isSchema =
      schema && (await this.session.rows("select 1 from all_users where username = :schema", { schema })).length > 0;
    return `GRANT ${privilege} ON ${isSchema ? `"${schema}"."${name}"` : `"${owner}"."${schema ?? name}"`} TO "${user}";`;
  }
}
