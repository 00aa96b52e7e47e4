import type { FieldPacket, TypedParameter } from "mysql2";
import * as z from "zod";
import type { ParameterValue } from "../../../model/parameters/index.js";
import type { Failure } from "../../../model/task/status.js";
import { counted } from "../../../time/words.js";
import { localTimeOf } from "../dates.js";
import type { Routine } from "../routine.js";
import type { CancelAnswer, Cell, Column, Driver, Session, SessionId, SessionOptions } from "../session.js";
import { render, type Statement } from "../statements.js";
import { LEFT_OPEN } from "../transcript.js";
import { countBeforeHelper, exactly, helperFor } from "./binds.js";
import { MysqlClient } from "./client.js";
import { dropHelper, endSession, helperOf, killSession } from "./end-session.js";
import { quoted, readRoutines } from "./routines.js";
import { type ServerFacts, setUp } from "./set-up.js";

const COUNTED = ["insert", "update", "delete", "replace", "load"];
const IN_TRANSACTION = 1;
const DATABASE_ACCESS_DENIED = 1044;
/** SQL that may read how the statement before it went. */
const READS_DIAGNOSTICS = /\b(row_count|diagnostics|call|execute)\b|%rowcount/i;
const NUMBER_TYPES = [0, 1, 2, 3, 4, 5, 8, 9, 13, 246];
const DATE_TYPES = [7, 10, 12, 14];

const errorSchema = z.object({ errno: z.int().positive(), sqlMessage: z.string(), sqlState: z.string().optional() });

export const mysqlDriver: Driver = {
  async open(options: SessionOptions): Promise<Session> {
    const { address, label, settings } = options;
    const client = await MysqlClient.open({ ...address, database: settings.schema ?? address.database }, label);
    try {
      const server = await setUp(client, options);
      const types = (await import("mysql2")).default.TypedParameter;
      return new MysqlSession(client, options, server, types);
    } catch (error) {
      await client.close();
      throw error;
    }
  },

  endSession,

  failureOf(error: unknown): Failure | undefined {
    const { data } = errorSchema.safeParse(error);
    const state = data?.sqlState ? ` (SQLSTATE ${data.sqlState})` : "";
    return data && { code: String(data.errno), message: data.sqlMessage + state };
  },
};

class MysqlSession implements Session {
  readonly id: SessionId;
  readonly modes: string[];
  private killing: Promise<CancelAnswer> | undefined;
  private isKilled = false;
  private lastWarnings = "";
  private hasHelper = false;

  constructor(
    private readonly client: MysqlClient,
    private readonly options: SessionOptions,
    private readonly server: ServerFacts,
    private readonly types: TypedParameter,
  ) {
    this.id = server.id;
    this.modes = server.modes;
  }

  async version(): Promise<string> {
    return `${this.server.isMariaDb ? "MariaDB" : "MySQL"} ${this.server.version}`;
  }

  ask(sql: string, values: Cell[] = []): Promise<Cell[][]> {
    return this.client.rows(sql, values);
  }

  beginReadOnly(): Promise<void> {
    return this.client.send("start transaction read only");
  }

  async run(statements: Statement[]): Promise<void> {
    const last = statements.at(-1);
    const helperAt = last?.block && !this.server.isMariaDb ? countBeforeHelper(statements) : undefined;
    let helper: { sql: string; values: unknown[] } | undefined;
    for (const [index, statement] of statements.entries()) {
      if (last && index === helperAt) helper = await this.createHelper(last);
      const { sql } = render(statement, () => "?");
      const next = statements[index + 1];
      const keepsDiagnostics = next !== undefined && READS_DIAGNOSTICS.test(render(next, () => "?").sql);
      const values = statement.parts.flatMap((part) =>
        typeof part === "string" ? [] : [this.bound(part.value, part.isDate)],
      );
      if (!statement.block) await this.execute(sql, values, statement.verb, keepsDiagnostics);
      else if (helper) await this.execute(helper.sql, helper.values);
      else await this.execute(`begin not atomic ${sql.replace(/^begin\s+not\s+atomic\b/i, "begin")} end`, values);
    }
  }

  routines(name: string): Promise<Routine[]> {
    return readRoutines(this.client, name);
  }

  async call(routine: Routine, values: (ParameterValue | undefined)[]): Promise<void> {
    const binds: unknown[] = [];
    const list: string[] = [];
    const outs = new Map<string, string>();
    for (const [index, { name, mode, kind }] of routine.arguments.entries()) {
      const value = this.bound(values[index] ?? null, kind === "date");
      const variable = `@belfry_${index}`;
      list.push(mode === "in" ? "?" : variable);
      if (mode === "in") binds.push(value);
      else outs.set(name, variable);
      if (mode === "inout") await this.client.send(`set ${variable} = ?`, [value]);
    }
    const call = `${routine.sql}(${list.join(", ")})`;
    await this.execute(routine.returns ? `select ${call} as ${quoted(routine.name)}` : `call ${call}`, binds);
    if (outs.size === 0) return;
    const [cells = []] = await this.client.rows(`select ${[...outs.values()].join(", ")}`);
    for (const [index, name] of [...outs.keys()].entries()) this.options.listener.value(name, cells[index] ?? null);
  }

