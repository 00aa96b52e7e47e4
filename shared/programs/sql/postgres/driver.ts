import { randomBytes } from "node:crypto";
import type { Client, FieldDef, Query, QueryResultBase } from "pg";
import * as z from "zod";
import type { ParameterValue } from "../../../model/parameters/index.js";
import type { Failure } from "../../../model/task/status.js";
import { type LocalTime, localTimeOf, midnightOf } from "../dates.js";
import type { Routine } from "../routine.js";
import { MESSAGE_STATE } from "../schema/message-state.js";
import type { CancelAnswer, Cell, Driver, Session, SessionId, SessionOptions } from "../session.js";
import type { Statement } from "../statements.js";
import { LEFT_OPEN, MAX_ROWS_SHOWN } from "../transcript.js";
import { type BackendKey, closeClient, openClient, requestCancel } from "./client.js";
import { endSession } from "./end-session.js";
import { placeBinds, TIMESTAMPTZ } from "./placeholders.js";
import { callOf, kindOf, quoted, REFCURSOR, readRoutines } from "./routines.js";
import { setUp } from "./set-up.js";

const TRANSACTIONAL = ["select", "with", "values", "table", "(", "insert", "update", "delete", "merge"];
const BEGINS = ["begin", "start"];
const VOID = 2278;
const ADMIN_SHUTDOWN = "57P01";
const MAX_LABEL_LENGTH = 50;
const NEEDS_NO_TRANSACTION = ["2D000", "25001"];

const errorSchema = z.object({
  severity: z.string(),
  code: z.string(),
  message: z.string(),
  detail: z.string().optional(),
  hint: z.string().optional(),
  where: z.string().optional(),
});

export const postgresDriver: Driver = {
  async open(options: SessionOptions): Promise<Session> {
    const label = options.address.options.get("application_name") ?? options.label;
    const name = `${label.replace(/[^ -~]/g, "?").slice(0, MAX_LABEL_LENGTH)} ${randomBytes(6).toString("hex")}`;
    const { client, key } = await openClient(options.address, name);
    try {
      const id = await setUp(client, options.settings, name, key);
      return new PostgresSession(client, (await import("pg")).default.Query, options, id, key);
    } catch (error) {
      await closeClient(client);
      throw error;
    }
  },

  endSession,

  failureOf(error: unknown): Failure | undefined {
    const { data } = errorSchema.safeParse(error);
    if (!data) return undefined;
    const { code, message, detail, hint = hintFor(data), where } = data;
    const lines = [message, detail && `Detail: ${detail}`, hint && `Hint: ${hint}`, where && `Where: ${where}`];
    return { code, message: lines.filter(Boolean).join("\n") };
  },
};

function hintFor({ code, message }: z.infer<typeof errorSchema>): string | undefined {
  if (NEEDS_NO_TRANSACTION.includes(code)) {
    return "Several statements share one transaction. Start with COMMIT; or set session.autocommit to have each commit for itself";
  }
  if (code !== "42601" || !message.includes('":"')) return undefined;
  return "A DO block takes no binds. Read a parameter there with current_setting('belfry.name')";
}

class PostgresSession implements Session {
  readonly modes = [];
  private terminating = false;
  private hasBegun = false;

  constructor(
    private readonly client: Client,
    private readonly StreamingQuery: typeof Query,
    private readonly options: SessionOptions,
    readonly id: SessionId,
    private readonly key: BackendKey | undefined,
  ) {
    // `pg` refuses COPY FROM STDIN, but leaves out the Sync that the extended protocol then waits for.
    client.connection.on("copyInResponse", () => client.connection.sync());
    client.on("notice", ({ code, severity, message, detail }) => {
      if (code === MESSAGE_STATE) options.listener.message?.(message ?? "");
      else options.listener.note(`${severity}: ${message}${detail ? `\nDetail: ${detail}` : ""}`);
      options.listener.throttle(client.connection.stream);
    });
  }

  async version(): Promise<string> {
    const { rows } = await this.client.query<{ server_version: string }>("show server_version");
    return `PostgreSQL ${rows[0]?.server_version}`;
  }

  async ask(text: string, values: Cell[] = []): Promise<Cell[][]> {
    return (await this.client.query<Cell[]>({ text, values, rowMode: "array" })).rows;
  }

  async beginReadOnly(): Promise<void> {
    await this.client.query("begin read only");
  }

  /** A lone CALL, DO or VACUUM gets no transaction block: it is atomic as it is, and inside one it could not commit. */
  async run(statements: Statement[]): Promise<void> {
    const first = statements[0]?.verb ?? "";
    const needsBlock = statements.length > 1 ? !BEGINS.includes(first) : TRANSACTIONAL.includes(first);
    if (needsBlock && !this.options.settings.autocommit) await this.begin();
    for (const statement of statements) {
      for (const { name, value, isDate } of statement.settings) {
        await this.client.query("select set_config($1, $2, false)", [
          `belfry.${name}`,
          this.bound(value, isDate) ?? "",
        ]);
      }
      const { sql, binds } = await placeBinds(this.client, statement);
      const values = binds.map(({ value, isDate, type }) => this.bound(value, isDate, type === TIMESTAMPTZ));
      await this.execute(sql, values, statement.verb === "call");
    }
  }

