import type { BindParameter, Connection, ExecuteOptions, Result, ResultSet } from "oracledb";
import * as z from "zod";
import { foreignCode } from "../../../model/error-codes.js";
import { invalid } from "../../../model/errors.js";
import type { ParameterValue } from "../../../model/parameters/index.js";
import type { Failure } from "../../../model/task/status.js";
import type { Argument, Routine } from "../routine.js";
import type { CancelAnswer, Column, Driver, Session, SessionId, SessionOptions } from "../session.js";
import { render, type Statement } from "../statements.js";
import { closeOracle, type Oracle, openOracle } from "./client.js";
import { endSession } from "./end-session.js";
import { kindOf, readRoutines } from "./routines.js";
import { setUp } from "./set-up.js";
import { argumentBind, cellOf, MAX_TEXT_BYTES, statementBind } from "./values.js";

type Binds = Record<string, BindParameter>;
type Out = Pick<Argument, "name" | "type" | "kind">;

const BATCH = 100;
const COUNTED = ["insert", "update", "delete", "merge"];
const COMPILED_WITH_ERRORS = "NJS-700";

const errorSchema = z.object({ code: z.string().regex(/^(ORA|NJS)-\d+$/), message: z.string() });
const linesSchema = z.object({ lines: z.array(z.string().nullable()), total: z.number() });

export const oracleDriver: Driver = {
  async open(options: SessionOptions): Promise<Session> {
    const { oracle, connection } = await openOracle(options.address);
    try {
      return new OracleSession(oracle, connection, options, await setUp(oracle, connection, options));
    } catch (error) {
      await closeOracle(connection);
      throw error;
    }
  },

  endSession,

  failureOf(error: unknown): Failure | undefined {
    const { data } = errorSchema.safeParse(error);
    return data && { code: data.code, message: data.message.replace(/\nHelp: \S+/g, "") };
  },
};

class OracleSession implements Session {
  readonly modes = [];
  private cancelled = false;

  constructor(
    private readonly oracle: Oracle,
    private readonly connection: Connection,
    private readonly options: SessionOptions,
    readonly id: SessionId,
  ) {}

  async version(): Promise<string> {
    return `Oracle ${this.connection.oracleServerVersionString}`;
  }

  async beginReadOnly(): Promise<void> {
    await this.connection.execute("set transaction read only");
  }

  async run(statements: Statement[]): Promise<void> {
    for (const statement of statements) {
      // Numbered names, as a parameter may be called DATE or LEVEL, which a bind may not.
      const { sql, binds } = render(statement, (index) => `:b${index}`);
      const values = binds.map((bind, index) => [`b${index}`, statementBind(this.oracle, bind, this.options.timeZone)]);
      await this.execute(statement.block ? `begin ${sql} end;` : sql, Object.fromEntries(values), statement.verb);
    }
  }

  routines(name: string): Promise<Routine[]> {
    return readRoutines(this.oracle, this.connection, name);
  }

  async call({ sql, name, returns, arguments: all }: Routine, values: (ParameterValue | undefined)[]): Promise<void> {
    const { timeZone } = this.options;
    const binds: Binds = {};
    const outs = new Map<string, Out>();
    const list: string[] = [];
    for (const [index, argument] of all.entries()) {
      const value = values[index];
      if (value === undefined) continue;
      binds[`b${index}`] = argumentBind(this.oracle, argument, value, timeZone);
      list.push(`"${argument.name}" => :b${index}`);
      if (argument.mode !== "in") outs.set(`b${index}`, argument);
    }
    if (returns) {
      binds.result = argumentBind(this.oracle, { ...returns, mode: "out" }, null, timeZone);
      outs.set("result", { ...returns, name });
    }
    await this.execute(`begin ${returns ? ":result := " : ""}${sql}(${list.join(", ")}); end;`, binds, "", outs);
  }

  async commit(): Promise<void> {
    const { listener, settings } = this.options;
    if (!settings.autocommit) await listener.step("commit", () => this.connection.commit());
  }

  rollback(): Promise<void> {
    return this.connection.rollback();
  }

