import { describe, expect, test } from "vitest";
import { DAY } from "../../shared/model/clock.js";
import { enqueue, FOLLOW_UP_LEASE_MS, markDone, TOMBSTONE_LIFE_MS } from "../../shared/model/follow-up.js";
import { endLeg, remove } from "../../shared/model/task/lifecycle.js";
import { idInSeries } from "../../shared/model/task/series.js";
import { heldBy } from "../../shared/model/task/task.js";
import { changeTask } from "../../shared/operations/5-follow-up/change-task.js";
import { advanceSeries } from "../../shared/operations/5-follow-up/next-task.js";
import { finishInvocation } from "../../shared/operations/5-follow-up/outbox.js";
import { handleAgendaEntry } from "../../shared/operations/tick/agenda.js";
import { onMinute } from "../../shared/operations/tick/tick.js";
import { FINISHED, NOW, scheduledTask } from "../model/tasks.js";
import { writeTo } from "../store/memory-store.js";
import { operations } from "./operations.js";

const NIGHTLY = { name: "NIGHTLY", recurring: true, options: { schedule: { every: "1 DAY" } } };
const SECOND_TASK = idInSeries("a", 2);

/** Task "a" of the series NIGHTLY has finished, and its follow-ups have not been run. */
async function withEndedTask() {
  const belfry = await operations();
  await belfry.define("queues", "DEFAULT", { limit: 1 });
  await belfry.store.jobList.create("NIGHTLY", { name: "NIGHTLY", id: "a" });
  await belfry.submitAndStart("a", NIGHTLY);
  const author = belfry.context();
  const { task: ended } = await changeTask(author, "a", (task) => endLeg(task, FINISHED, NOW));
  return { ...belfry, author, ended };
}

describe("the list of follow-ups", () => {
  test("keeps work that was asked for again while it was being done", () => {
    const first = enqueue(scheduledTask("a"), [{ do: "release-flow" }], NOW);
    const second = enqueue(first, [{ do: "release-flow" }], NOW);
    expect(markDone(second, first.pending).pending).toEqual(second.pending);
  });

  test("keeps a slot to free for each queue", () => {
    const first = enqueue(scheduledTask("a"), [{ do: "free-slot", queue: "ONE" }], NOW);
    const { pending } = enqueue(first, [{ do: "free-slot", queue: "TWO" }], NOW);
    expect(pending).toMatchObject([{ queue: "ONE" }, { queue: "TWO" }]);
  });

  test("keeps the one that failed, and the others are still done", async () => {
    const { author, fail, task, errors } = await withEndedTask();
    fail(writeTo("LEDGER#"));
    await finishInvocation(author);
    expect(await task("a")).toMatchObject({ pending: [{ do: "free-slot" }], next: { id: SECOND_TASK } });
    expect(errors.splice(0)).toHaveLength(1);
  });
});

describe("when the author of a change dies", () => {
  test("the minute tick runs the follow-ups once the lease has expired", async () => {
    const { clock, invoke, task } = await withEndedTask();
    clock.set(NOW + FOLLOW_UP_LEASE_MS);
    await invoke(onMinute);
    expect((await task("a")).pending).toEqual([]);
    expect(await task(SECOND_TASK)).toMatchObject({ scheduledAt: NOW + DAY });
  });

  test("the same tick starts a next task that is already due", async () => {
    const { clock, invoke, task } = await withEndedTask();
    clock.set(NOW + DAY);
    await invoke(onMinute);
    expect((await task(SECOND_TASK)).status).toBe("running");
  });

  test("an item that the tick cannot read stops no other", async () => {
    const { clock, invoke, task, store, errors } = await withEndedTask();
    await store.batches.create(
      "bad",
      enqueue({ id: "bad", tasks: [], revision: 0, pending: [] }, [{ do: "create-tasks" }], NOW),
    );
    store.batches.get = () => Promise.reject(new Error("The call failed"));
    clock.set(NOW + FOLLOW_UP_LEASE_MS);
    await invoke(onMinute);
    expect((await task("a")).pending).toEqual([]);
    expect(errors.splice(0)).toMatchObject([{ id: "bad" }]);
  });

  test("deleting the ended task does not end its series", async () => {
    const { clock, invoke, task } = await withEndedTask();
    await invoke((context) => changeTask(context, "a", (current) => remove(current, "ADMIN", NOW)));
    clock.set(NOW + FOLLOW_UP_LEASE_MS);
    await invoke(onMinute);
    expect(await task(SECOND_TASK)).toMatchObject({ status: "scheduled" });
  });

  test("a deleted task stays in the store until its follow-ups are done", async () => {
    const { clock, context, task } = await withEndedTask();
    await changeTask(context(), "a", (current) => remove(current, "ADMIN", NOW));
    clock.set(NOW + TOMBSTONE_LIFE_MS);
    await handleAgendaEntry(context(), { type: "task", id: "a" });
    expect(await task("a")).toMatchObject({ deletedAt: NOW });
  });
});

describe("advancing a series a second time", () => {
  test("counts the run once and leaves the next task as it is", async () => {
    const { author, ended, invoke, task, store } = await withEndedTask();
    await finishInvocation(author);
    await invoke((context) => changeTask(context, SECOND_TASK, (next) => heldBy(next, "ADMIN")));
    await invoke((context) => advanceSeries(context, ended));
    expect(await store.jobs.get("a")).toMatchObject({ runs: 1, sequence: 2 });
    expect((await task(SECOND_TASK)).status).toBe("held");
  });

  test("does not move a series back that has gone on since", async () => {
    const { ended, invoke, store } = await withEndedTask();
    await store.jobs.update("a", (job) => ({ ...job, sequence: 5 }));
    await invoke((context) => advanceSeries(context, ended));
    expect((await store.jobs.get("a")).sequence).toBe(5);
  });

  test("does not touch a new series that has taken the name", async () => {
    const { ended, invoke, store } = await withEndedTask();
    const { stored: newer } = await store.jobList.update("NIGHTLY", () => ({ name: "NIGHTLY", id: "b" }));
    await invoke((context) => advanceSeries(context, ended));
    expect(await store.jobList.get("NIGHTLY")).toEqual(newer);
  });
});
