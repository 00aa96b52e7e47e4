import { randomUUID } from "node:crypto";
import { join } from "node:path";
import * as z from "zod";
import { AGENT_PROTOCOL, claimReply } from "../../shared/model/api/agent-protocol.js";
import { systemClock as clock, MINUTE, SECOND } from "../../shared/model/clock.js";
import { failure } from "../../shared/model/task/status.js";
import { HOST_FILE } from "../../shared/programs/procedure/host-file.js";
import { HostPool } from "../../shared/programs/procedure/host-pool.js";
import { shellExecutor } from "../../shared/programs/shell/index.js";
import { runEndSession, runSql } from "../../shared/programs/sql/index.js";
import type { Stop } from "../../shared/programs/supervisor/control.js";
import { retry } from "../../shared/programs/supervisor/retry.js";
import { AgentLeg } from "../agent/agent-leg.js";
import type { AgentLog } from "../agent/log.js";
import { ServerClient } from "../agent/server-client.js";
import { signedFetch } from "./signed-fetch.js";

// A container is an agent for one leg. It holds no token: it signs its requests with its role, and ECS tells the API
// which leg it was started for.

const MAX_CLAIM_MS = 2 * MINUTE;
const HEARTBEAT_MS = 5 * SECOND;
const STOPPED: Stop = {
  status: "unknown",
  error: failure("container-stopped", "The container was stopped during the task"),
};

const url = z.string().parse(process.env.BELFRY_URL);
const log: AgentLog = (entry) => console.log(JSON.stringify(entry));
const link = new ServerClient({ url, fetch: signedFetch("execute-api") }, clock, log);

const stopping = new AbortController();
process.on("SIGTERM", () => stopping.abort(null));
const claim = { id: randomUUID(), sentAt: clock.now(), leaseMs: undefined };
const body = { claim: claim.id, protocol: AGENT_PROTOCOL };
const ask = (): Promise<unknown> => link.once("agentClaim", { body });
const { job: legSpec } = claimReply.parse(await retry(clock, MAX_CLAIM_MS, ask, stopping.signal));

if (legSpec) {
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("BELFRY_")));
  const hosts = new HostPool({ hostFile: join(import.meta.dirname, HOST_FILE), env });
  const executors = { shell: shellExecutor({ env }), sql: runSql, "end-session": runEndSession };
  const leg = new AgentLeg(legSpec, claim, {
    link,
    log,
    clock,
    hosts,
    executors,
    beatMs: HEARTBEAT_MS,
    maxStopMs: undefined,
  });
  if (stopping.signal.aborted) leg.stop(STOPPED);
  stopping.signal.addEventListener("abort", () => leg.stop(STOPPED));
  await leg.run();
  await hosts.close();
}
// A database driver can keep a socket open, and the container is paid for until its process has ended.
process.exit(0);
