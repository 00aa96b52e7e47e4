import type { Instant } from "../../shared/calendar/index.js";
import { type ClaimedLeg, extentSchema, heartbeatReply } from "../../shared/model/api/agent-protocol.js";
import type { ReplyOf } from "../../shared/model/api/endpoints.js";
import { SECOND } from "../../shared/model/clock.js";
import type { DatabaseSession } from "../../shared/model/database-session.js";
import { type BelfryError, isPermanent, messageOf } from "../../shared/model/errors.js";
import {
  type Child,
  childSchema,
  type LegSpec,
  type Line,
  type Progress,
  type RunChannel,
  type Signals,
} from "../../shared/model/run.js";
import { failure } from "../../shared/model/task/status.js";
import { type SuperviseOptions, supervise } from "../../shared/programs/supervise.js";
import type { Stop } from "../../shared/programs/supervisor/control.js";
import { retry } from "../../shared/programs/supervisor/retry.js";
import { Lease } from "./lease.js";
import type { AgentLog } from "./log.js";
import { OutputQueue } from "./output-queue.js";
import type { ServerClient } from "./server-client.js";
import type { OutputBatch } from "./spool.js";

const NOT_RUNNING = "OSC-10065";

export interface AgentDeps extends Pick<SuperviseOptions, "clock" | "hosts" | "executors"> {
  link: ServerClient;
  log: AgentLog;
  /** How often a running leg reports, and a watched folder is read. */
  beatMs: number;
  maxStopMs: number | undefined;
}

/** The call that took a leg, and the lease that came with it. */
export interface Claim {
  id: string;
  sentAt: Instant;
  leaseMs: number | undefined;
}

/** One claimed leg, from its start to the delivery of its result. It is the leg's channel to the server. */
export class AgentLeg implements RunChannel {
  private readonly leg: ClaimedLeg;
  private readonly outbox = new OutputQueue((batch, onDelay) => this.deliver(batch, onDelay));
  /** Null once the server has cut the destination's output. */
  private readonly extents = new Map<string, ReplyOf<"agentWrite"> | null>();
  private readonly stopping = new AbortController();
  private readonly forcing = new AbortController();
  private readonly lease: Lease;
  private readonly dropping = new AbortController();
  private lastHeartbeat: { at: number; progress: Progress | undefined; signals: Signals } | undefined;

  constructor(
    private readonly legSpec: LegSpec,
    claim: Claim,
    private readonly deps: AgentDeps,
  ) {
    this.leg = { taskId: legSpec.taskId, leg: legSpec.leg, claim: claim.id };
    this.lease = new Lease({
      clock: deps.clock,
      maxStopMs: deps.maxStopMs,
      onStop: (silentMs) => this.stopAsCutOff(silentMs),
      onForce: () => this.forcing.abort(null),
    });
    this.lease.renew(claim.sentAt, claim.leaseMs);
  }

  /** Never rejects. */
  async run(): Promise<void> {
    const { link, log, clock, hosts, executors } = this.deps;
    const { taskId, script } = this.legSpec;
    log({ event: "started", taskId, message: `Task ${taskId} (${script}) has started.` });
    const signals = { stop: this.stopping.signal, force: this.forcing.signal };
    const outcome = await supervise(this.legSpec, { channel: this, clock, hosts, executors, ...signals });
    this.lease.close();
    // The server takes no output after the result.
    await this.outbox.drained();
    const ending = `Task ${taskId} (${script}) has ended: ${outcome.status}.`;
    try {
      await link.callUntilAnswered("agentFinish", { ...this.leg, outcome }, this.dropping.signal);
      log({ event: "ended", taskId, message: ending });
    } catch (error) {
      const why = messageOf(this.dropping.signal.reason ?? error);
      log({ event: "dropped", taskId, message: `${ending} The server has not confirmed that. ${why}` });
    }
  }

  /** Stops the program. Its output and result are still delivered. */
  stop(reason: Stop): void {
    this.stopping.abort(reason);
  }

  /** Stops the program, and delivers nothing more. */
  drop(why: Error): void {
    this.stop({ status: "unknown", error: failure("superseded", why.message) });
    this.dropping.abort(why);
  }

  write(destination: string, lines: Line[]): Promise<void> {
    return this.outbox.write(destination, lines);
  }

