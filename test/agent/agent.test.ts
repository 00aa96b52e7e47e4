import { describe, expect, test } from "vitest";
import { world } from "../support/world.js";
import { ended, eventually, isAlive, printed, registerAgent, startAgent, submitShell, waitFor } from "./harness.js";

const FAMILY = 'sleep 600 & echo "$$ $!" > "$BOX/pids"; echo begun; wait';

async function startFamily(belfry, files, more = {}) {
  const task = await submitShell(belfry, FAMILY, more);
  await eventually(belfry, () => files.read("pids"));
  const pids = files.read("pids").split(" ");
  expect(pids.map(isAlive)).toEqual([true, true]);
  return { task, gone: () => belfry.until(() => !pids.some(isAlive)) };
}

describe("a shell program", () => {
  test("runs on its agent, and its output can be read while it runs", async () => {
    const belfry = await world();
    const { files } = await startAgent(belfry);
    const task = await submitShell(belfry, `echo one; ${waitFor("go")}; echo two >&2`);
    await eventually(belfry, async () => (await printed(belfry, task)).includes("one"));
    expect(await belfry.statuses(task)).toEqual(["running"]);
    files.put("go");
    expect(await ended(belfry, task)).toMatchObject({ status: "finished", error: null });
    expect(await printed(belfry, task)).toEqual(["one", "two"]);
  });

  test("gets its parameters as text, in variables and as arguments", async () => {
    const belfry = await world();
    const { files } = await startAgent(belfry);
    const parameters = { a: `$(touch ${files.path}/x)`, b: "'; drop table t; --" };
    const task = await submitShell(belfry, 'echo "$BELFRY_PARAM_A"; echo "$2"', {}, parameters);
    await ended(belfry, task);
    expect([await printed(belfry, task), files.has("x")]).toEqual([Object.values(parameters), false]);
  });

  test.each([
    [{ script: "echo no disk; exit 3" }, { code: "3", message: expect.stringContaining("no disk") }],
    [{ executable: "/no/such/program" }, { code: "127", message: expect.stringContaining("/no/such/program") }],
  ])("%j ends in error, with the exit code", async (program, error) => {
    const belfry = await world();
    await startAgent(belfry);
    await belfry.put("/scripts/job", { program: { type: "shell", agent: "far", ...program } });
    expect(await ended(belfry, await belfry.submit("job"))).toMatchObject({ status: "error", error });
  });

  test("never sees the agent's token, and a hidden parameter stays out of the output and the store", async () => {
    const belfry = await world();
    const token = await registerAgent(belfry);
    const { files } = await startAgent(belfry, { token, env: { COPY: `Bearer ${token}` } });
    files.put("token", token);
    await belfry.put("/scripts/job", {
      program: { type: "shell", agent: "far", script: 'env > "$BOX/env"; cat "$BOX/token"; echo " $1"; exit 1' },
      parameters: [{ name: "pin", hidden: true }],
    });
    const task = await ended(belfry, await belfry.submit("job", { parameters: { pin: "open-sesame" } }));
    expect(files.read("env")).toContain("BELFRY_PARAM_PIN=open-sesame");
    expect(files.read("env")).not.toContain(token);
    expect(await printed(belfry, task)).toEqual(["******** ********"]);
    const everything = JSON.stringify([await belfry.items(), belfry.states, belfry.events()]);
    expect([everything.includes(token), everything.includes("open-sesame")]).toEqual([false, false]);
  });

  test("may write bytes that are no text, and a line without end", async () => {
    const belfry = await world();
    await startAgent(belfry);
    const task = await submitShell(belfry, String.raw`printf 'a\000\377b\n'; head -c 3000000 /dev/zero | tr '\0' x`);
    expect((await ended(belfry, task)).status).toBe("finished");
    const [binary, long] = await printed(belfry, task);
    expect([binary, long.length <= 32_000, long.endsWith("[line cut]")]).toEqual(["a��b", true, true]);
  });

  test("may write more than is kept: the output is cut, and the rest is not sent", async () => {
    const belfry = await world();
    let sent = 0;
    // The agent is told that the output is nearly full, which spares the test 49 MB.
    const fetch = async (url, init) => {
      sent += init.body?.length ?? 0;
      const isFirstWrite = url.endsWith("/output") && !JSON.parse(init.body).after;
      return isFirstWrite ? Response.json({ lines: 0, bytes: 49_900_000 }) : belfry.fetch(url, init);
    };
    await startAgent(belfry, { fetch });
    const task = await submitShell(belfry, "seq -f %09999g 500");
    expect((await ended(belfry, task)).status).toBe("finished");
    expect((await printed(belfry, task)).at(-1)).toContain("Output was cut at 50000000 bytes");
    expect(sent).toBeLessThan(1_000_000);
  });

  test("runs for longer than a Lambda function can", async () => {
    const belfry = await world();
    const { files, network } = await startAgent(belfry, { spec: { silenceLimit: "1d" } });
    const task = await submitShell(belfry, `touch "$BOX/begun"; ${waitFor("go")}`);
    await eventually(belfry, () => files.has("begun"));
    for (let day = 0; day < 3; day++) {
      network.calls.length = 0;
      await belfry.advance("20h");
      await eventually(belfry, () => network.calls.filter(({ route }) => route === "pulse").length > 1);
    }
    files.put("go");
    expect(await ended(belfry, task)).toMatchObject({ status: "finished", attempt: 1 });
  });
});

