import { describe, expect, test } from "vitest";
import { holderFor } from "../../shared/model/admission.js";
import { DAY, SECOND } from "../../shared/model/clock.js";
import type { Outcome } from "../../shared/model/run.js";
import { endLeg, killedBy, stop } from "../../shared/model/task/lifecycle.js";
import { heldBy, type Task } from "../../shared/model/task/task.js";
import { auditLedger } from "../../shared/operations/2-admit/unused-slots.js";
import { changeTask } from "../../shared/operations/5-follow-up/change-task.js";
import { freeSlot } from "../../shared/operations/5-follow-up/free-slot.js";
import { setAlarmIfNotIndexed } from "../../shared/operations/tick/agenda.js";
import { onMinute } from "../../shared/operations/tick/tick.js";
import { ERROR, NOW, scheduledTask } from "../model/tasks.js";
import { writeTo } from "../store/memory-store.js";
import { operations } from "./operations.js";

const readsDueIndex = ({ input }) => input.IndexName === "due";

async function slots() {
  const belfry = await operations();
  const { ledgers } = belfry.store;
  const change = (id: string, decide: (task: Task) => Task) =>
    belfry.invoke(async (context) => (await changeTask(context, id, decide)).task);
  return {
    ...belfry,
    change,
    end: (id: string, outcome: Outcome) => change(id, (task) => endLeg(task, outcome, NOW)),
    audit: () => belfry.invoke((context) => auditLedger(context, "DEFAULT")),
    /** What a tick does before it starts the task. */
    takeSlot: async (task: Task, queue = "DEFAULT") => ledgers.take(await ledgers.get(queue), [holderFor(task)]),
  };
}

describe("admitting tasks", () => {
  test("a hold that comes between the slot and the start wins, and the slot is freed", async () => {
    const { submit, before, change, admitDue, task, holders } = await slots();
    await submit("a");
    before(writeTo("TASK#a"), () => change("a", (current) => heldBy(current, "ADMIN")));
    expect(await admitDue()).toEqual([]);
    expect([(await task("a")).status, await holders()]).toEqual(["held", []]);
  });

  test("a task that the index still lists as due after a hold does not start", async () => {
    const { submit, intercept, change, admitDue } = await slots();
    await submit("a");
    intercept(readsDueIndex, async (send) => {
      const outdated = await send();
      await change("a", (current) => heldBy(current, "ADMIN"));
      return outdated;
    });
    expect(await admitDue()).toEqual([]);
  });

  test("a due task that the index does not list yet gets an alarm of its own", async () => {
    const { submit, invoke, intercept, alarms } = await slots();
    const task = await submit("a");
    await invoke((context) => setAlarmIfNotIndexed(context, task));
    expect(alarms).toEqual([]);
    intercept(readsDueIndex, async () => ({ Items: [] }));
    await invoke((context) => setAlarmIfNotIndexed(context, task));
    expect(alarms).toEqual([{ at: NOW + SECOND, tasks: ["a"] }]);
  });

  test("an edit is not overwritten by the overtime of the task as it was read", async () => {
    const { submit, before, change, admitDue, task } = await slots();
    await submit("a", { scheduledAt: NOW - DAY, options: { overtime: { after: "1h" } } });
    before(writeTo("TASK#a"), () => change("a", (current) => ({ ...current, scheduledAt: NOW + DAY })));
    await admitDue();
    expect(await task("a")).toMatchObject({ status: "scheduled", scheduledAt: NOW + DAY });
  });

  test("a task whose slot another tick has taken is left to that tick", async () => {
    const { submit, takeSlot, admitDue } = await slots();
    await takeSlot(await submit("a"));
    expect(await admitDue()).toEqual([]);
  });

  test("a tick that loses its slots to another tick still fills the room that is left", async () => {
    const { define, submit, before, takeSlot, admitDue } = await slots();
    await define("queues", "DEFAULT", { limit: 2 });
    await submit("a", { options: { priority: 90 } });
    await submit("b");
    before(writeTo("LEDGER#"), () => takeSlot(scheduledTask("other")));
    expect(await admitDue()).toEqual(["a"]);
  });

  test("a task that cannot be started stops no other", async () => {
    const { submit, fail, admitDue, errors } = await slots();
    await Promise.all([submit("a"), submit("b")]);
    fail(writeTo("TASK#a"));
    expect(await admitDue()).toEqual(["b"]);
    expect(errors.splice(0)).toMatchObject([{ taskId: "a" }]);
  });

  test("a task whose owner cannot be read does not start, and stops no other", async () => {
    const { submit, store, admitDue, errors } = await slots();
    await Promise.all([submit("a", { owner: "UNREADABLE" }), submit("b")]);
    const users = store.definitions("users");
    const find = users.find.bind(users);
    users.find = (name) => (name === "UNREADABLE" ? Promise.reject(new Error("The call failed")) : find(name));
    expect(await admitDue()).toEqual(["b"]);
    expect(errors.splice(0)).toMatchObject([{ taskId: "a" }]);
  });
});

