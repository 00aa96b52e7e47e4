import { build } from "esbuild";
import { describe, expect, test } from "vitest";
import { ApiError, BelfryClient } from "../../clients/sdk/index.js";
import { TOKEN, world } from "../support/world.js";

const url = "http://localhost";

async function connected() {
  const server = await world();
  return { server, client: new BelfryClient({ url, token: TOKEN, fetch: server.fetch }) };
}

/** A server that gives these statuses in turn, and then 200. With 0 the connection breaks. */
function flaky(...statuses: number[]) {
  const keys: (string | null)[] = [];
  const fetch = async (_: string, { headers }: RequestInit) => {
    keys.push(new Headers(headers).get("idempotency-key"));
    const status = statuses.shift() ?? 200;
    if (status === 0) throw new TypeError("fetch failed");
    return Response.json({ id: "done" }, { status });
  };
  return { keys, fetch, client: new BelfryClient({ url, fetch, retryDelayMs: 0 }) };
}

describe("jobs", () => {
  test("are listed by several labels, with the total on each page, and exported from both sections", async () => {
    const { server, client } = await connected();
    await server.script("note");
    await client.jobs.put("A", { script: "NOTE", labels: { app: "x", team: "y" } });
    await client.jobs.put("B", { script: "NOTE", labels: { app: "x", team: "y" }, schedule: { cron: "0 2 * * *" } });
    await client.jobs.put("C", { script: "NOTE", labels: { app: "x" } });
    const both = client.jobs.list({ label: ["app=x", "team=y"], limit: 1 });
    expect(await both.page()).toMatchObject({ total: 2, items: [{ name: "A" }] });
    expect((await both.all()).map(({ name }) => name)).toEqual(["A", "B"]);
    const { jobs, series } = await client.export({ limit: 1 });
    expect([Object.keys(jobs).sort(), Object.keys(series)]).toEqual([["A", "C"], ["B"]]);
  });

  test("a run, a backfill and an action whose replies are lost each happen once", async () => {
    const server = await world();
    await server.script("note");
    await server.put("/jobs/A", { script: "NOTE", schedule: { cron: "0 2 * * *" } });
    let calls = 0;
    const fetch = async (to: string, init: RequestInit) => {
      const response = await server.fetch(to, init);
      if (calls++ % 2 === 0) throw new TypeError("fetch failed");
      return response;
    };
    const { jobs } = new BelfryClient({ url, token: TOKEN, fetch, retryDelayMs: 0 });
    await jobs.run("A");
    await jobs.backfill("A", { from: "2027-01-01", to: "2027-01-01", redo: "all" });
    await jobs.act({ action: "run", all: true });
    await server.idle();
    expect([(await jobs.get("A")).runs, (await jobs.backfills("A").all()).length]).toEqual([3, 1]);
  });

  test("an action is sent again with the same key until it is complete", async () => {
    const keys: (string | null)[] = [];
    const fetch = async (_: string, { headers }: RequestInit) =>
      Response.json({ count: 300, items: [], complete: keys.push(new Headers(headers).get("idempotency-key")) === 3 });
    const reply = await new BelfryClient({ url, fetch }).tasks.act({ action: "restart", all: true });
    expect([reply.complete, keys]).toEqual([true, Array(3).fill(keys[0] ?? "a key")]);
  });
});

describe("retries", () => {
  test("a read is repeated after a network fault, a 429 and a 503", async () => {
    const { client, keys } = flaky(0, 429, 503);
    expect(await client.tasks.get("x")).toEqual({ id: "done" });
    expect(keys).toHaveLength(4);
  });

  test("the last fault is thrown when the repeats are used up", async () => {
    await expect(flaky(500, 500, 500, 502).client.tasks.get("x")).rejects.toMatchObject({ status: 502 });
  });

  test("a refusal, and a skip that may have been carried out, are not repeated", async () => {
    const { client, keys } = flaky(404, 0);
    await expect(client.tasks.get("x")).rejects.toMatchObject({ status: 404 });
    await expect(client.tasks.skip("x")).rejects.toMatchObject({ status: 0, code: "unreachable" });
    expect(keys).toHaveLength(2);
  });

  test("a key that no header can carry is the caller's fault, not the network's", async () => {
    const submitted = flaky().client.tasks.submit({ script: "A" }, { idempotencyKey: "100 €" });
    await expect(submitted).rejects.toMatchObject({ status: 400, fields: [{ path: "idempotency-key" }] });
  });

  test("each submit has a key of its own, unless the caller gives one", async () => {
    const { client, keys } = flaky();
    await client.tasks.submit({ script: "A" });
    await client.tasks.submit({ script: "A" });
    await client.tasks.submit({ script: "A" }, { idempotencyKey: "mine" });
    expect(keys).toEqual([expect.any(String), expect.any(String), "mine"]);
    expect(keys[0]).not.toBe(keys[1]);
  });

  test("an abort ends the wait between two repeats", async () => {
    const stop = new AbortController();
    const client = new BelfryClient({ url, fetch: flaky(503).fetch, retryDelayMs: 3_600_000 });
    const reading = client.tasks.get("x", { signal: stop.signal });
    setImmediate(() => stop.abort(new Error("enough")));
    await expect(reading).rejects.toThrow("enough");
  });

  test("a submit whose reply is lost runs once", async () => {
    const server = await world();
    await server.script("note");
    let lost = 0;
    const fetch = async (to: string, init: RequestInit) => {
      const response = await server.fetch(to, init);
      if (lost++ < 2) throw new TypeError("fetch failed");
      return response;
    };
    const task = await new BelfryClient({ url, token: TOKEN, fetch, retryDelayMs: 0 }).tasks.submit({ script: "NOTE" });
    await server.idle();
    expect(server.stage.visits.map(({ taskId }) => taskId)).toEqual([task.id]);
  });
});

