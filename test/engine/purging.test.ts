import { expect, test } from "vitest";
import { after, exists, labelled, stocked } from "./stocked.js";

test("an ended task and its output go after keepDays, counted from its end; an open one stays", async () => {
  const belfry = await stocked();
  const [task, held] = [
    await belfry.submit("note", { keepDays: 2 }),
    await belfry.submit("note", { keepDays: 0, hold: true }),
  ];
  const lines = async () => (await belfry.items()).filter(({ pk }) => pk.S === task.id);
  await belfry.advance("1d23h");
  expect(await exists(belfry, task)).toEqual([true]);
  expect(await lines()).not.toEqual([]);
  await belfry.advance("1h1m");
  expect(await exists(belfry, task, held)).toEqual([false, true]);
  // The run's claim stays as long as the tombstone, so that a runner which comes late cannot take it again.
  expect((await lines()).map(({ sk }) => sk.S)).toEqual(["RUN#1"]);
  await belfry.advance("1d1m");
  expect(await lines()).toEqual([]);
});

test("a flow goes as a whole, and not while a part of it is open", async () => {
  const belfry = await stocked();
  const head = await belfry.submit("note", { keepDays: 1 });
  const tail = await belfry.submit("note", { keepDays: 3, hold: true, ...after([head]) });
  await belfry.advance("5d");
  await belfry.post(`/tasks/${tail.id}/release`);
  await belfry.advance("2d");
  expect(await exists(belfry, head, tail)).toEqual([true, true]);
  await belfry.advance("1d1m");
  expect(await exists(belfry, head, tail)).toEqual([false, false]);
});

test("children go with their parent, whatever their own keepDays", async () => {
  const belfry = await stocked();
  const requests = [0, 99].map((keepDays) => ({ script: "note", keepDays }));
  const parent = await belfry.submit("parent", labelled(JSON.stringify(requests), { keepDays: 2 }));
  const { items } = await belfry.get(`/tasks?parent=${parent.id}`);
  await belfry.advance("1d");
  expect(await exists(belfry, ...items)).toEqual([true, true]);
  await belfry.advance("1d1m");
  expect(await exists(belfry, parent, ...items)).toEqual([false, false, false]);
});

test("a recurring flow goes on although each night is purged at once", async () => {
  const belfry = await stocked();
  await belfry.submit(
    "note",
    labelled("h", { name: "head", keepDays: 0, schedule: { days: { weekdays: ["thu"], time: "07:00" } } }),
  );
  await belfry.submit("note", labelled("t", { name: "tail", keepDays: 0, flow: { after: ["head"] } }));
  for (const day of [7, 8, 10, 14, 15, 17, 21]) await belfry.moveTo(Date.UTC(2027, 0, day, 7));
  expect(belfry.stage.labels.join("")).toBe("hththt");
  expect(await belfry.get("/series/head")).toMatchObject({ runs: 3, task: { scheduledAt: "2027-01-28T07:00:00Z" } });
});

test("a delete erases only what it can in a second, and the tick erases the rest of the output", async () => {
  const belfry = await stocked({ hostile: false });
  const task = await belfry.submit("note");
  const chunk = (n) => ({ pk: { S: task.id }, sk: { S: `OUT#big#${1000 + n}` }, doc: { S: "{}" } });
  await belfry.load({ state: [], output: Array.from({ length: 200 }, (_, n) => chunk(n)) });
  const left = async () => (await belfry.items("output")).filter(({ sk }) => sk.S.startsWith("OUT#")).length;
  belfry.intercept = (call, send) => {
    if (call.action === "BatchWriteItem") belfry.clock.set(belfry.clock.now() + 1000);
    return send(call);
  };
  const began = belfry.clock.now();
  await belfry.delete(`/tasks/${task.id}`);
  expect([belfry.clock.now() - began, await exists(belfry, task)]).toEqual([1000, [false]]);
  await belfry.advance("1m");
  expect(await left()).toBeGreaterThan(0);
  await belfry.advance("1m");
  expect(await left()).toBe(0);
});
