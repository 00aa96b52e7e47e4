import { expect, test } from "vitest";
import { defineProcedure } from "../../../shared/programs/procedure/index.js";
import { testProcedure } from "../../../shared/programs/procedure/testing.js";

const post = defineProcedure<{ rows: number }, number>(async ({ rows }, run) => {
  for (let row = run.state ?? 0; row < rows; row++) {
    run.output(`row ${row}`, row % 2 ? "odd" : undefined);
    run.progress(row + 1, rows);
    await run.checkpoint(row + 1);
  }
  console.log("posted %d", rows);
  run.trace("rows", rows);
});

const close = defineProcedure(async (_, run) => {
  for (const script of ["eu", "us"]) await run.submit({ script });
  const failed = (await run.waitForChildren()).filter(({ status }) => status !== "finished");
  if (failed.length > 0) throw new Error(`${failed.map(({ script }) => script)} failed`);
});

test("asOf can be set, and is scheduledAt unless it is", async () => {
  const day = defineProcedure((_, run) => run.output(run.asOf.toISOString().slice(0, 10)));
  const scheduledAt = new Date("2027-01-06");
  expect((await testProcedure(day, {}, { scheduledAt })).output).toEqual({ output: ["2027-01-06"] });
  const asOf = new Date("2027-01-05");
  expect((await testProcedure(day, {}, { scheduledAt, asOf })).output).toEqual({ output: ["2027-01-05"] });
});

test("gives output by destination, progress and checkpoints, and leaves the console as it was", async () => {
  const { log } = console;
  expect(await testProcedure(post, { rows: 2 }, { trace: true })).toEqual({
    status: "finished",
    output: { output: ["row 0", "posted 2", "TRACE rows: 2"], odd: ["row 1"] },
    progress: [
      { done: 1, total: 2 },
      { done: 2, total: 2 },
    ],
    checkpoints: [1, 2],
    children: [],
    legs: 1,
  });
  expect(console.log).toBe(log);
});

test("keeps the consoles of procedures that run at once apart", async () => {
  const results = await Promise.all([1, 0].map((rows) => testProcedure(post, { rows })));
  expect(results.map(({ output }) => output.output)).toEqual([["row 0", "posted 1"], ["posted 0"]]);
});

test("can start from a state, and interrupt at each checkpoint", async () => {
  const { output, legs } = await testProcedure(post, { rows: 4 }, { state: 1, interrupt: true });
  expect(output).toEqual({ output: ["row 2", "posted 4"], odd: ["row 1", "row 3"] });
  expect(legs).toBe(4);
});

test("shows that a procedure which ignores its state does work twice", async () => {
  const careless = defineProcedure(async (_, run) => {
    run.output("paid");
    await run.checkpoint("paid");
  });
  expect((await testProcedure(careless, {}, { interrupt: true })).output.output).toEqual(["paid", "paid"]);
});

test("ends children as the test says, and replays the parent", async () => {
  expect(await testProcedure(close, {})).toMatchObject({ status: "finished", legs: 2 });
  const result = await testProcedure(
    close,
    {},
    { child: ({ script }) => (script === "us" ? { status: "error" } : undefined) },
  );
  expect(result).toMatchObject({
    status: "error",
    error: { code: "Error", message: "US failed" },
    children: [{ script: "eu" }, { script: "us" }],
  });
});

test("passes an abort on to run.signal", async () => {
  const result = await testProcedure((_, run) => run.signal.throwIfAborted(), {}, { signal: AbortSignal.abort() });
  expect(result.error?.code).toBe("killed");
});
