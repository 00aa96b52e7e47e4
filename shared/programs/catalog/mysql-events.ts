import type * as z from "zod";
import { HOUR, SECOND } from "../../model/clock.js";
import { modesIn } from "../../model/definitions/mysql-settings.js";
import type {
  CatalogAnswer,
  CatalogDetails,
  JobSwitch,
  ServerClock,
  SourceServer,
  SqlBody,
} from "../../model/migration/catalog.js";
import type { NamedAtSource } from "../../model/migration/names.js";
import { quoted } from "../sql/mysql/routines.js";
import { needsOfBody } from "./body-needs.js";
import {
  bindList,
  type CatalogSession,
  epoch,
  type FoundJob,
  fingerprintOf,
  flag,
  missingGrants,
  type SchedulerCatalog,
  select,
  selectOne,
  text,
  withoutDetails,
} from "./catalog.js";
import { accountOf, MysqlGrants } from "./mysql-grants.js";

const LOCK_WAIT_TIMEOUT = "1205";
const SESSION = "set names utf8mb4, sql_mode = '', time_zone = '+00:00', lock_wait_timeout = 1";

const LAST_START = "convert_tz(last_executed, time_zone, '+00:00')";
const EVENT = {
  ...{ database: text, name: text, definer: text, status: text, sqlMode: text, characterSet: text, collation: text },
  ...{ alteredAt: epoch, lastStart: epoch, isInRepeatedHour: flag, definition: text },
};
const EVENTS = `
  select event_schema, event_name, definer, status, sql_mode, character_set_client, collation_connection,
    unix_timestamp(last_altered), unix_timestamp(${LAST_START}),
    convert_tz(${LAST_START} + interval 1 hour, '+00:00', time_zone) = last_executed,
    concat_ws('|', time_zone, execute_at, interval_value, interval_field, starts, ends, on_completion, event_comment,
      sha2(event_definition, 256))
  from information_schema.events`;
type EventRow = z.output<z.ZodObject<typeof EVENT>>;

/** The session of a running event has the definer's name, and no client. */
const RUNS = `
  select id, user from information_schema.processlist
  where command = 'Connect' and user not in ('system user', 'unauthenticated user', 'event_scheduler')`;

/** The server does not say which event a session runs. Its present statement may show that. */
const EVENTS_OF_RUNS = `
  select id, event_schema, event_name from information_schema.processlist join information_schema.events
    on cast(event_schema as binary) = cast(db as binary) and locate(cast(info as binary), cast(event_definition as binary))
  where command = 'Connect' and info <> ''`;

const ROUTINES = `
  select routine_type, routine_schema, routine_name, routine_definition from information_schema.routines
  where routine_definition regexp '(create|alter|drop|replace)[[:space:]]+event[[:space:]]|event_scheduler'
    and length(routine_definition) < 20000 and routine_schema not in ('sys', 'mysql') limit 200`;

const DIGITS = `(${Array.from({ length: 10 }, (_, digit) => `select ${digit} d`).join(" union all ")})`;
const offsetAt = (time: string): string => `timestampdiff(second, ${time}, convert_tz(${time}, '+00:00', 'SYSTEM'))`;
/** The server names its own zone only by an abbreviation, so the zone is told from its offsets in the next 10,000 hours. */
const CLOCK_CHANGES = `
  select unix_timestamp(t), ${offsetAt("t")} from (
    select from_unixtime((unix_timestamp() div 3600 + 1 + a.d + 10 * b.d + 100 * c.d + 1000 * e.d) * 3600) t
    from ${DIGITS} a, ${DIGITS} b, ${DIGITS} c, ${DIGITS} e) hours
  where ${offsetAt("t")} <> ${offsetAt("t - interval 1 hour")} order by t`;

