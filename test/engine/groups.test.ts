import { describe, expect, test } from "vitest";
import { ended, eventually, printed, registerAgent, startAgent } from "../agent/harness.js";
import { startEndpoint } from "../programs/http/endpoint.js";
import { world } from "../support/world.js";

async function childrenOf(belfry, task) {
  const { items } = await belfry.get(`/tasks?parent=${task.id}`);
  return Object.fromEntries(items.map((child) => [child.comment.replace("On ", ""), child]));
}

describe("a group of connections", () => {
  async function withShops() {
    const belfry = await world();
    const broken = new Set();
    const endpoint = await startEndpoint(({ url }, response) => response.writeHead(broken.has(url) ? 500 : 200).end());
    const members = ["north", "south", "west"];
    for (const name of members)
      await belfry.put(`/connections/${name}`, { type: "http", url: `${endpoint.url}/${name}` });
    await belfry.put("/groups/shops", { members });
    await belfry.put("/scripts/close", {
      program: { type: "http", connection: "shops" },
      parameters: [{ name: "day" }, { name: "pin", hidden: true }],
    });
    const called = () => endpoint.requests.map(({ url }) => url).sort();
    return { belfry, broken, called, requests: endpoint.requests };
  }

  test("runs a child on each member, with the task's parameters, and sums them up", async () => {
    const { belfry, called, requests } = await withShops();
    const task = await belfry.submit("close", { parameters: { day: "monday", pin: "9731-x" } });
    expect([task.status, task.children, called()]).toEqual([
      "finished",
      { finished: 3 },
      ["/north", "/south", "/west"],
    ]);
    expect(requests.map(({ body }) => JSON.parse(body))).toEqual(Array(3).fill({ day: "monday", pin: "9731-x" }));
    const { NORTH, SOUTH, WEST } = await childrenOf(belfry, task);
    expect(await printed(belfry, task)).toEqual([
      `NORTH: finished (task ${NORTH.id})`,
      `SOUTH: finished (task ${SOUTH.id})`,
      `WEST: finished (task ${WEST.id})`,
      "3 of 3 members finished",
    ]);
  });

  test("fails if one member does, and a restart runs only that member again", async () => {
    const { belfry, broken, called } = await withShops();
    broken.add("/south");
    const task = await belfry.submit("close");
    expect(task).toMatchObject({
      status: "error",
      error: { code: "members-failed", message: "Not finished on SOUTH" },
      children: { finished: 2, error: 1 },
    });
    broken.clear();
    await belfry.post(`/tasks/${task.id}/restart`);
    expect([await belfry.statuses(task), called()]).toEqual([["finished"], ["/north", "/south", "/south", "/west"]]);
  });

  test("does not wait for itself in a queue with one slot", async () => {
    const { belfry } = await withShops();
    await belfry.put("/queues/narrow", { limit: 1 });
    expect((await belfry.submit("close", { queue: "narrow" })).status).toBe("finished");
  });

  test("runs on the members that it has on each date of a series", async () => {
    const { belfry, called } = await withShops();
    await belfry.patch("/groups/shops", { members: ["north"] });
    await belfry.submit("close", { schedule: { cron: "0 20 * * *" } });
    await belfry.moveTo("2027-01-06T20:00:00Z");
    await belfry.patch("/groups/shops", { members: ["south", "west"] });
    await belfry.moveTo("2027-01-07T20:00:00Z");
    expect(called()).toEqual(["/north", "/south", "/west"]);
  });

  test("needs a grant for each member, also for one that is added later", async () => {
    const { belfry, called } = await withShops();
    const developer = await belfry.user("dev", { developer: true });
    const script = { program: { type: "http", connection: "shops" } };
    await belfry.put("/connections/north/grants/dev");
    expect((await developer.refusal("PUT", "/scripts/close", script)).code).toBe("connection-not-granted");
    await belfry.patch("/groups/shops", { members: ["north"] });
    await developer.put("/scripts/close", script);
    await belfry.patch("/groups/shops", { members: ["north", "south"] });
    const task = await belfry.task(await developer.post("/tasks", { script: "close" }));
    expect([(await childrenOf(belfry, task)).SOUTH.error.code, called()]).toEqual([
      "connection-not-granted",
      ["/north"],
    ]);
  });

  test("takes only members that exist, and holds on to them", async () => {
    const { belfry } = await withShops();
    const refusal = await belfry.refusal("PUT", "/groups/bad", { members: ["north", "east"] });
    expect(refusal.fields).toMatchObject([{ path: "members.1" }]);
    expect((await belfry.refusal("DELETE", "/connections/north")).status).toBe(409);
    expect((await belfry.refusal("DELETE", "/groups/shops")).status).toBe(409);
  });
});

describe("a group of agents", () => {
  async function withFleet(script, more = {}) {
    const belfry = await world();
    const first = await startAgent(belfry, { name: "one", env: { HOST: "first" } });
    const token = await registerAgent(belfry, "two");
    await belfry.put("/groups/fleet", { members: ["one", "two"] });
    await belfry.put("/scripts/job", { program: { type: "shell", agent: "fleet", script } });
    return { belfry, first, token, task: await belfry.submit("job", more) };
  }

  test("runs on each host, and waits for one that is offline", async () => {
    const { belfry, token, task } = await withFleet("echo $HOST");
    await eventually(belfry, async () => (await belfry.task(task)).children.finished);
    expect((await belfry.task(task)).waitingFor.reason).toBe("children");
    expect((await childrenOf(belfry, task)).TWO.waitingFor.reason).toBe("agent");

    await startAgent(belfry, { token, env: { HOST: "second" } });
    expect((await ended(belfry, task)).status).toBe("finished");
    const { ONE, TWO } = await childrenOf(belfry, task);
    expect([await printed(belfry, ONE), await printed(belfry, TWO)]).toEqual([["first"], ["second"]]);
  });

  test("counts the members that it started with, though the group changes", async () => {
    const { belfry, token, task } = await withFleet('[ "$HOST" = first ]');
    await belfry.patch("/groups/fleet", { members: ["one"] });
    await startAgent(belfry, { token });
    expect(await ended(belfry, task)).toMatchObject({ status: "error", error: { message: "Not finished on TWO" } });
  });

  test("gives up on a member that stays offline at the task's timeout", async () => {
    const { belfry, task } = await withFleet("true", { timeout: "10m" });
    await eventually(belfry, async () => (await belfry.task(task)).children.finished);
    await belfry.advance("10m");
    expect(await ended(belfry, task)).toMatchObject({ status: "error", error: { code: "timeout" } });
    expect((await childrenOf(belfry, task)).TWO.endedAt).not.toBeNull();
  });

  test("is killed as a whole", async () => {
    const { belfry, first, task } = await withFleet('touch "$BOX/begun"; sleep 600');
    await eventually(belfry, () => first.files.has("begun"));
    await belfry.post(`/tasks/${task.id}/kill`);
    const { ONE, TWO } = await childrenOf(belfry, task);
    for (const each of [task, ONE, TWO]) await ended(belfry, each);
    expect(await belfry.statuses(task, ONE, TWO)).toEqual(["killed", "killed", expect.stringMatching(/killed|passed/)]);
  });
});
