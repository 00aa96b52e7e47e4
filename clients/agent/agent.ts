import { randomUUID } from "node:crypto";
import type { Instant } from "../../shared/calendar/index.js";
import { AGENT_PROTOCOL } from "../../shared/model/api/agent-protocol.js";
import type { ReplyOf } from "../../shared/model/api/endpoints.js";
import { type Clock, SECOND, systemClock } from "../../shared/model/clock.js";
import { isPermanent, messageOf } from "../../shared/model/errors.js";
import type { LegSpec } from "../../shared/model/run.js";
import { failure } from "../../shared/model/task/status.js";
import { HostPool } from "../../shared/programs/procedure/host-pool.js";
import { shellExecutor } from "../../shared/programs/shell/index.js";
import { runEndSession, runSql } from "../../shared/programs/sql/index.js";
import type { Stop } from "../../shared/programs/supervisor/control.js";
import { retry } from "../../shared/programs/supervisor/retry.js";
import { ZONE_DATA } from "../../shared/time/zone-data.js";
import { type AgentDeps, AgentLeg, type Claim } from "./agent-leg.js";
import { answerQuestion } from "./answer-question.js";
import { anyClaimReply } from "./claim-reply.js";
import { InboxReaders } from "./inbox-readers.js";
import { InterruptibleSleep } from "./interruptible-sleep.js";
import { DEFAULT_CONCURRENCY, DEFAULT_POLL_MS } from "./limits.js";
import type { AgentLog } from "./log.js";
import { ServerClient, type ServerClientOptions } from "./server-client.js";
import { Watcher } from "./watcher.js";

const MAX_HEARTBEAT_INTERVAL_MS = 5 * SECOND;
const PRESENCE_WHILE_FULL_MS = 15 * SECOND;
/** Time for a program to be killed after its grace, and for the result to arrive. */
const MAX_SHUTDOWN_MS = 25 * SECOND;

/** A request from SQL may become a leg for this agent, so for a moment after one it asks for legs more often. */
const AFTER_REQUEST = { pollMs: 100, forMs: SECOND };

const SHUT_DOWN: Stop = { status: "error", error: failure("agent-stopped", "The agent was shut down during the task") };

type ClaimAnswer = ReplyOf<"agentClaim"> & { sentAt: Instant };

export interface AgentOptions extends ServerClientOptions {
  token: string;
  /** The bundle of procedures. */
  hostFile: string;
  /** Loads the bundle first, and refuses to work if that fails. */
  preload?: boolean;
  /** What programs inherit, but for the token. */
  env: NodeJS.ProcessEnv;
  concurrency?: number;
  pollMs?: number;
  /** How often a running leg reports, and a watched folder is read. By default each poll, up to 5 seconds. */
  beatMs?: number;
  /** How long before the silence limit a program is told to stop when the server does not answer. By default 15 seconds. */
  maxStopMs?: number;
  clock?: Clock;
  log?: AgentLog;
}

/** Claims legs, carries them out and watches folders, from its making until `close`. */
export class Agent {
  /** Resolves when the agent has been closed, and rejects when the server refuses it. No program runs after either. */
  readonly done: Promise<void>;
  private readonly deps: AgentDeps;
  private readonly running = new Map<AgentLeg, Promise<void>>();
  private readonly closing = new AbortController();
  private readonly abandoning = new AbortController();
  private readonly pollSleep: InterruptibleSleep;
  private readonly watcher: Watcher;
  private readonly inboxes: InboxReaders;
  private expectsLegUntil = Number.NEGATIVE_INFINITY;

  constructor(private readonly options: AgentOptions) {
    const { hostFile, token, clock = systemClock, log = (): void => {}, pollMs = DEFAULT_POLL_MS } = options;
    const { beatMs = Math.min(pollMs, MAX_HEARTBEAT_INTERVAL_MS), maxStopMs } = options;
    const link = new ServerClient(options, clock, log);
    const env = Object.fromEntries(
      Object.entries(options.env).filter(([name, value]) => name !== "BELFRY_TOKEN" && !value?.includes(token)),
    );
    const hosts = new HostPool({ hostFile, env, most: this.concurrency });
    const executors = { shell: shellExecutor({ env }), sql: runSql, "end-session": runEndSession };
    this.deps = { link, clock, log, beatMs, maxStopMs, hosts, executors };
    this.pollSleep = new InterruptibleSleep(clock);
    this.inboxes = new InboxReaders(this.deps, () => {
      this.expectsLegUntil = clock.now() + AFTER_REQUEST.forMs;
      this.pollSleep.wake();
    });
    this.watcher = new Watcher(this.deps, this.closing.signal, (inboxes) => this.inboxes.serve(inboxes));
    this.done = this.work();
  }

