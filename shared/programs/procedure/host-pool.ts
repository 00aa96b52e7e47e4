import { Reaper } from "../reaper.js";
import { waitingTime } from "../waiting-time.js";
import { isMarkedNoHooks } from "./host-file.js";
import { HostProcess } from "./host-process.js";
import { RunError } from "./run-error.js";

const DEFAULT_MAX_HOSTS = 200;
const STARTING_AT_ONCE = 3;
/** Beyond `most`, for hooks and checks: a procedure can hold the last host while it waits for its own hook. */
const SPARE_FOR_BRIEF_CALLS = 4;
const KEPT_IDLE = 2;
const IDLE_MS = 10_000;
/** Less than a host takes to start. While calls end this fast, more hosts would only compete for the cores. */
const QUICK_START_MS = 40;

export const POOL_CLOSED = "runner-died";

export interface HostPoolOptions {
  hostFile: string;
  env: NodeJS.ProcessEnv;
  /** How many procedures may run at once. */
  most?: number;
}

interface Waiter {
  resolve(host: HostProcess): void;
  reject(error: unknown): void;
}

/** Warm processes that run users' code, one call at a time each. Its times are real: they pace processes, not tasks. */
export class HostPool {
  /** The hooks that the module overrides; undefined until that is known. */
  hooks: readonly string[] | undefined;
  private readonly most: number;
  private readonly reaper = new Reaper();
  private readonly hosts = new Set<HostProcess>();
  private readonly idle = new Map<HostProcess, NodeJS.Timeout>();
  private readonly lent = new Map<HostProcess, { since: number; brief: boolean }>();
  private readonly waiting = { brief: new Set<Waiter>(), long: new Set<Waiter>() };
  private starting = 0;
  private lentLong = 0;
  private briskUntil = 0;
  private growLater: NodeJS.Timeout | undefined;
  private closed = false;

  constructor(private readonly options: HostPoolOptions) {
    this.most = options.most ?? DEFAULT_MAX_HOSTS;
    this.hooks = isMarkedNoHooks(options.hostFile) ? [] : undefined;
  }

  /** Resolves when a host is ready, and rejects if the procedures module does not load. */
  async warm(signal?: AbortSignal): Promise<void> {
    this.release(await this.acquire({ brief: true, signal }));
  }

  /** Ends every host, also those at work. */
  async close(): Promise<void> {
    this.closed = true;
    clearTimeout(this.growLater);
    for (const waiter of this.waiters()) waiter.reject(closedError());
    for (const host of this.hosts) host.kill();
    await Promise.all([...this.hosts].map((host) => host.closed));
  }

  /** A brief call, one with a time limit of seconds, goes ahead of tasks' procedures. */
  acquire({ brief, signal }: { brief: boolean; signal: AbortSignal | undefined }): Promise<HostProcess> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      if (this.closed) throw closedError();
      const queue = brief ? this.waiting.brief : this.waiting.long;
      const abort = (): void => waiter.reject(signal?.reason);
      const leaving =
        <Value>(settle: (value: Value) => void) =>
        (value: Value): void => {
          queue.delete(waiter);
          signal?.removeEventListener("abort", abort);
          settle(value);
        };
      const waiter: Waiter = { resolve: leaving(resolve), reject: leaving(reject) };
      signal?.addEventListener("abort", abort);
      queue.add(waiter);
      this.dispatch();
    });
  }

  release(host: HostProcess): void {
    const loan = this.lent.get(host);
    this.lent.delete(host);
    if (loan && !loan.brief) this.lentLong--;
    const now = waitingTime();
    if (loan && host.alive && now - loan.since < QUICK_START_MS) this.briskUntil = now + QUICK_START_MS;
    if (host.alive) this.rest(host);
    this.dispatch();
  }

  private rest(host: HostProcess): void {
    const retire = (): void => {
      if (this.idle.size <= KEPT_IDLE) return;
      this.wake(host);
      host.kill();
    };
    this.idle.set(host, setTimeout(retire, IDLE_MS).unref());
    host.keepParentAlive(false);
  }

  private wake(host: HostProcess): void {
    clearTimeout(this.idle.get(host));
    this.idle.delete(host);
  }

  private dispatch(): void {
    // The host that worked last goes first, so that the others can reach their retirement.
    for (const host of [...this.idle.keys()].reverse()) {
      const brief = this.waiting.brief.size > 0;
      const [waiter] = brief ? this.waiting.brief : this.lentLong < this.most ? this.waiting.long : [];
      if (!waiter) return;
      this.wake(host);
      if (!host.alive) continue;
      this.lent.set(host, { since: waitingTime(), brief });
      if (!brief) this.lentLong++;
      host.keepParentAlive(true);
      waiter.resolve(host);
    }
    this.grow();
  }

  private grow(): void {
    const { brief, long } = this.waiting;
    const wanted = brief.size + Math.min(long.size, this.most - this.lentLong);
    const most = this.most + (brief.size > 0 || this.lent.size > this.lentLong ? SPARE_FOR_BRIEF_CALLS : 0);
    while (this.starting < Math.min(wanted, STARTING_AT_ONCE) && this.hosts.size < most && !this.closed) {
      if (this.hosts.size >= STARTING_AT_ONCE && waitingTime() < this.briskUntil) {
        this.growLater ??= setTimeout(() => {
          this.growLater = undefined;
          this.dispatch();
        }, QUICK_START_MS);
        return;
      }
      void this.start();
    }
  }

  private async start(): Promise<void> {
    this.starting++;
    let host: HostProcess | undefined;
    try {
      host = this.spawn();
      this.hooks = await host.loaded;
      if (host.alive) this.rest(host);
    } catch (error) {
      host?.kill();
      // With no working host, the module will fail for all who wait. Otherwise the next start may well succeed.
      const waiters = this.waiters();
      const working = this.idle.size + this.lent.size > 0;
      for (const waiter of working ? waiters.slice(0, 1) : waiters) waiter.reject(error);
    }
    this.starting--;
    this.dispatch();
  }

  private spawn(): HostProcess {
    const host = new HostProcess(this.options.hostFile, this.options.env, this.reaper);
    this.hosts.add(host);
    void host.closed.then(() => {
      this.hosts.delete(host);
      this.wake(host);
      this.dispatch();
    });
    return host;
  }

  private waiters(): Waiter[] {
    return [...this.waiting.brief, ...this.waiting.long];
  }
}

function closedError(): RunError {
  return new RunError(POOL_CLOSED, "The runner shut down before the procedure started");
}