describe("the whole process group ends", () => {
  test("on a kill", async () => {
    const belfry = await world();
    const { task, gone } = await startFamily(belfry, (await startAgent(belfry)).files);
    await belfry.post(`/tasks/${task.id}/kill`);
    expect((await ended(belfry, task)).status).toBe("killed");
    expect(await printed(belfry, task)).toEqual(["begun"]);
    await gone();
  });

  test("on a timeout", async () => {
    const belfry = await world();
    const { task, gone } = await startFamily(belfry, (await startAgent(belfry)).files, { timeout: "30m" });
    await belfry.advance("30m");
    expect(await ended(belfry, task)).toMatchObject({ status: "error", error: { code: "timeout" } });
    await gone();
  });

  test("when the agent is shut down, which reports it", async () => {
    const belfry = await world();
    const { files, agent } = await startAgent(belfry);
    const { task, gone } = await startFamily(belfry, files);
    await agent.close();
    expect(await belfry.task(task)).toMatchObject({ status: "error", error: { code: "agent-stopped" } });
    await gone();
  });

  test("when the agent's token is revoked", async () => {
    const belfry = await world();
    const { files, refusal } = await startAgent(belfry);
    const { gone } = await startFamily(belfry, files);
    const { items } = await belfry.get("/agents/far/tokens");
    await belfry.delete(`/agents/far/tokens/${items[0].id}`);
    await eventually(belfry, () => Promise.race([refusal, Promise.resolve(false)]));
    expect((await refusal).message).toContain("revoked");
    await gone();
  });
});

describe("a procedure on an agent", () => {
  const onAgent = (name) => ({ program: { type: "procedure", name, agent: "far" } });

  test("submits children, waits for them, and goes on", async () => {
    const belfry = await world();
    await startAgent(belfry);
    await belfry.script("note");
    await belfry.script("parent", onAgent("parent"));
    const label = JSON.stringify(["a", "b"].map((label) => ({ script: "note", parameters: { label } })));
    const task = await ended(belfry, await belfry.submit("parent", { parameters: { label } }));
    expect([task.status, belfry.stage.labels.sort()]).toEqual(["finished", ["a", "b"]]);
    expect(await printed(belfry, task)).toEqual(["children: finished,finished"]);
  });

  test("is restarted by its task's policy", async () => {
    const belfry = await world();
    await startAgent(belfry);
    await belfry.script("fail", onAgent("fail"));
    const task = await belfry.submit("fail", { parameters: { times: 1 }, retry: { attempts: 1, delay: "1s" } });
    expect(await ended(belfry, task)).toMatchObject({ status: "finished", attempt: 2 });
  });
});

