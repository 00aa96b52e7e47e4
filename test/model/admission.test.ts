import { describe, expect, test } from "vitest";
import {
  holderFor,
  idleHolderFor,
  MAX_HOLDERS,
  queueStateOf,
  rankOf,
  whyBlocked,
} from "../../shared/model/admission.js";
import { queueSchema } from "../../shared/model/definitions/queue.js";
import { settingsSchema } from "../../shared/model/definitions/settings.js";
import { endLeg } from "../../shared/model/task/lifecycle.js";
import { ERROR, FINISHED, NOW, runningTask, scheduledTask, type TaskFields, yielded } from "./tasks.js";

const EXCLUSIVE = { options: { exclusive: true } };
const CHILD = { uncounted: true, parent: "parent" };
const NIGHTLY = { series: "nightly", recurring: true };

const holder = (id: string, fields?: TaskFields) => holderFor(scheduledTask(id, fields));
const idle = (id: string) => ({ ...holder(id, NIGHTLY), mode: "idle" });

/** The reason why the task waits and whom it holds up, or "starts". */
function decide(fields: TaskFields, { holders = [], queue = {}, settings = {}, loadInUse = 0 }) {
  const limits = { ...settingsSchema.parse({}), ...settings };
  const state = queueStateOf("DEFAULT", queueSchema.parse(queue), holders, limits);
  const obstacle = whyBlocked(scheduledTask("task", fields), state, limits, loadInUse);
  return obstacle ? `${obstacle.reason}, holds up ${obstacle.blocks}` : "starts";
}

describe("a queue's limit", () => {
  test("admits tasks up to the limit and no further", () => {
    expect(decide({}, { queue: { limit: 2 }, holders: [holder("a")] })).toBe("starts");
    expect(decide({}, { queue: { limit: 2 }, holders: [holder("a"), holder("b")] })).toBe("queue-full, holds up queue");
  });

  test("does not count idle tasks or uncounted children", () => {
    expect(decide({}, { queue: { limit: 1 }, holders: [idle("a"), holder("b", CHILD)] })).toBe("starts");
  });

  test("does not keep out an uncounted child", () => {
    expect(decide(CHILD, { queue: { limit: 1 }, holders: [holder("a")] })).toBe("starts");
  });

  test("is replaced by that of an open window", () => {
    expect(decide({}, { settings: { queues: { DEFAULT: { limit: 0 } } } })).toBe("queue-full, holds up queue");
  });
});

test("a queue takes no more tasks than its ledger can store, idle ones included", () => {
  const holders = Array(MAX_HOLDERS).fill(idle("a"));
  expect(decide({}, { holders: holders.slice(1) })).toBe("starts");
  expect(decide({}, { holders })).toBe("queue-full, holds up queue");
});

test.each([{}, CHILD])("a closed queue and a pause keep out the task %j", (task) => {
  expect(decide(task, { queue: { open: false } })).toBe("queue-closed, holds up queue");
  expect(decide(task, { settings: { paused: true } })).toBe("paused, holds up queue");
});

describe("an exclusive task", () => {
  test("starts only when nothing runs in its queue", () => {
    expect(decide(EXCLUSIVE, { holders: [idle("a")] })).toBe("starts");
    expect(decide(EXCLUSIVE, { holders: [holder("a")] })).toBe("exclusive, holds up nobody");
    expect(decide(EXCLUSIVE, { holders: [holder("a", CHILD)] })).toBe("exclusive, holds up nobody");
  });

  test("holds up the queue while it waits, if it has holdExclusive", () => {
    const options = { exclusive: true, holdExclusive: true };
    expect(decide({ options }, { holders: [holder("a")] })).toBe("exclusive, holds up queue");
  });

  test("keeps out all tasks but its own uncounted children", () => {
    expect(decide({}, { holders: [holder("a", EXCLUSIVE)] })).toBe("exclusive, holds up queue");
    expect(decide(CHILD, { holders: [holder("a", EXCLUSIVE)] })).toBe("exclusive, holds up nobody");
    expect(decide(CHILD, { holders: [holder("parent", EXCLUSIVE)] })).toBe("starts");
  });
});

test.each([
  { load: 4, loadInUse: 6, decision: "starts" },
  { load: 5, loadInUse: 6, decision: "load, holds up server" },
  { load: 10, loadInUse: 0, decision: "starts" },
  { load: 11, loadInUse: 0, decision: "load, holds up nobody" },
  { load: 0, loadInUse: 12, decision: "starts" },
])("a load of $load with $loadInUse of 10 in use: $decision", ({ load, loadInUse, decision }) => {
  expect(decide({ options: { load } }, { settings: { serverLoad: 10 }, loadInUse })).toBe(decision);
});

describe("tasks of one series", () => {
  test("wait for each other, also between attempts, but not for themselves", () => {
    expect(decide(NIGHTLY, { holders: [holder("a", NIGHTLY)] })).toBe("series, holds up nobody");
    expect(decide(NIGHTLY, { holders: [idle("a")] })).toBe("series, holds up nobody");
    expect(decide(NIGHTLY, { holders: [idle("task")] })).toBe("starts");
  });

  test("include an extra run of a series that has no name", () => {
    expect(decide({ series: "nightly", extra: true }, { holders: [holder("a", NIGHTLY)] })).toMatch(/^series/);
  });

  test("leave an idle entry that is older than the task, so that the task can replace or remove it", () => {
    const task = endLeg(runningTask("a", { ...NIGHTLY, revision: 5 }), yielded("suspend"), NOW);
    expect(idleHolderFor(task).revision).toBeLessThan(task.revision);
  });

  test("run side by side when the schedule has overlap", () => {
    const overlapping = { ...NIGHTLY, options: { schedule: { every: "1 HOUR", overlap: true } } };
    expect(decide(overlapping, { holders: [holder("a", overlapping)] })).toBe("starts");
  });

  test("keep an idle entry without load while suspended or waiting for a retry, and none after the end", () => {
    const task = runningTask("a", { ...NIGHTLY, options: { load: 5, retry: { attempts: 1 } } });
    const entries = [yielded("suspend"), ERROR, FINISHED].map((outcome) => idleHolderFor(endLeg(task, outcome, NOW)));
    const entry = { mode: "idle", load: 0, series: "nightly" };
    expect(entries).toMatchObject([entry, entry, undefined]);
  });
});

test("uncounted children are admitted first, then tasks with holdExclusive, then the rest by priority", () => {
  const inOrder = [
    { ...CHILD, options: { priority: 0 } },
    { options: { exclusive: true, holdExclusive: true, priority: 0 } },
    { options: { priority: 99 } },
    { options: { exclusive: true, priority: 50 } },
    { options: { priority: 0 } },
  ];
  expect(inOrder.map((fields) => rankOf(scheduledTask("a", fields)))).toEqual([99, 199, 200, 249, 299]);
});
