import type { OpenConnection } from "../../../model/definitions/connection.js";
import { conflict } from "../../../model/errors.js";
import { SQL_VERSION } from "../../../model/inbox/protocol.js";
import type { InstallReply } from "../../../model/inbox/state.js";
import { counted } from "../../../time/words.js";
import { type InboxDatabase, withDatabase } from "../inbox/database.js";
import { MYSQL_UNINSTALL, mysqlInstall } from "./mysql.js";
import { POSTGRES_INSTALL, POSTGRES_UNINSTALL } from "./postgres.js";

/** Installs Belfry's SQL, or brings it up to this release's version. Requests that are waiting stay. */
export function installSql(connection: OpenConnection): Promise<InstallReply> {
  return withDatabase(connection, async (database) => {
    const before = await database.installedVersion();
    if (before !== null && before > SQL_VERSION) {
      throw conflict(
        "wrong-sql-version",
        `${connection.name} has version ${before} of Belfry's SQL, which is newer than ${SQL_VERSION}.`,
      );
    }
    const isMariaDb = (await database.value("select version()"))?.includes("MariaDB") === true;
    for (const statement of database.isPostgres ? POSTGRES_INSTALL : mysqlInstall(isMariaDb))
      await database.rows(statement);
    if (before === null) await database.recordInboxName();
    return { before, version: SQL_VERSION, notes: await notesOn(database) };
  });
}

async function notesOn(database: InboxDatabase): Promise<string[]> {
  if (!database.isPostgres) {
    return [
      "Give each user who is to call Belfry EXECUTE on belfry.*, and SELECT on belfry.requests, belfry.jobs and belfry.runs.",
    ];
  }
  const notes: string[] = [];
  if ((await database.value("select to_regclass('public.user_jobs')")) === null) {
    notes.push(
      "This user may not create views in the schema public, so write belfry.user_jobs and belfry.user_scheduler_jobs.",
    );
  }
  if ((await database.value("select to_regrole('belfry')")) !== null) {
    notes.push(
      "The role belfry now finds the schema belfry first on its default search_path. To keep its tables in public, run: alter role belfry set search_path = public",
    );
  }
  return notes;
}

export function uninstallSql(connection: OpenConnection, force: boolean): Promise<InstallReply> {
  return withDatabase(connection, async (database) => {
    const before = await database.installedVersion();
    if (before === null) return { before, version: null, notes: [] };
    // The lock waits for open transactions, whose requests would else be dropped just after their commit.
    await database.rows(database.isPostgres ? "begin; lock table belfry.inbox" : "set lock_wait_timeout = 5");
    if (!database.isPostgres) await database.rows("lock tables belfry.inbox write");
    const waiting = await database.waitingCount();
    await database.rows(database.isPostgres ? "commit" : "unlock tables");
    if (waiting > 0 && !force) {
      throw conflict(
        "in-use",
        `${connection.name} has ${counted(waiting, "request")} that Belfry has not read. Wait for that, or use force to lose them.`,
      );
    }
    for (const statement of database.isPostgres ? POSTGRES_UNINSTALL : MYSQL_UNINSTALL) await database.rows(statement);
    if (!database.isPostgres && (await database.value(OBJECTS_LEFT)) === "0")
      await database.rows("drop database belfry");
    return { before, version: null, notes: [] };
  });
}

const OBJECTS_LEFT = `select (select count(*) from information_schema.tables where table_schema = 'belfry')
  + (select count(*) from information_schema.routines where routine_schema = 'belfry')
  + (select count(*) from information_schema.events where event_schema = 'belfry')`;