describe("freeing a slot late", () => {
  test("leaves the slot of the task's next attempt, before and after that has started", async () => {
    const { submitAndStart, end, task, before, invoke, admitDue, holders } = await slots();
    await submitAndStart("a", { options: { retry: { attempts: 1 } } });
    const betweenAttempts = await end("a", ERROR);
    before(writeTo("TASK#a"), () => invoke((context) => freeSlot(context, betweenAttempts, "DEFAULT")));
    await admitDue();
    expect(await holders()).toEqual(["a"]);

    const running = await task("a");
    await invoke((context) => freeSlot(context, running, "DEFAULT"));
    expect(await holders()).toEqual(["a"]);
  });
});

test("a task that waits for a retry keeps its series from starting until it is killed", async () => {
  const { submitAndStart, submit, end, audit, admitDue, change, holders } = await slots();
  await submitAndStart("a", { name: "NIGHTLY", options: { retry: { attempts: 1, delay: "1h" } } });
  await end("a", ERROR);
  await submit("extra", { series: "a", extra: true });
  await audit();
  expect(await admitDue()).toEqual([]);
  await change("a", (task) => stop(task, killedBy("ADMIN"), NOW));
  expect(await holders()).toEqual([]);
  expect(await admitDue()).toEqual(["extra"]);
});

describe("the minute tick's check of a ledger", () => {
  test("frees the slot of a tick that died, and the task then starts", async () => {
    const { submit, takeSlot, invoke, executions } = await slots();
    await takeSlot(await submit("a"));
    await invoke(onMinute);
    expect(executions).toMatchObject([{ taskId: "a", leg: 1 }]);
  });

  test("frees the slot of a task that no longer exists", async () => {
    const { takeSlot, audit, holders } = await slots();
    await takeSlot(scheduledTask("gone", { revision: 3 }));
    await audit();
    expect(await holders()).toEqual([]);
  });

  test("frees the slot of a task that now runs in another queue, and keeps its slot there", async () => {
    const { define, submit, takeSlot, admitDue, audit, holders } = await slots();
    await define("queues", "OTHER", {});
    await takeSlot(await submit("a", { options: { queue: "OTHER" } }), "DEFAULT");
    await admitDue();
    await audit();
    expect([await holders("DEFAULT"), await holders("OTHER")]).toEqual([[], ["a"]]);
  });

  test("writes nothing for tasks that run or wait for a retry", async () => {
    const { submitAndStart, end, audit, calls, holders } = await slots();
    await submitAndStart("a", { name: "NIGHTLY", options: { retry: { attempts: 1, delay: "1h" } } });
    await end("a", ERROR);
    await submitAndStart("b");
    calls.length = 0;
    await audit();
    expect([calls.filter(writeTo("")), await holders()]).toEqual([[], ["a", "b"]]);
  });

  test("never leaves a task running without a slot", async () => {
    const { submit, before, audit, admitDue, task, holders } = await slots();
    await submit("a");
    before(writeTo("TASK#a"), audit);
    await admitDue();
    expect([(await task("a")).status, await holders()]).toEqual(["scheduled", []]);
  });
});
