import { BelfryError } from "../../model/errors.js";
import type { ProgramContext } from "../program-context.js";
import type { Cell, Column, Pausable, SqlListener } from "./session.js";

export const MAX_ROWS_SHOWN = 10_000;
export const LEFT_OPEN = "The SQL left a transaction open. It was rolled back, as the session has autocommit on";

/** Writes what the database says to the task's output. */
export class Transcript implements SqlListener {
  /** Whether any of the user's work has been sent. */
  started = false;
  private rows = 0;
  private paused: Pausable | undefined;

  constructor(
    private readonly context: ProgramContext,
    readonly message?: (json: string) => void,
  ) {
    // The server's answer to a cancel comes behind all that it has sent already.
    context.signal.addEventListener("abort", () => this.paused?.resume(), { once: true });
  }

  columns(columns: Column[]): void {
    this.rows = 0;
    this.note(columns.map(({ name }) => name).join("\t"));
  }

  row(cells: Cell[]): void {
    if (++this.rows <= MAX_ROWS_SHOWN) this.note(cells.map((cell) => cell ?? "NULL").join("\t"));
  }

  count(rows: number, command?: string): void {
    const cut = this.rows > MAX_ROWS_SHOWN ? `, of which the first ${MAX_ROWS_SHOWN} are shown` : "";
    this.note(`${command ? `${command}: ` : ""}${rows} ${rows === 1 ? "row" : "rows"}${cut}`);
    this.rows = 0;
  }

  value(name: string, cell: Cell): void {
    this.note(`${name} = ${cell ?? "NULL"}`);
  }

  note(text: string): void {
    // After an abort nothing is paused, so what still arrives would have no bound.
    if (!this.context.signal.aborted) this.context.output(text);
  }

  throttle(source: Pausable): void {
    if (this.paused || this.context.signal.aborted) return;
    this.paused = source;
    source.pause();
    const resume = (): void => {
      this.paused = undefined;
      source.resume();
    };
    this.context.drained().then(resume, resume);
  }

  async step<Result>(sql: string, work: () => Promise<Result>): Promise<Result> {
    const { legSpec, clock, signal, output } = this.context;
    if (signal.aborted) throw new BelfryError(400, "stopped", "The SQL was stopped");
    this.started = true;
    if (!legSpec.traceSql) return work();
    const start = clock.now();
    output(`SQL> ${sql}`);
    return work().finally(() => output(`SQL took ${clock.now() - start} ms`));
  }
}
