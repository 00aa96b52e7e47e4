import { type Command, InvalidArgumentError } from "commander";
import { parseDuration } from "../../../shared/calendar/duration.js";
import { formatInstant } from "../../../shared/calendar/instant.js";
import { SECOND } from "../../../shared/model/clock.js";
import { messageOf } from "../../../shared/model/errors.js";
import { withCause } from "../../../shared/time/with-cause.js";
import { DEFAULT_CONCURRENCY, DEFAULT_POLL_MS, MAX_CONCURRENCY, MAX_POLL_MS } from "../../agent/limits.js";
import type { AgentLogEntry } from "../../agent/log.js";
import { refusal } from "../failure.js";
import { keepRunningWithoutReader, oneLine, print } from "../print.js";

interface Flags {
  procedures?: string;
  concurrency?: number;
  poll?: number;
  allowHttp?: boolean;
  json?: boolean;
}

export function register(program: Command): void {
  program
    .command("agent")
    .summary("run tasks on this host")
    .description("Runs tasks for the server at BELFRY_URL, as the agent whose token is in BELFRY_TOKEN.")
    .option("--procedures <file>", "the procedures module, for procedure programs and hooks")
    .option("--concurrency <count>", `how many tasks may run at once (default: ${DEFAULT_CONCURRENCY})`, concurrencyOf)
    .option("--poll <duration>", `how often to ask for tasks (default: ${DEFAULT_POLL_MS / SECOND}s)`, pollOf)
    .option("--allow-http", "allow plain HTTP to another host")
    .action((_flags, command: Command) => startAgent(command.optsWithGlobals<Flags>()));
}

async function startAgent({ poll, json, procedures, concurrency, allowHttp }: Flags): Promise<void> {
  const { BELFRY_URL: url, BELFRY_TOKEN: token } = process.env;
  if (!url || !token) {
    throw refusal("Set BELFRY_URL to the server, and BELFRY_TOKEN to an agent's token.");
  }
  // Whatever this process starts without naming an environment, such as the bundler, must not inherit the token.
  delete process.env.BELFRY_TOKEN;
  keepRunningWithoutReader();
  const log = (entry: AgentLogEntry): void => {
    const at = formatInstant(Date.now());
    print(json ? JSON.stringify({ at, ...entry }) : oneLine(`${at} ${entry.message}`));
  };
  const { runAgent } = await import("../../agent/run-agent.js");
  await runAgent({ url, token: token.trim(), env: process.env, pollMs: poll, procedures, concurrency, allowHttp, log });
}

function concurrencyOf(text: string): number {
  if (/^[1-9]\d*$/.test(text) && Number(text) <= MAX_CONCURRENCY) return Number(text);
  throw new InvalidArgumentError(`Give a whole number from 1 to ${MAX_CONCURRENCY}.`);
}

function pollOf(text: string): number {
  let ms: number;
  try {
    ms = parseDuration(text);
  } catch (error) {
    throw withCause(new InvalidArgumentError(messageOf(error)), error);
  }
  if (ms >= SECOND && ms <= MAX_POLL_MS) return ms;
  throw new InvalidArgumentError(`Give a duration from 1s to ${MAX_POLL_MS / SECOND}s.`);
}
