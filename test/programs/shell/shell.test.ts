import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { expect, it, vi } from "vitest";
import { KILL_GRACE_MS, shellExecutor } from "../../../shared/programs/shell/index.js";
import { LineReader } from "../../../shared/programs/shell/line-reader.js";
import { heldClock, POLLING, startProgram } from "../sql/run-program.js";

const executor = shellExecutor({
  env: { PATH: process.env.PATH, BELFRY_TOKEN: "hunter22", BELFRY_PARAM_OLD: "x", SITE: "north" },
});
const start = (program, parameters = {}, context = {}) =>
  startProgram(executor, { program: { type: "shell", ...program }, parameters }, { clock: heldClock(), ...context });
const alive = (pid) => /^\s*[^Z\s]/.test(spawnSync("ps", ["-o", "stat=", "-p", pid], { encoding: "utf8" }).stdout);

it("passes parameters as variables and arguments, never as code", async () => {
  const v = "$(touch x) `id` '; drop table t; --";
  const { lines } = await start({ script: 'printf "%s\\n" "$BELFRY_PARAM_V" "$@"' }, { v, none: null, n: 2 }).done;
  expect(lines).toEqual([v, v, "", "2"]);
});

it("runs an executable with the parameters in order", async () => {
  expect((await start({ executable: "printf" }, { format: "%s|%s", a: "*", b: "x y" }).done).lines).toEqual(["*|x y"]);
});

it("passes on the agent's environment and the task's facts, but not the token", async () => {
  const { lines } = await start({ executable: "env" }).done;
  expect(lines).toEqual(
    expect.arrayContaining(["SITE=north", "BELFRY_TASK_ID=task-1", "BELFRY_SCHEDULED_AT=2027-01-04T09:00:00.000Z"]),
  );
  expect(lines.join()).not.toMatch(/hunter22|BELFRY_TOKEN|BELFRY_PARAM_OLD/);
});

it("obeys a #! line, also in a script saved on Windows", async () => {
  const { status, lines } = await start({ script: "\uFEFF#!/bin/sh -e\r\necho one\r\nfalse\r\necho two\r\n" }).done;
  expect([status, lines]).toEqual(["error", ["one"]]);
});

it("keeps both streams in order, and makes the exit code the error code", async () => {
  expect(await start({ script: "echo a; echo b >&2; echo c; echo disk full >&2; exit 3" }).done).toEqual({
    status: "error",
    error: { code: "3", message: "The program exited with code 3. Its last line: disk full" },
    lines: ["a", "b", "c", "disk full"],
  });
});

it.each([
  [{ executable: "./no-such-program" }, {}, "127", "no-such-program"],
  [{ script: "kill -s USR1 $$" }, {}, "SIGUSR1", "ended by"],
  [{ script: "true" }, { v: "a\0b" }, "not-started", "NUL"],
  [{ script: "true" }, { v: "x".repeat(3_000_000) }, "not-started", "too long"],
])("says why %j failed", async (program, parameters, code, words) => {
  expect((await start(program, parameters).done).error).toEqual({ code, message: expect.stringContaining(words) });
});

it("makes binary output printable, and cuts an endless line", async () => {
  const script = "printf 'a\\000\\377\\033[31mb\\n'; head -c 1064000 /dev/zero | tr '\\0' x";
  const { lines } = await start({ script }).done;
  expect(lines).toEqual([
    "a\uFFFD\uFFFDb",
    "x".repeat(64_000),
    "The line above was cut: 1000000 more characters followed",
  ]);
});

it("reads the same lines wherever the chunks end", () => {
  const lines = [];
  const reader = new LineReader((line) => lines.push(line));
  for (const byte of Buffer.from("é😀\r\n\n50%\r100%")) reader.write(Buffer.of(byte));
  reader.end();
  expect(lines).toEqual(["é😀", "", "50%", "100%"]);
});

it("reads no more while the output is behind, and loses nothing", async () => {
  let release: () => void;
  const behind = new Promise<void>((resolve) => {
    release = resolve;
  });
  const drained = vi.fn(() => behind);
  const running = start({ script: "seq 300000" }, {}, { drained });
  await vi.waitUntil(() => drained.mock.calls.length, POLLING);
  await start({ script: "seq 300000" }).done;
  expect(running.lines.length).toBeLessThan(100_000);
  release();
  expect((await running.done).lines).toHaveLength(300_000);
});

it("sends SIGTERM to the whole group, and does not call a trapped stop a success", async () => {
  const running = start({ script: "trap 'echo tidied; exit 0' TERM; sh -c 'echo $$; exec sleep 600' & wait" });
  const child = await vi.waitUntil(() => running.lines[0], POLLING);
  running.abort();
  expect(await running.done).toMatchObject({ status: "error", lines: [child, "tidied"] });
  await vi.waitUntil(() => !alive(child), POLLING);
});

it("sends SIGKILL when the grace is over", async () => {
  const clock = heldClock();
  const running = start({ script: "trap '' TERM; sleep 600 & echo $!; wait" }, {}, { clock });
  const child = await vi.waitUntil(() => running.lines[0], POLLING);
  running.abort();
  await vi.waitUntil(clock.sleeping, POLLING);
  clock.advance(KILL_GRACE_MS - 1);
  expect(alive(child)).toBe(true);
  clock.advance(1);
  expect((await running.done).status).toBe("error");
  await vi.waitUntil(() => !alive(child), POLLING);
});

it("ends although a background child holds the pipe, and ends that child", async () => {
  const clock = heldClock();
  const running = start({ script: "sleep 600 & echo $!" }, {}, { clock });
  await vi.waitUntil(clock.sleeping, POLLING);
  clock.advance(1000);
  expect((await running.done).status).toBe("finished");
  await vi.waitUntil(() => !alive(running.lines[0]), POLLING);
});

it("ends although a child that left the group holds the pipe", async () => {
  const clock = heldClock();
  const code = `const child = require("child_process").spawn("sleep", ["600"], { detached: true, stdio: "inherit" });
    child.unref(); console.log(String(child.pid))`;
  const running = start({ executable: process.execPath }, { flag: "-e", code }, { clock });
  const child = await vi.waitUntil(() => running.lines[0], POLLING);
  const ticking = setInterval(() => clock.advance(1000), 10);
  const { status } = await running.done.finally(() => clearInterval(ticking));
  process.kill(Number(child));
  expect(status).toBe("finished");
});

it("leaves no process and no file behind when the agent is killed with SIGKILL", async () => {
  const file = fileURLToPath(new URL("doomed-agent.ts", import.meta.url));
  const agent = spawn(process.execPath, ["--import", "tsx", file], { stdio: ["ignore", "pipe", "inherit"] });
  const [shell, child, script] = String((await once(agent.stdout, "data"))[0])
    .trim()
    .split(" ");
  expect([alive(shell), alive(child), existsSync(script)]).toEqual([true, true, true]);
  agent.kill("SIGKILL");
  await vi.waitUntil(() => !alive(shell) && !alive(child) && !existsSync(script), POLLING);
});
