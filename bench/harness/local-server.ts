import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import * as z from "zod";
import { BelfryClient, type TaskRequest } from "../../clients/sdk/index.js";
import { MINUTE } from "../../shared/model/clock.js";
import { MAX_BATCH_TASKS } from "../../shared/model/task/requests.js";
import type { Settings } from "./report.js";
import type { Scope } from "./scope.js";

export const CLI = fileURLToPath(new URL("../../dist/clients/cli/main.js", import.meta.url));
const PROBE = new URL("probe.mjs", import.meta.url).href;
export const PROCEDURES = fileURLToPath(new URL("procedures.ts", import.meta.url));

export interface Start {
  due: number;
  at: number;
}

export interface LocalServer {
  pid: number;
  url: string;
  token: string;
  client: BelfryClient;
  submit(tasks: TaskRequest[]): Promise<void>;
  /** What the script STAMP has recorded so far. */
  starts(): Promise<Start[]>;
  /** Bytes, after a garbage collection. */
  liveMemory(): Promise<number>;
}

/** The built `belfry local`, in a process of its own. */
export async function startLocalServer(scope: Scope, { profile }: Settings): Promise<LocalServer> {
  const [folder, token] = [scope.folder(), randomUUID()];
  const journal = join(folder, "journal");
  writeFileSync(journal, "");
  const node = ["--expose-gc", "--import", PROBE, ...(profile ? ["--cpu-prof", "--cpu-prof-dir", profile] : [])];
  const flags = ["--port", "0", "--json", "--data", join(folder, "data"), "--procedures", PROCEDURES];
  const child = scope.spawn(process.execPath, [...node, CLI, "local", ...flags], {
    env: { ...process.env, BELFRY_TOKEN: token, BENCH_JOURNAL: journal },
    stdio: ["ignore", "pipe", "inherit", "ipc"],
  });
  const { pid, stdout } = child;
  if (pid === undefined || !stdout) throw new Error("belfry local did not start.");
  const url = await announcedUrl(stdout);
  const client = new BelfryClient({ url, token });
  await client.definitions("scripts").put("STAMP", { program: { type: "procedure", name: "stamp" } });
  return {
    pid,
    url,
    token,
    client,
    async submit(tasks) {
      for (let from = 0; from < tasks.length; from += MAX_BATCH_TASKS)
        await client.tasks.submitBatch(tasks.slice(from, from + MAX_BATCH_TASKS));
    },
    starts: async () =>
      [...readFileSync(journal, "utf8").matchAll(/(\d+) (\d+)\n/g)].map(([, due, at]) => ({
        due: Number(due),
        at: Number(at),
      })),
    async liveMemory() {
      child.send("measure");
      const [bytes] = await once(child, "message", { signal: AbortSignal.timeout(MINUTE) });
      return z.number().parse(bytes);
    },
  };
}

async function announcedUrl(input: NodeJS.ReadableStream): Promise<string> {
  for await (const line of createInterface({ input, signal: AbortSignal.timeout(2 * MINUTE) }))
    return z.object({ url: z.string() }).parse(JSON.parse(line)).url;
  throw new Error("belfry local did not become ready.");
}

/** Compiled code and caches make the live heap differ by this much with no leak. */
export const HEAP_NOISE = 0.05;
