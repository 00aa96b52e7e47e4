import { describe, expect, test } from "vitest";
import { DAILY_AT_7, signal, stocked } from "./stocked.js";

describe("retry and recover", () => {
  test("each delay is longer by the factor, up to maxDelay, and the last error stands", async () => {
    const belfry = await stocked();
    const task = await belfry.submit("fail", { retry: { attempts: 3, delay: "1s", factor: 10, maxDelay: "30s" } });
    for (const step of ["1s", "9s", "1s", "29s", "1s", "1h"]) await belfry.advance(step);
    const { attempts, ...last } = await belfry.task(task);
    expect([...attempts, last].map(({ startedAt }) => startedAt.slice(14, 19))).toEqual([
      "00:00",
      "00:01",
      "00:11",
      "00:41",
    ]);
    expect(last).toMatchObject({ status: "error", attempt: 4, error: { code: "E_LUCK", message: "No luck" } });
    expect(belfry.path(task)).toContain("Restart");
  });

  test("a task that waits for its next attempt holds no slot, and can be held", async () => {
    const belfry = await stocked();
    await belfry.put("/queues/default", { limit: 1 });
    const task = await belfry.submit("fail", { parameters: { times: 1 }, retry: { attempts: 1, delay: "1m" } });
    expect((await belfry.submit("note")).status).toBe("finished");
    await belfry.post(`/tasks/${task.id}/hold`);
    await belfry.advance("2m");
    expect(belfry.stage.visitsOf(task.id)).toHaveLength(1);
    await belfry.post(`/tasks/${task.id}/release`);
    expect(await belfry.task(task)).toMatchObject({ status: "finished", attempt: 2 });
  });

  test("a dead runner gives unknown and frees the slot; retry does not start it again, recover does", async () => {
    const belfry = await stocked();
    await belfry.put("/queues/default", { limit: 1 });
    const retried = await belfry.submit("crash", { retry: { attempts: 3 } });
    const recovered = await belfry.submit("crash", { parameters: { times: 1 }, recover: { delay: "30s" } });
    expect(recovered).toMatchObject({ status: "scheduled", attempts: [{ status: "unknown" }] });
    await belfry.advance("30s");
    expect(await belfry.task(retried)).toMatchObject({ status: "unknown", attempt: 1 });
    expect(await belfry.task(recovered)).toMatchObject({ status: "finished", attempt: 2 });
  });

  test("a task that always crashes gets its one retry, and nothing runs after its series is deleted", async () => {
    const belfry = await stocked();
    const task = await belfry.submit("crash", {
      name: "doomed",
      schedule: { every: "5m" },
      retry: { attempts: 1 },
      recover: {},
    });
    await belfry.advance("5m");
    await belfry.delete("/tasks/doomed");
    const visits = belfry.stage.visits.length;
    await belfry.advance("1h");
    expect([belfry.stage.visitsOf(task.id).length, belfry.stage.visits.length]).toEqual([2, visits]);
  });

  test("two deaths of the scheduler in one run leave one task for that time and one for the next", async () => {
    const belfry = await stocked();
    const task = await belfry.submit("gate", { schedule: { every: "5m", start: "2027-01-06T12:00:00Z" } });
    await belfry.restart();
    await belfry.restart();
    await belfry.advance("2m");
    expect(await belfry.series(task)).toMatchObject([
      { status: "unknown" },
      { status: "scheduled", scheduledAt: "2027-01-06T12:05:00Z" },
    ]);
  });
});

describe("maxFailures", () => {
  test("the series goes on after a failure, a success resets the count, and the limit holds the next task", async () => {
    const belfry = await stocked();
    await belfry.submit("gate", { name: "job", schedule: DAILY_AT_7, maxFailures: 2 });
    for (const [index, cue] of ["fail", "finish", "fail", "crash"].entries()) {
      await belfry.moveTo(Date.UTC(2027, 0, 7 + index, 7));
      await belfry.cue(await belfry.task("job"), cue);
    }
    expect(await belfry.get("/series/job")).toMatchObject({
      runs: 4,
      failures: 3,
      task: {
        status: "held",
        scheduledAt: "2027-01-11T07:00:00Z",
        waitingFor: { detail: expect.stringContaining("2 failures") },
      },
    });
  });

  test("it is 16 by default", async () => {
    const belfry = await stocked();
    await belfry.submit("fail", { name: "job", schedule: { every: "1m", start: "2027-01-06T11:00", catchUp: true } });
    expect([(await belfry.task("job")).status, belfry.stage.visits.length]).toEqual(["held", 16]);
  });
});

describe("limits in time", () => {
  test.each([
    ["pass", "passed"],
    ["error", "error"],
  ])("overtime %s ends a task that could not start, on the second, and the series goes on", async (action, status) => {
    const belfry = await stocked();
    await belfry.put("/queues/default", { open: false });
    const task = await belfry.submit("note", { schedule: DAILY_AT_7, overtime: { after: "90s", action } });
    await belfry.moveTo("2027-01-07T07:01:29Z");
    expect(await belfry.statuses(task)).toEqual(["scheduled"]);
    await belfry.advance("1s");
    expect(await belfry.series(task)).toMatchObject([
      { status, startedAt: null },
      { scheduledAt: "2027-01-08T07:00:00Z" },
    ]);
    expect(belfry.stage.visits).toEqual([]);
  });

  test("maxDuration raises one event and lets the task run; timeout stops it", async () => {
    const belfry = await stocked();
    const task = await belfry.submit("gate", { maxDuration: "10s", timeout: "30s" });
    await belfry.advance("10s");
    await belfry.advance("19s");
    expect(belfry.events(task).filter(({ type }) => type === "task.overran")).toHaveLength(1);
    expect(await belfry.statuses(task)).toEqual(["running"]);
    await belfry.advance("1s");
    await belfry.advance("1s");
    await belfry.until(async () => (await belfry.task(task)).status !== "running");
    expect(await belfry.task(task)).toMatchObject({ status: "error", error: { code: "timeout" } });
  });
});

describe("kill", () => {
  test("a killed task is not retried, and its series goes on", async () => {
    const belfry = await stocked();
    const task = await belfry.submit("gate", {
      schedule: { days: { time: "12:00" } },
      retry: { attempts: 2 },
      recover: {},
    });
    await signal(belfry, task, "kill");
    expect(await belfry.series(task)).toMatchObject([{ status: "killed", attempt: 1 }, { status: "scheduled" }]);
  });

  test("a program that ignores the signal keeps its slot until it has been ended", async () => {
    const belfry = await stocked();
    await belfry.put("/queues/default", { limit: 1 });
    const [deaf, next] = [await belfry.submit("deaf"), await belfry.submit("note")];
    await belfry.post(`/tasks/${deaf.id}/kill`);
    await belfry.advance("1s");
    expect(await belfry.task(deaf)).toMatchObject({ status: "running", stopping: true });
    expect(await belfry.statuses(next)).toEqual(["scheduled"]);
    await belfry.advance("6s");
    await belfry.until(() => belfry.stage.visitsOf(next.id).length > 0);
    expect(await belfry.statuses(deaf, next)).toEqual(["killed", "finished"]);
    expect(belfry.stage.visitsOf(next.id)[0].beside).toEqual([]);
  });
});
