import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { type World, world } from "../support/world.js";
import { cutAfter } from "./power-cut.js";
import { cueAll, expectNothingPending, stored } from "./rules.js";

const { facts, state } = JSON.parse(
  readFileSync(new URL("../fixtures/format-1-series/tables.json", import.meta.url), "utf8"),
);
const { ids } = facts;

/** Belfry on the fixture's tables, as when a new release has been deployed and has not ticked yet. */
async function opened() {
  const belfry = await world({ now: facts.now, hostile: false });
  await belfry.crash();
  // The world's first tick found nothing to upgrade, and recorded that it was done.
  const { TableName } = belfry.calls.find(({ input }) => input.Item?.pk.S.startsWith("GUARD#upgrade")).input;
  for (const { pk, sk } of await belfry.items("state"))
    await belfry.database.call("DeleteItem", { TableName, Key: { pk, sk } });
  await belfry.load({ state, output: [] });
  belfry.boot();
  return belfry;
}

const hourOf = (instant: string) => instant.slice(11, 16);

/** Each job's state, runs, failures, and recent results. Its comment stands for its name, as some have none. */
async function listed(belfry: World) {
  const { items, total } = await belfry.get("/jobs?limit=100");
  expect(total).toBe(items.length);
  const summarize = ({ state, runs, failures, recent }) =>
    [`${state} ${runs}/${failures}`, ...recent.map(({ asOf, status }) => `${hourOf(asOf)} ${status}`)].join(", ");
  return Object.fromEntries(items.map((job) => [job.comment, summarize(job)]));
}

async function hoursRun(belfry: World, comment: string) {
  const { items } = await belfry.get("/tasks?status=finished&order=asc&limit=1000");
  return items.filter((task) => task.comment === comment).map(({ asOf }) => hourOf(asOf));
}

async function runAt(belfry: World, ...hours: string[]) {
  for (const hour of hours) {
    await belfry.moveTo(`2027-01-06T${hour}:00Z`);
    await belfry.tick();
    await cueAll(belfry);
  }
}

const TWICE = "2/0, 13:00 finished, 12:00 finished";
const JOBS = {
  ...{ plain: `enabled ${TWICE}`, unnamed: `enabled ${TWICE}`, precreated: `enabled ${TWICE}` },
  ...{ follower: `enabled ${TWICE}`, unnamedFollower: `enabled ${TWICE}`, completed: `completed ${TWICE}` },
  ...{ held: "disabled 1/0, 12:00 finished", broken: "broken 2/2, 13:00 error, 12:00 error" },
  ...{ running: "enabled 0/0", retrying: "enabled 0/0" },
};

describe("the series of format 1", () => {
  test("become jobs at the first tick, and run on", async () => {
    expect(new Set(state.map(({ format }) => format.N))).toEqual(new Set(["1"]));
    const belfry = await opened();
    await belfry.tick();
    expect((await stored(belfry)).unfinished).toEqual([]);
    expect((await stored(belfry)).jobs).toHaveLength(10);
    expect(await listed(belfry)).toEqual(JOBS);
    expect((await belfry.get("/jobs/follower")).flow.after).toEqual(["PLAIN"]);
    for (const name of ["running", "retrying"])
      expect((await belfry.get(`/jobs/${name}`)).running).toEqual([ids[name]]);

    await runAt(belfry, "13:30", "13:50", "14:00", "14:30", "15:00", "15:30");
    const four = "4/0, 15:00 finished, 14:00 finished, 13:00 finished, 12:00 finished";
    const three = "enabled 3/0, 15:00 finished, 14:00 finished, 13:00 finished";
    expect(await listed(belfry)).toEqual({
      ...JOBS,
      ...Object.fromEntries(["plain", "unnamed", "follower", "unnamedFollower"].map((key) => [key, `enabled ${four}`])),
      ...{ precreated: `completed ${four}`, running: three, retrying: three },
    });
  });

  test("become the same jobs if the power is cut at any write of the upgrade", { timeout: 600_000 }, async () => {
    for (let writes = 1; ; writes++) {
      const belfry = await opened();
      const last = await cutAfter(belfry, writes, () => belfry.get("/jobs"));
      const { jobs } = await expectNothingPending(belfry);
      expect(jobs, `after write ${writes}, ${last}`).toHaveLength(10);
      const { running: _, ...others } = JOBS;
      expect(await listed(belfry), `after write ${writes}, ${last}`).toMatchObject(others);
      if (!last) return expect(writes).toBeGreaterThan(30);
      await belfry.crash();
    }
  });

  test("can be changed before a tick has reached them", async () => {
    const belfry = await opened();
    await belfry.advance("1s");
    await belfry.post("/jobs/plain/rename", { to: "renamed" });
    await belfry.post("/jobs/running/disable");
    await belfry.patch("/jobs/retrying", { script: "note", comment: "edited" });
    await belfry.post("/jobs/held/enable");
    await belfry.patch("/jobs/broken", { script: "note", hold: false });
    await belfry.patch("/jobs/completed", { schedule: { maxRuns: 3 } });
    await belfry.patch("/jobs/precreated", { schedule: { cron: "30 * * * *" } });
    await belfry.delete(`/jobs/${ids.unnamed}`);
    await belfry.post(`/jobs/${ids.unnamedFollower}/disable`);
    expect((await belfry.refusal("POST", "/jobs/held/rename", { to: "follower" })).code).toBe("name-in-use");

    await runAt(belfry, "13:30", "13:50", "14:00", "14:30");
    const comments = [...Object.keys(JOBS), "edited"];
    const hours = await Promise.all(comments.map(async (each) => [each, (await hoursRun(belfry, each)).join(" ")]));
    expect(Object.fromEntries(hours)).toEqual({
      ...{ plain: "12:00 13:00 14:00", follower: "12:00 13:00 14:00", completed: "12:00 13:00 14:00" },
      ...{ unnamed: "12:00 13:00", unnamedFollower: "12:00 13:00", precreated: "12:00 13:00 13:30 14:30" },
      ...{ running: "13:00", retrying: "13:00", edited: "14:00", held: "12:00 14:00", broken: "14:00" },
    });
    expect((await belfry.get("/jobs/follower")).flow.after).toEqual(["RENAMED"]);
    expect((await belfry.get("/jobs/renamed")).runs).toBe(3);
    expect((await expectNothingPending(belfry)).jobs).toHaveLength(9);
  });

  test("have tasks whose business date is their scheduled time, which a restart does not move", async () => {
    const belfry = await opened();
    expect((await belfry.task(ids.once)).asOf).toBe("2027-01-06T12:00:00Z");
    for (const name of ["once", "retrying"])
      await belfry.post(`/tasks/${ids[name]}/restart`, { at: "2027-01-06T13:10:00Z" });
    await runAt(belfry, "13:10");
    expect(await belfry.task(ids.once)).toMatchObject({ attempt: 2, status: "error", asOf: "2027-01-06T12:00:00Z" });
    expect(await belfry.task(ids.retrying)).toMatchObject({ status: "finished", asOf: "2027-01-06T13:00:00Z" });
  });
});
