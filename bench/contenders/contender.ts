import type { Start } from "../harness/local-server.js";
import type { Settings } from "../harness/report.js";
import type { Scope } from "../harness/scope.js";

export interface Scheduler {
  /** With the versions that ran. */
  label: string;
  /** Adds a one-off task for each instant. They are whole seconds, as MariaDB has no finer ones. */
  schedule(dues: number[]): Promise<void>;
  /** All that have started so far, with the time that each took in its first line. */
  starts(): Promise<Start[]>;
  /** Whether the end of every task that has started is recorded. The peers are not asked this. */
  isAtRest?(): Promise<boolean>;
}

/** Gives the name of the Debian package if that is missing. */
export type Contender = (scope: Scope, settings: Settings) => Promise<Scheduler | { missing: string }>;
