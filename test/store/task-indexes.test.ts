import { describe, expect, test } from "vitest";
import { DAY } from "../../shared/model/clock.js";
import { enqueue, FOLLOW_UP_LEASE_MS, TOMBSTONE_LIFE_MS } from "../../shared/model/follow-up.js";
import type { Task } from "../../shared/model/task/task.js";
import { RUN_LEASE_MS } from "../../shared/model/task/timing.js";
import { collect } from "../../shared/store/merge.js";
import { NOW, runningTask, scheduledTask } from "../model/tasks.js";
import { memoryStore } from "./memory-store.js";

async function storeWith(...tasks: Task[]) {
  const memory = await memoryStore();
  const { store } = memory;
  await Promise.all(tasks.map((task) => store.tasks.create(task.id, task)));
  const ids = async (entries: AsyncIterable<{ id: string }>) => (await collect(entries)).map(({ id }) => id);
  return {
    ...memory,
    due: () => ids(store.tasks.due("DEFAULT", NOW, {}, 4)),
    list: (...query: Parameters<typeof store.tasks.list>) => ids(store.tasks.list(...query)),
    agenda: (at: number) => ids(store.agenda.until(at)),
  };
}

describe("the index of due tasks", () => {
  test("lists a queue's tasks by priority, then time, then their place in the batch", async () => {
    const { due } = await storeWith(
      scheduledTask("low", { options: { priority: 9 }, scheduledAt: NOW - DAY }),
      scheduledTask("tenth", { order: 10 }),
      scheduledTask("third", { order: 3 }),
      scheduledTask("urgent", { options: { priority: 90 } }),
      scheduledTask("waiting-longest", { scheduledAt: NOW - 1, order: 11 }),
    );
    expect(await due()).toEqual(["urgent", "waiting-longest", "third", "tenth", "low"]);
  });

  test("leaves out tasks that are held, running, deleted or in another queue", async () => {
    const { due } = await storeWith(
      scheduledTask("held", { status: "held" }),
      runningTask("running"),
      scheduledTask("deleted", { deletedAt: NOW }),
      scheduledTask("elsewhere", { options: { queue: "OTHER" } }),
    );
    expect(await due()).toEqual([]);
  });

  test("lists only the first future task of a priority, and does not read the rest", async () => {
    const future = Array.from({ length: 20 }, (_, n) => scheduledTask(`future-${n}`, { scheduledAt: NOW + 1 + n }));
    const { due, calls } = await storeWith(...future, scheduledTask("due", { options: { priority: 49 } }));
    expect(await due()).toEqual(["future-0", "due"]);
    expect(calls.filter(({ action }) => action === "Query")).toHaveLength(2);
  });

  test("follows each change of a task", async () => {
    const task = scheduledTask("a");
    const { tasks } = (await storeWith(task)).store;
    expect(await tasks.isListedAsDue(task)).toBe(true);
    const { stored: moved } = await tasks.update("a", () => ({ ...task, scheduledAt: NOW + 1 }));
    expect([await tasks.isListedAsDue(task), await tasks.isListedAsDue(moved)]).toEqual([false, true]);
  });
});

describe("the agenda", () => {
  test.each([
    ["is running", runningTask("a"), RUN_LEASE_MS],
    ["has follow-ups left", enqueue(scheduledTask("a"), [{ do: "advance-series" }], NOW), FOLLOW_UP_LEASE_MS],
    ["was deleted", scheduledTask("a", { deletedAt: NOW }), TOMBSTONE_LIFE_MS],
  ])("lists a task that %s from the time that the tick must look at it", async (_, task, lease) => {
    const { agenda } = await storeWith(task, scheduledTask("waiting"));
    expect([await agenda(NOW + lease - 1), await agenda(NOW + lease)]).toEqual([[], ["a"]]);
  });
});

describe("listing tasks", () => {
  const tasks = [
    scheduledTask("a", { scheduledAt: NOW + 1, name: "NIGHTLY" }),
    scheduledTask("b", { scheduledAt: NOW + 2, status: "held", parent: "a" }),
    scheduledTask("c", { scheduledAt: NOW + 3, name: "NIGHTLY", script: "ADMIN.OTHER" }),
    scheduledTask("deleted", { name: "NIGHTLY", deletedAt: NOW }),
  ];
  const statuses = ["held", "scheduled"] as const;

  test("finds them by status, script, series or parent, in order of time, without deleted ones", async () => {
    const { list } = await storeWith(...tasks);
    expect(await list({ statuses })).toEqual(["a", "b", "c"]);
    expect(await list({ script: "ADMIN.LOAD" })).toEqual(["a", "b"]);
    expect(await list({ series: ["NIGHTLY"] })).toEqual(["a", "c"]);
    expect(await list({ parent: "a" })).toEqual(["b"]);
  });

  test("includes both ends of a range, and goes on after a position in either direction", async () => {
    const { list, store } = await storeWith(...tasks);
    const [, { position: after }] = await collect(store.tasks.list({ statuses }));
    expect(await list({ statuses }, { from: NOW + 2, to: NOW + 3 })).toEqual(["b", "c"]);
    expect(await list({ statuses }, { after })).toEqual(["c"]);
    expect(await list({ statuses }, { after, descending: true })).toEqual(["a"]);
  });
});
