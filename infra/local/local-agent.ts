import { Agent } from "../../clients/agent/agent.js";
import type { AgentLogEntry } from "../../clients/agent/log.js";
import { ApiError, type ClientOptions, call } from "../../clients/sdk/transport.js";
import { SECOND } from "../../shared/model/clock.js";
import { messageOf } from "../../shared/model/errors.js";
import type { LocalServer } from "./start.js";

const path = { kind: "agents", name: "LOCAL" };
/** It cannot be cut off, so silence means that local mode was stopped. */
const DEFINITION = { description: "The host of local mode", silenceLimit: "20s" };
/** Here the server is slow to answer only on a busy or sleeping machine, so programs are stopped as late as possible. */
const MAX_STOP_MS = 4 * SECOND;
const TOKEN_LABEL = "Made by local mode for one start";
/** The queues' limits are what should hold tasks back. */
const CONCURRENCY = 200;
/** A poll each second would keep an idle machine busy, so the agent is woken when something has been stored. */
const POLL_MS = 25 * SECOND;
const BETWEEN_WAKES_MS = 400;

/** Runs the agent LOCAL in this process. Close it before the server, so that it can report what it stops. */
export async function startLocalAgent(server: LocalServer): Promise<{ close(): Promise<void> }> {
  const { url, hostFile, changes } = server;
  const token = await registerAgent({ url, token: server.token });
  const log = ({ event, message }: AgentLogEntry): void => {
    if (event === "warning" || event === "dropped") console.error(`belfry: agent LOCAL: ${message}`);
  };
  const pace = { concurrency: CONCURRENCY, pollMs: POLL_MS, beatMs: SECOND, maxStopMs: MAX_STOP_MS };
  const agent = new Agent({ url, token, hostFile, env: process.env, log, ...pace });
  agent.done.catch((error) => log({ event: "warning", message: `${messageOf(error)} It is back at the next start.` }));
  let timer: NodeJS.Timeout | undefined;
  changes.on("write", () => {
    if (timer) return;
    timer = setTimeout(() => {
      timer = undefined;
      agent.wake();
    }, BETWEEN_WAKES_MS).unref();
  });
  return { close: () => agent.close() };
}

async function registerAgent(admin: ClientOptions): Promise<string> {
  try {
    await call(admin, "getDefinition", { path });
  } catch (error) {
    if (!(error instanceof ApiError && error.status === 404)) throw error;
    await call(admin, "putDefinition", { path, body: DEFINITION });
  }
  for (const { id, description } of (await call(admin, "listTokens", { path })).items) {
    if (description === TOKEN_LABEL) await call(admin, "revokeToken", { path: { ...path, id } });
  }
  return (await call(admin, "createToken", { path, body: { description: TOKEN_LABEL } })).token;
}
