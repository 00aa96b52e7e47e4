import { randomBytes } from "node:crypto";
import * as z from "zod";
import { assertZone, toWall } from "../../../calendar/index.js";
import { SECOND } from "../../../model/clock.js";
import { modesIn } from "../../../model/definitions/mysql-settings.js";
import { SYSTEM_ZONE } from "../../../model/definitions/session.js";
import { fixedOffsetOf, formatOffset } from "../dates.js";
import type { SessionId, SessionOptions, SqlListener } from "../session.js";
import type { MysqlClient } from "./client.js";
import { type Marks, SERVER } from "./end-session.js";

const UNKNOWN_ZONE = 1298;
/** What the driver connects with. */
const DRIVERS_COLLATION = "utf8mb4_unicode_ci";
/** The `lock_wait_timeout` of an event, which is a year. */
const EVENT_LOCK_WAIT_SECONDS = 31_536_000;

const FACTS = `
  select version(), connection_id(), unix_timestamp(), ${SERVER}, @@collation_database,
    (select host from information_schema.processlist where id = connection_id())`;
const text = z.string();
const factsSchema = z.tuple([text, text, text, text, text, text.nullable()]);

export interface ServerFacts {
  version: string;
  isMariaDb: boolean;
  id: SessionId;
  modes: string[];
}

/** Gives a new connection the script's settings, and for the rest those of the server's own client. */
export async function setUp(client: MysqlClient, { settings, listener }: SessionOptions): Promise<ServerFacts> {
  const [version, number, openedAt, server, databaseCollation, host] = factsSchema.parse((await client.rows(FACTS))[0]);
  const isMariaDb = version.includes("MariaDB");
  const helper = !isMariaDb && { helper: `belfry_block_${randomBytes(8).toString("hex")}` };
  const marks: Marks = { client: host ?? "", server, openedAt, ...helper };

  await client.send(`set autocommit = ${settings.autocommit ? 1 : 0}`);
  // A variable has the connection's collation, and cannot be compared with a column that has another. So the session
  // takes the server's usual one for utf8mb4, as the client does, unless the database itself has the driver's.
  if (databaseCollation !== DRIVERS_COLLATION) await client.send("set names utf8mb4");
  if (settings.timeZone !== undefined) await setZone(client, settings.timeZone, Number(openedAt) * SECOND, listener);
  if (settings.sqlMode !== undefined) {
    // MySQL 8 refuses this mode, which was the default of 5.7, because it always behaves that way.
    const isRetired = (mode: string): boolean =>
      mode === "NO_AUTO_CREATE_USER" && !isMariaDb && !version.startsWith("5.");
    const modes = modesIn(settings.sqlMode).filter((mode) => !isRetired(mode));
    await (modes.length > 0 ? client.send("set sql_mode = ?", [modes.join()]) : client.send("set sql_mode = 0"));
  }
  if (settings.asEvent) {
    const timeLimit = isMariaDb ? "max_statement_time" : "max_execution_time";
    await client.send(`set ${timeLimit} = 0, lock_wait_timeout = ${EVENT_LOCK_WAIT_SECONDS}, sql_auto_is_null = 1`);
  }
  // A statement that reads a table clears the warnings of those before it, which are not the user's.
  const [[sqlMode] = []] = await client.rows("select @@sql_mode from (select 1) one");
  if (settings.collation !== undefined) await client.send("set collation_connection = ?", [settings.collation]);
  return { version, isMariaDb, id: { number, marks }, modes: modesIn(sqlMode ?? "") };
}

/** A server knows regions only if its zone tables have been loaded, which many never are. */
async function setZone(client: MysqlClient, zone: string, now: number, listener: SqlListener): Promise<void> {
  const set = (value: string): Promise<void> => client.send("set time_zone = ?", [value]);
  if (zone.toUpperCase() === SYSTEM_ZONE) return set(SYSTEM_ZONE);
  try {
    await set(fixedOffsetOf(zone) ?? assertZone(zone));
  } catch (error) {
    if (fixedOffsetOf(zone) || !z.object({ errno: z.literal(UNKNOWN_ZONE) }).safeParse(error).success) throw error;
    const offset = formatOffset(toWall(now, zone) - now);
    await set(offset);
    listener.note(
      `The server does not know the zone ${zone}, so this run uses its present offset, ${offset}. ` +
        "Times beyond a clock change will be off. Load the server's zone tables to put that right.",
    );
  }
}
