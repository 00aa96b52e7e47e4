import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { type World, world } from "../support/world.js";
import { cueAll, expectNothingPending } from "./rules.js";

const text = readFileSync(new URL("../fixtures/format-2/tables.json", import.meta.url), "utf8");
const { facts, state, output } = JSON.parse(text);

async function jobs(belfry: World) {
  const { items, total } = await belfry.get("/jobs?limit=100");
  expect(total).toBe(items.length);
  return Object.fromEntries(items.map(({ name, state, runs }) => [name, `${state} ${runs}`]));
}

describe("data that was stored in format 2", () => {
  test("is all of that format, and holds no secret in the clear", () => {
    expect(new Set([...state, ...output].map(({ format }) => format.N))).toEqual(new Set(["2"]));
    expect(text).not.toContain("open sesame");
  });

  test("is read as it was written, and its jobs, its backfill and its action go on", async () => {
    const belfry = await world({ now: facts.now, hostile: false });
    await belfry.load({ state, output });
    const backfill = `/jobs/refilled/backfills/${facts.backfill}`;
    expect(await belfry.get(backfill)).toMatchObject({ status: "running", total: 3, finished: 0 });
    expect(await jobs(belfry)).toMatchObject({ RENAMED: "enabled 1", PAUSED: "disabled 1", RUNNING: "disabled 0" });

    await expectNothingPending(belfry);
    await belfry.post("/jobs/asked/run");
    await belfry.post("/events", { source: "shop", type: "order.closed", detail: {} });
    for (const time of ["12:20", "12:40", "12:50", "13:00"]) {
      await belfry.moveTo(`2027-01-06T${time}:00Z`);
      await belfry.tick();
      await cueAll(belfry);
    }
    expect(await jobs(belfry)).toEqual({
      ...{ RENAMED: "enabled 2", FOLLOWER: "enabled 2", PAUSED: "enabled 2", BROKEN: "broken 1" },
      ...{ COMPLETED: "completed 1", PRECREATED: "completed 2", RUNNING: "disabled 1", TRIGGERED: "enabled 1" },
      ...{ ASKED: "enabled 1", REFILLED: "enabled 3", BULK1: "disabled 1", BULK2: "disabled 1" },
    });
    expect(await belfry.get(backfill)).toMatchObject({ status: "finished", finished: 3 });
    expect(belfry.stage.labels).toContain("open sesame");
    expect((await belfry.get("/tasks?series=renamed&status=finished")).items).toHaveLength(2);
  });
});
