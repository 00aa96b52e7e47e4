import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished, test } from "vitest";
import { scratch } from "../support/scratch.js";
import { type Server, startServer } from "../support/server.js";

const procedures = fileURLToPath(new URL("procedures.ts", import.meta.url));
const TIMEOUT_MS = { timeout: 60_000 };

/** The living processes, each with its parent. */
function processes() {
  const rows = execFileSync("ps", ["-A", "-o", "pid=,ppid=,stat="], { encoding: "utf8" }).trim().split("\n");
  const living = rows.map((row) => row.trim().split(/\s+/)).filter(([, , state]) => !state.startsWith("Z"));
  return new Map(living.map(([pid, parent]) => [Number(pid), Number(parent)]));
}

function descendantsOf(pid: number | undefined) {
  const [all, found] = [processes(), new Set([pid])];
  for (const parent of found) for (const [child, its] of all) if (its === parent) found.add(child);
  return [...found];
}

/** Stops the server while a procedure is too busy to notice, and sees that no process stays behind. */
async function stopWhileBusy(server: Server, signal: NodeJS.Signals) {
  const file = join(server.data, signal);
  const busy = await server.client.tasks.submit({ script: "SPIN", parameters: { file } });
  await expect.poll(() => existsSync(file) && readFileSync(file, "utf8"), TIMEOUT_MS).toBeTruthy();
  const behind = await server.client.tasks.submit({ script: "QUICK" });
  await expect.poll(async () => (await server.client.tasks.get(behind.id)).waitingFor?.reason).toBe("queue-full");
  const family = descendantsOf(server.child.pid);
  expect(family).toContain(Number(readFileSync(file, "utf8")));
  const result = await server.stop(signal);
  await expect.poll(() => [...processes().keys()].filter((pid) => family.includes(pid)), TIMEOUT_MS).toEqual([]);
  return { busy, behind, result };
}

test("data outlives a stop and a kill -9; the task that ran is unknown, and its slot is free", async () => {
  const data = scratch();
  let server = await startServer({ data, procedures });
  onTestFinished(async () => {
    await server.stop();
  });
  const { token } = server;
  expect(server.printed.stdout).toContain(`${server.url}/#token=${token}`);
  await server.client.definitions("queues").put("ONE", { limit: 1 });
  const scripts = server.client.definitions("scripts");
  await scripts.put("SPIN", {
    program: { type: "procedure", name: "spin" },
    parameters: [{ name: "file" }],
    queue: "ONE",
  });
  await scripts.put("QUICK", { program: { type: "procedure", name: "showToken" }, queue: "ONE" });
  const later = await server.client.tasks.submit({ script: "QUICK", name: "LATER", schedule: { start: "2999-01-01" } });

  for (const signal of ["SIGINT", "SIGKILL"] as const) {
    const { busy, behind, result } = await stopWhileBusy(server, signal);
    expect(result).toMatchObject({ code: signal === "SIGINT" ? 0 : null, stderr: "" });
    expect(existsSync(join(data, "server.json"))).toBe(signal === "SIGKILL");

    server = await startServer({ data, procedures, args: ["--json"] });
    expect(JSON.parse(server.printed.stdout)).toMatchObject({ url: server.url });
    expect(server.token).toBe(token);
    const { tasks } = server.client;
    expect((await tasks.get(busy.id)).status).toBe("unknown");
    expect((await tasks.wait(behind.id, { signal: AbortSignal.timeout(30_000) })).status).toBe("finished");
    expect(await tasks.list({ status: ["scheduled"] }).all()).toMatchObject([{ id: later.id }]);
  }
});
