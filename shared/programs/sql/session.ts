import type { DatabaseSession } from "../../model/database-session.js";
import type { SessionSettings } from "../../model/definitions/session.js";
import type { ParameterValue } from "../../model/parameters/index.js";
import type { Failure } from "../../model/task/status.js";
import type { Address } from "./address.js";
import type { Routine, ValueKind } from "./routine.js";
import type { Statement } from "./statements.js";

export type Cell = string | null;

export interface Column {
  name: string;
  kind: ValueKind;
}

export interface Pausable {
  pause(): unknown;
  resume(): unknown;
}

/** Hears what the database says, as it says it. */
export interface SqlListener {
  columns(columns: Column[]): void;
  row(cells: Cell[]): void;
  /** Ends a result, or stands alone for a statement that returns no rows. */
  count(rows: number, command?: string): void;
  value(name: string, cell: Cell): void;
  note(text: string): void;
  /** Hears what a routine of Belfry's SQL has to tell the task. */
  message?(json: string): void;
  /** Pauses the source for as long as the listener is behind. */
  throttle(source: Pausable): void;
  /** Wraps each statement that does the user's work. Once the work must stop, it starts no more of them. */
  step<Result>(sql: string, work: () => Promise<Result>): Promise<Result>;
}

export interface SessionOptions {
  address: Address;
  listener: SqlListener;
  /** The zone whose wall clock a date parameter shows. */
  timeZone: string;
  /** Shown in the server's list of sessions. */
  label: string;
  settings: SessionSettings;
}

/** `refused`: the session is at work, and the database user may not stop it. */
export type CancelAnswer = "sent" | "refused";

export type SessionId = Pick<DatabaseSession, "number" | "marks">;

/**
 * One connection, for one piece of work. Nothing is committed before `commit`, unless the settings ask for
 * autocommit or the SQL commits for itself.
 */
export interface Session {
  readonly id: SessionId;
  /** The modes of MySQL's `sql_mode`, which decide how its text is read. Empty on other engines. */
  readonly modes: string[];
  version(): Promise<string>;
  beginReadOnly(): Promise<void>;
  /** Runs a statement of Belfry's own, which the listener does not hear of. Oracle has no use for it. */
  ask?(sql: string, values?: Cell[]): Promise<Cell[][]>;
  run(statements: Statement[]): Promise<void>;
  /** Every overload of the name. */
  routines(name: string): Promise<Routine[]>;
  /** `values` follows the routine's arguments; undefined leaves one to its default. */
  call(routine: Routine, values: (ParameterValue | undefined)[]): Promise<void>;
  /** With autocommit, a transaction that the SQL began and left open is rolled back, as when a client leaves. */
  commit(): Promise<void>;
  /** Always asks the server, so its success also shows that the connection lives. */
  rollback(): Promise<void>;
  /** Asks the server to stop the running statement. `force` is set once asking has not helped. */
  cancel(force: boolean): Promise<CancelAnswer>;
  /** After a statement's error: whether the server has agreed to end the session, as `cancel` asked. */
  endedByCancel(error: unknown): Promise<boolean>;
  /** Never rejects, and does not wait for a running statement. */
  close(): Promise<void>;
}

/** `not-found`: it was gone already. `ending`: the server is rolling it back. `running`: the user may not end it. */
export type SessionState = "not-found" | "ended" | "ending" | "running";

export interface Driver {
  open(options: SessionOptions): Promise<Session>;
  /**
   * From a connection of its own, ends a session that `open` gave earlier, and waits a moment for it to go.
   * It never touches another session that has the same number.
   */
  endSession(address: Address, id: SessionId): Promise<SessionState>;
  /** Undefined for an error that is not the database's. */
  failureOf(error: unknown): Failure | undefined;
}
