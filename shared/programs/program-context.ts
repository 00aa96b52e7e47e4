import type { Clock } from "../model/clock.js";
import type { LegSpec, Outcome, RunChannel } from "../model/run.js";

/** What the supervisor lends to a program for one leg. */
export interface ProgramContext {
  legSpec: LegSpec;
  clock: Clock;
  /** Adds text to the output. The supervisor splits it into lines, masks secrets and cuts long lines. */
  output(text: string, destination?: string): void;
  /** Resolves when the output's backlog is small again. A source that can be paused awaits it. */
  drained(): Promise<void>;
  progress(done: number, total: number): void;
  submit: RunChannel["submit"];
  /** Rejects with a BelfryError if the session could not be recorded. No work may be sent to it then. */
  recordSession: RunChannel["recordSession"];
  /** Aborts when the program must stop: on a kill, a timeout, or the runner's time limit. */
  signal: AbortSignal;
  /** Aborts after `signal`, when there is no time left for the program to stop in an orderly way. */
  force?: AbortSignal | undefined;
}

/**
 * Runs the leg's program, and resolves only once it has stopped. After an abort, "finished" and "unknown" stand,
 * and the supervisor replaces an "error" with the reason for stopping.
 */
export type Executor = (context: ProgramContext) => Promise<Outcome>;
