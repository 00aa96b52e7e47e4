import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as pause } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import * as z from "zod";

const CLI = fileURLToPath(new URL("../../dist/clients/cli/main.js", import.meta.url));
const PROCEDURES = fileURLToPath(new URL("procedures.ts", import.meta.url));
const ORPHAN_TIMEOUT_MS = 10_000;

/** `belfry local`, in a process of its own. */
export class Server {
  private readonly token = randomUUID();
  private child: ChildProcess | undefined;
  private url: string | undefined;

  constructor(
    private readonly folder: string,
    private readonly journal: string,
  ) {}

  get hasDied(): boolean {
    return this.url !== undefined && (this.child?.exitCode !== null || this.child.signalCode !== null);
  }

  async start(signal: AbortSignal): Promise<void> {
    const flags = ["--port", "0", "--json", "--data", join(this.folder, "data"), "--procedures", PROCEDURES];
    const child = spawn(process.execPath, [CLI, "local", ...flags], {
      env: { ...process.env, BELFRY_TOKEN: this.token, SOAK_JOURNAL: this.journal },
      stdio: ["ignore", "pipe", "inherit"],
    });
    this.child = child;
    for await (const line of createInterface({ input: child.stdout, signal })) {
      this.url = z.object({ url: z.string() }).parse(JSON.parse(line)).url;
      return;
    }
    signal.throwIfAborted();
    throw new Error("belfry local ended before it was ready.");
  }

  /** Sends SIGKILL to the server alone, and gives the processes that outlive it. */
  async kill(): Promise<string[]> {
    const { child } = this;
    this.url = undefined;
    if (child?.pid === undefined || child.exitCode !== null || child.signalCode !== null) return [];
    const family = new Set([child.pid]);
    const before = processes();
    for (const pid of family) for (const each of before) if (each.parent === pid) family.add(each.pid);
    child.kill("SIGKILL");
    await once(child, "exit");
    for (const end = Date.now() + ORPHAN_TIMEOUT_MS; ; await pause(100)) {
      const left = processes().filter(({ pid, command }) => family.has(pid) || command.includes(this.folder));
      if (left.length === 0 || Date.now() > end) return left.map(({ pid, command }) => `${pid} ${command}`);
    }
  }

  /** Repeats a request until a server has answered it, as a client with an Idempotency-Key may. */
  async request(method: string, path: string, body: object, signal: AbortSignal): Promise<unknown> {
    const headers = {
      authorization: `Bearer ${this.token}`,
      "content-type": "application/json",
      "idempotency-key": randomUUID(),
    };
    for (; ; await pause(50, undefined, { signal })) {
      if (this.url === undefined) continue;
      const reply = await fetch(`${this.url}/v1${path}`, { method, headers, body: JSON.stringify(body) })
        .then(async (response) => ({ status: response.status, text: await response.text() }))
        .catch(() => undefined);
      if (!reply || reply.status >= 500 || reply.status === 429) continue;
      if (reply.status >= 400) throw new Error(`${method} ${path} was refused: ${reply.text}`);
      return JSON.parse(reply.text);
    }
  }
}

/** Those that live: a zombie has ended, and only waits to be collected. */
function processes(): { pid: number; parent: number; command: string }[] {
  const listing = execFileSync("ps", ["-A", "-ww", "-o", "pid=,ppid=,stat=,args="], {
    encoding: "utf8",
    maxBuffer: 1 << 26,
  });
  return [...listing.matchAll(/^ *(\d+) +(\d+) +[^Z ]\S* +(.*)$/gm)].map(([, pid, parent, command = ""]) => ({
    pid: Number(pid),
    parent: Number(parent),
    command,
  }));
}
