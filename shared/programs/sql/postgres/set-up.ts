import type { Client } from "pg";
import * as z from "zod";
import { assertZone } from "../../../calendar/index.js";
import type { SessionSettings } from "../../../model/definitions/session.js";
import { invalid } from "../../../model/errors.js";
import { fixedOffsetOf } from "../dates.js";
import type { SessionId } from "../session.js";
import type { BackendKey } from "./client.js";

// From version 14 the server can notice that its client is gone, and stop the statement.
const WATCH_CLIENT = `
  select set_config(name, '5s', false) from pg_settings
  where name = 'client_connection_check_interval' and version() !~* 'emscripten|wasm|windows|visual c'`;

const FACTS = `
  select pg_backend_pid() as pid,
    (select extract(epoch from backend_start)::text from pg_stat_activity where pid = pg_backend_pid()) as started`;
const factsSchema = z.object({ pid: z.string(), started: z.string().nullable() });

// The schema takes the place of the user's own. The rest of the path stays, as extensions usually live in public.
const SET_SCHEMA = `
  select set_config('search_path', concat_ws(', ', quote_ident(nspname),
    nullif(regexp_replace(current_setting('search_path'), '^("\\$user"|"")(, *|$)', ''), '')), false)
  from (
    select nspname from pg_namespace where nspname in ($1::text, lower($1)) and has_schema_privilege(oid, 'usage')
    order by nspname = $1::text desc limit 1) found`;

/** Gives a new connection the script's settings. `name` is its application name. */
export async function setUp(
  client: Client,
  { schema, timeZone }: SessionSettings,
  name: string,
  key: BackendKey | undefined,
): Promise<SessionId> {
  await client.query(WATCH_CLIENT).catch(() => {});
  if (timeZone !== undefined) await client.query("select set_config('TimeZone', $1, false)", [zoneName(timeZone)]);
  // PostgreSQL passes over a missing schema without a word, and the SQL would then use another schema's tables.
  if (schema !== undefined && (await client.query(SET_SCHEMA, [schema])).rows.length === 0) {
    throw invalid("session.schema", `The database has no schema ${schema} that this user may use`, "unknown-schema");
  }
  const { pid, started } = factsSchema.parse((await client.query(FACTS)).rows[0]);
  // A pooler makes up the process number that it tells its client.
  const isDirect = String(key?.processID) === pid;
  return { number: pid, marks: { name, ...(isDirect && started !== null && { startedAt: started }) } };
}

/** PostgreSQL reads a bare offset as POSIX does, where +09:00 lies west of Greenwich. */
function zoneName(zone: string): string {
  const offset = fixedOffsetOf(zone);
  if (offset === undefined) return assertZone(zone);
  if (offset === "+00:00") return "UTC";
  return `<${offset.replaceAll(":", "")}>${offset.startsWith("-") ? "+" : "-"}${offset.slice(1)}`;
}
