import type { Instant } from "../../calendar/index.js";
import { MINUTE } from "../../model/clock.js";
import type { DatabaseSession } from "../../model/database-session.js";
import {
  type Child,
  childSchema,
  DEFAULT_DESTINATION,
  type Line,
  type Outcome,
  type Progress,
  type RunChannel,
  type Signals,
} from "../../model/run.js";
import { retry } from "../../programs/supervisor/retry.js";
import type { Extent } from "../../store/output.js";
import { type LegRef, legId, type RunRecord } from "../../store/runs.js";
import { logFailure, type Services } from "../context.js";
import { heartbeat, recordSession, withOutcome, writeLines } from "./report.js";

/** The runner's channel, which writes straight to the store. */
export class StoreChannel implements RunChannel {
  private readonly extents: Map<string, Extent>;
  private heldBack: { destination: string; lines: Line[] } | undefined;

  /** `record` is kept up to date, which saves a read before each write. */
  constructor(
    private readonly services: Services,
    private readonly leg: LegRef,
    private readonly claim: string,
    private record: RunRecord,
  ) {
    this.extents = new Map(leg.leg === 1 ? [[DEFAULT_DESTINATION, { lines: 0, bytes: 0 }]] : []);
  }

  async write(destination: string, lines: Line[], isLast = false): Promise<void> {
    const { services, leg, extents } = this;
    // The position is fixed before any line is written, so that a repeated write lands on the same line numbers.
    const extent = extents.get(destination) ?? (await writeLines(services, leg.taskId, destination, undefined, []));
    extents.set(destination, extent);
    if (isLast) this.heldBack = { destination, lines };
    else extents.set(destination, await writeLines(services, leg.taskId, destination, extent, lines));
  }

  async heartbeat(progress: Progress | undefined): Promise<Signals> {
    const { record, signals } = await heartbeat(this.services, this.leg, this.record, progress);
    this.record = record;
    return signals;
  }

  async recordSession(session: DatabaseSession): Promise<void> {
    this.record = await recordSession(this.services, this.leg, this.record, session);
  }

  submit(request: unknown, ordinal: number): Promise<Child> {
    const { invoker, names } = this.services;
    return invoker.call(names.children, { ...this.leg, claim: this.claim, ordinal, request }, childSchema);
  }

  /**
   * Writes the outcome and the last output, in one call. The outcome is retried until the deadline, so that a short
   * outage of the store does not make a known result unknown. Returns the record as it then is.
   */
  async finish(outcome: Outcome, hasSecrets: boolean, deadline: Instant): Promise<RunRecord> {
    const { services, leg, heldBack } = this;
    const { store, clock } = services;
    const left = deadline - clock.now();
    // A record that has an outcome was given up on, and a late result does not replace that.
    const isLate = this.record.outcome !== undefined;
    const ended = isLate
      ? this.record
      : await retry(clock, left, () => withOutcome(services, this.record, outcome, hasSecrets));
    await Promise.all([
      heldBack &&
        logFailure(services, "store a task's last output", { taskId: leg.taskId }, () =>
          retry(clock, Math.min(left, MINUTE), () => this.write(heldBack.destination, heldBack.lines)),
        ),
      isLate || retry(clock, left, () => store.runs.overwrite(legId(leg), ended)),
    ]);
    return ended;
  }
}
