import { expect, test } from "vitest";
import { world } from "../support/world.js";

const EVENTS = Number(process.env.BELFRY_BURST ?? 80);

async function withTrigger(more: object) {
  const belfry = await world({ hostile: false, isolated: true });
  await belfry.put("/queues/closed", { open: false });
  await belfry.script("note", { queue: "closed" });
  const trigger = { pattern: { source: ["shop"] }, task: { script: "note" }, parameters: { label: "$.id" }, ...more };
  const { series } = await belfry.put("/triggers/it", trigger);
  const deliver = (id: number) =>
    belfry.cloud.invoke("events", { id: `order-${id}`, source: "shop", "detail-type": "closed", detail: {} });
  const deferred = async () => (await belfry.items("state")).filter(({ pk }) => pk.S.startsWith("EVENT#"));
  return { belfry, deliver, deferred, tasks: () => belfry.series({ series }) };
}

test("in a burst for one trigger, no invocation competes for long, and each event gets one task", async () => {
  const { belfry, deliver, deferred, tasks } = await withTrigger({ rateLimit: 6000 });
  await Promise.all(Array.from({ length: EVENTS }, (_, id) => deliver(id)));
  const writes = belfry.calls.filter(({ input }) => input.Item?.pk.S.startsWith("TRIGGER#"));
  expect(writes.length).toBeLessThanOrEqual(4 * EVENTS);
  expect((await deferred()).length).toBeGreaterThan(0);
  expect(JSON.stringify(await deferred())).not.toContain("order-");

  await deliver(EVENTS - 1);
  await belfry.tick();
  const labels = (await tasks()).map(({ parameters }) => parameters.label);
  expect([labels.length, new Set(labels).size, await deferred()]).toEqual([EVENTS, EVENTS, []]);
}, 240_000);

test("behind a long backlog an event is left to the tick, and goes if its trigger is deleted", async () => {
  const { belfry, deliver, deferred, tasks } = await withTrigger({ rateLimit: 1 });
  for (const id of [1, 2, 3, 4]) await deliver(id);
  expect(await deferred()).toHaveLength(1);
  await belfry.tick();
  expect((await tasks()).map(({ scheduledAt }) => scheduledAt.slice(11, 16))).toEqual([
    "12:00",
    "12:01",
    "12:02",
    "12:03",
  ]);

  await deliver(5);
  await belfry.delete("/triggers/it");
  await belfry.tick();
  expect([(await belfry.get("/tasks")).items.length, await deferred()]).toEqual([4, []]);
});
