import { describe, expect, test } from "vitest";
import { world } from "../support/world.js";

const order = (id) => ({ source: "shop", type: "order.closed", detail: { id } });
const onOrder = { pattern: { source: ["shop"] }, task: { script: "note" }, parameters: { label: "$.detail.id" } };

async function withTrigger(trigger) {
  const belfry = await world();
  await belfry.script("note");
  await belfry.script("gate");
  await belfry.put("/agents/files", {});
  const { series } = await belfry.put("/triggers/it", trigger);
  const send = async (event, headers) => {
    await belfry.post("/events", event, headers);
    await belfry.idle();
  };
  const deliver = async (event) => {
    await belfry.cloud.invoke("events", event);
    await belfry.idle();
  };
  return { belfry, send, deliver, tasks: () => belfry.series({ series }) };
}

describe("Oracle's examples", () => {
  const arrival = (detail) => ({
    source: "my_events_q",
    type: "message",
    detail: { event_name: "FILE_ARRIVAL", ...detail },
  });

  test("28-15: a file of SCOTT's that arrives before 9", async () => {
    const condition = `tab.user_data.object_owner = 'SCOTT' and tab.user_data.event_name = 'FILE_ARRIVAL'
      and extract hour from tab.user_data.event_timestamp < 9`;
    const { send, tasks } = await withTrigger({
      pattern: { source: ["my_events_q"] },
      condition,
      task: { script: "note" },
    });
    await send(arrival({ object_owner: "SCOTT", event_timestamp: "2027-01-06T09:30:00Z" }));
    await send(arrival({ object_owner: "HR", event_timestamp: "2027-01-06T08:30:00Z" }));
    expect(await tasks()).toEqual([]);
    await send(arrival({ object_owner: "SCOTT", event_timestamp: "2027-01-06T08:30:00Z" }));
    expect(await tasks()).toMatchObject([{ status: "finished", trigger: "IT" }]);
  });

  test("28-16: any file that arrives", async () => {
    const condition = "tab.user_data.event_name = 'FILE_ARRIVAL'";
    const { send, tasks } = await withTrigger({
      pattern: { source: ["my_events_q"] },
      condition,
      task: { script: "note" },
    });
    await send(arrival({}));
    await send(arrival({ event_name: "LOW_INVENTORY" }));
    expect(await tasks()).toHaveLength(1);
  });
});

test("a repeated delivery or request starts one task, with its values from the event", async () => {
  const { belfry, send, deliver } = await withTrigger(onOrder);
  const event = {
    version: "0",
    id: "6a7e8feb",
    source: "shop",
    "detail-type": "order.closed",
    resources: [],
    detail: { id: 17 },
  };
  await Promise.all([deliver(event), deliver(event)]);
  await deliver(event);
  for (let n = 0; n < 2; n++) await send(order("'; drop table t; --"), { "idempotency-key": "one" });
  expect(belfry.stage.labels).toEqual(["17", "'; drop table t; --"]);
});

test("an Idempotency-Key is refused with another event, which gets its own task once the key is forgotten", async () => {
  const { belfry, send } = await withTrigger(onOrder);
  const key = { "idempotency-key": "one" };
  await send(order(1), key);
  expect((await belfry.refusal("POST", "/events", order(2), key)).code).toBe("idempotency-key-reused");
  await belfry.advance("8d");
  await send(order(2), key);
  expect(belfry.stage.labels).toEqual(["1", "2"]);
});

test("an event that others put on the bus reaches its trigger, unless it claims to be Belfry's", async () => {
  const { belfry } = await withTrigger({
    ...onOrder,
    pattern: { detail: { id: [{ exists: true }] }, "detail-type": ["x"] },
  });
  const { EventBusName } = belfry.calls.find(({ action }) => action === "PutEvents").input.Entries[0];
  const Entries = ["shop", "belfry", "belfry.files"].map((Source) => ({
    Source,
    DetailType: "x",
    Detail: JSON.stringify({ id: Source }),
    EventBusName,
  }));
  belfry.cloud.rules.putEvents({ Entries });
  await belfry.idle();
  expect(belfry.stage.labels).toEqual(["shop"]);
  for (const source of ["belfry", "Belfry.engine", "aws.s3"]) {
    expect((await belfry.refusal("POST", "/events", { source, type: "task.finished" })).status).toBe(400);
  }
});

