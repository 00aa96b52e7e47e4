import { EventEmitter } from "node:events";
import type { Instant } from "../../calendar/index.js";
import { type Clock, SECOND } from "../../model/clock.js";
import type { LegSpec, Progress, RunChannel, Signals, Suspension } from "../../model/run.js";
import { failure } from "../../model/task/status.js";
import type { YieldRequest } from "../procedure/protocol.js";
import { retry } from "./retry.js";

const HEARTBEAT_EVERY_MS = SECOND;
const STOP_BEFORE_DEADLINE_MS = 20 * SECOND;
const YIELD_AFTER_SHARE = 2 / 3;

export type Stop = NonNullable<Signals["stop"]>;

/** What operators and the time limit ask of a leg. It keeps the heartbeat going from its making until `close`. */
export class Control extends EventEmitter<{ tracing: [on: boolean]; yield: [] }> {
  stop: Stop | undefined;
  /** The last one asked for. A procedure can have yielded to it just before it was withdrawn. */
  suspension: Suspension | undefined;
  progress: Progress | undefined;
  tracing: boolean;
  private readonly stopper = new AbortController();
  private readonly closing = new AbortController();
  private readonly heartbeating: Promise<void>;
  private signals: Signals;
  private sentProgress: Progress | undefined;
  private timeIsShort = false;

  constructor(
    legSpec: LegSpec,
    private readonly channel: RunChannel,
    private readonly clock: Clock,
    deadline: Instant | undefined,
  ) {
    super();
    this.tracing = legSpec.trace;
    this.signals = { trace: legSpec.trace };
    this.heartbeating = this.sendHeartbeats();
    if (deadline !== undefined) this.watchDeadline(deadline);
  }

  /** Aborts when the program must stop, with the Failure as its reason. */
  get signal(): AbortSignal {
    return this.stopper.signal;
  }

  get yieldFor(): YieldRequest {
    if (this.signals.suspend) return "suspend";
    return this.timeIsShort ? "time-limit" : undefined;
  }

  stopHeartbeat(): void {
    this.closing.abort(null);
  }

  async close(): Promise<void> {
    this.stopHeartbeat();
    await this.heartbeating;
    if (this.progress === this.sentProgress) return;
    await retry(this.clock, 0, () => this.channel.heartbeat(this.progress)).catch(() => {});
  }

  private async reached(at: Instant): Promise<boolean> {
    await this.clock.sleepUntil(at, this.closing.signal);
    return !this.closing.signal.aborted;
  }

  private async sendHeartbeats(): Promise<void> {
    while (await this.reached(this.clock.now() + HEARTBEAT_EVERY_MS)) {
      const { progress } = this;
      try {
        this.applySignals(await this.channel.heartbeat(progress));
        this.sentProgress = progress;
      } catch {
        // The next heartbeat is the retry.
      }
    }
  }

  private applySignals(signals: Signals): void {
    const before = this.signals;
    this.signals = { ...signals };
    this.suspension = signals.suspend ?? this.suspension;
    if (signals.stop) this.requestStop(signals.stop);
    if (Boolean(signals.suspend) !== Boolean(before.suspend)) this.emit("yield");
    // Only a change counts, or each heartbeat would undo the procedure's own `setTrace`.
    if (signals.trace !== before.trace) this.emit("tracing", signals.trace);
  }

  requestStop(stop: Stop): void {
    this.stop ??= stop;
    this.stopper.abort(stop.error);
  }

  private watchDeadline(deadline: Instant): void {
    const now = this.clock.now();
    void this.reached(now + Math.ceil((deadline - now) * YIELD_AFTER_SHARE)).then((reached) => {
      this.timeIsShort = reached;
      if (reached) this.emit("yield");
    });
    void this.reached(deadline - STOP_BEFORE_DEADLINE_MS).then((reached) => {
      const message = "The runner's time ran out. Longer work needs run.checkpoint, or an agent";
      if (reached) this.requestStop({ status: "error", error: failure("time-limit", message) });
    });
  }
}
