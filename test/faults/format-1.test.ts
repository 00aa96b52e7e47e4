import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { type World, world } from "../support/world.js";

const text = readFileSync(new URL("../fixtures/format-1/tables.json", import.meta.url), "utf8");
const { facts, state, output } = JSON.parse(text);
const { ids } = facts;

/** Belfry on the fixture's tables, before any tick. */
async function opened() {
  const belfry = await world({ now: facts.now, hostile: false });
  await belfry.load({ state, output });
  return belfry;
}

async function statuses(belfry: World) {
  await belfry.idle();
  const { items } = await belfry.get("/tasks?limit=1000");
  const known = items.filter(({ id, comment }) => id === ids[comment] || comment?.startsWith("batched"));
  return Object.fromEntries(known.map(({ comment, status }) => [comment, status]));
}

const ENDED = { finished: "finished", error: "error", unknown: "unknown", passed: "passed", killed: "killed" };

describe("data that was stored in format 1", () => {
  test("is all of that format, and holds no secret in the clear", () => {
    expect(new Set([...state, ...output].map(({ format }) => format.N))).toEqual(new Set(["1"]));
    expect(text).not.toMatch(/open sesame|in-the-url/);
  });

  test("is read as it was written", async () => {
    const belfry = await opened();
    expect(await statuses(belfry)).toEqual({
      ...ENDED,
      ...{ held: "held", running: "running", settling: "finished" },
      ...{ suspended: "suspended", parent: "suspended", chain: "suspended" },
      ...{
        parked: "scheduled",
        retrying: "scheduled",
        series: "scheduled",
        queued: "scheduled",
        follower: "scheduled",
      },
    });
    expect(await belfry.output({ id: ids.finished })).toEqual(expect.arrayContaining(["line 1", "line 2", "line 3"]));
    expect((await belfry.task(ids.held)).parameters).toEqual({ label: "********" });
    expect((await belfry.get("/log?limit=1000")).items.map(({ type }) => type)).toContain("task.deleted");
    const names = {
      ...{ scripts: "CHAIN", queues: "NARROW", users: "READER", calendars: "HOLIDAYS", connections: "DWH" },
      ...{ agents: "HOST", groups: "HOSTS", windows: "NIGHT", triggers: "ORDERS", notifications: "FAILURES" },
    };
    for (const [kind, name] of Object.entries(names))
      expect(await belfry.get(`/${kind}/${name}`)).toMatchObject({ name });
    expect((await belfry.as(facts.readerToken).request("GET", "/tasks")).status).toBe(200);
    expect((await belfry.get("/notifications/failures/deliveries")).items).toMatchObject([{ status: "pending" }]);
  });

  test("runs on: pending follow-ups are done, and what waited goes on from where it stood", async () => {
    const belfry = await opened();
    await belfry.advance("1m");
    await belfry.cue({ id: ids.running });
    await belfry.post(`/tasks/${ids.held}/release`);
    await belfry.patch("/scripts/disabled", { disabled: false });
    await belfry.post(`/tasks/${ids.suspended}/resume`);
    await belfry.cue({ id: ids.suspended });
    await belfry.post("/events", { source: "shop", type: "order.closed", detail: {} });
    await belfry.moveTo("2027-01-07T09:00:00Z");

    const waited = "held running settling suspended parent chain parked retrying series queued follower".split(" ");
    const finished = Object.fromEntries([...waited, "batched 1", "batched 2"].map((comment) => [comment, "finished"]));
    expect(await statuses(belfry)).toEqual({ ...ENDED, ...finished });
    const visits = (comment: string) => belfry.stage.visitsOf(ids[comment]);
    expect(["held", "suspended", "running", "settling"].map(visits)).toMatchObject([
      [{ label: "open sesame" }],
      [{ label: "step 2", attempt: 1 }],
      [{ attempt: 2 }],
      [],
    ]);
    expect((await belfry.task("daily")).scheduledAt).toBe("2027-01-09T09:00:00Z");
    const { items } = await belfry.get("/tasks?script=note&status=finished");
    expect(items.filter(({ comment }) => comment === "triggered")).toHaveLength(2);
  });

  test("is not misread when a later release has written it", async () => {
    const belfry = await world({ now: facts.now, hostile: false, expectErrors: true });
    const item = state.find(({ pk }) => pk.S === `TASK#${ids.finished}`);
    await belfry.load({ state: [{ ...item, format: { N: "999" } }], output: [] });
    expect((await belfry.request("GET", `/tasks/${ids.finished}`)).status).toBe(500);
    expect(belfry.errors.map(({ error }) => error.message).join()).toMatch(/has format 999/);
  });
});