test.each([
  ["queue", ["running", "scheduled"], ["1", "2"]],
  ["ignore", ["running"], ["1"]],
  ["parallel", ["running", "running"], ["1", "2"]],
])("with whileRunning %s, a second event gives %j", async (whileRunning, statuses, labels) => {
  const { belfry, send, tasks } = await withTrigger({ ...onOrder, task: { script: "gate" }, whileRunning });
  await send(order(1));
  await belfry.advance("1s");
  await send(order(2));
  const all = await tasks();
  expect(all.map(({ status }) => status)).toEqual(statuses);
  for (const task of all) await belfry.cue(task);
  expect(belfry.stage.labels).toEqual(labels);
});

test("a trigger that feeds itself stops at its rate limit, and the log says so", async () => {
  const { belfry } = await withTrigger({
    pattern: { source: ["belfry"], "detail-type": ["task.finished"] },
    task: { script: "note" },
    rateLimit: 5,
  });
  await belfry.submit("note");
  await belfry.advance("2m");
  expect(belfry.stage.visits).toHaveLength(6);
  expect((await belfry.get("/log?type=trigger.limited")).items).toMatchObject([{ subject: "IT" }]);
});

test("a trigger that feeds itself through a chain's step stops at its rate limit too", async () => {
  const { belfry, tasks } = await withTrigger({
    pattern: { "detail-type": ["task.finished"], detail: { task: { script: ["NOTE"] } } },
    task: { script: "note" },
    rateLimit: 2,
  });
  const rules = [
    { when: "TRUE", do: "START a" },
    { when: "a COMPLETED", do: "END" },
  ];
  await belfry.put("/scripts/chain", { program: { type: "chain", steps: { a: { script: "note" } }, rules } });
  await belfry.patch("/triggers/it", { task: { script: "chain" } });
  await belfry.submit("note");
  await belfry.advance("2m");
  expect(await tasks()).toHaveLength(2);
});

test("Belfry's own events that no trigger caused wait at the rate limit, and none is lost", async () => {
  const pattern = { "detail-type": ["queue.created", "task.held"], detail: { by: ["ADMIN"] } };
  const { belfry, tasks } = await withTrigger({ pattern, task: { script: "note" }, rateLimit: 1 });
  for (const name of ["one", "two"]) await belfry.put(`/queues/${name}`, {});
  const { id } = await belfry.submit("note", { schedule: { start: "2028-01-01T00:00" } });
  await belfry.post(`/tasks/${id}/hold`);
  expect((await tasks()).map(({ scheduledAt }) => scheduledAt.slice(11, 16))).toEqual(["12:00", "12:01", "12:02"]);
});

test.each([
  ["queue", 20],
  ["ignore", 1],
])("with whileRunning %s, 20 events at once make %i tasks, of which one runs", async (whileRunning, count) => {
  const { belfry, tasks } = await withTrigger({ ...onOrder, task: { script: "gate" }, whileRunning });
  await Promise.all(Array.from({ length: 20 }, (_, n) => belfry.post("/events", order(n))));
  const all = await tasks();
  expect([all.length, all.filter(({ status }) => status === "running").length]).toEqual([count, 1]);
});

test("events from outside that pass the rate limit wait for a later minute", async () => {
  const { belfry, send } = await withTrigger({ ...onOrder, rateLimit: 2 });
  for (const id of [1, 2, 3]) await send(order(id));
  expect(belfry.stage.labels).toEqual(["1", "2"]);
  await belfry.advance("1m");
  expect(belfry.stage.labels).toEqual(["1", "2", "3"]);
});

test("a trigger has its owner's rights as they are when it fires, and hears only what its owner may see", async () => {
  const { belfry, send } = await withTrigger({ ...onOrder, disabled: true });
  const ada = await belfry.user("ada", { developer: true });
  const hers = { ...onOrder, task: { script: "admin.note" } };
  expect((await ada.refusal("PUT", "/triggers/hers", hers)).code).toBe("OSC-10010");
  await belfry.put("/scripts/note/grants/ada");
  expect((await ada.refusal("PUT", "/triggers/hers", { ...hers, owner: "admin" })).status).toBe(403);
  for (const method of ["GET", "DELETE"]) expect((await ada.refusal(method, "/triggers/it")).status).toBe(403);
  await ada.put("/triggers/hers", hers);
  await ada.put("/triggers/spy", { ...hers, pattern: { source: ["belfry"], detail: { task: { script: ["GATE"] } } } });
  await belfry.cue(await belfry.submit("gate", { parameters: { label: "private" } }));
  await send(order(1));
  await belfry.delete("/scripts/note/grants/ada");
  await send(order(2));
  expect(belfry.stage.labels).toEqual(["private", "1"]);
  expect((await ada.get("/log?type=trigger.failed")).items).toMatchObject([
    { subject: "HERS", after: { code: "OSC-10010" } },
  ]);
});

