import * as z from "zod";
import { assertZone, ScheduleError } from "../../calendar/index.js";
import { invalid } from "../errors.js";
import type { Connection } from "./connection.js";
import { isCollation, isSqlMode, modesIn } from "./mysql-settings.js";

/** MySQL's name for the zone of the server's machine. */
export const SYSTEM_ZONE = "SYSTEM";

const timeZoneSchema = z
  .string()
  .max(64)
  .superRefine((zone, context) => {
    try {
      if (zone.toUpperCase() !== SYSTEM_ZONE) assertZone(zone);
    } catch (error) {
      if (!(error instanceof ScheduleError)) throw error;
      context.addIssue(error.message);
    }
  });

const sqlModeSchema = z
  .string()
  .max(1000)
  .superRefine((sqlMode, context) => {
    const unknown = modesIn(sqlMode).find((mode) => !isSqlMode(mode));
    if (unknown) context.addIssue(`${unknown} is not a sql_mode of MySQL or MariaDB.`);
  });

const collationSchema = z
  .string()
  .max(64)
  .refine(isCollation, { error: ({ input }) => `${input} is not a collation of MySQL or MariaDB.` });

export const sessionSchema = z.strictObject({
  autocommit: z.boolean().optional().describe("Commits each statement by itself, in place of one transaction"),
  schema: z.string().min(1).max(128).optional().describe("Where names are looked up; on MySQL, the database"),
  timeZone: timeZoneSchema.optional().describe("A zone's name or an offset; on MySQL also SYSTEM"),
  sqlMode: sqlModeSchema.optional().describe("MySQL and MariaDB only: sql_mode"),
  collation: collationSchema.optional().describe("MySQL and MariaDB only: collation_connection"),
  asEvent: z
    .boolean()
    .optional()
    .describe(
      "MySQL and MariaDB only: as in an event, no statement time limit, a year's lock_wait_timeout, and sql_auto_is_null",
    ),
});

/** How the database session of a SQL program is set up. What is left out stays as the server has it. */
export type SessionSettings = z.infer<typeof sessionSchema>;

/** The settings that only MySQL and MariaDB have, among those that are given. */
export function mysqlOnlySettings(session: SessionSettings): (keyof SessionSettings)[] {
  const { sqlMode, collation, asEvent, timeZone } = session;
  const given: (keyof SessionSettings | false)[] = [
    sqlMode !== undefined && "sqlMode",
    collation !== undefined && "collation",
    asEvent === true && "asEvent",
    timeZone?.toUpperCase() === SYSTEM_ZONE && "timeZone",
  ];
  return given.filter((field) => field !== false);
}

/** Refuses a setting that the connection's engine lacks. */
export function checkSession(session: SessionSettings, connection: { name: string; type: Connection["type"] }): void {
  const [field] = connection.type === "mysql" ? [] : mysqlOnlySettings(session);
  if (!field) return;
  const setting = field === "timeZone" ? `The timeZone ${SYSTEM_ZONE}` : field;
  const detail = `${setting} exists only on MySQL and MariaDB, and connection ${connection.name} is of type ${connection.type}.`;
  throw invalid(`program.session.${field}`, detail, "unsupported-session-setting");
}
