import { type ClaimedLeg, extentSchema } from "../../shared/model/api/agent-protocol.js";
import type { ReplyOf } from "../../shared/model/api/endpoints.js";
import type { DatabaseSession } from "../../shared/model/database-session.js";
import { type BelfryError, messageOf } from "../../shared/model/errors.js";
import {
  type Child,
  childSchema,
  type Job,
  type Line,
  type Progress,
  type RunChannel,
  type Signals,
  signalsSchema,
} from "../../shared/model/run.js";
import { failure } from "../../shared/model/task/status.js";
import { type SuperviseOptions, supervise } from "../../shared/programs/supervise.js";
import type { Stop } from "../../shared/programs/supervisor/control.js";
import { isRefusal, retry } from "../../shared/programs/supervisor/retry.js";
import type { Link } from "./link.js";
import type { AgentLog } from "./log.js";
import { Outbox } from "./outbox.js";
import type { Batch } from "./spool.js";

const NOT_RUNNING = "OSC-10065";

export interface Workplace extends Pick<SuperviseOptions, "clock" | "hosts" | "executors"> {
  link: Link;
  log: AgentLog;
  /** How often a running job reports, and a watched folder is read. */
  beatMs: number;
}

/** One claimed job, from its start to the delivery of its result. It is the job's channel to the server. */
export class Assignment implements RunChannel {
  private readonly leg: ClaimedLeg;
  private readonly outbox = new Outbox((batch, onDelay) => this.deliver(batch, onDelay));
  /** Null once the server has cut the destination's output. */
  private readonly extents = new Map<string, ReplyOf<"agentWrite"> | null>();
  private readonly stopping = new AbortController();
  private readonly dropping = new AbortController();
  private lastPulse: { at: number; progress: Progress | undefined; signals: Signals } | undefined;

  constructor(
    private readonly job: Job,
    claim: string,
    private readonly place: Workplace,
  ) {
    this.leg = { taskId: job.taskId, leg: job.leg, claim };
  }

  /** Never rejects. */
  async carryOut(): Promise<void> {
    const { link, log, clock, hosts, executors } = this.place;
    const { taskId, script } = this.job;
    log({ event: "started", taskId, message: `Task ${taskId} (${script}) has started.` });
    const outcome = await supervise(this.job, { channel: this, clock, hosts, executors, stop: this.stopping.signal });
    // The server takes no output after the result.
    await this.outbox.drained();
    const ending = `Task ${taskId} (${script}) has ended: ${outcome.status}.`;
    try {
      await link.persist("agentFinish", { ...this.leg, outcome }, this.dropping.signal);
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
  async pulse(progress: Progress | undefined): Promise<Signals> {
    const { link, clock, beatMs } = this.place;
    const at = clock.now();
    const last = this.lastPulse;
    const isRecent = last && at >= last.at && at < last.at + beatMs;
    if (isRecent && progress === last.progress) return last.signals;
    try {
      const reply = await link.once("agentPulse", { body: { ...this.leg, progress }, signal: this.dropping.signal });
      this.lastPulse = { at, progress, signals: signalsSchema.parse(reply) };
      return this.lastPulse.signals;
    } catch (error) {
      if (isDisowned(error)) this.drop(error);
      throw error;
    }
  }

  async recordSession(session: DatabaseSession): Promise<void> {
    await this.place.link.persist("agentSession", { ...this.leg, session }, this.stopping.signal);
  }

  async submit(request: unknown, ordinal: number): Promise<Child> {
    const body = { ...this.leg, request, ordinal };
    return childSchema.parse(await this.place.link.persist("agentSubmit", body, this.stopping.signal));
  }

  private async deliver({ destination, lines }: Batch, onDelay: () => void): Promise<void> {
    const { link, log, clock } = this.place;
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
      const { taskId } = this.job;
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
  return isRefusal(error) && (error.code === NOT_RUNNING || error.status === 401);
}
