import type { Instant } from "../calendar/index.js";
import type { DatabaseSession } from "../model/database-session.js";
import type { Outcome, Progress, Ticket } from "../model/run.js";
import { Documents } from "./documents.js";
import type { Table } from "./table.js";

/** What is known of one leg. Creating it is the claim: whoever does, and nobody else, may start the program. */
export interface RunRecord {
  /** Chosen by the claimant. Missing when the tick made the record, to keep anyone from starting the leg. */
  claim?: string;
  aliveAt: Instant;
  /** When Lambda ends the runner that has the claim, if nothing else does. */
  deadline?: Instant;
  /** How long after `aliveAt` the agent that has the claim may still be running the program, if it was given a lease. */
  leaseMs?: number;
  hasPulsed?: boolean;
  progress?: Progress;
  session?: DatabaseSession;
  outcome?: Outcome;
  /** The checkpoint's state, when the task has hidden values that it could hold. */
  sealedState?: string;
}

export type Leg = Pick<Ticket, "taskId" | "leg">;

export function legId({ taskId, leg }: Leg): string {
  return `${taskId}.${leg}`;
}

/** Run records lie in the output table, the only one that the runner may write to. */
export class Runs extends Documents<RunRecord> {
  constructor(table: Table) {
    super(table, {
      key: (id) => {
        const [taskId = "", leg] = id.split(".");
        return { pk: taskId, sk: `RUN#${leg}` };
      },
    });
  }
}
