import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { systemClock } from "../../../shared/model/clock.js";
import { procTable, psTable } from "../../../shared/programs/processes/process-table.js";
import { MAX_KILL_WAIT_MS, newMark, ProcessTree } from "../../../shared/programs/processes/process-tree.js";
import { Reaper } from "../../../shared/programs/reaper.js";
import { KILL_GRACE_MS, shellExecutor } from "../../../shared/programs/shell/index.js";
import { scratch } from "../../support/scratch.js";
import { isRunning, KILL, poolOf, start as startProcedure } from "../procedure/harness.js";
import { heldClock, POLLING, startProgram } from "../sql/run-program.js";

const hasProc = existsSync("/proc/self/stat");
const env = { PATH: process.env.PATH };
/** Prints its id once it is ready for signals. */
const SLEEPER = "sh -c 'echo $$; exec sleep 600'";
const DEAF_SLEEPER = `sh -c 'trap "" TERM; echo $$; exec sleep 600'`;

function endAfterTest(pid: number) {
  onTestFinished(() => void (isRunning(pid) && process.kill(pid, "SIGKILL")));
  return pid;
}

async function startShell(script: string) {
  const clock = heldClock();
  const force = new AbortController();
  const program = { type: "shell", script: `#!/bin/bash\n${script}` };
  const running = startProgram(shellExecutor({ env }), { program }, { clock, force: force.signal });
  const pid = endAfterTest(Number(await vi.waitUntil(() => running.lines[0], POLLING)));
  const ended = () => {
    const ticking = setInterval(() => clock.advance(MAX_KILL_WAIT_MS), 50);
    return running.done.finally(() => clearInterval(ticking));
  };
  return { ...running, clock, force, pid, ended };
}

async function startTree(script: string, table = procTable) {
  const mark = newMark();
  const child = spawn("bash", ["-c", script], { env: { ...env, ...mark }, detached: true });
  const exited = once(child, "exit");
  const tree = new ProcessTree(child, mark, table);
  const [line] = await once(createInterface(child.stdout), "line");
  endAfterTest(tree.id);
  return { tree, exited, pid: endAfterTest(Number(line)) };
}

describe.runIf(hasProc)("a shell program", () => {
  it.each([
    `timeout 1h ${SLEEPER}; true`,
    `set -m; ${DEAF_SLEEPER} & wait`,
    `set -m; ( ${DEAF_SLEEPER} & ); sleep 600`,
    `env -i timeout 1h ${DEAF_SLEEPER}; true`,
  ])("leaves nothing of %s after a kill", async (script) => {
    const running = await startShell(script);
    running.abort();
    expect([(await running.ended()).status, isRunning(running.pid)]).toEqual(["error", false]);
  });

  it("leaves no background job after its own end", async () => {
    const running = await startShell("set -m; sleep 600 >/dev/null 2>&1 & echo $!");
    expect([(await running.ended()).status, isRunning(running.pid)]).toEqual(["finished", false]);
  });

  it("wakes a stopped child, and gives it the grace although its parent has gone", async () => {
    const file = join(scratch(), "tidied");
    const child = `sh -c 'trap "sleep 0.2; touch ${file}; exit" TERM; echo $$; exec >&- 2>&-; kill -STOP $$; while :; do sleep 0.05; done'`;
    const running = await startShell(`set -m; ${child} & sleep 600`);
    await vi.waitUntil(() => readFileSync(`/proc/${running.pid}/stat`, "utf8").includes(") T "), POLLING);
    running.abort();
    await running.done;
    expect(existsSync(file)).toBe(true);
  });

  it("ends children that fork into new groups while they are killed", async () => {
    const running = await startShell(
      "trap '' TERM; echo $$; (set -m; while :; do sleep 600 & sleep 0.01; done) & wait",
    );
    running.abort();
    await running.ended();
    expect((await procTable.list()).filter(({ session, hasEnded }) => session === running.pid && !hasEnded)).toEqual(
      [],
    );
  });

  it("loses the rest of its grace when it is forced", async () => {
    const running = await startShell(DEAF_SLEEPER);
    running.abort();
    running.force.abort();
    await running.done;
    expect([isRunning(running.pid), running.clock.now() < KILL_GRACE_MS]).toEqual([false, true]);
  });

  it.each([
    ["its parent is killed", `setsid sh -c 'echo $$; exec sleep 600 >&- 2>&-' & wait`],
    ["its parent has gone", `(setsid sh -c 'echo $$; exec sleep 600 >&- 2>&-' &); sleep 600`],
    ["it has no environment", `env -i setsid sh -c 'echo $$; exec sleep 600 >&- 2>&-' & wait`],
    ["it has neither parent nor environment", `(env -i setsid ${SLEEPER} &); sleep 600`],
  ])("names a daemon and leaves it running when %s", async (_when, script) => {
    const running = await startShell(script);
    running.abort();
    expect((await running.ended()).lines.at(-1)).toMatch(new RegExp(`left running: ${running.pid} \\(\\w+\\)$`));
    expect(isRunning(running.pid)).toBe(true);
  });

  it("is unknown when a process cannot be ended, and names it", async () => {
    const running = await startShell("sleep 600 & echo $!; wait");
    const kill = vi.spyOn(process, "kill").mockImplementation(() => {
      throw Object.assign(new Error("kill EPERM"), { code: "EPERM" });
    });
    endAfterTest(procTable.get(running.pid).session);
    running.abort();
    expect(await running.ended().finally(() => kill.mockRestore())).toMatchObject({
      status: "unknown",
      error: { code: "not-stopped", message: expect.stringContaining(`${running.pid} (sleep)`) },
    });
  });
});

