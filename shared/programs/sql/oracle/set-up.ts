import type { Connection } from "oracledb";
import * as z from "zod";
import { assertZone } from "../../../calendar/index.js";
import { invalid } from "../../../model/errors.js";
import { fixedOffsetOf } from "../dates.js";
import type { SessionId, SessionOptions } from "../session.js";
import type { Oracle } from "./client.js";

// All of this is open to every user. The audit number comes from a sequence, so it is not used again after a restart.
const PREPARE = `
  begin
    dbms_output.enable(null);
    execute immediate q'[alter session set nls_numeric_characters = '.,']';
    :sid := sys_context('userenv', 'sid');
    :audsid := sys_context('userenv', 'sessionid');
    :instance := sys_context('userenv', 'instance');
    :uniqueId := dbms_session.unique_session_id;
  end;`;
const factsSchema = z.object({ sid: z.string(), audsid: z.string(), instance: z.string(), uniqueId: z.string() });

const FIND_SCHEMA = `
  select username from all_users where username in (:name, upper(:name)) order by decode(username, :name, 0, 1)`;

/** Gives a new connection the script's settings. */
export async function setUp(oracle: Oracle, connection: Connection, options: SessionOptions): Promise<SessionId> {
  const { schema, timeZone } = options.settings;
  connection.clientInfo = options.label;
  const binds = factsSchema.keyof().options.map((name) => [name, { dir: oracle.BIND_OUT, type: oracle.STRING }]);
  const { sid, ...marks } = factsSchema.parse((await connection.execute(PREPARE, Object.fromEntries(binds))).outBinds);

  // ALTER SESSION takes no binds. A zone's name has been checked, and a schema's comes from the catalog.
  if (timeZone !== undefined) {
    await connection.execute(`alter session set time_zone = '${fixedOffsetOf(timeZone) ?? assertZone(timeZone)}'`);
  }
  if (schema !== undefined) {
    const { rows } = await connection.execute<[string]>(
      FIND_SCHEMA,
      { name: schema },
      { outFormat: oracle.OUT_FORMAT_ARRAY },
    );
    const found = rows?.[0]?.[0];
    if (found === undefined) throw invalid("session.schema", `The database has no schema ${schema}`, "unknown-schema");
    await connection.execute(`alter session set current_schema = "${found}"`);
  }
  return { number: sid, marks };
}
