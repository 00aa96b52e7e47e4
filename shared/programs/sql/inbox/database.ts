import { SECOND } from "../../../model/clock.js";
import type { OpenConnection } from "../../../model/definitions/connection.js";
import { withoutSecrets } from "../../../model/definitions/connection-url.js";
import { foreignCode } from "../../../model/error-codes.js";
import { BelfryError, conflict, invalid } from "../../../model/errors.js";
import { SQL_VERSION } from "../../../model/inbox/protocol.js";
import { MAX_FAILURE_MESSAGE_LENGTH } from "../../../model/task/status.js";
import { addressOf } from "../address.js";
import { failureOf } from "../connect.js";
import { MysqlClient } from "../mysql/client.js";
import { closeClient, openClient } from "../postgres/client.js";
import type { Cell } from "../session.js";

const LABEL = "belfry inbox";
const STATEMENT_TIMEOUT_MS = 15 * SECOND;

// The server ends a reader that hangs, so that another can take its lock.
const SET_UP = {
  postgres: [
    `set search_path = pg_catalog; set timezone = 'UTC'; set datestyle = 'ISO'; set lock_timeout = '5s';
    set idle_in_transaction_session_timeout = '60s'; set default_transaction_isolation = 'read committed'`,
  ],
  mysql: [
    "set time_zone = '+00:00', sql_mode = 'NO_ENGINE_SUBSTITUTION', autocommit = 1, wait_timeout = 60, innodb_lock_wait_timeout = 5",
    "set session transaction isolation level read committed",
  ],
};

interface Driver {
  rows(sql: string, values: Cell[]): Promise<Cell[][]>;
  close(): Promise<void>;
}

/** A connection for Belfry's own statements, on PostgreSQL or MySQL. Its times are in UTC. */
export class InboxDatabase {
  /** SQL for the present time. */
  readonly now: string;

  private constructor(
    private readonly connection: OpenConnection,
    private readonly driver: Driver,
    readonly isPostgres: boolean,
  ) {
    this.now = isPostgres ? "clock_timestamp()" : "utc_timestamp(6)";
  }

  static async open(connection: OpenConnection): Promise<InboxDatabase> {
    const { name, type } = connection;
    if (type !== "postgres" && type !== "mysql") {
      throw invalid("connection", `Belfry's SQL is for PostgreSQL, MariaDB and MySQL, and ${name} is of type ${type}.`);
    }
    const opening = type === "postgres" ? openPostgres(connection) : MysqlClient.open(addressOf(connection), LABEL);
    const driver = await opening.catch((error: unknown) => {
      throw refusalOf(connection, error, "connection-failed", `Could not connect to ${name}: `);
    });
    const database = new InboxDatabase(connection, driver, type === "postgres");
    try {
      for (const statement of SET_UP[type]) await database.rows(statement);
      return database;
    } catch (error) {
      await database.close();
      throw error;
    }
  }

  /** Runs one statement, in which each `?` stands for a value. A failure is a BelfryError without secrets. */
  async rows(sql: string, values: Cell[] = []): Promise<Cell[][]> {
    const timer = setTimeout(() => void this.close(), STATEMENT_TIMEOUT_MS);
    try {
      const late = new Promise<never>((_, reject) => {
        this.onClose = () => reject(new Error(`${this.connection.name} did not answer in time`));
      });
      return await Promise.race([this.driver.rows(sql, values), late]);
    } catch (error) {
      throw refusalOf(this.connection, error, "sql-failed");
    } finally {
      clearTimeout(timer);
    }
  }

  async value(sql: string, values: Cell[] = []): Promise<Cell> {
    return (await this.rows(sql, values))[0]?.[0] ?? null;
  }

  async installedVersion(): Promise<number | null> {
    const found = await this.value(
      this.isPostgres
        ? "select 1 from pg_tables where schemaname = 'belfry' and tablename = 'installation'"
        : "select 1 from information_schema.tables where table_schema = 'belfry' and table_name = 'installation'",
    );
    const version = found && (await this.value("select max(version) from belfry.installation"));
    return version === null ? null : Number(version);
  }

  /** Throws unless this user can read all requests, in the form that this release knows. */
  async checkInstallation(): Promise<void> {
    const { name } = this.connection;
    const version = await this.installedVersion();
    if (version === SQL_VERSION) return this.recordInboxName();
    const has =
      version === null ? "does not have Belfry's SQL" : `has version ${version} of Belfry's SQL, not ${SQL_VERSION}`;
    const advice =
      version !== null && version > SQL_VERSION ? "Upgrade Belfry and its agents." : `Run: belfry sql install ${name}`;
    throw conflict("wrong-sql-version", `${name} ${has}. ${advice}`);
  }

  /**
   * A key counts within one inbox. A task that submits may use any connection to the database, so it reads the inbox's
   * name here. Otherwise it and the inbox's reader would each make a task for the same request.
   */
  async recordInboxName(): Promise<void> {
    const { name } = this.connection;
    if ((await this.value("select belfry.inbox_name()")) !== name)
      await this.rows("update belfry.installation set inbox = ?", [name]);
  }

  async waitingCount(): Promise<number> {
    return Number(await this.value("select count(*) from belfry.inbox where state = 'waiting'"));
  }

  close(): Promise<void> {
    this.onClose();
    return this.driver.close().catch(() => {});
  }

  private onClose = (): void => {};
}

export async function withDatabase<Result>(
  connection: OpenConnection,
  work: (database: InboxDatabase) => Promise<Result>,
): Promise<Result> {
  const database = await InboxDatabase.open(connection);
  return work(database).finally(() => database.close());
}

async function openPostgres(connection: OpenConnection): Promise<Driver> {
  const { client } = await openClient(addressOf(connection), LABEL);
  return {
    async rows(sql, values) {
      let count = 0;
      const text = values.length > 0 ? sql.replaceAll("?", () => `$${++count}`) : sql;
      return (await client.query<Cell[]>({ text, values, rowMode: "array" })).rows ?? [];
    },
    close: () => closeClient(client),
  };
}

/** The error is not kept as the cause, because its message may hold the connection's password. */
function refusalOf(connection: OpenConnection, error: unknown, otherwise: string, prefix = ""): BelfryError {
  const { code, message } = failureOf(connection, error, otherwise);
  const detail = withoutSecrets(connection, prefix + message).slice(0, MAX_FAILURE_MESSAGE_LENGTH);
  return new BelfryError(400, foreignCode(code), detail);
}