describe.runIf(hasProc)("a process tree", () => {
  it("does not signal a session that has reused its id", async () => {
    const { tree: other, pid } = await startTree(SLEEPER);
    const tree = new ProcessTree({ pid: other.id, exitCode: 0, signalCode: null }, newMark());
    await tree.terminate();
    expect([(await tree.kill(systemClock)).notStopped, isRunning(pid)]).toEqual([undefined, true]);
  });

  it("does not signal a group whose id was reused after the listing", async () => {
    const { pid } = await startTree(SLEEPER);
    const { tree } = await startTree(SLEEPER, {
      ...procTable,
      list: async () => [{ ...procTable.get(tree.id), pid, group: pid, hasEnded: true }],
    });
    await tree.kill(systemClock);
    expect(isRunning(pid)).toBe(true);
  });

  it("says so when the processes cannot be listed, and still kills the leader", async () => {
    const { tree, exited } = await startTree(SLEEPER, {
      ...procTable,
      list: () => Promise.reject(new Error("EMFILE")),
    });
    let now = 0;
    const { notStopped } = await tree.kill({ ...systemClock, now: () => (now += MAX_KILL_WAIT_MS) });
    expect([notStopped, (await exited)[1]]).toEqual([expect.stringContaining("EMFILE"), "SIGKILL"]);
  });
});

describe("without /proc", () => {
  it.each([`set -m; ${DEAF_SLEEPER} & wait`, "set -m; sleep 600 & echo $!", "sleep 600 & echo $!"])(
    "ps finds the child of %s",
    async (script) => {
      const { tree, pid, exited } = await startTree(script, psTable);
      if (!script.endsWith("wait")) await exited;
      await tree.terminate();
      expect([await tree.kill(systemClock), isRunning(pid)]).toEqual([{}, false]);
    },
  );

  it("ps tells a daemon from a member", async () => {
    const code = `const child = require("child_process").spawn("sleep", ["600"], { detached: true, stdio: "ignore" });
      child.unref(); console.log(String(child.pid))`;
    const { tree, pid, exited } = await startTree(`"${process.execPath}" -e '${code}'`, psTable);
    await exited;
    expect([(await tree.kill(systemClock)).detached, isRunning(pid)]).toEqual([
      expect.stringContaining(`${pid} (`),
      true,
    ]);
  });
});

describe.runIf(hasProc)("the reaper", () => {
  /** Closes the reaper's pipe as the death of this process would, and waits until it has done its work. */
  async function reap(trees, proc = "/proc") {
    const folder = scratch();
    const reaper = new Reaper([folder], proc);
    for (const tree of trees) reaper.watch(tree);
    Object(reaper).pipe.end();
    await vi.waitUntil(() => !existsSync(folder), POLLING);
  }

  it.each(["/proc", "/no-proc"])("ends every group of a session, and no daemon, with %s", async (proc) => {
    const legSpec = await startTree(`set -m; timeout 1h ${DEAF_SLEEPER} & wait`);
    const daemon = await startTree(`setsid ${SLEEPER} & wait`);
    await reap([legSpec.tree, daemon.tree], proc);
    await vi.waitUntil(() => !isRunning(legSpec.pid) && !isRunning(daemon.tree.id), POLLING);
    expect(isRunning(daemon.pid)).toBe(true);
  });

  it("leaves a session that has reused an id", async () => {
    const { tree, pid } = await startTree(SLEEPER);
    await reap([{ id: tree.id, start: tree.start - 1 }]);
    expect(isRunning(pid)).toBe(true);
  });
});

it.runIf(hasProc)("a procedure that is killed leaves no subprocess, and names its daemon", async () => {
  const hosts = poolOf(`import { spawn } from "node:child_process";
    import { once } from "node:events";
    export async function load(_parameters, run) {
      const [member] = await once(spawn("sh", ["-c", ${JSON.stringify(`timeout 1h ${DEAF_SLEEPER}; true`)}]).stdout, "data");
      run.output("pids " + Number(member) + " " + spawn("sleep", ["600"], { detached: true, stdio: "ignore" }).pid);
      await once(run.signal, "abort");
    }`);
  const task = startProcedure(hosts, "load");
  const [member, daemon] = (await task.shows("pids")).split(" ").slice(1).map(Number).map(endAfterTest);
  await task.signal({ stop: KILL });
  expect([await task.outcome, isRunning(member), isRunning(daemon)]).toEqual([KILL, false, true]);
  expect(task.channel.lines).toContainEqual(expect.stringContaining(`left running: ${daemon} (sleep)`));
});
