import type { Clock } from "../../../shared/model/clock.js";
import type { BelfryClient } from "../../sdk/index.js";

/** One line of the report. Only "failed" changes the exit code. */
export type CheckResult = {
  /** What the line is about, if the check looks at several things, such as a connection's name. */
  subject?: string;
  detail: string;
} & ({ status: "ok" | "skipped" } | { status: "warning" | "failed"; advice: string });

export interface CheckContext {
  /** Its user is an administrator. */
  client: BelfryClient;
  clock: Clock;
  /** Aborts when the user interrupts the command. */
  signal: AbortSignal;
  /** Begins the name of everything that this run of the doctor creates. */
  prefix: string;
  /** Registers how to remove something. Call it before creating that thing. Removals run last to first. */
  cleanUp(what: string, remove: () => Promise<unknown>): void;
}

/** All checks run at the same time. An error that one throws is reported as its failure. */
export interface DoctorCheck {
  name: string;
  /** Returns no result if there is nothing to check. */
  run(context: CheckContext): Promise<CheckResult[]>;
}
