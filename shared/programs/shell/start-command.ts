import { spawn } from "node:child_process";
import { once } from "node:events";
import type { Readable } from "node:stream";
import { newMark, ProcessTree } from "../processes/process-tree.js";
import { Reaper } from "../reaper.js";
import type { ShellCommand } from "./command.js";

// The program waits for a line, which comes once the reaper knows of it. So no death of the agent leaves it running.
const LAUNCHER = '( read -r _ ) && exec "$@" 2>&1 </dev/null';

export interface Exit {
  code: number | null;
  signal: NodeJS.Signals | null;
}

export interface RunningCommand {
  /** Standard output and standard error, in the order in which they were written. */
  output: Readable;
  /** The end of the program itself. Its children may still run. */
  exit: Promise<Exit>;
  tree: ProcessTree;
  /** Call it once the tree has been killed. */
  close(): void;
}

/** Starts the command as the leader of a new session. If the agent dies, its processes and `folder` go too. */
export async function startCommand({ argv, env }: ShellCommand, folder: string): Promise<RunningCommand> {
  const mark = newMark();
  const child = spawn("/bin/sh", ["-c", LAUNCHER, "belfry", ...argv], {
    env: { ...env, ...mark },
    detached: true,
    stdio: ["pipe", "pipe", "ignore"],
  });
  const exit = new Promise<Exit>((resolve) => child.once("exit", (code, signal) => resolve({ code, signal })));
  await once(child, "spawn");
  const { stdin, stdout } = child;
  const tree = new ProcessTree(child, mark);
  const reaper = new Reaper([folder]);
  reaper.watch(tree);
  // It fails only when the launcher is dead, which `exit` reports.
  stdin.on("error", () => {}).end("\n");
  return {
    output: stdout,
    exit,
    tree,
    close(): void {
      reaper.forget(tree);
      stdout.destroy();
      child.unref();
    },
  };
}
