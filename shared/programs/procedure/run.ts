import type { ParameterValue } from "../../model/parameters/index.js";
import type { Child } from "../../model/run.js";

export type { Child };

export type ProcedureParameters = Record<string, ParameterValue>;

/** The task finishes when the procedure returns, and ends in error when it throws. */
export type Procedure<Parameters = ProcedureParameters, State = unknown> = (
  parameters: Parameters,
  run: Run<State>,
) => unknown;

/** The part of `run` that hooks have too. A destination is given by its name, and is made on first use. */
export interface HookRun {
  readonly taskId: string;
  /** 1 at first, and one more with each restart. */
  readonly attempt: number;
  readonly scheduledAt: Date;
  /** The business date. It is the same in every attempt, also when a restart moves `scheduledAt`. */
  readonly asOf: Date;
  /** Aborts on a kill or a time limit. The process is ended 5 seconds later. */
  readonly signal: AbortSignal;
  /** Writes one or more lines. Anything but a string is shown as `console.log` would show it. */
  output(text?: unknown, destination?: string): void;
  /** Writes text in a frame of asterisks. */
  outputBox(text?: unknown, destination?: string): void;
  /** Makes an empty destination unless it exists, and returns its name. */
  createDestination(name: string): string;
  /** Returns the name of a destination, and throws OSC-10071 if there is none by that name. */
  getDestination(name: string): string;
  /** Sends `console`, `process.stdout` and `process.stderr` to a destination; with none, back to the default. */
  redirectConsole(destination?: string): void;
  /** Discards console output until `enableConsole`. */
  disableConsole(): void;
  enableConsole(): void;
  /** Writes a console line that has no line end yet. Whole lines never wait. */
  flushConsole(): void;
}

/** What a running task can do. */
export interface Run<State = unknown> extends HookRun {
  /** The state of the last checkpoint; undefined before the first. */
  readonly state: State | undefined;
  readonly tracing: boolean;
  /** Says how far the work is. Belfry works out the percentage, the time left and the expected end. */
  progress(done: number, total: number): void;
  /** Writes the last progress as a line, through the `progress` hook. */
  outputProgress(destination?: string): void;
  /** Writes a text, and a value if there is one, while tracing is on. */
  trace(text?: string, value?: unknown, destination?: string): void;
  traceBox(text: string, destination?: string): void;
  setTrace(on: boolean): void;
  /**
   * Marks a point from which the procedure can go on. If the task is being suspended or time is short, the promise
   * never settles, and the procedure is later called again with `run.state` set.
   */
  checkpoint(state: State): Promise<void>;
  /** Submits a child task. The request is the body of `POST /v1/tasks`. */
  submit(request: { script: string; [field: string]: unknown }): Promise<Child>;
  /**
   * Returns the children submitted so far, if all have ended. Otherwise the promise never settles, and when they have
   * ended the procedure is called again: from `state` if given, else from the last checkpoint.
   */
  waitForChildren(state?: State): Promise<Child[]>;
}
