import { describe, expect, test } from "vitest";
import { MAX_RESOURCE_WAITERS, whyNoResources, withWaiter } from "../../shared/model/resources.js";
import { world } from "../support/world.js";

async function withResources() {
  const belfry = await world();
  for (const name of ["gate", "parent"]) await belfry.script(name);
  await belfry.put("/queues/other", {});
  await belfry.put("/resources/ledger", { units: 1 });
  await belfry.put("/resources/cpu", { units: 3 });
  const wanting = (resources: object, more = {}) => belfry.submit("gate", { resources, ...more });
  return { belfry, wanting };
}

describe("resources", () => {
  test("are taken all together or not at all, across queues, and a waiting task says who holds what", async () => {
    const { belfry, wanting } = await withResources();
    const holder = await wanting({ ledger: 1 });
    const both = await wanting({ ledger: 1, cpu: 1 }, { queue: "other" });
    const bystander = await wanting({ cpu: 2 }, { queue: "other" });
    expect(both.waitingFor).toEqual({
      reason: "resource",
      detail: `It needs 1 of LEDGER, which has 1. Task ${holder.id} holds 1`,
    });
    expect(bystander.status).toBe("running");
    await belfry.cue(holder);
    expect(await belfry.statuses(both)).toEqual(["running"]);
  });

  test("keep a place for a task that wants all, however many others wait for a single unit", () => {
    const units = new Map(Object.entries({ LEDGER: 1, CPU: 3 }));
    const task = (id: string, resources: object) => ({ id, options: { priority: 50, resources } });
    const backlog = Array.from({ length: MAX_RESOURCE_WAITERS }, (_, n) => task(`${n}`, { LEDGER: 1 }));
    const full = backlog.reduce(withWaiter, { units, holders: [], waiters: [], stuck: new Set() });
    expect(withWaiter(full, task("small", { LEDGER: 1 }))).toBe(full);
    const state = withWaiter(full, task("big", { CPU: "all" }));
    expect(whyNoResources(state, task("late", { CPU: 1 })).detail).toContain("Task big is ahead");
  });

  test("are exported with their jobs, and applied before them", async () => {
    const { belfry } = await withResources();
    await belfry.put("/jobs/close", { script: "gate", resources: { ledger: 1, cpu: "all" } });
    await belfry.put("/triggers/arrival", {
      pattern: { source: ["x"] },
      task: { script: "gate", resources: { cpu: 2 } },
    });
    await belfry.idle();
    const manifest = await belfry.get("/export");
    const other = await world();
    await other.post("/import", { manifest });
    await other.idle();
    expect(await other.get("/export")).toEqual(manifest);
    expect((await other.get("/jobs/close")).resources).toEqual({ LEDGER: 1, CPU: "all" });
  });

  test("that two ticks want at the same moment go to one of them", async () => {
    const { belfry } = await withResources();
    const submit = (queue) => belfry.post("/tasks", { script: "gate", queue, resources: { ledger: 1, cpu: "all" } });
    const tasks = await Promise.all(["default", "other"].map(submit));
    expect((await belfry.statuses(...tasks)).sort()).toEqual(["running", "scheduled"]);
  });

  test("are kept free for a task that wants all, also from tasks of higher priority", async () => {
    const { belfry, wanting } = await withResources();
    const first = await wanting({ cpu: 1 });
    const all = await wanting({ cpu: "all" }, { queue: "other", priority: 1 });
    const later = await wanting({ cpu: 1 }, { priority: 99 });
    expect(later.waitingFor.detail).toContain(`Task ${all.id} is ahead, and waits for all`);
    await belfry.cue(first);
    expect(await belfry.statuses(all, later)).toEqual(["running", "scheduled"]);
  });

  test.each([
    ["is held", (belfry, task) => belfry.post(`/tasks/${task.id}/hold`)],
    ["is in a closed queue", (belfry) => belfry.patch("/queues/other", { open: false }).then(() => belfry.tick())],
  ])("are not kept for a task that %s", async (_, act) => {
    const { belfry, wanting } = await withResources();
    await wanting({ cpu: 1 });
    const all = await wanting({ cpu: "all" }, { queue: "other" });
    const later = await wanting({ cpu: 1 });
    await act(belfry, all);
    expect(await belfry.statuses(later)).toEqual(["running"]);
  });

  test("go by priority among tasks that need one unit", async () => {
    const { belfry, wanting } = await withResources();
    const holder = await wanting({ ledger: 1 });
    const low = await wanting({ ledger: 1 }, { priority: 10 });
    const high = await wanting({ ledger: 1 }, { priority: 90, queue: "other" });
    await belfry.cue(holder);
    expect(await belfry.statuses(low, high)).toEqual(["scheduled", "running"]);
  });

  test("stay with a task that waits for its children, which cannot name any", async () => {
    const { belfry, wanting } = await withResources();
    const parentOf = (child) => ({ parameters: { label: JSON.stringify([child]) }, resources: { ledger: 1 } });
    const parent = await belfry.submit("parent", parentOf({ script: "gate" }));
    const [child] = belfry.stage.waiting.keys();
    const other = await wanting({ ledger: 1 });
    expect(await belfry.statuses(parent, other)).toEqual(["suspended", "scheduled"]);
    await belfry.cue({ id: child });
    expect(await belfry.statuses(parent, other)).toEqual(["finished", "running"]);
    await belfry.cue(other);
    const refused = await belfry.submit("parent", parentOf({ script: "gate", resources: { cpu: 1 } }));
    expect(refused.error.code).toBe("nested-resources");
  });

  test("are counted once for a task and its children, and are not free until the last of them has stopped", async () => {
    const { belfry, wanting } = await withResources();
    const label = JSON.stringify([{ script: "gate" }, { script: "gate", queue: "other" }]);
    const parent = await belfry.submit("parent", { parameters: { label }, resources: { cpu: 2 } });
    const third = await wanting({ cpu: 1 });
    expect([belfry.stage.waiting.size, third.status]).toEqual([3, "running"]);
    await belfry.cue(third);
    const other = await wanting({ cpu: "all" });
    expect(other.waitingFor.detail).toMatch(new RegExp(`Task ${parent.id} holds 2$`));
    await belfry.post(`/tasks/${parent.id}/kill`);
    await belfry.idle();
    await belfry.advance("3s");
    await belfry.until(() => belfry.stage.waiting.has(other.id));
    expect(belfry.stage.visitsOf(other.id)).toMatchObject([{ beside: [] }]);
  });

  test("are free while a task waits for its retry", async () => {
    const { belfry, wanting } = await withResources();
    const failing = await wanting({ ledger: 1 }, { retry: { attempts: 1, delay: "1h" } });
    const other = await wanting({ ledger: 1 });
    await belfry.cue(failing, "fail");
    expect(await belfry.statuses(failing, other)).toEqual(["scheduled", "running"]);
  });

  test("that do not exist or are too small are refused, and one in use cannot be deleted", async () => {
    const { belfry, wanting } = await withResources();
    await expect(wanting({ disk: 1 })).rejects.toThrow("There is no resource DISK");
    await expect(belfry.put("/jobs/big", { script: "gate", resources: { cpu: 4 } })).rejects.toThrow("has 3 units");
    await belfry.put("/jobs/small", { script: "gate", resources: { cpu: 3 } });
    await expect(belfry.delete("/resources/cpu")).rejects.toThrow("job SMALL");
  });
});
