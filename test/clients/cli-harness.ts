import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { onTestFinished, vi } from "vitest";
import { runProgram } from "../../clients/cli/program.js";
import { scratch } from "../support/scratch.js";
import { TOKEN, world } from "../support/world.js";

/** Runs a command in this process. A text is split at its spaces; further arguments are passed as they are. */
export async function belfry(line: string, ...more: string[]) {
  const printed = { stdout: "", stderr: "" };
  const into = (stream: keyof typeof printed, end: string) => (text: unknown) => {
    printed[stream] += text + end;
    return true;
  };
  const spies = [
    vi.spyOn(process.stdout, "write").mockImplementation(into("stdout", "")),
    vi.spyOn(process.stderr, "write").mockImplementation(into("stderr", "")),
    vi.spyOn(console, "error").mockImplementation(into("stderr", "\n")),
  ];
  try {
    await runProgram([...line.split(" "), ...more]);
    return { code: process.exitCode ?? 0, ...printed };
  } finally {
    process.exitCode = undefined;
    for (const spy of spies) spy.mockRestore();
  }
}

/** What a command that must succeed prints with --json. */
export async function json(line: string, ...more: string[]) {
  const { code, stdout, stderr } = await belfry(line, ...more, "--json");
  if (code !== 0) throw new Error(`belfry ${line}: ${stderr}`);
  return JSON.parse(stdout);
}

export function setEnv(env: Record<string, string>) {
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
  onTestFinished(() => void vi.unstubAllEnvs());
}

export function setFetch(fetch: (url: string, init: RequestInit) => Promise<Response>) {
  vi.stubGlobal("fetch", fetch);
  onTestFinished(() => void vi.unstubAllGlobals());
}

/** A world that the commands reach without a socket. Today is Wednesday 6 January 2027, 12:00 UTC. */
export async function served(options?: Parameters<typeof world>[0]) {
  const server = await world(options);
  setEnv({ BELFRY_URL: "http://localhost", BELFRY_TOKEN: TOKEN, TZ: "UTC" });
  setFetch(server.fetch);
  return server;
}

export function fileWith(name: string, content: string | Buffer) {
  const file = join(scratch(), name);
  writeFileSync(file, content);
  return file;
}

/** Makes standard input a terminal on which someone types this. */
export function typeAtTerminal(answer: string) {
  const stdin = Object.assign(Readable.from([answer]), { isTTY: true });
  const spy = vi.spyOn(process, "stdin", "get").mockReturnValue(stdin as never);
  onTestFinished(() => spy.mockRestore());
}
