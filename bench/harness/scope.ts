import { type ChildProcess, type SpawnOptions, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { SECOND } from "../../shared/model/clock.js";

const STOP_TIMEOUT_MS = 20 * SECOND;
const open = new Set<Scope>();

/** Owns the folders, processes and connections of one measure, and ends them in reverse order. */
export class Scope {
  private readonly undo: (() => unknown)[] = [];
  private closing: Promise<void> | undefined;

  defer(step: () => unknown): void {
    this.undo.push(step);
  }

  folder(): string {
    const folder = mkdtempSync(join(tmpdir(), "belfry-bench-"));
    this.defer(() => rmSync(folder, { recursive: true, force: true }));
    return folder;
  }

  spawn(command: string, args: string[], options: SpawnOptions): ChildProcess {
    const child = spawn(command, args, options);
    this.defer(async () => {
      if (!child.kill("SIGTERM")) return;
      const timer = setTimeout(() => child.kill("SIGKILL"), STOP_TIMEOUT_MS);
      await once(child, "exit");
      clearTimeout(timer);
    });
    return child;
  }

  close(): Promise<void> {
    this.closing ??= this.unwind();
    return this.closing;
  }

  private async unwind(): Promise<void> {
    for (let step = this.undo.pop(); step; step = this.undo.pop()) {
      try {
        await step();
      } catch (error) {
        console.error(error);
      }
    }
  }
}

export async function scoped<Result>(work: (scope: Scope) => Promise<Result>): Promise<Result> {
  const scope = new Scope();
  open.add(scope);
  try {
    return await work(scope);
  } finally {
    await scope.close();
    open.delete(scope);
  }
}

export async function closeScopes(): Promise<void> {
  await Promise.all([...open].map((scope) => scope.close()));
}
