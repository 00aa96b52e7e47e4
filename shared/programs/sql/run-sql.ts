import type { OpenConnection } from "../../model/definitions/connection.js";
import type { ProgramOf } from "../../model/definitions/program.js";
import { checkSession } from "../../model/definitions/session.js";
import { BelfryError } from "../../model/errors.js";
import type { LegSpec, Outcome } from "../../model/run.js";
import { type Failure, failure } from "../../model/task/status.js";
import type { Executor, ProgramContext } from "../program-context.js";
import { dialectOf } from "./address.js";
import { failureOf, openSession } from "./connect.js";
import { endSession, noteOn, recordOf } from "./end-session.js";
import { TaskLink } from "./inbox/task-link.js";
import { asJobBlock } from "./postgres/bare-calls.js";
import { findRoutines, matchCall } from "./routine.js";
import type { Session } from "./session.js";
import { readStatements } from "./statements.js";
import { cancelOnAbort } from "./stopping.js";
import { Transcript } from "./transcript.js";

/** What an imported event has in place of an ALTER EVENT or DROP EVENT on itself. */
const SETS_OWN_JOB = /@belfry_job\b/i;

type Work = () => Promise<void>;

/** The server has agreed to end the session, but may still be rolling its work back. */
interface Ending {
  status: "ending";
  error: Failure;
}

export const runSql: Executor = async (context) => {
  const { program, connection, timeZone, taskId } = context.legSpec;
  if (program.type !== "sql" || !connection) throw new Error("runSql needs a sql program and its connection");
  const { session: settings = {} } = program;
  const link = new TaskLink(context, connection);
  const listener = new Transcript(context, (json) => link.hear(json));
  let session: Session | undefined;
  try {
    // The connection may have got another type since the script was saved.
    checkSession(settings, connection);
    session = await openSession(
      connection,
      { listener, timeZone, label: `belfry ${taskId}`, settings },
      context.signal,
    );
    const work = workOf(program, connection, session, context.legSpec);
    await link.attach(session);
    // No work is sent until the session is on record, so that it can be found after a crash.
    const record = recordOf(connection, { ...session.id, marks: { ...session.id.marks, ...link.marks } });
    await context.recordSession(record);
    const result = await transact(
      () => work().catch((error) => link.beforeRollback().then(() => Promise.reject(error))),
      session,
      connection,
      listener,
      context,
    );
    const outcome =
      result.status !== "ending"
        ? result
        : await endSession(connection, record, { output: context.output }).then(
            (): Outcome => ({ status: "error", error: result.error }),
            () => notStopped(connection),
          );
    const canBeAsked = result.status === "finished" || result.status === "error";
    await link.finish(
      canBeAsked ? session : undefined,
      connection.type === "mysql" && SETS_OWN_JOB.test(program.statement ?? ""),
    );
    return outcome;
  } catch (error) {
    if (!(error instanceof BelfryError)) throw error;
    return { status: "error", error: failure(error.code, error.detail) };
  } finally {
    await Promise.all([session?.close(), link.close()]);
  }
};

function workOf(program: ProgramOf<"sql">, connection: OpenConnection, session: Session, legSpec: LegSpec): Work {
  const { procedure } = program;
  if (procedure === undefined) {
    const statements = readStatements(
      statementOf(program, connection, legSpec),
      dialectOf(connection),
      legSpec.parameters,
      legSpec.types,
      session.modes,
    );
    return () => session.run(statements);
  }
  return async () => {
    const { routine, values } = matchCall(procedure, await findRoutines(session, procedure), legSpec.parameters);
    await session.call(routine, values);
  };
}

function statementOf(
  { statement = "", statementFrom }: ProgramOf<"sql">,
  { type }: OpenConnection,
  { parameters }: LegSpec,
): string {
  if (statementFrom === undefined) return statement;
  const body = String(parameters[statementFrom] ?? "");
  return type === "postgres" ? asJobBlock(body, typeof parameters.job === "number" ? parameters.job : undefined) : body;
}

async function transact(
  work: Work,
  session: Session,
  connection: OpenConnection,
  transcript: Transcript,
  context: ProgramContext,
): Promise<Outcome | Ending> {
  let phase: "working" | "committing" | "undoing" = "working";

  const attempt = async (): Promise<Outcome | Ending> => {
    try {
      await work();
      phase = "committing";
      await session.commit();
      return { status: "finished" };
    } catch (error) {
      const during = phase === "committing" ? "the commit" : "a statement";
      phase = "undoing";
      const reason = failureOf(connection, error);
      if (await session.endedByCancel(error)) return { status: "ending", error: reason };
      // A server that answers the rollback has also ended the statement. Error codes cannot tell: a database link
      // that breaks gives the same ones as our own connection.
      if ((await succeeds(session.rollback())) || !transcript.started) return { status: "error", error: reason };
      const message = `Lost the connection to ${connection.name} during ${during}, so the work may have been committed`;
      return { status: "unknown", error: { code: "connection-lost", message: `${message}: ${reason.message}` } };
    }
  };

  let wasRefused = false;
  const cancel: Session["cancel"] = async (force) => {
    // A commit that is interrupted can report an error and still stand.
    const answer = phase === "working" ? await session.cancel(force) : "sent";
    if (answer === "refused" && !wasRefused) context.output(noteOn(connection, session.id, "running"));
    wasRefused ||= answer === "refused";
    return answer;
  };
  return (await cancelOnAbort(attempt(), cancel, context)) ?? notStopped(connection);
}

function notStopped({ name }: OpenConnection): Outcome {
  return { status: "unknown", error: failure("not-stopped", `${name} did not confirm that the statement stopped`) };
}

function succeeds(work: Promise<void>): Promise<boolean> {
  return work.then(
    () => true,
    () => false,
  );
}
