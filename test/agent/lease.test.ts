import { describe, expect, test, vi } from "vitest";
import { Lease } from "../../clients/agent/lease.js";
import { ManualClock } from "../programs/procedure/harness.js";
import { world } from "../support/world.js";
import { ended, eventually, isAlive, registerAgent, startAgent, submitShell } from "./harness.js";

const DEAF = 'trap "" TERM; echo $$ > "$BOX/pid"; exec sleep 600';
const claim = "c".repeat(16);

async function claimed(more = {}, prepare = async (_belfry) => {}, silenceLimit = "1m") {
  const belfry = await world();
  const far = belfry.as(await registerAgent(belfry, "far", { silenceLimit }));
  await far.post("/agent/claim", {});
  await prepare(belfry);
  const task = await submitShell(belfry, "true", more);
  const { job: legSpec, leaseMs } = await far.post("/agent/claim", { claim });
  const heartbeat = (fields = {}) =>
    far.post("/agent/pulse", { taskId: legSpec.taskId, leg: legSpec.leg, claim, ...fields });
  return { belfry, far, task, leaseMs, heartbeat };
}

describe("the server", () => {
  test.each([
    ["a queue limit", {}, (belfry) => belfry.put("/queues/default", { limit: 5 })],
    ["the server load", { load: 1 }, (belfry) => belfry.patch("/settings", { serverLoad: 10 })],
    ["exclusivity", { exclusive: true }, undefined],
    ["recover", { recover: {} }, undefined],
    ["a retry", { retry: { attempts: 1 } }, undefined],
    ["a series", { name: "nightly" }, undefined],
  ])("gives a lease for %s", async (_why, more, prepare) => {
    const { leaseMs, heartbeat } = await claimed(more, prepare);
    expect([leaseMs, (await heartbeat()).leaseMs]).toEqual([60_000, 60_000]);
  });

  test("gives none until something depends on the slot", async () => {
    const { belfry, leaseMs, heartbeat } = await claimed();
    expect([leaseMs, (await heartbeat()).leaseMs]).toEqual([undefined, undefined]);
    await belfry.put("/queues/default", { limit: 1 });
    expect((await heartbeat()).leaseMs).toBe(60_000);
  });

  test("gives no lease that a healthy agent could not keep", async () => {
    expect((await claimed({ exclusive: true }, undefined, "1s")).leaseMs).toBe(6000);
  });

  test.each([
    [{}, "running"],
    [{ heldLeaseMs: 60_000 }, "unknown"],
  ])("keeps to a longer lease until the agent confirms the shorter one: %j", async (confirmation, status) => {
    const { belfry, task, heartbeat } = await claimed({ exclusive: true }, undefined, "10m");
    await belfry.put("/agents/far", { silenceLimit: "1m" });
    await heartbeat(confirmation);
    await belfry.advance("5m");
    expect(await belfry.statuses(task)).toEqual([status]);
  });

  test("counts from a repeated claim", async () => {
    const { belfry, far, task } = await claimed({ exclusive: true }, undefined, "5m");
    await belfry.advance("4m");
    await far.post("/agent/claim", { claim });
    await belfry.advance("4m");
    expect(await belfry.statuses(task)).toEqual(["running"]);
  });
});

describe("an agent whose task has a lease", () => {
  async function running(silenceLimit, options = (_belfry) => ({})) {
    const belfry = await world();
    const agent = await startAgent(belfry, { spec: { silenceLimit }, ...options(belfry) });
    const task = await submitShell(belfry, DEAF, { exclusive: true });
    await eventually(belfry, () => agent.files.read("pid"));
    return { ...agent, belfry, task, pid: agent.files.read("pid") };
  }

  test("stops the program before the limit, and says why when it is back", async () => {
    const { belfry, network, task, pid } = await running("2m");
    network.isDown = true;
    await belfry.advance("90s");
    expect(isAlive(pid)).toBe(true);
    await belfry.advance("25s");
    await belfry.until(() => !isAlive(pid));
    expect(await belfry.statuses(task)).toEqual(["running"]);
    network.isDown = false;
    await eventually(belfry, async () => (await belfry.task(task)).status !== "running");
    expect(await ended(belfry, task)).toMatchObject({ status: "error", error: { code: "agent-cut-off" } });
  });

  test("is not held up by a heartbeat that hangs", async () => {
    let heartbeats = 0;
    const { belfry, pid, log } = await running("20s", (belfry) => ({
      fetch: (url, init) =>
        url.endsWith("/pulse") && ++heartbeats === 1 ? new Promise(() => {}) : belfry.fetch(url, init),
    }));
    await eventually(belfry, () => heartbeats > 20);
    expect([isAlive(pid), log.filter(({ event }) => event === "warning")]).toEqual([true, []]);
  });

  test("confirms a lowered limit, and sends no new field before that", async () => {
    const { belfry, network } = await running("1h");
    const heartbeats = () => network.calls.filter(({ route }) => route === "pulse").map(({ body }) => body.heldLeaseMs);
    await eventually(belfry, () => heartbeats().length > 1);
    expect(heartbeats().filter((held) => held !== undefined)).toEqual([]);
    await belfry.put("/agents/far", { silenceLimit: "1m" });
    await eventually(belfry, () => heartbeats().includes(60_000) && heartbeats().at(-1) === undefined);
  });
});

test("an agent works for a server of the first release, which refuses fields that it does not know", async () => {
  const belfry = await world();
  const fetch = (url, init) => belfry.fetch(url, { ...init, body: init.body?.replace('"protocol"', '"unknown"') });
  await startAgent(belfry, { fetch });
  expect((await ended(belfry, await submitShell(belfry, "true"))).status).toBe("finished");
});

describe("a lease", () => {
  function lease() {
    const clock = new ManualClock();
    const [onStop, onForce] = [vi.fn(), vi.fn()];
    const fired = () => [onStop.mock.calls.length, onForce.mock.calls.length];
    return { clock, fired, lease: new Lease({ clock, onStop, onForce }) };
  }

  test.each([
    [300_000, 285_000, 295_000],
    [6000, 3000, 5000],
  ])("of %i ms stops at %i and forces at %i, counted from the sending", async (length, stopAt, forceAt) => {
    const { clock, fired, lease: held } = lease();
    const sentAt = clock.now();
    await clock.advance(2000);
    held.renew(sentAt, length);
    await clock.advance(stopAt - 2001);
    expect(fired()).toEqual([0, 0]);
    await clock.advance(1);
    expect(fired()).toEqual([1, 0]);
    await clock.advance(forceAt - stopAt);
    expect(fired()).toEqual([1, 1]);
  });

  test("that has run out when it arrives stops at once", () => {
    const { clock, fired, lease: held } = lease();
    held.renew(clock.now() - 60_000, 60_000);
    expect(fired()).toEqual([1, 1]);
  });

  test("ignores the late answer to an earlier heartbeat", () => {
    const { clock, fired, lease: held } = lease();
    held.renew(clock.now(), 60_000);
    held.renew(clock.now() - 60_000, 60_000);
    expect(fired()).toEqual([0, 0]);
  });
});
