import { Decimal } from "decimal.js";
import { SECOND, systemClock } from "../../model/clock.js";
import type { OpenConnection } from "../../model/definitions/connection.js";
import { withoutSecrets } from "../../model/definitions/connection-url.js";
import { foreignCode } from "../../model/error-codes.js";
import { BelfryError, invalid, parse } from "../../model/errors.js";
import { type Parameter, type ParameterValue, parameterSchema } from "../../model/parameters/index.js";
import type { ListedValue } from "../../model/parameters/schema.js";
import { MAX_FAILURE_MESSAGE_LENGTH } from "../../model/task/status.js";
import { dialectOf } from "./address.js";
import { DRIVERS, failureOf, openSession } from "./connect.js";
import { findRoutines, inputsOf, type ValueKind } from "./routine.js";
import type { Cell, Column, Session, SqlListener } from "./session.js";
import { readStatements } from "./statements.js";
import { cancelOnAbort } from "./stopping.js";

export const MAX_VALUES = 1000;
const MAX_LIST_CHARACTERS = 1_000_000;
const TIME_LIMIT_MS = 15 * SECOND;
const QUERY_VERBS = ["select", "with", "values", "table", "("];

export const IGNORE_ALL: SqlListener = {
  columns: () => {},
  row: () => {},
  count: () => {},
  value: () => {},
  note: () => {},
  throttle: () => {},
  step: (_sql, work) => work(),
};

/** Connects, and gives the server's version. */
export function testDatabase(connection: OpenConnection): Promise<string> {
  return inspect(connection, (session) => session.version());
}

/** A stored procedure's IN and INOUT arguments, as the parameters of a script that calls it. */
export function readSignature(connection: OpenConnection, procedure: string): Promise<Parameter[]> {
  return inspect(connection, async (session) => {
    const [routine, rival] = await findRoutines(session, procedure);
    if (!routine || rival) {
      throw invalid("procedure", `${procedure} is overloaded, so it has no one signature`, "ambiguous-procedure");
    }
    return [...inputsOf(routine)].map(([name, { kind, type, mode, hasDefault }]) => {
      const optional = hasDefault || mode === "inout";
      // Only Oracle's DATE has a time of day.
      const day = type === "date" && { timePart: false };
      return parse(parameterSchema, { name, type: kind, mandatory: !optional, nullable: optional, ...day });
    });
  });
}

/** Runs one query in a read-only transaction. Its first column is the value, and its second, if any, is shown. */
export async function queryValues(connection: OpenConnection, query: string): Promise<ListedValue[]> {
  const statements = readStatements(query, dialectOf(connection), {});
  if (statements.length > 1 || !statements.every(({ verb }) => QUERY_VERBS.includes(verb))) {
    throw invalid("query", "A list of values comes from one SELECT statement");
  }
  const values: ListedValue[] = [];
  const stop = new AbortController();
  let kind: ValueKind = "string";
  let size = 0;
  const columns = ([first]: Column[]): void => {
    kind = first?.kind ?? "string";
  };
  const row = ([cell = null, shown]: Cell[]): void => {
    size += (cell?.length ?? 0) + (shown?.length ?? 0);
    if (values.length < MAX_VALUES && size <= MAX_LIST_CHARACTERS) {
      values.push({ value: parameterValueOf(cell, kind), display: shown ?? cell ?? "" });
      return;
    }
    const limit = values.length < MAX_VALUES ? `${MAX_LIST_CHARACTERS} characters` : `${MAX_VALUES} rows`;
    stop.abort(invalid("query", `The query gives more than ${limit}`, "too-many-values"));
  };
  const read = async (session: Session): Promise<ListedValue[]> => {
    await session.beginReadOnly();
    await session.run(statements).finally(() => session.rollback().catch(() => {}));
    return values;
  };
  return inspect(connection, read, { ...IGNORE_ALL, columns, row }, stop);
}

export async function inspect<Result>(
  connection: OpenConnection,
  work: (session: Session) => Promise<Result>,
  listener = IGNORE_ALL,
  stop = new AbortController(),
): Promise<Result> {
  const { signal } = stop;
  const late = new BelfryError(400, "timed-out", `${connection.name} took more than ${TIME_LIMIT_MS / SECOND} seconds`);
  const timer = setTimeout(() => stop.abort(late), TIME_LIMIT_MS);
  try {
    const session = await openSession(connection, { listener, timeZone: "UTC", label: "belfry", settings: {} }, signal);
    // The caller must get its answer in time, also when the server refuses the cancel.
    const cancel: Session["cancel"] = (force) => session.cancel(force).then(() => "sent");
    const result = await cancelOnAbort(work(session), cancel, { clock: systemClock, signal }).finally(() =>
      session.close(),
    );
    if (result === undefined || signal.aborted) throw signal.reason;
    return result;
  } catch (thrown) {
    const error: unknown = signal.aborted ? signal.reason : thrown;
    if (isOwnFault(connection, error)) throw error;
    // The error is not kept as the cause, because its message may hold the connection's password.
    const { code, message } = failureOf(connection, error);
    const { status, fields } = error instanceof BelfryError ? error : { status: 400, fields: [] };
    throw new BelfryError(
      status,
      foreignCode(code),
      withoutSecrets(connection, message).slice(0, MAX_FAILURE_MESSAGE_LENGTH),
      fields,
    );
  } finally {
    clearTimeout(timer);
  }
}

/** The drivers and Node report a broken connection as a plain Error. Another kind, such as a TypeError, is a bug. */
function isOwnFault(connection: OpenConnection, error: unknown): boolean {
  if (error instanceof BelfryError || error instanceof AggregateError) return false;
  if (error instanceof Error && error.name === "Error") return false;
  return DRIVERS[dialectOf(connection)].failureOf(error) === undefined;
}

function parameterValueOf(cell: Cell, kind: ValueKind): ParameterValue {
  if (cell === null || kind === "string") return cell;
  if (kind === "boolean") return /^[t1]/i.test(cell);
  if (kind === "date") return cell.replace(" ", "T").replace(/(T.*[+-]\d\d)$/, "$1:00");
  return Number.isFinite(Number(cell)) && new Decimal(cell).eq(Number(cell)) ? Number(cell) : cell;
}
