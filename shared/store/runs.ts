import type { Instant } from "../calendar/index.js";
import type { DatabaseSession } from "../model/database-session.js";
import type { ExecutionInput, Outcome, Progress } from "../model/run.js";
import { DocumentStore } from "./documents.js";
import { stamped } from "./stamps.js";
import type { Table } from "./table.js";

/**
 * The record of one leg. Creating it claims the leg: only the runner or agent that created it may start the program.
 */
export interface RunRecord {
  /**
   * An id chosen by the runner or agent that claimed the leg. It is missing if the tick created the record, to keep
   * anyone from starting the leg.
   */
  claim?: string;
  aliveAt: Instant;
  /** When Lambda ends the runner that has the claim, if nothing else does. */
  deadline?: Instant;
  /** The id of the runner's invocation, if it was dispatched directly. Lambda reports a failure under this id. */
  requestId?: string;
  /** The id of the ECS task that has the claim. */
  container?: string;
  /** If the agent was given a lease, this is how long after `aliveAt` it may still be running the program. */
  leaseMs?: number;
  /** A heartbeat has arrived. */
  hasPulsed?: boolean;
  progress?: Progress;
  session?: DatabaseSession;
  outcome?: Outcome;
  /** The checkpoint's state, encrypted. It is used when the task has hidden values, which the state could contain. */
  sealedState?: string;
}

export type LegRef = Pick<ExecutionInput, "taskId" | "leg">;

export function legId({ taskId, leg }: LegRef): string {
  return `${taskId}.${leg}`;
}

/** Run records are stored in the output table, because that is the only table that the runner may write to. */
export class RunRecordStore extends DocumentStore<RunRecord> {
  constructor(table: Table) {
    super(table, {
      key: (id) => {
        const dot = id.indexOf(".");
        return { pk: id.slice(0, dot), sk: `RUN#${id.slice(dot + 1)}` };
      },
    });
  }

  /**
   * Writes the record without a condition, so that the write can share a call with the leg's last output. Only the
   * runner that has the claim may do this: until its deadline, nobody else writes the record.
   */
  overwrite(id: string, record: RunRecord): Promise<void> {
    return this.table.overwrite(this.itemOf(id, record, stamped(undefined)));
  }
}
