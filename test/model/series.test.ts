import { describe, expect, test } from "vitest";
import { DAY } from "../../shared/model/clock.js";
import { enable, newJob } from "../../shared/model/job/job.js";
import { countResult } from "../../shared/model/job/results.js";
import { singleOccurrence, successorOf } from "../../shared/model/task/series.js";
import type { Task } from "../../shared/model/task/task.js";
import { NOW, scheduledTask, type TaskFields } from "./tasks.js";

const ended = (id: string, status: Task["status"], fields?: TaskFields) =>
  scheduledTask(id, { status, startedAt: NOW, endedAt: NOW, ...fields });
const blank = (options = {}) => newJob("first", undefined, scheduledTask("first", { options }), NOW);
const countOn = (job, tasks: Task[]) => tasks.reduce((each, task) => countResult(each, task, NOW), job);
const counted = (...tasks: Task[]) => countOn(blank(), tasks);

describe("counting a series' runs", () => {
  test("errors and unknown ends are failures, and a success resets the failures in a row", () => {
    const failures = [ended("a", "error"), ended("b", "unknown")];
    expect(counted(...failures)).toMatchObject({ runs: 2, failures: 2, failuresInARow: 2 });
    expect(counted(...failures, ended("c", "finished"))).toMatchObject({ runs: 3, failures: 2, failuresInARow: 0 });
  });

  test("an end that is reported twice counts once, also after a later one", () => {
    const [a, b] = [ended("a", "error"), ended("b", "finished")];
    expect(counted(a, a, b, a)).toMatchObject({ runs: 2, failures: 1, failuresInARow: 0 });
  });

  test("a task that is restarted and ends again counts again", () => {
    expect(counted(ended("a", "error"), ended("a", "finished", { attempt: 2 })).runs).toBe(2);
  });

  test("a task that was killed, was passed or never started does not count", () => {
    const neverStarted = ended("c", "error", { startedAt: undefined });
    expect(counted(ended("a", "killed"), ended("b", "passed"), neverStarted)).toMatchObject({ runs: 0, failures: 0 });
  });
});

describe("a job is broken", () => {
  /** The numbers of the ends that break the job, if it is enabled again each time. */
  function breaksAt(status: Task["status"], options = {}, fields?: TaskFields) {
    let job = blank(options);
    return Array.from({ length: 20 }, (_, n) => n + 1).filter((n) => {
      const after = countOn(job, [ended(`task${n}`, status, fields)]);
      job = enable(after, NOW, "none");
      return after.broken !== undefined;
    });
  }

  test("after 16 failures in a row by default", () => {
    expect(breaksAt("error")).toEqual([16]);
  });

  test("after maxFailures, and after as many again once it has been enabled", () => {
    expect(breaksAt("error", { maxFailures: 7 })).toEqual([7, 14]);
  });

  test("only by a run that failed, and not by a backfill", () => {
    expect(breaksAt("killed")).toEqual([]);
    expect(breaksAt("error", {}, { startedAt: undefined })).toEqual([]);
    expect(breaksAt("error", {}, { backfill: "first b" })).toEqual([]);
  });

  test("also if a run that was under way then succeeds", () => {
    const job = countOn(blank({ maxFailures: 1 }), [ended("a", "error"), ended("b", "finished")]);
    expect(job).toMatchObject({ failuresInARow: 0, broken: { failures: 1 } });
  });
});

describe("the next task of a series", () => {
  const tomorrow = singleOccurrence(NOW + DAY);
  const last = ended("a", "error", { name: "NIGHTLY", attempt: 3, retries: 2, leg: 3, options: { priority: 70 } });

  test("has the same id however often it is made, and each task has its own", () => {
    const next = successorOf(last, tomorrow, NOW);
    expect(successorOf(last, singleOccurrence(NOW + 2 * DAY), NOW + 1).id).toBe(next.id);
    expect(new Set([last.id, next.id, successorOf(next, tomorrow, NOW).id]).size).toBe(3);
  });

  test("can never be moved back onto the run time of the task before it", () => {
    expect(successorOf(last, tomorrow, NOW).position.floor).toBe(last.scheduledAt + 1);
  });

  test("inherits the name and options, and nothing of the last run", () => {
    expect(successorOf(last, tomorrow, NOW)).toMatchObject({
      ...{ series: "a", name: "NIGHTLY", sequence: 2, options: last.options },
      ...{ status: "scheduled", scheduledAt: NOW + DAY, attempt: 1, retries: 0, leg: 0 },
    });
  });
});
