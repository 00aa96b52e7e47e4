import type { Connection } from "oracledb";
import * as z from "zod";
import { foreignCode } from "../../../model/error-codes.js";
import { invalid } from "../../../model/errors.js";
import type { Address } from "../address.js";
import type { SessionId, SessionState } from "../session.js";
import { leavesSoon } from "../stopping.js";
import { closeOracle, type Oracle, openOracle } from "./client.js";

const FIND = "select serial#, inst_id from gv$session where sid = :sid and audsid = :audsid and inst_id = :instance";
const foundSchema = z.array(z.tuple([z.int(), z.int()]));
const IS_ALIVE = `
  begin
    :answer := case
      when sys_context('userenv', 'instance') <> :instance then 'elsewhere'
      when dbms_session.is_session_alive(:uniqueId) then 'alive' else 'gone' end;
  end;`;
const answerSchema = z.object({ answer: z.enum(["elsewhere", "alive", "gone"]) });

const NO_SUCH_VIEW = "ORA-00942";
/** The session is gone already, or is marked to be killed. */
const AS_GOOD_AS_KILLED = ["ORA-00030", "ORA-00031"];

/** A user who may not see or kill sessions can still ask whether one is alive, and so wait for it. */
export async function endSession(address: Address, id: SessionId): Promise<SessionState> {
  const { oracle, connection } = await openOracle(address);
  const find = async (): Promise<[serial: number, instance: number] | undefined> => {
    const binds = { sid: id.number, audsid: id.marks.audsid, instance: id.marks.instance };
    return foundSchema.parse((await connection.execute(FIND, binds, { outFormat: oracle.OUT_FORMAT_ARRAY })).rows)[0];
  };
  try {
    const found = await find();
    if (!found) return "not-found";
    const isKilled = await kill(connection, Number(id.number), ...found);
    if (await leavesSoon(async () => (await find()) !== undefined)) return "ended";
    return isKilled ? "ending" : "running";
  } catch (error) {
    if (codeOf(error) !== NO_SUCH_VIEW) throw error;
    return (await leavesSoon(() => isAlive(oracle, connection, id))) ? "not-found" : "running";
  } finally {
    await closeOracle(connection);
  }
}

async function kill(connection: Connection, sid: number, serial: number, instance: number): Promise<boolean> {
  const ways = [
    `alter system kill session '${sid},${serial},@${instance}' immediate`,
    // Amazon RDS gives nobody ALTER SYSTEM.
    `begin rdsadmin.rdsadmin_util.kill(${sid}, ${serial}, 'IMMEDIATE'); end;`,
  ];
  for (const sql of ways) {
    try {
      await connection.execute(sql);
      return true;
    } catch (error) {
      if (AS_GOOD_AS_KILLED.includes(codeOf(error) ?? "")) return true;
    }
  }
  return false;
}

async function isAlive(oracle: Oracle, connection: Connection, { marks }: SessionId): Promise<boolean> {
  const binds = {
    answer: { dir: oracle.BIND_OUT, type: oracle.STRING },
    instance: marks.instance,
    uniqueId: marks.uniqueId,
  };
  const { answer } = answerSchema.parse((await connection.execute(IS_ALIVE, binds)).outBinds);
  if (answer !== "elsewhere") return answer === "alive";
  throw invalid(
    "connection",
    "The session is on another instance, and this user may not read GV$SESSION",
    foreignCode(NO_SUCH_VIEW),
  );
}

function codeOf(error: unknown): string | undefined {
  return z.object({ code: z.string() }).safeParse(error).data?.code;
}
