import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { jsonResponse, withinReplyLimit } from "../../functions/api/http.js";
import { createServices, environmentSchema } from "../../functions/services.js";
import { sdkOptions } from "../../infra/local/transport.js";
import { world } from "../support/world.js";

test("lateness counts the wait for a slot, and not the wait for a hold or a flow", async () => {
  const belfry = await world({ hostile: false });
  for (const name of ["note", "gate"]) await belfry.script(name);
  await belfry.put("/queues/one", { limit: 1 });
  const first = await belfry.submit("gate", { queue: "one" });
  const queued = await belfry.submit("note", { queue: "one" });
  const follower = await belfry.submit("note", { flow: { after: [first.id] } });
  const held = await belfry.submit("note", { hold: true });
  await belfry.advance("20s");
  await belfry.cue(first);
  await belfry.post(`/tasks/${held.id}/release`);
  await belfry.idle();
  const latenessOf = ({ id }) => belfry.logged.find(({ taskId }) => taskId === id).latenessMs;
  expect([first, queued, follower, held].map(latenessOf)).toEqual([0, 20_000, 0, 0]);
});

test("a source that merely begins like Belfry's own reaches its trigger", async () => {
  const belfry = await world();
  await belfry.script("note");
  await belfry.put("/triggers/it", { pattern: { source: ["belfry-shop"] }, task: { script: "note" } });
  const { EventBusName } = belfry.calls.find(({ action }) => action === "PutEvents").input.Entries[0];
  const Entries = [{ EventBusName, Source: "belfry-shop", DetailType: "closed", Detail: "{}" }];
  await belfry.cloud.send({ from: "operator", service: "events", action: "PutEvents", input: { Entries } });
  await belfry.idle();
  expect((await belfry.get("/tasks")).items).toMatchObject([{ status: "finished", trigger: "IT" }]);
});

test("a reply stays within Lambda's 6 MiB, or is refused with the cause", () => {
  const send = (value: string, headers = {}) => withinReplyLimit(jsonResponse(200, value), { headers });
  const quotes = '"'.repeat(1_999_999);
  const encoded = send(quotes);
  expect(JSON.stringify(encoded).length).toBeLessThan(6 * 1024 * 1024);
  expect(JSON.parse(Buffer.from(encoded.body, "base64").toString()) === quotes).toBe(true);
  expect(send("x".repeat(6_000_000)).isBase64Encoded).toBeUndefined();

  const long = "x".repeat(7_000_000);
  expect(() => send(long)).toThrow(/larger than AWS can carry/);
  const zipped = send(long, { "accept-encoding": "gzip, deflate" });
  expect(zipped.headers["content-encoding"]).toBe("gzip");
  expect(gunzipSync(Buffer.from(zipped.body, "base64")).length).toBe(7_000_002);
});

test("after a restore, a leg's execution has a name that the earlier tables did not use", async () => {
  const names = [];
  const sdk = sdkOptions("tick", async ({ input }) => names.push(input.name) && {});
  const env = Object.fromEntries(Object.keys(environmentSchema.shape).map((name) => [name, "1"]));
  const tables = [[undefined, "first"], ...["second", "second", "third"].map((name) => ["true", name])];
  for (const [BELFRY_RESTORED, BELFRY_STATE_TABLE] of tables) {
    const { workflows } = createServices({ env: { ...env, BELFRY_RESTORED, BELFRY_STATE_TABLE }, sdk });
    await workflows.startExecution("ADMIN.LOAD", { taskId: "4k2m9x7qe1b0ad", leg: 2, action: "run" });
  }
  expect([names[0], names[1], new Set(names).size]).toEqual(["LOAD-4k2m9x7qe1b0ad-2", names[2], 3]);
});
