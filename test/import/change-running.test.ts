import { expect, test } from "vitest";
import { world } from "../support/world.js";

async function withRunningJob(first: object = { schedule: { every: "1 HOUR" } }) {
  const belfry = await world();
  await belfry.script("gate");
  const apply = async (body: object) =>
    (await belfry.post("/import", { manifest: { version: 1, series: { A: { script: "gate", ...body } } } })).changes;
  await apply(first);
  await belfry.until(() => belfry.stage.waiting.size === 1);
  const [running] = await belfry.series({ series: "A" });
  return { belfry, apply, running };
}

test.each([undefined, true])("a change during a run applies from the next one (overlap: %s)", async (overlap) => {
  const { belfry, apply, running } = await withRunningJob({ schedule: { every: "1 HOUR", overlap } });
  const changed = { schedule: { cron: "30 7 * * *", overlap }, priority: 70, parameters: { label: "new" }, hold: true };
  expect(await apply(changed)).toMatchObject([{ action: "change" }]);
  expect(await apply(changed)).toEqual([]);
  await belfry.cue(running);
  expect(await belfry.series(running)).toMatchObject([
    { status: "finished", priority: 50 },
    { status: "held", priority: 70, scheduledAt: "2027-01-07T07:30:00Z", parameters: { label: "new" } },
  ]);
  expect(await apply(changed)).toEqual([]);
});

test.each([undefined, true])("a raised maxFailures counts for the run under way (overlap: %s)", async (overlap) => {
  const schedule = { every: "1 HOUR", overlap };
  const { belfry, apply, running } = await withRunningJob({ schedule, maxFailures: 1 });
  await apply({ schedule, maxFailures: 5 });
  await belfry.cue(running, "fail");
  expect(await belfry.task("A")).toMatchObject({ status: "scheduled", scheduledAt: "2027-01-06T13:00:00Z" });
});

test("a broken job goes on only when its limit is raised", async () => {
  const schedule = { every: "1 HOUR" };
  const { belfry, apply, running } = await withRunningJob({ schedule, maxFailures: 1 });
  await belfry.cue(running, "fail");
  await apply({ schedule, maxFailures: 1, priority: 70 });
  expect((await belfry.task("A")).status).toBe("held");
  await apply({ schedule, maxFailures: 2 });
  expect((await belfry.task("A")).status).toBe("scheduled");
});

test("a one-off that is changed during its run does not run again", async () => {
  const { belfry, apply, running } = await withRunningJob({});
  await apply({ priority: 70 });
  await belfry.cue(running);
  expect(await belfry.series(running)).toMatchObject([{ status: "finished" }]);
});

test("a change of script during a run leaves that run alone, and keeps the history", async () => {
  const schedule = { every: "1 HOUR" };
  const { belfry, apply, running } = await withRunningJob({ schedule, parameters: { label: "old" } });
  await belfry.script("lines");
  expect(await apply({ script: "lines", schedule })).toMatchObject([
    { action: "change", note: expect.stringContaining("applies from the next run") },
  ]);
  await belfry.cue(running);
  const tasks = await belfry.series(running);
  expect(tasks).toMatchObject([
    { status: "finished", script: "GATE", parameters: { label: "old" } },
    { status: "scheduled", script: "LINES" },
  ]);
  expect(tasks[1].parameters.label ?? null).toBeNull();
  expect((await belfry.get("/jobs/a")).runs).toBe(1);
});

test("a change while a run waits for its retry leaves the retry its day", async () => {
  const retry = { attempts: 1, delay: "10m" };
  const { belfry, apply, running } = await withRunningJob({ schedule: { every: "1 HOUR" }, retry });
  await belfry.cue(running, "fail");
  const changed = { schedule: { cron: "30 7 * * *" }, retry };
  expect(await apply(changed)).toMatchObject([{ action: "change" }]);
  expect(await apply(changed)).toEqual([]);
  await belfry.advance("10m");
  await belfry.cue(running);
  expect(await belfry.series(running)).toMatchObject([
    { status: "finished", asOf: "2027-01-06T12:00:00Z" },
    { status: "scheduled", scheduledAt: "2027-01-07T07:30:00Z" },
  ]);
});

test("a change of a precreated schedule keeps the job and its history", async () => {
  const ahead = (every: string) => ({ schedule: { every, maxRuns: 3, precreate: true } });
  const { belfry, apply, running } = await withRunningJob(ahead("1 HOUR"));
  expect(await apply(ahead("2 HOUR"))).toMatchObject([{ action: "change" }]);
  await belfry.cue(running);
  expect(await belfry.get("/jobs/a")).toMatchObject({ runs: 1, nextRunAt: "2027-01-06T14:00:00Z" });
});
