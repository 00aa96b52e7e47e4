import { expect, test } from "vitest";
import { world } from "../support/world.js";

const DATABASE = { type: "postgres", url: "postgres://keeper:word@127.0.0.1:1/shop" };

test("an inbox that names what does not exist or does not fit is refused", async () => {
  const belfry = await world();
  await belfry.put("/connections/my", { type: "mysql", url: "mysql://app@127.0.0.1:1/shop" });
  for (const [body, path] of [
    [{ type: "http", url: belfry.stage.url, inbox: {} }, "inbox"],
    [{ ...DATABASE, inbox: { agent: "nobody" } }, "inbox.agent"],
    [{ ...DATABASE, inbox: { roles: { app: { user: "nobody" } } } }, "inbox.roles.app.user"],
    [{ ...DATABASE, inbox: { roles: { app: { user: "admin", connection: "my" } } } }, "inbox.roles.app.connection"],
  ])
    expect(JSON.stringify(await belfry.refusal("PUT", "/connections/db", body))).toContain(`"path":"${path}"`);
  const program = { type: "sql", connection: "my", statementFrom: "what" };
  expect((await belfry.refusal("PUT", "/scripts/any", { program })).detail).toContain("no string parameter what");
});

test("only the agent that an inbox names gets its credentials and may deliver its requests", async () => {
  const belfry = await world();
  const agentNamed = async (name: string) => {
    await belfry.put(`/agents/${name}`, {});
    return belfry.as((await belfry.post(`/agents/${name}/tokens`)).token);
  };
  const [named, other] = [await agentNamed("named"), await agentNamed("other")];
  await belfry.put("/connections/db", { ...DATABASE, inbox: { agent: "named" } });
  expect((await named.get("/agent/watches")).inboxes).toMatchObject([{ connection: { url: DATABASE.url } }]);
  expect((await other.get("/agent/watches")).inboxes).toBeUndefined();
  const report = { want: "report", waiting: 2 };
  expect((await other.refusal("POST", "/agent/inboxes/db", report)).status).toBe(403);
  await named.post("/agent/inboxes/db", report);
  expect(await belfry.get("/connections/db/inbox")).toMatchObject({ readBy: "NAMED", waiting: 2 });
  expect((await belfry.refusal("DELETE", "/agents/named")).code).toBe("in-use");
});

test("a request on which Belfry fails is postponed, and holds up only its role's later job requests", async () => {
  const belfry = await world({ expectErrors: true });
  await belfry.put("/agents/reader", {});
  const agent = belfry.as((await belfry.post("/agents/reader/tokens")).token);
  await belfry.put("/connections/db", { ...DATABASE, inbox: { agent: "reader", roles: { app: { user: "admin" } } } });
  await belfry.script("note");
  for (const name of ["stuck", "sound"]) await belfry.put(`/jobs/${name}`, { script: "note" });
  const deliver = async (...requests: string[]) => {
    const blank = {
      role: "app",
      session: "1",
      createdAt: "",
      body: null,
      runAt: null,
      key: null,
      ref: null,
      run: null,
    };
    const rows = requests.map((text) => ({
      ...blank,
      id: text,
      uid: text,
      action: text.split(" ")[0],
      subject: text.split(" ")[1],
    }));
    const { results } = await agent.post("/agent/inboxes/db", { want: "results", requests: rows });
    return results.map(({ id, state }) => `${id}: ${state}`);
  };
  belfry.intercept = (call, send) =>
    JSON.stringify(call.input).includes("STUCK") ? Promise.reject(new Error("Down")) : send(call);
  expect(await deliver("run-job stuck", "run-job sound", "submit note")).toEqual([
    "submit note: accepted",
    "run-job stuck: postponed",
  ]);
  belfry.intercept = undefined;
  expect(await deliver("disable-job sound", "enable-job sound")).toEqual(["disable-job sound: accepted"]);
});

test("the tick reads nothing more once a connection has lost its inbox", async () => {
  const belfry = await world({ hostile: false });
  const callsOfTick = async () => {
    const before = belfry.calls.length;
    await belfry.tick();
    return belfry.calls.length - before;
  };
  await belfry.put("/connections/db", DATABASE);
  await belfry.tick();
  const idle = await callsOfTick();
  await belfry.patch("/connections/db", { inbox: {} });
  await belfry.tick();
  expect((await belfry.get("/connections/db/inbox")).error).toContain("Could not connect to DB");
  await belfry.patch("/connections/db", { inbox: null });
  expect(await callsOfTick()).toBe(idle);
});
