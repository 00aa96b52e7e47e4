import * as z from "zod";
import { invalid } from "../../../model/errors.js";
import type { Address } from "../address.js";
import type { SessionId, SessionState } from "../session.js";
import { leavesSoon } from "../stopping.js";
import { MysqlClient } from "./client.js";
import { quoted } from "./routines.js";

// While a session is inside a routine with another definer, the server counts it as the definer's. A user without PROCESS
// then does not see it in the process list, and one without CONNECTION ADMIN cannot kill it. So the answer to KILL, and
// not the list, tells whether it is still there.

const NO_SUCH_SESSION = 1094;
const NOT_ITS_OWNER = 1095;

export const SERVER = "concat(@@hostname, ':', @@port)";

const marksSchema = z.object({
  /** The client's address and port, as the process list shows them. */
  client: z.string(),
  /** The server's host name and port. */
  server: z.string(),
  /** In seconds, by the server's clock. */
  openedAt: z.string(),
  /** Only on MySQL: the procedure that the session makes if it must run a block. */
  helper: z.string().optional(),
});

export type Marks = z.infer<typeof marksSchema>;

export function helperOf({ marks }: SessionId): string {
  return marksSchema.parse(marks).helper ?? "";
}

/** Uses a connection of its own, as the block may have left its session unable to drop anything. */
export function dropHelper(address: Address, id: SessionId): Promise<void> {
  const name = helperOf(id);
  return withClient(address, async (client) => {
    const found = await client.rows("select routine_schema from information_schema.routines where routine_name = ?", [
      name,
    ]);
    for (const [database] of found)
      await client.send(`drop procedure if exists ${quoted(database ?? "")}.${quoted(name)}`);
  });
}

/** Asks until the server agrees to end the session, for about two seconds. It does not wait for the rollback. */
export function killSession(address: Address, id: SessionId): Promise<SessionState> {
  return withClient(address, async (client) => {
    if (await isNumberReused(client, id)) return "not-found";
    let state: SessionState = "running";
    await leavesSoon(async () => {
      state = await kill(client, id);
      return state === "running";
    });
    return state;
  });
}

export function endSession(address: Address, id: SessionId): Promise<SessionState> {
  return withClient(address, async (client) => {
    const states: SessionState[] = [];
    // The session is there until its work has been rolled back.
    const isThere = async (): Promise<boolean> => {
      const state = await kill(client, id);
      if (state !== "not-found") states.push(state);
      return state !== "not-found";
    };
    if (!(await isNumberReused(client, id)) && !(await leavesSoon(isThere))) return states.at(-1) ?? "running";
    if (id.marks.helper) await dropHelper(address, id).catch(() => {});
    return states.length > 0 ? "ended" : "not-found";
  });
}

async function withClient<Result>(address: Address, work: (client: MysqlClient) => Promise<Result>): Promise<Result> {
  const client = await MysqlClient.open({ ...address, database: "" }, "belfry");
  return work(client).finally(() => client.close());
}

async function kill(client: MysqlClient, { number }: SessionId): Promise<SessionState> {
  try {
    await client.send(`kill connection ${BigInt(number)}`);
    return "ending";
  } catch (error) {
    const errno = z.object({ errno: z.number() }).safeParse(error).data?.errno;
    if (errno === NO_SUCH_SESSION) return "not-found";
    if (errno !== NOT_ITS_OWNER) throw error;
    // Amazon RDS offers this procedure in place of the privilege.
    return client.send(`call mysql.rds_kill(${BigInt(number)})`).then(
      () => "ending",
      () => "running",
    );
  }
}

/** Whether the number can no longer mean this session. A server gives a number out again only after a restart. */
async function isNumberReused(client: MysqlClient, { number, marks }: SessionId): Promise<boolean> {
  const known = marksSchema.parse(marks);
  // The time is read before the uptime, so that a delay between the two never looks like a restart.
  const [[now, server, own, listed] = []] = await client.rows(`
    select unix_timestamp(), ${SERVER}, connection_id(),
      (select host from information_schema.processlist where id = ${BigInt(number)})`);
  const [[, uptime] = []] = await client.rows("show global status like 'Uptime'");
  if (Number(now) - Number(uptime) > Number(known.openedAt)) return true;
  if (server !== known.server) {
    throw invalid("connection", `The session was on ${known.server}, but ${server} answers now`, "connection-changed");
  }
  return own === number || (listed !== null && listed !== known.client);
}
