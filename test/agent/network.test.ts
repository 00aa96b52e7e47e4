import { describe, expect, test, vi } from "vitest";
import { OutputQueue } from "../../clients/agent/output-queue.js";
import { Spool } from "../../clients/agent/spool.js";
import { world } from "../support/world.js";
import { ended, eventually, isAlive, printed, registerAgent, startAgent, submitShell, waitFor } from "./harness.js";

const numbers = (count) => Array.from({ length: count }, (_, index) => String(index + 1).padStart(1000, "0"));

describe("an agent that is cut off", () => {
  test("lets the program run on, and delivers all output and the result when it is back", async () => {
    const belfry = await world();
    const { files, network, log } = await startAgent(belfry);
    const script = `echo $$ > "$BOX/pid"; ${waitFor("go")}; seq -f %01000g 1500; exit 7`;
    const task = await submitShell(belfry, script);
    await eventually(belfry, () => files.read("pid"));
    network.isDown = true;
    files.put("go");
    await belfry.until(() => !isAlive(files.read("pid")));
    for (let round = 0; round < 5; round++) await belfry.advance("10m");
    expect([await belfry.statuses(task), await printed(belfry, task)]).toEqual([["running"], []]);

    network.isDown = false;
    expect(await ended(belfry, task)).toMatchObject({ status: "error", error: { code: "7" }, attempt: 1 });
    expect(await printed(belfry, task)).toEqual(numbers(1500));
    expect(log.map(({ event }) => event)).toEqual(expect.arrayContaining(["cut-off", "back"]));
  });

  test("for longer than its silence limit leaves the task unknown, and stops the program when it is back", async () => {
    const belfry = await world();
    const { files, network, log } = await startAgent(belfry, { spec: {} });
    const task = await submitShell(belfry, 'echo $$ > "$BOX/pid"; exec sleep 600');
    await eventually(belfry, () => files.read("pid"));
    network.isDown = true;
    await belfry.advance("4m");
    expect(await belfry.statuses(task)).toEqual(["running"]);
    await belfry.advance("2m");
    const unknown = { status: "unknown", error: { code: "agent-silent" } };
    expect([await belfry.task(task), isAlive(files.read("pid"))]).toMatchObject([unknown, true]);

    network.isDown = false;
    await eventually(belfry, () => log.some(({ event }) => event === "dropped"));
    expect([await belfry.task(task), isAlive(files.read("pid"))]).toMatchObject([unknown, false]);
    expect((await ended(belfry, await submitShell(belfry, "true"))).status).toBe("finished");
  });

  test("obeys a kill that was made meanwhile", async () => {
    const belfry = await world();
    const { files, network } = await startAgent(belfry);
    const task = await submitShell(belfry, 'echo $$ > "$BOX/pid"; exec sleep 600');
    await eventually(belfry, () => files.read("pid"));
    network.isDown = true;
    await belfry.post(`/tasks/${task.id}/kill`);
    await belfry.advance("10m");
    expect(await belfry.statuses(task)).toEqual(["running"]);
    network.isDown = false;
    expect([(await ended(belfry, task)).status, isAlive(files.read("pid"))]).toEqual(["killed", false]);
  });

  test("takes a proxy's refusal for a break, not for the server's word", async () => {
    const belfry = await world();
    let isBlocked = true;
    const fetch = async (url, init) => (isBlocked ? new Response("Sign in", { status: 403 }) : belfry.fetch(url, init));
    const { log } = await startAgent(belfry, { fetch });
    isBlocked = false;
    await eventually(belfry, () => log.some(({ event }) => event === "ready"));
    expect(log[0]).toMatchObject({ event: "cut-off", message: expect.stringContaining("403") });
  });
});

