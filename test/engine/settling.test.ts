import { describe, expect, test } from "vitest";
import type { Outcome } from "../../shared/model/run.js";
import { retryAfterWait } from "../../shared/operations/2-admit/retry-after-wait.js";
import { closeLeg, settle } from "../../shared/operations/4-settle/settle.js";
import { legId } from "../../shared/store/runs.js";
import { ERROR, FINISHED, NOW, yielded } from "../model/tasks.js";
import { operations } from "./operations.js";

const FIRST_LEG = { taskId: "a", leg: 1 };

async function withRunningTask(record?: { outcome?: Outcome }, options = {}) {
  const belfry = await operations();
  await belfry.submitAndStart("a", { options });
  if (record) await belfry.store.runs.create(legId(FIRST_LEG), { claim: "runner", aliveAt: NOW, ...record });
  const settleFirstLeg = (died = false) => belfry.invoke((context) => settle(context, FIRST_LEG, { died }));
  return { ...belfry, settleFirstLeg };
}

test("settling records the outcome and frees the slot, and doing it again changes nothing", async () => {
  const { settleFirstLeg, task, holders } = await withRunningTask({ outcome: FINISHED });
  expect(await settleFirstLeg()).toMatchObject({ next: "finished" });
  const ended = await task("a");
  expect([ended.status, await holders()]).toEqual(["finished", []]);
  await settleFirstLeg();
  expect(await task("a")).toEqual(ended);
});

describe("the result of an old leg", () => {
  test("does not end the next attempt", async () => {
    const belfry = await withRunningTask({ outcome: ERROR }, { retry: { attempts: 1 } });
    await belfry.settleFirstLeg();
    belfry.clock.set(NOW + 10_000);
    await belfry.admitDue();
    expect(await belfry.settleFirstLeg()).toMatchObject({ next: "handed-over" });
    expect(await belfry.task("a")).toMatchObject({ status: "running", attempt: 2, leg: 2 });
    expect(await belfry.holders()).toEqual(["a"]);
  });

  test("does not end a leg that began after the task was read", async () => {
    const belfry = await withRunningTask({ outcome: yielded("time-limit") });
    const read = await belfry.task("a");
    await belfry.settleFirstLeg();
    await belfry.invoke((context) => closeLeg(context, read, 1, ERROR, {}));
    expect(await belfry.task("a")).toMatchObject({ status: "running", leg: 2 });
    expect(belfry.executions.map(({ leg }) => leg)).toEqual([1, 2]);
  });
});

test("only the execution of the leg that failed starts the retry", async () => {
  const { settleFirstLeg, invoke } = await withRunningTask({ outcome: ERROR }, { retry: { attempts: 1 } });
  const restartFrom = (leg: number) => invoke((context) => retryAfterWait(context, { taskId: "a", leg }));
  expect(await settleFirstLeg()).toMatchObject({ next: "restart" });
  expect(await restartFrom(0)).toEqual({ action: "leave" });
  expect(await restartFrom(1)).toEqual({ taskId: "a", leg: 2, action: "run", script: "ADMIN.LOAD", queue: "DEFAULT" });
  expect(await restartFrom(1)).toEqual({ action: "leave" });
});

test.each([
  ["a runner claimed it and died", {}, true, "unknown"],
  ["a runner claimed it and may still be running", {}, false, "running"],
  ["the runner died before it claimed it", undefined, true, "running"],
])("a leg has no outcome and %s", async (_, record, died, status) => {
  const { settleFirstLeg, task } = await withRunningTask(record);
  await settleFirstLeg(died);
  expect((await task("a")).status).toBe(status);
});
