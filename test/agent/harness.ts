import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as pause } from "node:timers/promises";
import { onTestFinished } from "vitest";
import { Agent } from "../../clients/agent/agent.js";
import { isEnd } from "../../shared/model/task/status.js";
import { HOST_FILE } from "../../shared/programs/procedure/host-file.js";
import { scratch } from "../support/scratch.js";
import { bundled, type World } from "../support/world.js";

/** A folder in which a test and its scripts leave files for each other. Scripts find it in $BOX. */
export function box() {
  const path = scratch();
  return {
    path,
    has: (name) => existsSync(join(path, name)),
    read: (name) => (existsSync(join(path, name)) ? readFileSync(join(path, name), "utf8").trim() : ""),
    put: (name, text = "") => writeFileSync(join(path, name), text),
  };
}

/** Shell code that waits for the test to put a file in the box. */
export const waitFor = (name) => `until [ -e "$BOX/${name}" ]; do sleep 0.02; done`;

/** A zombie that nobody collects counts as dead. */
export function isAlive(pid) {
  try {
    process.kill(Number(pid), 0);
    return !existsSync("/proc/self") || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch {
    return false;
  }
}

/** The way from an agent to the API, which a test can break. */
export class Network {
  isDown = false;
  /** Says of a call that has been carried out whether its reply is lost. */
  losesReply: (call) => unknown = () => false;
  readonly calls: { route: string; body; bytes: number; isDown: boolean }[] = [];

  constructor(private readonly belfry: World) {}

  fetch = async (url, init) => {
    const body = init.body && JSON.parse(init.body);
    const route = new URL(url).pathname.replace("/v1/agent/", "");
    const call = { route, body, bytes: Buffer.byteLength(init.body ?? ""), isDown: this.isDown };
    this.calls.push(call);
    if (this.isDown) throw new TypeError("fetch failed");
    const response = await this.belfry.fetch(url, init);
    if (await this.losesReply({ ...call, reply: await response.clone().text() })) throw new TypeError("fetch failed");
    return response;
  };
}

export async function registerAgent(belfry: World, name = "far", spec: object = { silenceLimit: "1h" }) {
  await belfry.put(`/agents/${name}`, spec);
  return (await belfry.post(`/agents/${name}/tokens`)).token;
}

/** Starts an agent in this process, on the world's clock. Without a token, it is defined first. */
export async function startAgent(belfry: World, { name = "far", spec = undefined, env = {}, ...options } = {}) {
  const token = options.token ?? (await registerAgent(belfry, name, spec));
  const network = new Network(belfry);
  const files = box();
  const log = [];
  const agent = new Agent({
    url: "https://belfry.invalid",
    fetch: network.fetch,
    clock: belfry.clock,
    env: { PATH: process.env.PATH, STAGE_URL: belfry.stage.url, BOX: files.path, BELFRY_TOKEN: token, ...env },
    log: (entry) => log.push(entry),
    pollMs: 1000,
    hostFile: join(bundled(), HOST_FILE),
    ...options,
    token,
  });
  const refusal = agent.done.catch((error) => error);
  onTestFinished(async () => {
    const closed = agent.close(0);
    await belfry.advance("20s");
    await closed;
  });
  await Promise.race([refusal, belfry.until(() => log.length > 0)]);
  return { agent, token, network, files, log, refusal };
}

/** Moves the clock a second at a time until the condition holds, as agents poll and heartbeat by it. */
export async function eventually(belfry: World, condition: () => unknown) {
  await belfry.until(async () => {
    if (await condition()) return true;
    await belfry.advance("1s");
    await pause(30);
    return false;
  });
}

export async function ended(belfry: World, task) {
  await eventually(belfry, async () => isEnd((await belfry.task(task)).status));
  return belfry.task(task);
}

export async function submitShell(belfry: World, script, more = {}, parameters = {}) {
  await belfry.put("/scripts/job", {
    program: { type: "shell", agent: "far", script },
    parameters: Object.keys(parameters).map((name) => ({ name })),
  });
  return belfry.submit("job", { parameters, ...more });
}

/** All of a task's output, without the lines of its hooks. */
export async function printed(belfry: World, task) {
  const lines = [];
  for (let after = 0, items = [null]; items.length > 0; after = items.at(-1)?.line) {
    ({ items } = await belfry.get(`/tasks/${task.id}/output?limit=10000&cursor=${after}`));
    lines.push(...items.map(({ text }) => text));
  }
  return lines.filter((text) => !text.startsWith("=="));
}
