import type { Instant } from "../../shared/calendar/index.js";
import { type Clock, SECOND } from "../../shared/model/clock.js";

/** A shell program has 10 seconds of grace, a procedure 5, and a SQL cancel takes up to 8. */
const DEFAULT_MAX_STOP_MS = 15 * SECOND;
/** The last part of the time to stop, in which the program gets no more grace. */
const FORCED_SHARE = 1 / 3;
const HEARTBEATS_PER_LEASE = 4;

export interface LeaseOptions {
  clock: Clock;
  /** How long before the lease ends the program is told to stop. It is never more than half the lease. */
  maxStopMs?: number | undefined;
  onStop(silentMs: number): void;
  onForce(): void;
}

/**
 * The time for which the server keeps a task's slot without hearing from the agent. It counts from when the last
 * acknowledged heartbeat was sent, as the server cannot have received it any earlier.
 *
 *   sent ------------------- onStop ---------- onForce ----- the server frees the slot
 */
export class Lease {
  private sentAt = Number.NEGATIVE_INFINITY;
  private lengthMs = 0;
  private isShortened = false;
  private isClosed = false;
  private timers = new AbortController();

  constructor(private readonly options: LeaseOptions) {}

  /** The longest wait for the next heartbeat that leaves time for several more before the program is stopped. */
  get heartbeatMs(): number {
    return this.lengthMs ? (this.lengthMs - this.stopMs) / HEARTBEATS_PER_LEASE : Number.POSITIVE_INFINITY;
  }

  /** The length to confirm to the server after it has shortened the lease, with 0 for no lease. */
  get unconfirmedMs(): number | undefined {
    return this.isShortened ? this.lengthMs : undefined;
  }

  confirmed(lengthMs: number | undefined): void {
    if (lengthMs === this.lengthMs) this.isShortened = false;
  }

  /** Takes the server's answer to a call that was sent at `sentAt`. Without a length, the program may run on. */
  renew(sentAt: Instant, lengthMs = 0): void {
    if (this.isClosed || (sentAt < this.sentAt && this.sentAt <= this.options.clock.now())) return;
    this.isShortened ||= lengthMs < this.lengthMs;
    this.sentAt = sentAt;
    this.lengthMs = lengthMs;
    this.timers.abort(null);
    if (lengthMs === 0) return;
    this.timers = new AbortController();
    const endsAt = sentAt + lengthMs;
    this.at(endsAt - this.stopMs, () => this.options.onStop(this.options.clock.now() - sentAt));
    this.at(endsAt - this.stopMs * FORCED_SHARE, this.options.onForce);
  }

  close(): void {
    this.isClosed = true;
    this.timers.abort(null);
  }

  private get stopMs(): number {
    return Math.min(this.options.maxStopMs ?? DEFAULT_MAX_STOP_MS, this.lengthMs / 2);
  }

  /** If the time has passed, the callback runs at once, so that a claim which was answered too late starts no program. */
  private at(time: Instant, callback: () => void): void {
    const { clock } = this.options;
    const { signal } = this.timers;
    if (time <= clock.now()) callback();
    else void clock.sleepUntil(time, signal).then(() => signal.aborted || callback());
  }
}