describe("against the API", () => {
  test("a listing goes through all pages", async () => {
    const { client } = await connected();
    const queues = client.definitions("queues");
    for (const name of ["a", "b", "c", "e"]) await queues.put(name, {});
    expect((await queues.list({ limit: 2 }).all()).map(({ name }) => name)).toEqual(["A", "B", "C", "DEFAULT", "E"]);
    expect((await queues.list({ limit: 2 }).page()).items).toHaveLength(2);
  });

  test("a refusal carries its code and fields, and a stale revision changes nothing", async () => {
    const queues = (await connected()).client.definitions("queues");
    const refused = await queues.put("q", { limit: -1 }).catch((error) => error);
    expect(refused).toBeInstanceOf(ApiError);
    expect(refused).toMatchObject({ status: 400, code: "invalid-request", fields: [{ path: "limit" }] });
    const { revision } = await queues.put("q", { limit: 1 });
    await queues.edit("q", { limit: 2 });
    await expect(queues.edit("q", { limit: 3 }, { ifMatch: revision })).rejects.toBeInstanceOf(ApiError);
    expect((await queues.get("q")).limit).toBe(2);
  });

  test("wait stays with the task that a series' name stood for, also through a retry", async () => {
    const { server, client } = await connected();
    await server.script("gate");
    const schedule = { every: "1h" };
    const { id } = await client.tasks.submit({ script: "GATE", name: "HOURLY", schedule, retry: { attempts: 1 } });
    const waiting = client.tasks.wait("HOURLY", { intervalMs: 5 });
    await server.cue({ id }, "fail");
    await server.cue({ id });
    expect(await waiting).toMatchObject({ id, status: "finished", attempt: 2 });
  });

  test("follow gives each line once, from before the start to the end", async () => {
    const { server, client } = await connected();
    await server.script("lines", { parameters: [{ name: "lines", type: "number" }] });
    const { id } = await client.tasks.submit({ script: "LINES", parameters: { lines: 2500 }, hold: true });
    const texts: string[] = [];
    const following = (async () => {
      for await (const { text } of client.tasks.follow(id, { intervalMs: 5 })) texts.push(text);
    })();
    await client.tasks.release(id);
    await following;
    expect(texts.filter((text) => text.startsWith("line "))).toEqual(
      Array.from({ length: 2500 }, (_, n) => `line ${n + 1}`),
    );
    expect(texts).toEqual((await client.tasks.output(id).all()).map(({ text }) => text));
  });

  test("follow waits for a destination while the task is open, and reports one that never came", async () => {
    const { server, client } = await connected();
    await server.script("gate");
    const task = await server.submit("GATE");
    let outcome: unknown;
    const first = client.tasks.follow(task.id, { destination: "errors", intervalMs: 5 }).next();
    first.catch((error) => {
      outcome = error;
    });
    await server.until(() => server.stage.waiting.has(task.id));
    expect(outcome).toBeUndefined();
    await server.cue(task);
    await expect(first).rejects.toMatchObject({ code: "OSC-10071" });
  });
});

test("the SDK bundles for a browser from its own files and the route table alone", async () => {
  const options = { bundle: true, platform: "browser", write: false, metafile: true } as const;
  const { metafile } = await build({ entryPoints: ["clients/sdk/index.ts"], ...options });
  const others = Object.keys(metafile.inputs).filter((file) => !file.startsWith("clients/sdk/"));
  expect(others).toEqual(["shared/model/api/routes.ts"]);
});
