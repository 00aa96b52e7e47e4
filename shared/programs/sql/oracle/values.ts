import type { BindParameter } from "oracledb";
import { parseInstant } from "../../../calendar/index.js";
import { MINUTE } from "../../../model/clock.js";
import { invalid } from "../../../model/errors.js";
import type { ParameterValue } from "../../../model/parameters/index.js";
import { formatWall, localTimeOf } from "../dates.js";
import type { Argument } from "../routine.js";
import type { Cell } from "../session.js";
import type { Bind } from "../statements.js";
import type { Oracle } from "./client.js";

export const MAX_TEXT_BYTES = 32_767;

export function statementBind(oracle: Oracle, { value, isDate }: Bind, timeZone: string): BindParameter {
  const val = isDate ? wallDateOf(value, timeZone) : undefined;
  // SQL has no booleans before Oracle 23.
  if (!val) return { dir: oracle.BIND_IN, val: typeof value === "boolean" ? Number(value) : value };
  return { dir: oracle.BIND_IN, type: val.getMilliseconds() ? oracle.DB_TYPE_TIMESTAMP : oracle.DB_TYPE_DATE, val };
}

/** Numbers travel as text, which keeps all 38 digits. */
export function argumentBind(
  oracle: Oracle,
  { mode, kind, type }: Pick<Argument, "mode" | "kind" | "type">,
  value: ParameterValue,
  timeZone: string,
): BindParameter {
  const isOut = mode === "out" || kind === "cursor";
  const dir = isOut ? oracle.BIND_OUT : mode === "inout" ? oracle.BIND_INOUT : oracle.BIND_IN;
  if (kind === "cursor") return { dir, type: oracle.DB_TYPE_CURSOR };
  if (kind === "boolean") return { dir, type: oracle.DB_TYPE_BOOLEAN, val: value };
  if (kind !== "date") {
    const val = value === null ? null : String(value);
    return { dir, type: oracle.DB_TYPE_VARCHAR, val, maxSize: MAX_TEXT_BYTES };
  }
  const wall = wallDateOf(value, timeZone) ?? null;
  if (value !== null && !wall) throw invalid("parameters", `An argument of type ${type} needs a date parameter`);
  if (!type.includes("ZONE"))
    return { dir, type: type === "DATE" ? oracle.DB_TYPE_DATE : oracle.DB_TYPE_TIMESTAMP, val: wall };
  return { dir, type: oracle.DB_TYPE_TIMESTAMP_TZ, val: wall && new Date(parseInstant(String(value), timeZone)) };
}

export function cellOf(value: unknown, type: string): Cell {
  if (value === null || value === undefined) return null;
  if (Buffer.isBuffer(value)) return `0x${value.toString("hex")}`;
  if (!(value instanceof Date)) return typeof value === "object" ? JSON.stringify(value) : String(value);
  if (type.includes("ZONE")) return value.toISOString();
  return formatWall(value.getTime() - value.getTimezoneOffset() * MINUTE);
}

/** The driver reads and writes DATE and TIMESTAMP by this process's clock, so that is where the wall time goes. */
function wallDateOf(value: ParameterValue, timeZone: string): Date | undefined {
  const isDay = typeof value === "string" && /^\d{4}-\d\d-\d\d$/.test(value);
  const local = isDay ? localTimeOf(`${value}T00:00:00Z`, "UTC") : localTimeOf(value, timeZone);
  if (!local) return undefined;
  const text = local.wall.replace(" ", "T");
  const [date, wall] = [new Date(text), Date.parse(`${text}Z`)];
  return date.getTime() - date.getTimezoneOffset() * MINUTE === wall ? date : new WallDate(wall);
}

/** A time that this process's clock skips, such as 02:30 when summer time begins. No plain Date shows it. */
class WallDate extends Date {
  override getFullYear = this.getUTCFullYear;
  override getMonth = this.getUTCMonth;
  override getDate = this.getUTCDate;
  override getHours = this.getUTCHours;
  override getMinutes = this.getUTCMinutes;
  override getSeconds = this.getUTCSeconds;
}
