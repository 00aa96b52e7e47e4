import { describe, expect, test } from "vitest";
import type { World } from "../support/world.js";
import { delayCalls, writesTo } from "./delay-calls.js";
import { planned, worldOfPlans } from "./plan.js";
import { cutAfter } from "./power-cut.js";
import { expectAllDone, expectNothingPending, stored } from "./rules.js";

const load = (more: object = {}, plan: object = {}) => planned({ key: "LOAD", queue: "THREE", ...plan }, more);
const SOON = { every: "1 HOUR", start: "2027-01-06T12:00:10Z", maxRuns: 2, catchUp: true };

/** Cuts the power just after the first write whose call matches. */
async function cutAt(belfry: World, matches: (call) => unknown, work: () => Promise<unknown>) {
  let isCut = false;
  belfry.intercept = async (call, send) => {
    if (isCut) return new Promise(() => {});
    const reply = await send(call);
    isCut ||= Boolean(matches(call));
    return isCut ? new Promise(() => {}) : reply;
  };
  void work();
  await belfry.until(() => isCut, { idle: false });
  await belfry.crash();
  belfry.intercept = undefined;
  belfry.boot();
}

const createsTask = (call) => writesTo(call, "TASK#") && JSON.parse(call.input.Item?.doc.S ?? "{}").revision === 1;

async function datesRun(belfry: World) {
  await belfry.moveTo("2027-01-07T00:00:00Z");
  const tasks = await expectAllDone(belfry, {});
  return tasks.map(({ asOf }) => new Date(asOf).toISOString().slice(11, 16)).sort();
}

describe("changes to a job that meet each other, or what a power cut has left", () => {
  test("a disable holds from the moment that it is written", async () => {
    const belfry = await worldOfPlans();
    await belfry.put("/jobs/load", load({ schedule: SOON }));
    await belfry.idle();
    await cutAfter(belfry, 1, () => belfry.post("/jobs/load/disable"));
    await belfry.advance("10s");
    await belfry.tick();
    expect(belfry.stage.visits).toEqual([]);
  });

  test("a PUT that is repeated after a power cut replaces the job that the first one committed", async () => {
    const belfry = await worldOfPlans();
    await cutAt(
      belfry,
      (call) => writesTo(call, "BATCH#"),
      () => belfry.put("/jobs/load", load()),
    );
    expect((await belfry.request("PUT", "/jobs/load", load({ comment: "again" }))).status).toBe(200);
    expect((await expectNothingPending(belfry)).jobs).toMatchObject([{ options: { comment: "again" } }]);
  });

  test("the list does not keep a state that the job has left again", async () => {
    const belfry = await worldOfPlans();
    await belfry.put("/jobs/load", load());
    const slow = delayCalls(belfry, (call) => writesTo(call, "JOBS#"));
    const disabling = belfry.post("/jobs/load/disable");
    await slow.caught();
    await belfry.post("/jobs/load/enable");
    await Promise.all([slow.release(), disabling]);
    expect((await belfry.get("/jobs?state=enabled")).total).toBe(1);
  });

  test("a rename and a rename back, both interrupted, leave the job listed once", async () => {
    const belfry = await worldOfPlans();
    await belfry.put("/jobs/load", load());
    await cutAfter(belfry, 2, () => belfry.post("/jobs/load/rename", { to: "other" }));
    const reserves = (call) => writesTo(call, "JOBS#") && call.input.Item?.doc.S.includes("renamesVersion");
    await cutAt(belfry, reserves, () => belfry.post("/jobs/other/rename", { to: "load" }));
    await expectNothingPending(belfry);
    expect((await belfry.request("PUT", "/jobs/load", load())).status).toBe(201);
  });

  test("a delete stops a next task that the last run does not point at yet", async () => {
    const belfry = await worldOfPlans();
    await belfry.put("/jobs/load", load({ schedule: SOON }));
    await cutAt(belfry, createsTask, () => belfry.advance("10s"));
    await belfry.delete("/jobs/load");
    expect(await datesRun(belfry)).toEqual(["12:00"]);
  });

  test("a delete stops the task with which a completed job was starting again", async () => {
    const belfry = await worldOfPlans();
    await belfry.put("/jobs/load", load({ schedule: { ...SOON, maxRuns: 1 } }));
    await belfry.advance("10s");
    await cutAt(belfry, createsTask, () => belfry.patch("/jobs/load", { schedule: { maxRuns: 2 } }));
    await belfry.delete("/jobs/load");
    expect(await datesRun(belfry)).toEqual(["12:00"]);
  });

  test("a completed job completes again if its added run ends before the job knows of it", async () => {
    const belfry = await worldOfPlans();
    await belfry.put("/jobs/load", load({ schedule: { ...SOON, start: "2027-01-06T11:00:00Z", maxRuns: 1 } }));
    await belfry.idle();
    await cutAt(belfry, createsTask, () => belfry.patch("/jobs/load", { schedule: { maxRuns: 2 } }));
    await belfry.tick();
    await expectNothingPending(belfry);
    expect(await belfry.get("/jobs/load")).toMatchObject({ state: "completed", runs: 2 });
  });

  test.each([
    ["an edit", "PATCH", { comment: "new" }, ["12:00", "13:00", "14:00", "15:00"]],
    ["a shorter schedule", "PATCH", { schedule: { maxRuns: 3 } }, ["12:00", "13:00", "14:00"]],
    ["a delete", "DELETE", undefined, []],
  ])("%s while tasks are being created ahead doubles no date and leaves no task over", async (_, verb, body, dates) => {
    const belfry = await worldOfPlans();
    await belfry.put("/jobs/load", load({ schedule: { ...SOON, precreate: true } }));
    const slow = delayCalls(belfry, (call) => createsTask(call) && JSON.parse(call.input.Item.doc.S).sequence === 4);
    const lengthening = belfry.patch("/jobs/load", { schedule: { maxRuns: 4 } });
    await slow.caught();
    await belfry.request(verb, "/jobs/load", body);
    await Promise.all([slow.release(), lengthening]);
    expect((await stored(belfry)).open).toHaveLength(dates.length);
    expect(await datesRun(belfry)).toEqual(dates);
  });

  test("cancelling a backfill also stops the date that it had not recorded yet", async () => {
    const belfry = await worldOfPlans();
    await belfry.put("/jobs/load", load({ schedule: { cron: "0 3 * * *" } }));
    await cutAt(belfry, createsTask, () =>
      belfry.post("/jobs/load/backfill", { from: "2027-01-01", to: "2027-01-03" }),
    );
    const [{ id }] = (await belfry.get("/jobs/load/backfills")).items;
    await belfry.post(`/jobs/load/backfills/${id}/cancel`);
    await belfry.tick();
    expect(belfry.stage.visits).toEqual([]);
    expect((await stored(belfry)).open).toHaveLength(1);
  });
});