  async commit(): Promise<void> {
    const { listener, settings } = this.options;
    // With autocommit the work is done and stands, whatever becomes of the connection now.
    if (settings.autocommit) await this.rollBackOpenTransaction().catch(() => {});
    else await listener.step("commit", () => this.client.send("commit"));
    await this.dropHelper();
  }

  async rollback(): Promise<void> {
    let warned = false;
    await this.client.send("rollback", [], { done: ({ warningStatus }) => (warned = warningStatus > 0) });
    // Such as that a MyISAM table has kept its changes.
    if (warned) await this.showWarnings(true);
    await this.dropHelper();
  }

  /** KILL QUERY is not enough: a `DO SLEEP(60)` swallows it, and the procedure goes on to commit. */
  cancel(): Promise<CancelAnswer> {
    this.killing = killSession(this.options.address, this.id).then((state) => {
      this.isKilled ||= state === "ending";
      return state === "running" ? "refused" : "sent";
    });
    return this.killing;
  }

  async endedByCancel(): Promise<boolean> {
    await this.killing?.catch(() => {});
    return this.isKilled;
  }

  close(): Promise<void> {
    return this.client.close();
  }

  private async rollBackOpenTransaction(): Promise<void> {
    let isOpen = false;
    await this.client.send("do 0", [], {
      done: ({ serverStatus }) => (isOpen = (serverStatus & IN_TRANSACTION) !== 0),
    });
    if (!isOpen) return;
    this.options.listener.note(LEFT_OPEN);
    await this.rollback();
  }

  private bound(value: ParameterValue, isDate: boolean): unknown {
    return (isDate ? localTimeOf(value, this.options.timeZone)?.wall : undefined) ?? exactly(value, this.types);
  }

  private async createHelper(block: Statement): Promise<{ sql: string; values: unknown[] }> {
    const { create, call, binds } = helperFor(block, helperOf(this.id));
    await this.client.send(create).catch((error: unknown) => {
      if (errorSchema.safeParse(error).data?.errno === DATABASE_ACCESS_DENIED)
        this.options.listener.note("MySQL runs a block as a procedure, so the connection's user needs CREATE ROUTINE");
      throw error;
    });
    this.hasHelper = true;
    return { sql: call, values: binds.map(({ value, isDate }) => this.bound(value, isDate)) };
  }

  private async dropHelper(): Promise<void> {
    if (!this.hasHelper) return;
    await dropHelper(this.options.address, this.id).catch(() =>
      this.options.listener.note(`The helper procedure ${helperOf(this.id)} could not be dropped`),
    );
  }

  private async execute(sql: string, values: unknown[], verb = "", keepsDiagnostics = false): Promise<void> {
    const { listener } = this.options;
    let rows: number | undefined;
    let warnings: number | undefined;
    const endResult = (): void => {
      if (rows !== undefined) listener.count(rows);
      rows = undefined;
    };
    await listener.step(sql, () =>
      this.client.send(sql, values, {
        fields: (fields) => {
          endResult();
          rows = 0;
          listener.columns(fields.map(columnOf));
        },
        row: (cells) => {
          rows = (rows ?? 0) + 1;
          listener.row(cells);
          listener.throttle(this.client.source);
        },
        done: ({ affectedRows, warningStatus }) => {
          endResult();
          warnings = warningStatus;
          if (COUNTED.includes(verb)) listener.count(affectedRows, verb.toUpperCase());
        },
      }),
    );
    endResult();
    // SHOW WARNINGS sets ROW_COUNT() to -1, so it is sent only where that does no harm. After rows it is -1 anyway.
    if (warnings === undefined) await this.showWarnings(false);
    else if (warnings > 0 && keepsDiagnostics) listener.note(`${counted(warnings, "warning")}, not shown`);
    else if (warnings > 0) await this.showWarnings(true);
  }

  /** The list outlives statements that touch no table, so the same list counts as new only if the server said so. */
  private async showWarnings(fresh: boolean): Promise<void> {
    const rows = await this.client.rows("show warnings");
    const text = rows.map(([level, code, message]) => `${level} ${code}: ${message}`).join("\n");
    if (text && (fresh || text !== this.lastWarnings)) this.options.listener.note(text);
    this.lastWarnings = text;
  }
}

function columnOf({ name, columnType = -1 }: FieldPacket): Column {
  return {
    name,
    kind: NUMBER_TYPES.includes(columnType) ? "number" : DATE_TYPES.includes(columnType) ? "date" : "string",
  };
}