  routines(name: string): Promise<Routine[]> {
    return readRoutines(this.client, name);
  }

  async call(routine: Routine, values: (ParameterValue | undefined)[]): Promise<void> {
    // A cursor lasts only as long as its transaction.
    if (routine.returns || routine.arguments.some(({ kind }) => kind === "cursor")) await this.begin();
    const { sql, bound } = callOf(routine, values);
    const binds = bound.map((argument) => {
      const value = values[routine.arguments.indexOf(argument)] ?? null;
      return this.bound(value, argument.kind === "date", argument.type === "timestamp with time zone");
    });
    await this.execute(sql, binds, !routine.returns || routine.returns.type === "void");
  }

  async commit(): Promise<void> {
    const { listener, settings } = this.options;
    if (!this.inTransaction()) return;
    if (settings.autocommit && !this.hasBegun) {
      listener.note(LEFT_OPEN);
      await this.rollback();
    } else await listener.step("commit", () => this.client.query("commit"));
  }

  async rollback(): Promise<void> {
    // Outside a transaction, a rollback draws a warning.
    this.client.removeAllListeners("notice");
    await this.client.query("rollback");
  }

  async cancel(force: boolean): Promise<CancelAnswer> {
    this.terminating ||= force;
    if (force) await endSession(this.options.address, this.id);
    else if (this.key) await requestCancel(this.options.address, this.key);
    return "sent";
  }

  async endedByCancel(error: unknown): Promise<boolean> {
    return this.terminating && errorSchema.safeParse(error).data?.code === ADMIN_SHUTDOWN;
  }

  close(): Promise<void> {
    return closeClient(this.client);
  }

  private inTransaction(): boolean {
    return this.client.getTransactionStatus() !== "I";
  }

  private async begin(): Promise<void> {
    if (!this.inTransaction()) await this.client.query("begin");
    this.hasBegun = true;
  }

  /** A day stays a day, except as a `timestamptz`, which would take it as the session's midnight. */
  private bound(value: ParameterValue, isDate: boolean, isInstant = false): ParameterValue {
    if (!isDate) return value;
    const { timeZone } = this.options;
    const withOffset = ({ wall, offset }: LocalTime): string => `${wall.replace(" ", "T")}${offset}`;
    const midnight = isInstant ? midnightOf(value, timeZone) : undefined;
    if (midnight) return withOffset(midnight);
    const local = localTimeOf(value, timeZone);
    return local && local.offset !== "+00:00" ? withOffset(local) : value;
  }

  private async execute(sql: string, values: ParameterValue[], asOutValues: boolean): Promise<void> {
    const cursors = await this.options.listener.step(sql, () => this.stream(sql, values, asOutValues));
    if (!this.inTransaction()) return;
    for (const cursor of cursors) {
      const { rowCount } = await this.client.query("select from pg_cursors where name = $1", [cursor]);
      if (rowCount) await this.execute(`fetch all from ${quoted(cursor)}`, [], false);
    }
  }

  /** Passes each row on as it arrives, and gives the names of the cursors among them. */
  private stream(text: string, values: ParameterValue[], asOutValues: boolean): Promise<Set<string>> {
    const { listener } = this.options;
    const cursors = new Set<string>();
    // The extended protocol takes one statement, so text that was split wrongly cannot run as two.
    const config = { text, values, rowMode: "array", queryMode: "extended" };
    const query = new this.StreamingQuery<Cell[]>(config);
    let first = true;
    const describe = (fields: FieldDef[]): void => {
      if (first && !asOutValues)
        listener.columns(fields.map(({ name, dataTypeID }) => ({ name, kind: kindOf(dataTypeID) })));
      first = false;
    };
    query.on("row", (cells, result) => {
      const fields = result?.fields ?? [];
      describe(fields);
      if (!asOutValues) listener.row(cells);
      for (const [index, { name, dataTypeID }] of fields.entries()) {
        const cell = cells[index] ?? null;
        if (asOutValues && dataTypeID !== VOID) listener.value(name, cell);
        if (dataTypeID === REFCURSOR && cell !== null && cursors.size < MAX_ROWS_SHOWN) cursors.add(cell);
      }
      listener.throttle(this.client.connection.stream);
    });
    return new Promise((resolve, reject) => {
      query.on("error", reject);
      query.on("end", ({ command, rowCount, fields }: QueryResultBase) => {
        if (fields.length > 0) describe(fields);
        const isQuery = command === "SELECT" || command === "FETCH";
        if (rowCount !== null && !asOutValues) listener.count(rowCount, isQuery ? undefined : command);
        resolve(cursors);
      });
      this.client.query(query);
    });
  }
}
