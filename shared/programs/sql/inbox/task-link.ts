import { randomBytes } from "node:crypto";
import * as z from "zod";
import { formatInstant } from "../../../calendar/index.js";
import type { OpenConnection } from "../../../model/definitions/connection.js";
import { isPermanent, messageOf } from "../../../model/errors.js";
import { derivedId } from "../../../model/ids.js";
import { type FromSql, INBOX_PAGE_SIZE, type InboxRequest, RUN_SEPARATOR } from "../../../model/inbox/protocol.js";
import { MAX_DESTINATION_NAME_LENGTH } from "../../../model/run.js";
import type { ProgramContext } from "../../program-context.js";
import { InboxDatabase } from "../inbox/database.js";
import { REQUEST_COLUMNS, requestOf, storable } from "../inbox/rows.js";
import type { Cell, Session } from "../session.js";

const POLL_MS = 250;
const MESSAGES_PER_READ = 1000;
const amount = z.number().min(0);

const messageSchema = z.object({
  number: z.number().optional(),
  text: z.string().optional(),
  to: z.string().min(1).max(MAX_DESTINATION_NAME_LENGTH).nullish(),
  done: amount.optional().catch(undefined),
  total: amount.optional().catch(undefined),
  submitted: z.boolean().optional(),
});

// Each gives the session's role if Belfry's SQL is installed. A parameter has the setting belfry.NAME, so these differ.
const POSTGRES_START = `select current_user, set_config('belfry_task.id', $1, false),
  set_config('belfry_task.as_of', $2, false), set_config('belfry_task.run', $3, false)
  from pg_catalog.pg_tables where schemaname = 'belfry' and tablename = 'installation'`;
const MYSQL_ROLE = `select user() from information_schema.routines
  where routine_schema = 'belfry' and routine_name = 'send_message'`;
const POSTGRES_END = "select current_setting('belfry_task.own_job', true), set_config('belfry_task.run', '', false)";
const MYSQL_END = "select @belfry_job, @belfry_older, @belfry_recent, @belfry_latest, @belfry_progress";

/**
 * Connects the routines of Belfry's SQL to the task whose session calls them. It passes on output and progress, and
 * submits what the session has committed. On PostgreSQL the messages arrive as notices. On MySQL it reads them from a
 * table, over a second connection.
 */
export class TaskLink {
  /** Proves to Belfry that a request came from this session. It is stored with the session's record. */
  marks: Record<string, string> = {};
  private readonly run: string;
  private readonly isPostgres: boolean;
  private role: string | undefined;
  private side: Promise<InboxDatabase> | undefined;
  private timer: NodeJS.Timeout | undefined;
  private polling: Promise<void> = Promise.resolve();
  private lastNumber = 0;
  private hasSubmits = false;
  private isClosed = false;

  constructor(
    private readonly context: ProgramContext,
    private readonly connection: OpenConnection,
  ) {
    const { taskId, leg } = context.legSpec;
    this.run = [taskId, leg, randomBytes(16).toString("hex")].join(RUN_SEPARATOR);
    this.isPostgres = connection.type === "postgres";
  }

  /** Tells the session which task it works for. Where Belfry's SQL is not installed, that is all that happens. */
  async attach(session: Session): Promise<void> {
    const { taskId, asOf } = this.context.legSpec;
    const instant = formatInstant(asOf);
    // If the connection is broken, the program's first statement reports that.
    const ask = async (sql: string, values?: Cell[]): Promise<Cell | undefined> =>
      (await session.ask?.(sql, values).catch(() => []))?.[0]?.[0];
    const found = await (this.isPostgres ? ask(POSTGRES_START, [taskId, instant, this.run]) : ask(MYSQL_ROLE));
    if (!found) return;
    this.role = this.isPostgres ? found : found.slice(0, found.lastIndexOf("@"));
    this.marks = { run: derivedId(this.run), role: this.role };
    if (this.isPostgres) return;
    const values = [taskId, instant.replace("T", " ").replace("Z", ""), this.run];
    await ask("set @belfry_task_id = ?, @belfry_as_of = ?, @belfry_run = ?", values);
    this.pollSoon();
  }

  /** Takes messages, one to a line. On MySQL the same one can come several times. */
  hear(lines: string): void {
    const { output, progress, signal } = this.context;
    for (const line of lines.split("\n")) {
      const { number, text, to, done, total, submitted } = parseMessage(line) ?? {};
      if (number !== undefined) {
        if (number <= this.lastNumber) continue;
        const lost = number - this.lastNumber - 1;
        if (lost > 0) output(`[${lost} messages were rolled back before Belfry could read them]`);
        this.hasSubmits ||= lost > 0;
        this.lastNumber = number;
      }
      if (text !== undefined && !(signal.aborted && this.isPostgres)) output(text, to ?? undefined);
      if (done !== undefined && total !== undefined) progress(done, total);
      if (submitted) {
        this.hasSubmits = true;
        this.pollSoon();
      }
    }
  }

