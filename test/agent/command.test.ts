import { createServer } from "node:http";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { listen } from "../programs/sql/run-program.js";
import { scratch } from "../support/scratch.js";
import { runCli, spawnCli, startServer } from "../support/server.js";
import { world } from "../support/world.js";
import { box, isAlive, printed, registerAgent, submitShell, waitFor } from "./harness.js";

const FAMILY = 'sleep 600 & echo "$$ $!" > "$BOX/pids"; echo begun; wait';

/** A world behind a loopback port, whose connections the test can break, and `belfry agent` in a process of its own. */
async function withAgentProcess(args = (_files) => []) {
  const [belfry, files, network] = [await world(), box(), { isDown: false }];
  const server = createServer((request, response) =>
    network.isDown ? request.socket.destroy() : belfry.cloud.gateway.listen(request, response),
  );
  const url = `http://127.0.0.1:${await listen(server)}`;
  const env = {
    BELFRY_URL: url,
    BELFRY_TOKEN: await registerAgent(belfry, "far", {}),
    BOX: files.path,
    TMPDIR: files.path,
  };
  const agent = spawnCli(["agent", "--poll", "1s", ...args(files)], { env });
  onTestFinished(async () => {
    agent.child.kill("SIGKILL");
    await agent.ended;
    server.close().closeAllConnections();
  });
  await agent.sees(/Agent FAR takes tasks/);
  const endOf = async (task) => {
    await belfry.until(async () => (await belfry.task(task)).endedAt);
    return belfry.task(task);
  };
  return { belfry, files, network, agent, env, endOf };
}

describe("belfry agent", () => {
  test("killed with SIGKILL takes its programs with it, and the task is unknown after the silence limit", async () => {
    const { belfry, files, agent } = await withAgentProcess();
    const task = await submitShell(belfry, FAMILY);
    await belfry.until(async () => (await printed(belfry, task)).length > 0);
    agent.child.kill("SIGKILL");
    await belfry.until(() => !files.read("pids").split(" ").some(isAlive));
    await belfry.advance("4m");
    expect(await belfry.statuses(task)).toEqual(["running"]);
    await belfry.advance("2m");
    expect(await belfry.task(task)).toMatchObject({ status: "unknown", error: { code: "agent-silent" } });
    expect(await printed(belfry, task)).toEqual(["begun"]);
  });

  test("cut off and back delivers what the program did meanwhile", async () => {
    const { belfry, files, network, agent, endOf } = await withAgentProcess();
    const task = await submitShell(belfry, `echo $$ > "$BOX/pid"; ${waitFor("go")}; echo meanwhile`);
    await belfry.until(() => files.read("pid"));
    network.isDown = true;
    files.put("go");
    await agent.sees(/Trying again/);
    await belfry.until(() => !isAlive(files.read("pid")));
    await belfry.advance("3m");
    expect(await belfry.statuses(task)).toEqual(["running"]);
    network.isDown = false;
    expect([(await endOf(task)).status, await printed(belfry, task)]).toEqual(["finished", ["meanwhile"]]);
  });

  test("on SIGTERM stops its programs, reports them and exits, with a log in JSON", async () => {
    const { belfry, files, agent } = await withAgentProcess(() => ["--json"]);
    const task = await submitShell(belfry, FAMILY);
    await belfry.until(() => files.read("pids"));
    agent.child.kill("SIGTERM");
    const { code, stdout } = await agent.ended;
    expect([code, files.read("pids").split(" ").some(isAlive)]).toEqual([0, false]);
    expect(await belfry.task(task)).toMatchObject({ status: "error", error: { code: "agent-stopped" } });
    const entries = stdout.trim().split("\n");
    expect(entries.map((line) => JSON.parse(line).event)).toEqual(["ready", "started", "ended"]);
  });

  test("runs the procedures of --procedures, which do not get its token", async () => {
    const { belfry, env, endOf } = await withAgentProcess((files) => {
      files.put("own.ts", "export function show(_, run) { run.output(Object.keys(process.env).join()); }");
      return ["--procedures", join(files.path, "own.ts")];
    });
    await belfry.put("/scripts/show", { program: { type: "procedure", name: "show", agent: "far" } });
    const [names] = await printed(belfry, await endOf(await belfry.submit("show")));
    expect(Object.keys(env).filter((name) => !names.split(",").includes(name))).toEqual(["BELFRY_TOKEN"]);
  });

  test("exits with the reason when it cannot work", async () => {
    const { belfry, env, files } = await withAgentProcess();
    files.put("broken.ts", 'throw new Error("No settings");');
    const cases = [
      [[], { BELFRY_TOKEN: "not-a-token" }, "The token is not valid"],
      [[], { BELFRY_TOKEN: belfry.token }, "takes an agent's token"],
      [[], { BELFRY_TOKEN: "" }, "Set BELFRY_URL"],
      [[], { BELFRY_URL: `${env.BELFRY_URL}/v1` }, "no route"],
      [["--procedures", join(files.path, "broken.ts")], {}, "No settings"],
      [["--concurrency", "0"], {}, "from 1 to"],
      [["--poll", "5m"], {}, "from 1s to 30s"],
    ];
    for (const [args, changes, reason] of cases) {
      const result = await runCli(["agent", ...args], { env: { ...env, ...changes } });
      expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining(reason) });
    }
  });
});

test("local mode has the agent LOCAL, with one token however often it starts", async () => {
  const data = scratch();
  const first = await startServer({ data });
  onTestFinished(() => first.stop());
  const script = 'echo "token: $BELFRY_TOKEN"; exec sleep "$1"';
  const program = { type: "shell", agent: "local", script };
  await first.client.definitions("scripts").put("sleep", { program, parameters: [{ name: "seconds" }] });
  const long = await first.client.tasks.submit({ script: "sleep", parameters: { seconds: "600" } });
  for await (const { text } of first.client.tasks.follow(long.id)) if (text.startsWith("token")) break;
  await first.stop();

  const { client, stop } = await startServer({ data, env: { BELFRY_TOKEN: "the-admin-token" } });
  onTestFinished(() => stop());
  expect(await client.tasks.wait(long.id)).toMatchObject({ status: "error", error: { code: "agent-stopped" } });
  const short = await client.tasks.submit({ script: "sleep", parameters: { seconds: "0" } });
  const lines = [];
  for await (const { text } of client.tasks.follow(short.id)) lines.push(text);
  expect(lines).toContain("token: ");
  expect((await client.call("listTokens", { path: { kind: "agents", name: "local" } })).items).toHaveLength(1);
});
