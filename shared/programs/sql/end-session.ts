import { hostname } from "node:os";
import { SECOND } from "../../model/clock.js";
import type { DatabaseSession } from "../../model/database-session.js";
import type { OpenConnection } from "../../model/definitions/connection.js";
import { invalid } from "../../model/errors.js";
import { derivedId } from "../../model/ids.js";
import type { Executor, ProgramContext } from "../program-context.js";
import { retry } from "../supervisor/retry.js";
import { addressOf, dialectOf } from "./address.js";
import { DRIVERS, failureOf } from "./connect.js";
import type { SessionId, SessionState } from "./session.js";

const RECONNECT_FOR_MS = 5 * SECOND;
const ON_THIS_MACHINE = /^(\/|localhost$|127\.|::1$)/;

export function recordOf(connection: OpenConnection, id: SessionId): DatabaseSession {
  return { connection: connection.name, login: loginOf(connection), ...id };
}

function loginOf(connection: OpenConnection): string {
  const { host, port, user } = addressOf(connection);
  return derivedId(connection.type, host, port, user, ON_THIS_MACHINE.test(host) && hostname());
}

/** Ends the session, and waits for as long as the server lists it. Rejects if that cannot be found out. */
export async function endSession(
  connection: OpenConnection,
  session: DatabaseSession,
  { output, signal }: Pick<ProgramContext, "output"> & { signal?: AbortSignal },
): Promise<void> {
  for (let before: SessionState | undefined; ; ) {
    signal?.throwIfAborted();
    const state = await DRIVERS[dialectOf(connection)].endSession(addressOf(connection), session);
    if (state === "not-found" && !before && loginOf(connection) !== session.login) {
      throw invalid("connection", "The connection now leads to another server or user", "connection-changed");
    }
    if (state === "not-found" || state === "ended") return;
    if (state !== before) output(noteOn(connection, session, state));
    before = state;
  }
}

/** For the output of a task that waits for its session. */
export function noteOn({ name, type }: OpenConnection, { number }: SessionId, state: "ending" | "running"): string {
  const right =
    type === "mysql" ? " Inside a routine with another definer, that takes the privilege CONNECTION ADMIN." : "";
  const why =
    state === "ending" ? "is being rolled back." : `still runs, and this database user may not end it.${right}`;
  return `== Session ${number} on ${name} ${why} The task keeps its slot until the work has stopped.`;
}

/** Runs the leg that follows an unknown end. It finishes when the session of the leg before is known to be gone. */
export const runEndSession: Executor = async (context) => {
  const { legSpec, clock, signal, output } = context;
  const { program, connection } = legSpec;
  if (program.type !== "end-session" || !connection)
    throw new Error("runEndSession needs a session and its connection");
  try {
    await retry(clock, RECONNECT_FOR_MS, () => endSession(connection, program.session, context), signal);
    output(`== Session ${program.session.number} on ${connection.name} has ended.`);
    return { status: "finished" };
  } catch (error) {
    return { status: "error", error: failureOf(connection, error, "connection-failed") };
  }
};
