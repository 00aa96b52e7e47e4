import type { OpenConnection } from "../../model/definitions/connection.js";
import { foreignCode } from "../../model/error-codes.js";
import { BelfryError, messageOf } from "../../model/errors.js";
import { type Failure, failure } from "../../model/task/status.js";
import { addressOf, type Dialect, dialectOf } from "./address.js";
import { mysqlDriver } from "./mysql/driver.js";
import { oracleDriver } from "./oracle/driver.js";
import { postgresDriver } from "./postgres/driver.js";
import type { Driver, Session, SessionOptions } from "./session.js";

export const DRIVERS: Record<Dialect, Driver> = { postgres: postgresDriver, mysql: mysqlDriver, oracle: oracleDriver };

/** Opens a session, or throws a BelfryError that says why not. */
export function openSession(
  connection: OpenConnection,
  options: Omit<SessionOptions, "address">,
  signal: AbortSignal,
): Promise<Session> {
  return new Promise((resolve, reject) => {
    const refuse = (error: unknown): void => {
      const { code, message } = failureOf(connection, error, "connection-failed");
      reject(new BelfryError(400, foreignCode(code), `Could not connect to ${connection.name}: ${message}`));
    };
    const giveUp = (): void => refuse(new Error("stopped waiting for the server"));
    if (signal.aborted) return giveUp();
    const opening = DRIVERS[dialectOf(connection)].open({ ...options, address: addressOf(connection) });
    signal.addEventListener("abort", giveUp);
    opening
      .then((session) => (signal.aborted ? session.close() : resolve(session)), refuse)
      .finally(() => signal.removeEventListener("abort", giveUp));
  });
}

/** The message is whole. It is shortened only after masking, or the start of a secret could be left at the cut. */
export function failureOf(connection: OpenConnection, error: unknown, otherwise = "sql-failed"): Failure {
  if (error instanceof BelfryError) return failure(error.code, error.detail);
  // A host with several addresses fails with one error for each, and no message of its own.
  const cause = error instanceof AggregateError ? error.errors[0] : error;
  return DRIVERS[dialectOf(connection)].failureOf(cause) ?? { code: otherwise, message: messageOf(cause) };
}