  /** The supervisor asks every second. Each call to the server costs money, so it is made once a beat. */
  async heartbeat(progress: Progress | undefined): Promise<Signals> {
    const { clock, beatMs } = this.deps;
    const { heartbeatMs, unconfirmedMs } = this.lease;
    const at = clock.now();
    const last = this.lastHeartbeat;
    const isRecent = last && at >= last.at && at < last.at + Math.min(beatMs, heartbeatMs);
    if (isRecent && progress === last.progress && unconfirmedMs === undefined) return last.signals;
    const answer = this.sendHeartbeat(progress);
    if (heartbeatMs === Number.POSITIVE_INFINITY) return answer;
    // A call that hangs must not use up the lease. The next one is sent beside it, and a late answer still counts.
    const answered = new AbortController();
    const late = clock.sleepUntil(at + heartbeatMs, answered.signal).then(() => undefined);
    const signals = await Promise.race([answer, late]).finally(() => answered.abort(null));
    return signals ?? this.lastHeartbeat?.signals ?? { trace: this.legSpec.trace };
  }

  private async sendHeartbeat(progress: Progress | undefined): Promise<Signals> {
    const { link, clock } = this.deps;
    const at = clock.now();
    // Only a server that has given a lease knows this field, and it is set only after such a server has shortened one.
    const heldLeaseMs = this.lease.unconfirmedMs;
    try {
      const body = { ...this.leg, progress, heldLeaseMs };
      const { leaseMs, ...signals } = heartbeatReply.parse(
        await link.once("agentPulse", { body, signal: this.dropping.signal }),
      );
      this.lease.confirmed(heldLeaseMs);
      // The server has given up the run, so the slot is free already.
      if (signals.stop?.error.code === "superseded") this.stop(signals.stop);
      else this.lease.renew(at, leaseMs);
      this.lastHeartbeat = { at, progress, signals };
      return signals;
    } catch (error) {
      if (isPermanent(error)) this.lease.confirmed(heldLeaseMs);
      if (isDisowned(error)) this.drop(error);
      throw error;
    }
  }

  private stopAsCutOff(silentMs: number): void {
    if (this.stopping.signal.aborted) return;
    const { taskId, script } = this.legSpec;
    const why = `the server had not answered for ${Math.round(silentMs / SECOND)} s, and frees the task's slot at the agent's silenceLimit`;
    this.deps.log({ event: "warning", taskId, message: `Task ${taskId} (${script}) is being stopped: ${why}.` });
    this.stop({ status: "error", error: failure("agent-cut-off", `The agent stopped the program, because ${why}`) });
  }

  async recordSession(session: DatabaseSession): Promise<void> {
    await this.deps.link
      .callUntilAnswered("agentSession", { ...this.leg, session }, this.stopping.signal)
      .catch((error) => {
        // A server of the first release does not have this route, and ends no sessions.
        if (!isPermanent(error) || error.code !== "no-such-route") throw error;
      });
  }

  async submit(request: unknown, ordinal: number): Promise<Child> {
    const body = { ...this.leg, request, ordinal };
    return childSchema.parse(await this.deps.link.callUntilAnswered("agentSubmit", body, this.stopping.signal));
  }

  private async deliver({ destination, lines }: OutputBatch, onDelay: () => void): Promise<void> {
    const { link, log, clock } = this.deps;
    const { signal } = this.dropping;
    const append = (lines: Line[], after?: ReplyOf<"agentWrite">): Promise<ReplyOf<"agentWrite">> => {
      const attempt = (): Promise<ReplyOf<"agentWrite">> =>
        link
          .once("agentWrite", { body: { ...this.leg, destination, after, lines }, signal })
          .then(extentSchema.parse)
          .catch((error) => {
            onDelay();
            throw error;
          });
      return retry(clock, Number.POSITIVE_INFINITY, attempt, signal);
    };
    const known = this.extents.get(destination);
    if (known === null) return;
    try {
      // Known before any line is sent, so that a write that is repeated lands on the same line numbers.
      const after = known ?? (await append([]));
      const extent = lines.length > 0 ? await append(lines, after) : after;
      this.extents.set(destination, extent.lines < after.lines + lines.length ? null : extent);
    } catch (error) {
      if (isDisowned(error)) this.drop(error);
      if (signal.aborted) return;
      const { taskId } = this.legSpec;
      log({
        event: "warning",
        taskId,
        message: `${lines.length} lines of task ${taskId} are lost: ${messageOf(error)}`,
      });
    }
  }
}

/** The server has given the run up, or no longer knows this agent. */
function isDisowned(error: unknown): error is BelfryError {
  return isPermanent(error) && (error.code === NOT_RUNNING || error.status === 401);
}