  /** Asks for a leg and for its watches now, without waiting for the next poll. */
  wake(): void {
    this.watcher.wake();
    this.pollSleep.wake();
  }

  /** Stops the programs and reports them. What is not delivered within `timeoutMs` is given up. */
  async close(timeoutMs = MAX_SHUTDOWN_MS): Promise<void> {
    this.closing.abort(null);
    this.wake();
    for (const agentLeg of this.running.keys()) agentLeg.stop(SHUT_DOWN);
    const timer = setTimeout(() => this.abandon(new Error("The agent was shut down.")), timeoutMs);
    await this.done.catch(() => {});
    clearTimeout(timer);
  }

  private get concurrency(): number {
    return this.options.concurrency ?? DEFAULT_CONCURRENCY;
  }

  private get pollMs(): number {
    const { pollMs = DEFAULT_POLL_MS } = this.options;
    return this.deps.clock.now() < this.expectsLegUntil ? Math.min(pollMs, AFTER_REQUEST.pollMs) : pollMs;
  }

  private async work(): Promise<void> {
    const { hosts } = this.deps;
    try {
      if (this.options.preload) await hosts.warm(this.closing.signal);
      // Not waited for at the end, as a look at a dead network share never returns.
      void this.watcher.run();
      await this.claimLegs();
    } catch (cause) {
      if (this.closing.signal.aborted) return;
      const error = new Error(`The agent cannot work: ${messageOf(cause)}`, { cause });
      this.abandon(error);
      throw error;
    } finally {
      this.closing.abort(null);
      await Promise.all([this.inboxes.close(), ...this.running.values()]);
      await hosts.close();
    }
  }

  private async claimLegs(): Promise<void> {
    const { log } = this.deps;
    for (let isFirst = true; !this.closing.signal.aborted; isFirst = false) {
      const claim = this.running.size < this.concurrency ? randomUUID() : undefined;
      const { agent, job: legSpec, sentAt, leaseMs, question } = await this.ask(claim);
      if (question) void answerQuestion(this.deps, question);
      if (isFirst) log({ event: "ready", message: `Agent ${agent} takes tasks from ${this.options.url}.` });
      if (legSpec && claim) this.begin(legSpec, { id: claim, sentAt, leaseMs });
      else await this.pollSleep.sleep(claim ? this.pollMs : PRESENCE_WHILE_FULL_MS);
    }
  }

  /** Closing ends the retries but not the call under way, as its reply may hold a leg that must then be reported. */
  private ask(claim: string | undefined): Promise<ClaimAnswer> {
    const { link, clock } = this.deps;
    const { signal } = this.abandoning;
    const attempt = async (): Promise<ClaimAnswer> => {
      const sentAt = clock.now();
      const reply = await link
        .once("agentClaim", { body: { claim, protocol: AGENT_PROTOCOL, zoneData: ZONE_DATA }, signal })
        .catch((error) => {
          // A server of the first release refuses the fields `protocol` and `zoneData`.
          if (!isPermanent(error) || error.status !== 400) throw error;
          return link.once("agentClaim", { body: { claim }, signal });
        });
      return { ...anyClaimReply.parse(reply), sentAt };
    };
    return retry(clock, Number.POSITIVE_INFINITY, attempt, this.closing.signal);
  }

  private begin(legSpec: LegSpec, claim: Claim): void {
    const agentLeg = new AgentLeg({ ...legSpec, secrets: [...legSpec.secrets, this.options.token] }, claim, this.deps);
    if (this.closing.signal.aborted) agentLeg.stop(SHUT_DOWN);
    const ended = agentLeg.run().then(() => {
      if (this.running.size >= this.concurrency) this.pollSleep.wake();
      this.running.delete(agentLeg);
    });
    this.running.set(agentLeg, ended);
  }

  private abandon(why: Error): void {
    this.abandoning.abort(why);
    for (const agentLeg of this.running.keys()) agentLeg.drop(why);
  }
}
