import { describe, expect, test } from "vitest";
import { SECOND } from "../../shared/model/clock.js";
import type { Outcome } from "../../shared/model/run.js";
import { withFollowUps } from "../../shared/model/task/consequences.js";
import {
  endLeg,
  killedBy,
  remove,
  restart,
  start,
  startVerdict,
  stop,
  stopFor,
  undoStart,
} from "../../shared/model/task/lifecycle.js";
import type { Task } from "../../shared/model/task/task.js";
import { ERROR, FINISHED, NOW, runningTask, scheduledTask, UNKNOWN, yielded } from "./tasks.js";

const RETRY = { options: { retry: { attempts: 2 } } };
const KILL = killedBy("ADMIN");

/** Lets every attempt end in the same way, and returns the delay before each further one, in seconds. */
function delaysBetweenAttempts(options: object, outcome: Outcome) {
  const delays: number[] = [];
  let task = endLeg(runningTask("a", { options }), outcome, NOW);
  while (task.status === "scheduled" && delays.length < 10) {
    delays.push((task.ready.at - NOW) / SECOND);
    task = endLeg(start(task, {}, NOW), outcome, NOW);
  }
  return delays;
}

test("a start begins a new leg in the slot of the revision that was admitted", () => {
  expect(start(scheduledTask("a", { revision: 7, leg: 2 }), {}, NOW)).toMatchObject({
    status: "running",
    leg: 3,
    startedAt: NOW,
    run: { slot: 7 },
  });
});

test.each([FINISHED, ERROR, UNKNOWN])("the outcome $status ends a task that has no retry policy", (outcome) => {
  expect(endLeg(runningTask("a"), outcome, NOW + 5)).toMatchObject({ ...outcome, endedAt: NOW + 5, run: undefined });
});

describe("further attempts", () => {
  test("retry starts a task again after an error, with a growing delay, as often as it says", () => {
    const retry = { attempts: 4, delay: "10s", factor: 2, maxDelay: "60s" };
    expect(delaysBetweenAttempts({ retry }, ERROR)).toEqual([10, 20, 40, 60]);
  });

  test("only recover starts a task again after an unknown end, three times by default", () => {
    expect(delaysBetweenAttempts(RETRY.options, UNKNOWN)).toEqual([]);
    expect(delaysBetweenAttempts({ recover: { delay: "5s" } }, UNKNOWN)).toEqual([5, 5, 5]);
    expect(delaysBetweenAttempts({ recover: {} }, ERROR)).toEqual([]);
  });

  test("a task that was put in error without running is not retried", () => {
    const task = startVerdict(scheduledTask("a", RETRY), { cause: "flow", action: "error", detail: "" }, NOW);
    expect(endLeg(task, ERROR, NOW).status).toBe("error");
  });

  test("a restart by hand keeps the history and gives the task all its retries again", () => {
    const failed = endLeg(runningTask("a", { ...RETRY, retries: 2 }), ERROR, NOW);
    expect(restart(failed, NOW)).toMatchObject({ status: "scheduled", attempt: 2, retries: 0, history: [ERROR] });
  });

  test("a leg that nobody began uses up no attempt", () => {
    expect(undoStart(runningTask("a"), NOW)).toMatchObject({ status: "scheduled", attempt: 1, startedAt: undefined });
  });
});

describe("stopping a task", () => {
  test("ends a waiting task at once, and leaves an ended one as it is", () => {
    expect(stop(scheduledTask("a"), KILL, NOW).status).toBe("killed");
    expect(stop(endLeg(runningTask("a"), FINISHED, NOW), KILL, NOW).status).toBe("finished");
  });

  test("leaves a running task in its slot until the program has ended", () => {
    expect(stop(runningTask("a"), KILL, NOW)).toMatchObject({ status: "running", run: { slot: 0, stop: KILL } });
  });

  test.each([
    [FINISHED, "finished"],
    [ERROR, "killed"],
    [yielded("time-limit"), "killed"],
    [UNKNOWN, "unknown"],
  ])("after a kill, the outcome %j gives %s and no further attempt", (outcome, status) => {
    const task = runningTask("a", { options: { ...RETRY.options, recover: {} } });
    expect(endLeg(stop(task, KILL, NOW), outcome, NOW).status).toBe(status);
  });

  test("a timeout stops it at the time, and not before", () => {
    const task = runningTask("a", { options: { timeout: "10s" } });
    expect(stopFor(task, NOW + 10 * SECOND - 1)).toBeUndefined();
    expect(stopFor(task, NOW + 10 * SECOND)).toMatchObject({ status: "error", error: { code: "timeout" } });
  });

  test("deleting a running task kills it and ends its series", () => {
    const deleted = remove(runningTask("a", { recurring: true }), "ADMIN", NOW);
    expect(deleted).toMatchObject({ deletedAt: NOW, next: null, run: { stop: KILL } });
  });
});

describe("a program that yields at a checkpoint", () => {
  test("goes on in a new leg in the same slot when its runner is out of time", () => {
    const task = endLeg(runningTask("a", { revision: 4 }), yielded("time-limit"), NOW);
    expect(task).toMatchObject({ status: "running", attempt: 1, leg: 2, checkpointLeg: 1, run: { slot: 4 } });
  });

  test("keeps the start time of its attempt when it goes on", () => {
    const suspended = endLeg(runningTask("a"), yielded("suspend"), NOW);
    expect(start(suspended, undefined, NOW + 5).startedAt).toBe(NOW);
  });

  test("is suspended again, and does not start over, when nobody begins its next leg", () => {
    const task = undoStart(endLeg(runningTask("a"), yielded("time-limit"), NOW), NOW);
    expect(task).toMatchObject({ status: "suspended", startedAt: NOW, checkpointLeg: 1 });
  });

  test("gives up its slot to wait for children, unless all of them have ended", () => {
    const parent = (b: Task["status"]) =>
      endLeg(runningTask("p", { children: { a: "finished", b } }), yielded("children"), NOW);
    expect(parent("running")).toMatchObject({ status: "suspended", run: undefined, awaitsChildren: true });
    expect(parent("error")).toMatchObject({ status: "suspended", awaitsChildren: undefined });
  });
});

describe("the follow-ups that a change records", () => {
  const followUps = (before: Task, after: Task) =>
    withFollowUps(before, after, NOW).pending.map((work) => (work.do === "announce" ? work.change.type : work.do));

  test("an end frees the slot, advances the series, releases followers and is announced", () => {
    const task = runningTask("a", { recurring: true, followers: ["b"] });
    expect(followUps(task, endLeg(task, FINISHED, NOW))).toEqual([
      "free-slot",
      "advance-series",
      "release-flow",
      "task.finished",
    ]);
  });

  test("a retry frees the slot and does not advance the series", () => {
    const task = runningTask("a", { ...RETRY, recurring: true });
    expect(followUps(task, endLeg(task, ERROR, NOW))).toEqual(["free-slot", "task.retrying"]);
  });

  test("deleting a running task frees nothing and advances nothing until it has stopped", () => {
    const task = runningTask("a", { recurring: true });
    expect(followUps(task, remove(task, "ADMIN", NOW))).toEqual([]);
  });
});