test("a faulty trigger is refused when it is defined", async () => {
  const { belfry } = await withTrigger(onOrder);
  await belfry.script("note", { parameters: [{ name: "key", hidden: true }] }, "secret");
  const detail = async (more) => (await belfry.refusal("PUT", "/triggers/bad", { ...onOrder, ...more })).detail;
  expect(await detail({ pattern: { source: [{ regex: "x" }] } })).toMatch(/regex/);
  expect(await detail({ parameters: { nope: "$.id" } })).toMatch(/no parameter nope/);
  expect(await detail({ task: { script: "secret", parameters: { key: "abc" } }, parameters: {} })).toMatch(/hidden/);
});

describe("an S3 watcher", () => {
  const watching = (more) =>
    withTrigger({
      watch: { bucket: "inbox", name: "in/*.csv", minSize: 10, ...more },
      task: { script: "note" },
      parameters: { label: "$.detail.file.path" },
    });
  const created = (key, { size = 50, sequencer = "617f08299329d189", bucket = "inbox" } = {}) => ({
    version: "0",
    id: crypto.randomUUID(),
    "detail-type": "Object Created",
    source: "aws.s3",
    account: "111122223333",
    time: "2027-01-06T12:00:00Z",
    region: "eu-west-1",
    resources: [`arn:aws:s3:::${bucket}`],
    detail: {
      version: "0",
      bucket: { name: bucket },
      object: { key, size, etag: "b1946ac9", sequencer },
      reason: "PutObject",
    },
  });

  test("fires once for each version of a matching object", async () => {
    const { belfry, deliver } = await watching({});
    const events = [
      created("in/a+b.csv"),
      created("in/a+b.csv"),
      created("in/a.txt"),
      created("in/c.csv", { size: 9 }),
      created("in/d.csv", { bucket: "other" }),
    ];
    for (const event of [...events, created("in/a+b.csv", { sequencer: "617f08299329d18a" })]) await deliver(event);
    expect(belfry.stage.labels).toEqual(["s3://inbox/in/a+b.csv", "s3://inbox/in/a+b.csv"]);
  });

  test.each(["in/02:00+01:00.csv", "in/50%25 off.csv"])("takes the key %s as it came", async (key) => {
    const { belfry, deliver } = await watching({});
    await deliver(created(key));
    expect(belfry.stage.labels).toEqual([`s3://inbox/${key}`]);
  });

  test("waits until the object is steady", async () => {
    const { belfry, deliver, tasks } = await watching({ steadyFor: "30s" });
    await deliver(created("in/a.csv"));
    await belfry.advance("20s");
    await deliver(created("in/a.csv", { sequencer: "617f08299329d18a" }));
    await belfry.advance("30s");
    expect(await tasks()).toMatchObject([{ startedAt: "2027-01-06T12:00:50Z" }]);
  });

  const [older, newer] = [
    created("in/a.csv", { sequencer: "ff" }),
    created("in/a.csv", { sequencer: "0100", size: 70 }),
  ];
  test.each([
    ["the older is delivered again", "queue", [[older], [newer], [older]]],
    ["the older comes last", "queue", [[newer], [older]]],
    ["both come at once", "queue", [[older, newer]]],
    ["the trigger ignores events while it has a task", "ignore", [[older], [newer]]],
  ])("fires for the newer of two versions when %s", async (_, whileRunning, rounds) => {
    const { belfry, deliver, tasks } = await watching({ steadyFor: "30s" });
    await belfry.patch("/triggers/it", { whileRunning, parameters: { label: "$.detail.file.size" } });
    for (const events of rounds) await Promise.all(events.map(deliver));
    expect(await tasks()).toMatchObject([{ parameters: { label: "70" } }]);
  });
});

test("the file watcher example: each .txt in a folder fires once, also after a restart and a purge", async () => {
  const watch = { agent: "files", folder: "/tmp/test", name: "*.txt", steadyFor: "5s" };
  const { belfry } = await withTrigger({
    watch,
    task: { script: "note", keepDays: 0 },
    parameters: { label: "$.detail.file.path" },
    whileRunning: "parallel",
  });
  const agent = belfry.as((await belfry.post("/agents/files/tokens")).token);
  expect((await agent.get("/agent/watches")).items).toMatchObject([
    { trigger: "IT", folder: "/tmp/test", name: "*.txt", steadyMs: 5000 },
  ]);
  const report = (name) => agent.post("/agent/files", { trigger: "IT", name, size: 5, modifiedAt: 1_799_236_000_000 });
  await report("test1.txt");
  await report("test1.log");
  for (const wait of ["1m", "2d"]) await belfry.advance(wait);
  await belfry.restart();
  await report("test1.txt");
  await belfry.idle();
  expect(belfry.stage.labels).toEqual(["/tmp/test/test1.txt"]);
});
