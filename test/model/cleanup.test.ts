import { expect, test } from "vitest";
import { afterCleanup, cleanupRun } from "../../shared/model/task/cleanup.js";

const session = { connection: "DB", login: "x", number: "7", marks: {} };
const first = cleanupRun(
  { since: 0, slot: 3, misses: 0 },
  session,
  { code: "runner-died", message: "It died" },
  "FAR",
  1,
);
const after = (run, outcome) => afterCleanup(run, run.cleanup, outcome, 2);
const failed = (code) => ({ status: "error", error: { code, message: "No route" } });

test("once the session has ended, the attempt is unknown for its first reason", () => {
  expect(after(first, { status: "finished" })).toEqual({
    status: "unknown",
    error: { code: "runner-died", message: "It died. Its session 7 on DB has ended." },
  });
});

test("a session that is still listed keeps the slot for any number of legs", () => {
  let run = first;
  for (let leg = 0; leg < 10; leg++) run = after(run, failed("time-limit"));
  expect(run).toMatchObject({ slot: 3, cleanup: { failures: 0 } });
});

test("after a failure the runner tries once more, and then the task says what is not known", () => {
  const second = after(first, failed("connection-failed"));
  expect(second).toMatchObject({ slot: 3, agent: undefined });
  expect(after(second, failed("connection-failed")).error.message).toMatch(/may still be running: No route$/);
});