  async cancel(): Promise<CancelAnswer> {
    this.cancelled = true;
    await this.connection.break();
    return "sent";
  }

  async endedByCancel(): Promise<boolean> {
    return false;
  }

  close(): Promise<void> {
    return closeOracle(this.connection);
  }

  private async execute(sql: string, binds: Binds, verb: string, outs = new Map<string, Out>()): Promise<void> {
    const { listener } = this.options;
    const run = (): Promise<Result<unknown[]>> => this.connection.execute(sql, binds, this.executeOptions());
    const result = await listener.step(sql, run).catch(async (error: unknown) => {
      // What a block printed before it failed is what explains the failure.
      await this.showDbmsOutput().catch(() => {});
      throw error;
    });
    if (result.warning?.code === COMPILED_WITH_ERRORS) {
      const detail = "The unit was created with compilation errors. The view ALL_ERRORS lists them";
      throw invalid("statement", detail, foreignCode(COMPILED_WITH_ERRORS));
    }
    if (result.warning) listener.note(result.warning.message);
    if (COUNTED.includes(verb)) listener.count(result.rowsAffected ?? 0, verb.toUpperCase());
    if (result.resultSet) await this.showRows(result.resultSet);
    await this.showDbmsOutput();
    for (const [bind, { name, type, kind }] of outs) {
      const value = (result.outBinds as unknown as Record<string, unknown>)[bind];
      if (kind === "cursor" && value) await this.showRows(value as ResultSet<unknown[]>);
      else listener.value(name, cellOf(value, type));
    }
    for (const cursor of result.implicitResults ?? []) await this.showRows(cursor as ResultSet<unknown[]>);
  }

  private executeOptions(): ExecuteOptions {
    const { oracle } = this;
    const asText: unknown[] = [oracle.DB_TYPE_NUMBER, oracle.DB_TYPE_CLOB, oracle.DB_TYPE_NCLOB];
    return {
      autoCommit: this.options.settings.autocommit ?? false,
      resultSet: true,
      outFormat: oracle.OUT_FORMAT_ARRAY,
      fetchTypeHandler: ({ dbType }) => {
        if (dbType === oracle.DB_TYPE_BLOB) return { type: oracle.BUFFER };
        return asText.includes(dbType) ? { type: oracle.STRING } : undefined;
      },
    };
  }

  private async showRows(cursor: ResultSet<unknown[]>): Promise<void> {
    const { listener } = this.options;
    const columns = cursor.metaData.map(({ name, dbTypeName = "" }) => ({ name, type: dbTypeName }));
    listener.columns(columns.map(({ name, type }) => columnOf(name, type)));
    let total = 0;
    for (let more = true; more; ) {
      if (this.cancelled) throw new Error("The query was stopped");
      const rows = await cursor.getRows(BATCH);
      for (const row of rows) listener.row(columns.map(({ type }, index) => cellOf(row[index], type)));
      total += rows.length;
      more = rows.length === BATCH;
      await this.caughtUp();
    }
    await cursor.close();
    listener.count(total);
  }

  private async showDbmsOutput(): Promise<void> {
    const { oracle } = this;
    for (let more = true; more && !this.cancelled; ) {
      const { outBinds } = await this.connection.execute("begin dbms_output.get_lines(:lines, :total); end;", {
        lines: { dir: oracle.BIND_OUT, type: oracle.STRING, maxSize: MAX_TEXT_BYTES, maxArraySize: BATCH + 1 },
        total: { dir: oracle.BIND_INOUT, type: oracle.NUMBER, val: BATCH },
      });
      const { lines, total } = linesSchema.parse(outBinds);
      for (const line of lines.slice(0, total)) this.options.listener.note(line ?? "");
      more = total === BATCH;
      await this.caughtUp();
    }
  }

  private caughtUp(): Promise<void> {
    return new Promise((resume) => {
      let paused = false;
      this.options.listener.throttle({ pause: () => (paused = true), resume });
      if (!paused) resume();
    });
  }
}

function columnOf(name: string, type: string): Column {
  const kind = kindOf(type);
  return { name, kind: kind === "cursor" ? "string" : kind };
}