describe("when replies are lost", () => {
  test("a program runs once, and each line and child is stored once", async () => {
    const belfry = await world();
    const { network, files } = await startAgent(belfry);
    const seen = new Set();
    network.losesReply = ({ route, body }) => seen.size < seen.add(JSON.stringify([route, body])).size;
    const task = await submitShell(belfry, 'echo ran >> "$BOX/ran"; seq -f %01000g 500');
    expect(await ended(belfry, task)).toMatchObject({ status: "finished", attempt: 1 });
    expect([files.read("ran"), await printed(belfry, task)]).toEqual(["ran", numbers(500)]);

    await belfry.script("note");
    await belfry.script("parent", { program: { type: "procedure", name: "parent", agent: "far" } });
    const label = JSON.stringify([{ script: "note", parameters: { label: "child" } }]);
    const parent = await ended(belfry, await belfry.submit("parent", { parameters: { label } }));
    expect([parent.status, belfry.stage.labels]).toEqual(["finished", ["child"]]);
  });

  test("a repeated claim gives the same leg, also when an older offer has come in between", async () => {
    const belfry = await world();
    const far = belfry.as(await registerAgent(belfry));
    await far.post("/agent/claim", {});
    await belfry.put("/scripts/job", { program: { type: "shell", agent: "far", script: "true" } });
    let late: (() => unknown) | undefined;
    belfry.intercept = async (call, send) => {
      if (late || !JSON.stringify(call.input.Item ?? "").includes("OFFER#")) return send(call);
      late = () => send(call);
      return {};
    };
    const older = await belfry.submit("job");
    await belfry.advance("1s");
    const newer = await belfry.submit("job");
    const claimed = async (claim) => (await far.post("/agent/claim", { claim: claim.repeat(16) })).job.taskId;
    expect(await claimed("a")).toBe(newer.id);
    await late?.();
    expect([await claimed("a"), await claimed("b")]).toEqual([newer.id, older.id]);
  });
});

describe("the outbox", () => {
  const line = (text) => ({ at: 0, text });

  function cutOff(spool?) {
    const sent = [];
    let reconnect = () => {};
    const isBack = new Promise<void>((resolve) => {
      reconnect = resolve;
    });
    const outbox = new OutputQueue(async (batch, onDelay) => {
      await Promise.resolve().then(onDelay);
      await isBack;
      sent.push(batch);
    }, spool);
    return { outbox, sent, reconnect };
  }

  test("keeps each call under the API's megabyte, however the text is escaped", async () => {
    const { outbox, sent, reconnect } = cutOff();
    const lines = Array.from({ length: 30 }, () => line("\u0001".repeat(32_000)));
    await outbox.write("output", lines);
    reconnect();
    await outbox.drained();
    expect(Math.max(...sent.map((batch) => JSON.stringify(batch).length))).toBeLessThan(1_000_000);
    expect(sent.flatMap((batch) => batch.lines)).toEqual(lines);
  });

  test("joins what it has kept, and keeps the destinations apart", async () => {
    const { outbox, sent, reconnect } = cutOff();
    for (const text of ["a1", "a2", "a3", "b1", "a4"]) await outbox.write(text[0], [line(text)]);
    reconnect();
    await outbox.drained();
    expect(sent.map(({ destination, lines }) => `${destination}: ${lines.map(({ text }) => text)}`)).toEqual([
      "a: a1",
      "a: a2,a3",
      "b: b1",
      "a: a4",
    ]);
  });

  test("makes the writer wait when the spool is full, and loses nothing", async () => {
    const { outbox, sent, reconnect } = cutOff(new Spool(30));
    for (const text of ["1", "2"]) await outbox.write("output", [line(text)]);
    const third = outbox.write("output", [line("3")]);
    expect(await Promise.race([third, new Promise((resolve) => setImmediate(resolve, "waits"))])).toBe("waits");
    reconnect();
    await third;
    await outbox.drained();
    expect(sent.flatMap(({ lines }) => lines.map(({ text }) => text))).toEqual(["1", "2", "3"]);
  });
});

describe("plain HTTP", () => {
  test.each(["http://belfry.invalid", "http://127.0.0.1.invalid", "http://localhost.invalid"])(
    "to %s is refused before any call, unless it is allowed",
    async (url) => {
      const belfry = await world();
      const fetch = vi.fn(belfry.fetch);
      await expect(startAgent(belfry, { url, fetch })).rejects.toThrow("--allow-http");
      expect(fetch).not.toHaveBeenCalled();
      expect((await startAgent(belfry, { url, fetch, allowHttp: true })).log).toMatchObject([{ event: "ready" }]);
    },
  );
});