describe("a task", () => {
  test("waits for an offline agent, says so, and runs when it comes", async () => {
    const belfry = await world();
    const token = await registerAgent(belfry);
    const task = await submitShell(belfry, "echo here");
    await belfry.advance("3h");
    expect(await belfry.task(task)).toMatchObject({
      status: "scheduled",
      waitingFor: { reason: "agent", detail: "Agent FAR is offline" },
    });
    expect(belfry.path(task)).toEqual([]);
    await startAgent(belfry, { token });
    expect((await ended(belfry, task)).status).toBe("finished");
  });

  test("that was offered just as its agent went goes back to waiting", async () => {
    const belfry = await world();
    const { agent, token } = await startAgent(belfry);
    await agent.close();
    const task = await submitShell(belfry, "echo here");
    await belfry.advance("2m");
    expect(await belfry.task(task)).toMatchObject({ status: "scheduled", waitingFor: { reason: "agent" } });
    await startAgent(belfry, { token });
    expect(await ended(belfry, task)).toMatchObject({ status: "finished", attempt: 1 });
    expect(await printed(belfry, task)).toEqual(["here"]);
  });

  test("waits its turn at a full agent, which stays online; killed meanwhile, it never starts", async () => {
    const belfry = await world();
    const { files, network } = await startAgent(belfry, { concurrency: 1 });
    const first = await submitShell(belfry, `echo $BELFRY_TASK_ID >> "$BOX/ran"; ${waitFor("go")}`);
    await eventually(belfry, () => files.has("ran"));
    const [second, third] = [await belfry.submit("job"), await belfry.submit("job")];
    for (let round = 0; round < 6; round++) {
      network.calls.length = 0;
      await belfry.advance("30s");
      await eventually(belfry, () => network.calls.some(({ route }) => route === "claim"));
    }
    expect([(await belfry.get("/agents/far")).online, files.read("ran")]).toEqual([true, first.id]);
    await belfry.post(`/tasks/${third.id}/kill`);
    expect((await ended(belfry, third)).status).toBe("killed");
    files.put("go");
    expect(await ended(belfry, second)).toMatchObject({ status: "finished", attempt: 1 });
    expect(files.read("ran").split("\n")).toEqual([first.id, second.id]);
  });
});

describe("rights", () => {
  test("a shell script needs the shell privilege", async () => {
    const belfry = await world();
    await registerAgent(belfry);
    const script = { program: { type: "shell", agent: "far", script: "true" } };
    const developer = await belfry.user("dev", { developer: true });
    expect(await developer.refusal("PUT", "/scripts/job", script)).toMatchObject({ code: "shell-not-allowed" });
    await belfry.patch("/users/dev", { shell: true });
    expect(await developer.put("/scripts/job", script)).toMatchObject({ name: "JOB" });
  });

  test("a shell script needs an agent, as it never runs in the runner", async () => {
    const belfry = await world();
    const refusal = await belfry.refusal("PUT", "/scripts/job", { program: { type: "shell", script: "true" } });
    expect(refusal.fields).toMatchObject([{ path: "program.agent" }]);
  });

  test("an agent's token serves for its own tasks alone", async () => {
    const belfry = await world();
    const [far, near] = [belfry.as(await registerAgent(belfry)), belfry.as(await registerAgent(belfry, "near"))];
    await far.post("/agent/claim", {});
    const task = await submitShell(belfry, "true");
    const claim = "a-claim-of-some-length";
    expect(await near.post("/agent/claim", { claim })).toEqual({ agent: "NEAR", job: null });
    expect((await far.post("/agent/claim", { claim })).job.taskId).toBe(task.id);
    const finish = { taskId: task.id, leg: 1, claim, outcome: { status: "finished" } };
    expect(await near.refusal("POST", "/agent/finish", finish)).toMatchObject({ code: "OSC-10065" });
    expect(await far.refusal("GET", "/tasks")).toMatchObject({ status: 403 });
    expect(await belfry.refusal("POST", "/agent/claim", {})).toMatchObject({ status: 403 });
  });
});