function idOf({ database, name }: Pick<EventRow, "database" | "name">): string {
  return [database, name].map((part) => (/[.`]/.test(part) ? quoted(part) : part)).join(".");
}

function partsOf(id: string): string[] {
  return [...id.matchAll(/`((?:[^`]|``)*)`|[^.]+/g)].map(
    ([whole, inQuotes]) => inQuotes?.replaceAll("``", "`") ?? whole,
  );
}

/** The events of MySQL and MariaDB, in all databases. */
export class MysqlEvents implements SchedulerCatalog {
  private grants: Promise<MysqlGrants> | undefined;
  private routines: Promise<{ type: string; database: string; name: string; body: string }[]> | undefined;
  private version = "";

  constructor(private readonly session: CatalogSession) {}

  async open(): Promise<Pick<SourceServer, "stopped" | "notes">> {
    const grants = await this.readGrants();
    const seeAll = grants.statement("EVENT");
    if (!grants.hasOnAnyDatabase("EVENT")) throw missingGrants(grants.user, [seeAll]);
    const facts = await selectOne(this.session, { isOn: text, version: text }, "select @@event_scheduler, version()");
    this.version = facts.version;
    const note = `Only the databases on which ${grants.user} has the privilege EVENT were read. To read all: ${seeAll}`;
    return {
      stopped: facts.isOn === "ON" ? undefined : "event_scheduler is off",
      notes: grants.has("EVENT") ? [] : [note],
    };
  }

  async now(): Promise<number> {
    return (await selectOne(this.session, { now: epoch }, "select unix_timestamp(now(3))")).now ?? 0;
  }

  async clock(): Promise<ServerClock> {
    const { offset } = await selectOne(this.session, { offset: epoch }, `select ${offsetAt("now()")}`);
    const changes = await select(this.session, { at: epoch, after: epoch }, CLOCK_CHANGES);
    return { offset, changes: changes.map(({ at = 0, after = 0 }) => ({ at, after })) };
  }

  async names(): Promise<NamedAtSource[]> {
    const sql = "select event_schema, event_name from information_schema.events";
    const rows = await select(this.session, { database: text, name: text }, sql);
    return rows.map((row) => ({ id: idOf(row), sourceName: idOf(row), name: row.name.toUpperCase() }));
  }

  async jobs(ids: string[]): Promise<FoundJob[]> {
    const { session } = this;
    const grants = await this.readGrants();
    const wanted = new Set(ids);
    const part = (index: number): string[] => [...new Set(ids.map((id) => partsOf(id)[index] ?? ""))];
    const [databases, names] = [bindList(part(0)), bindList(part(1), "n")];
    const where = `where event_schema in (${databases.list}) and event_name in (${names.list})`;
    const rows = await select(session, EVENT, `${EVENTS} ${where}`, { ...databases.values, ...names.values });
    const runsOf = await this.runs();
    const now = await this.now();
    return rows
      .filter((row) => wanted.has(idOf(row)))
      .map((row) => {
        const { lastStart, sqlMode, collation, definition } = row;
        const isSecondPass = row.isInRepeatedHour && lastStart !== undefined && lastStart + HOUR <= now + SECOND;
        const statements = { off: [this.alter(row, "DISABLE", grants)], on: [this.alter(row, "ENABLE", grants)] };
        return {
          job: {
            ...{ id: idOf(row), sourceName: idOf(row), scheduler: "mysql", enabled: row.status === "ENABLED" },
            fingerprint: fingerprintOf(definition, sqlMode, collation),
            lastStart: isSecondPass ? lastStart + HOUR : lastStart,
            alteredAt: row.alteredAt,
            runs: runsOf(row),
            grants: this.grantsToSwitch(row, grants),
            statements,
          },
          details: () => this.details(row, grants),
          switch: (change) => this.switch(row, change, grants),
        };
      });
  }

  async rights(bodies: SqlBody[]): Promise<CatalogAnswer<"rights">> {
    const grants = await this.readGrants();
    const { version } = await selectOne(this.session, { version: text }, "select version()");
    const missing = bodies.flatMap(({ id, statement, schema: own = "", sqlMode = "" }) => {
      const modes = modesIn(sqlMode);
      const lacking = needsOfBody(statement, "mysql", modes).flatMap(({ privilege, schema = own, name }) => {
        const needed = privilege === "TRUNCATE" ? "DROP" : privilege;
        if (schema.toLowerCase() === "information_schema" || grants.has(needed, schema, name)) return [];
        const object = privilege === "CREATE TEMPORARY TABLES" ? "*" : quoted(name);
        return grants.statement(needed, `${privilege === "EXECUTE" ? "PROCEDURE " : ""}${quoted(schema)}.${object}`);
      });
      // MySQL runs a block only as a procedure, which Belfry creates for the run.
      if (!version.includes("MariaDB") && isBlock(statement) && !grants.has("CREATE ROUTINE", own))
        lacking.push(grants.statement("CREATE ROUTINE", `${quoted(own)}.*`));
      return lacking.map((grant) => ({ id, grant }));
    });
    return { missing };
  }

  /** Returns, for an event, the sessions of its definer that are not known to run another event. */
  private async runs(): Promise<(event: EventRow) => string[]> {
    const sessions = await select(this.session, { id: text, user: text }, RUNS);
    const shape = { id: text, database: text, name: text };
    const matches = sessions.length > 0 ? await select(this.session, shape, EVENTS_OF_RUNS) : [];
    const identified = new Set(matches.map(({ id }) => id));
    const pairs = new Set(matches.map((match) => `${match.id} ${idOf(match)}`));
    return (event) =>
      sessions
        .filter(({ user }) => user === userOf(event.definer) && event.lastStart !== undefined)
        .map(({ id }) => id)
        .filter((id) => !identified.has(id) || pairs.has(`${id} ${idOf(event)}`));
  }

  private readGrants(): Promise<MysqlGrants> {
    this.grants ??= this.session.rows(SESSION).then(() => MysqlGrants.read(this.session));
    return this.grants;
  }

  private mayKeepDefiner({ definer }: EventRow, grants: MysqlGrants): boolean {
    return (
      definer === grants.user ||
      ["SUPER", "SET USER", "SET_USER_ID", "SET_ANY_DEFINER"].some((each) => grants.has(each))
    );
  }

  private grantsToSwitch(row: EventRow, grants: MysqlGrants): string[] {
    const isBefore = (release: string): boolean => this.version.localeCompare(release, "en", { numeric: true }) < 0;
    const ofMysql = isBefore("8") ? "SUPER" : isBefore("8.2") ? "SET_USER_ID" : "SET_ANY_DEFINER";
    const ofMariaDb = isBefore("10.5.2") ? "SUPER" : "SET USER";
    const seesRuns = userOf(row.definer) === userOf(grants.user) || grants.has("PROCESS");
    return [
      !grants.has("EVENT", row.database) && grants.statement("EVENT", `${quoted(row.database)}.*`),
      !this.mayKeepDefiner(row, grants) && grants.statement(this.version.includes("MariaDB") ? ofMariaDb : ofMysql),
      !seesRuns && grants.statement("PROCESS"),
    ].filter((grant) => grant !== false);
  }

  /** Without DEFINER, the event would from now on run with the rights of whoever altered it. */
  private alter(row: EventRow, status: string, grants: MysqlGrants): string {
    const definer = this.mayKeepDefiner(row, grants) ? ` DEFINER = ${accountOf(row.definer)}` : "";
    return `ALTER${definer} EVENT ${quoted(row.database)}.${quoted(row.name)} ${status};`;
  }

  private async switch(row: EventRow, { to, notAfter }: JobSwitch, grants: MysqlGrants): Promise<void> {
    const { session } = this;
    const { sqlMode, characterSet, collation } = row;
    // ALTER EVENT also gives the event these settings of the session.
    const settings = "set sql_mode = :sqlMode, collation_connection = :collation, character_set_client = :characterSet";
    await session.rows(settings, { sqlMode, collation, characterSet });
    try {
      if ((await this.now()) <= notAfter)
        await session.rows(this.alter(row, to === "on" ? "ENABLE" : "DISABLE", grants));
    } catch (error) {
      if (session.failureOf(error)?.code !== LOCK_WAIT_TIMEOUT) throw error;
    } finally {
      await session.rows(SESSION);
    }
  }

  private async details(row: EventRow, grants: MysqlGrants): Promise<CatalogDetails> {
    const [database, id] = [quoted(row.database), idOf(row)];
    if (!grants.has("EVENT", row.database))
      return withoutDetails(`It cannot be read without: ${grants.statement("EVENT", `${database}.*`)}`);
    if (!row.characterSet.startsWith("utf8") && /[^ -~]/.test(id + row.definer))
      return withoutDetails(
        `Its name is not ASCII and it was made in ${row.characterSet}, so it cannot be altered safely.`,
      );
    // The catalog's own copy of a body has lost its backslashes.
    const shape = { name: text, sqlMode: text, zone: text, create: text };
    const { sqlMode, zone, create } = await selectOne(
      this.session,
      shape,
      `show create event ${database}.${quoted(row.name)}`,
    );
    const settings = `SET time_zone = '${zone}', collation_connection = ${row.collation}; USE ${database}; SET sql_mode = '${sqlMode}';`;

    this.routines ??= select(this.session, { type: text, database: text, name: text, body: text }, ROUTINES);
    const called = (await this.routines).filter(({ name }) => create.toLowerCase().includes(name.toLowerCase()));
    const routines = called.map(({ type, database, name, body }) => ({
      name: `${type} ${idOf({ database, name })}`,
      text: asScript("", `CREATE ${type} ${quoted(name)}() ${body}`),
    }));
    return {
      files: [...routines, { name: id, text: asScript(settings, create) }],
      history: [],
      obstacles: [],
      differences: [],
    };
  }
}

function userOf(account: string): string {
  return account.slice(0, account.lastIndexOf("@"));
}

/** A statement as the mysql client takes it, with a delimiter that the statement does not hold. */
function asScript(settings: string, statement: string): string {
  let delimiter = ";;";
  while (statement.includes(delimiter)) delimiter += ";";
  return `${settings} DELIMITER ${delimiter}\n${statement}\n${delimiter}\n`;
}

function isBlock(statement: string): boolean {
  return /^\s*(?:\S+\s*:\s*)?(?:begin|if|case|loop|while|repeat)\b/i.test(statement);
}