  /** Reads the messages that a rollback is about to remove. */
  async beforeRollback(): Promise<void> {
    if (this.role !== undefined && !this.isPostgres) await this.inTurn(() => this.readMessages());
  }

  /** Passes on what is left, once the work has ended. `session` is undefined if it can no longer be asked. */
  async finish(session: Session | undefined, setsOwnJob: boolean): Promise<void> {
    this.stopPolling();
    if (this.role === undefined && !setsOwnJob) return;
    const [[ownJob, ...kept] = []] =
      (await session?.ask?.(this.isPostgres ? POSTGRES_END : MYSQL_END).catch(() => [])) ?? [];
    if (!this.isPostgres && this.role !== undefined && (!session || kept.some(Boolean))) {
      await this.inTurn(() => this.readMessages());
      for (const lines of kept) if (lines) this.hear(lines);
      await this.inTurn(async () => (await this.database()).rows("call belfry.forget_messages(?)", [this.run]));
    }
    await this.inTurn(() => this.submitCommitted(), "Some of this task's submits are left for the inbox's reader");
    if (ownJob === "disable" || ownJob === "drop") {
      await this.inTurn(async () => {
        await this.send({ job: ownJob });
        this.context.output(`== The task has ${ownJob === "drop" ? "deleted" : "disabled"} its own job.`);
      }, `The task could not ${ownJob} its own job`);
    }
  }

  async close(): Promise<void> {
    this.stopPolling();
    await this.polling;
    await this.side?.then((database) => database.close(), ignore);
  }

  private stopPolling(): void {
    this.isClosed = true;
    clearTimeout(this.timer);
  }

  private pollSoon(): void {
    if (this.timer || this.isClosed) return;
    this.timer = setTimeout(async () => {
      await this.inTurn(async () => {
        if (!this.isPostgres) await this.readMessages();
        await this.submitCommitted();
      });
      this.timer = undefined;
      this.pollSoon();
    }, POLL_MS);
  }

  /** A failure does not fail the task, whose work may be committed. What was not read is still there for the next try. */
  private inTurn(work: () => Promise<unknown>, warning?: string): Promise<void> {
    this.polling = this.polling.then(work).then(ignore, async (error: unknown) => {
      if (warning) this.context.output(`== ${warning}: ${messageOf(error)}`);
      await this.side?.then((database) => database.close(), ignore);
      this.side = undefined;
    });
    return this.polling;
  }

  private database(): Promise<InboxDatabase> {
    this.side ??= InboxDatabase.open(this.connection);
    return this.side;
  }

  private async readMessages(): Promise<void> {
    const database = await this.database();
    for (let more = true; more; ) {
      const before = this.lastNumber;
      await database.rows("set transaction isolation level read uncommitted");
      const rows = await database.rows("call belfry.read_messages(?, ?)", [this.run, String(before)]);
      for (const [lines] of rows) this.hear(lines ?? "");
      await this.context.drained();
      more = rows.length === MESSAGES_PER_READ && this.lastNumber > before;
    }
  }

  private async submitCommitted(): Promise<void> {
    for (let more = this.hasSubmits; more; ) {
      const database = await this.database();
      const rows = await (this.isPostgres
        ? database.rows(`select ${REQUEST_COLUMNS} from belfry.submits_of_run(?, ?)`, [this.run, this.role ?? null])
        : database.rows("call belfry.submits_of_run(?)", [this.run]));
      const inbox = rows.length > 0 ? await database.value("select belfry.inbox_name()") : null;
      for (const request of rows.map(requestOf)) {
        await database.rows("call belfry.record_submit(?, ?, ?, ?, ?)", [
          this.run,
          request.id,
          ...(await this.submit(request, inbox)),
        ]);
      }
      more = rows.length === INBOX_PAGE_SIZE;
    }
  }

  /** Returns the task's id, or else the code and the reason of a refusal. */
  private async submit(request: InboxRequest, inbox: Cell): Promise<Cell[]> {
    try {
      return [await this.send({ request, inbox }), null, null];
    } catch (error) {
      // These say that the channel is closed to this run. The request itself may be sound.
      if (!isPermanent(error) || error.code === "OSC-10065" || error.status === 401) throw error;
      this.context.output(`== Belfry refused to submit ${request.subject}: ${error.detail}`);
      return [null, error.code, storable(error.detail)];
    }
  }

  private async send(fromSql: FromSql): Promise<string> {
    return (await this.context.submit({ fromSql }, 0)).id;
  }
}

function ignore(): void {}

function parseMessage(line: string): z.infer<typeof messageSchema> | undefined {
  try {
    return messageSchema.safeParse(JSON.parse(line)).data;
  } catch {
    return undefined;
  }
}
