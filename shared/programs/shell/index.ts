import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Readable } from "node:stream";
import { type Clock, SECOND } from "../../model/clock.js";
import { messageOf } from "../../model/errors.js";
import type { Outcome } from "../../model/run.js";
import { failure } from "../../model/task/status.js";
import type { Executor, ProgramContext } from "../program-context.js";
import { commandOf } from "./command.js";
import { LineReader } from "./line-reader.js";
import { type Exit, type RunningCommand, startCommand } from "./start-command.js";

export const KILL_GRACE_MS = 10 * SECOND;
/** How long a child such as `tee` may go on after the program has ended. A daemon needs that time to call `setsid`. */
const LINGER_MS = SECOND;
/** More than a pipe holds, so only a writer that has left the session can reach it. */
const MAX_REMAINDER_BYTES = 1_000_000;
const MAX_QUOTED_LINE_LENGTH = 500;

/** Runs scripts and executables on this host, with `env` as their environment. Agents and containers use it. */
export function shellExecutor({ env }: { env: NodeJS.ProcessEnv }): Executor {
  return async (context) => {
    const { legSpec, signal } = context;
    if (legSpec.program.type !== "shell") throw new Error("The shell executor needs a shell program");
    let folder: string | undefined;
    let running: RunningCommand | undefined;
    try {
      folder = await mkdtemp(join(tmpdir(), "belfry-"));
      const command = await commandOf(legSpec.program, legSpec, env, folder);
      signal.throwIfAborted();
      running = await startCommand(command, folder);
      return await watch(running, context);
    } catch (error) {
      if (running) {
        await running.tree.kill(context.clock);
        throw error;
      }
      const cause = messageOf(error).replace("spawn E2BIG", "its parameters are too long for this host");
      return { status: "error", error: failure("not-started", `The program did not start: ${cause}`) };
    } finally {
      running?.close();
      if (folder) await rm(folder, { recursive: true, force: true });
    }
  };
}

async function watch(running: RunningCommand, context: ProgramContext): Promise<Outcome> {
  const { clock, signal, force } = context;
  const { tree } = running;
  let lastLine = "";
  const lines = new LineReader((line) => {
    if (line.trim()) lastLine = line;
    context.output(line);
  });
  const killed = new AbortController();
  const copied = copy(running.output, lines, context, killed.signal);

  const exit = await unlessAborted(running.exit, signal);
  let isGraceOver = false;
  void clock.sleepUntil(clock.now() + (exit ? LINGER_MS : KILL_GRACE_MS), killed.signal).then(() => {
    isGraceOver = true;
  });
  if (!exit) await tree.terminate();
  const { notStopped, detached } = await tree.kill(clock, () => isGraceOver || force?.aborted === true);
  killed.abort();
  await within(LINGER_MS, clock, copied);
  running.close();
  await copied;
  lines.end();
  if (detached) context.output(detached);

  if (notStopped) {
    const ending = exit ? describeExit(exit) : "The program was told to stop";
    return { status: "unknown", error: failure("not-stopped", `${ending}. ${notStopped}`) };
  }
  // A program that was told to stop has not done its work, whichever code its trap exits with.
  if (!exit) return { status: "error", error: failure("stopped", "The program was stopped") };
  return outcomeOf(exit, lastLine);
}

/** Reads no faster than the output is stored, until the tree is killed. What the pipe holds then is read at once. */
async function copy(source: Readable, lines: LineReader, context: ProgramContext, killed: AbortSignal): Promise<void> {
  let remainder = 0;
  try {
    for await (const chunk of source as AsyncIterable<Buffer>) {
      lines.write(chunk);
      if (killed.aborted) remainder += chunk.length;
      if (remainder > MAX_REMAINDER_BYTES) return;
      await unlessAborted(context.drained(), killed);
    }
  } catch (error) {
    if (!killed.aborted) context.output(`The rest of the output could not be read: ${messageOf(error)}`);
  }
}

function describeExit({ code, signal }: Exit): string {
  return signal ? `The program was ended by ${signal}` : `The program exited with code ${code}`;
}

function outcomeOf(exit: Exit, lastLine: string): Outcome {
  const { code, signal } = exit;
  if (code === 0) return { status: "finished" };
  const quoted = lastLine && lastLine.length <= MAX_QUOTED_LINE_LENGTH ? `. Its last line: ${lastLine}` : "";
  return { status: "error", error: failure(signal ?? String(code), describeExit(exit) + quoted) };
}

function unlessAborted<Result>(work: Promise<Result>, signal: AbortSignal): Promise<Result | undefined> {
  return new Promise((resolve, reject) => {
    const giveUp = (): void => resolve(undefined);
    signal.addEventListener("abort", giveUp);
    work.then(resolve, reject).finally(() => signal.removeEventListener("abort", giveUp));
    if (signal.aborted) giveUp();
  });
}

async function within<Result>(ms: number, clock: Clock, work: Promise<Result>): Promise<Result | undefined> {
  const done = new AbortController();
  const late = clock.sleepUntil(clock.now() + ms, done.signal).then(() => undefined);
  return Promise.race([work, late]).finally(() => done.abort());
}
