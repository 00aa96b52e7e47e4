import * as z from "zod";
import type { Address } from "../address.js";
import type { SessionId, SessionState } from "../session.js";
import { leavesSoon } from "../stopping.js";
import { closeClient, openClient } from "./client.js";

const NOT_PERMITTED = "42501";

// The name is unique, but the SQL can change it. The process and its start cannot be changed, but behind a pooler
// they pass to another client, so there the start is not on record and only the name counts.
const SESSION = `
  from pg_stat_activity
  where application_name = $1 or (pid = $2 and extract(epoch from backend_start)::text = $3)`;

export async function endSession(address: Address, { number, marks }: SessionId): Promise<SessionState> {
  const values = [marks.name, number, marks.startedAt];
  const { client } = await openClient(address, "belfry");
  const isListed = async (): Promise<boolean> => (await client.query(`select 1 ${SESSION}`, values)).rows.length > 0;
  try {
    const { rows } = await client.query(`select pg_terminate_backend(pid) ${SESSION}`, values);
    if (rows.length === 0) return "not-found";
    return (await leavesSoon(isListed)) ? "ended" : "ending";
  } catch (error) {
    if (!z.object({ code: z.literal(NOT_PERMITTED) }).safeParse(error).success) throw error;
    return (await leavesSoon(isListed)) ? "ended" : "running";
  } finally {
    await closeClient(client);
  }
}
