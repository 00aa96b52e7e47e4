import { expect, onTestFinished, test } from "vitest";
import { BelfryClient } from "../../clients/sdk/index.js";
import { DataFolder } from "../../infra/local/data-folder.js";
import { addDemo } from "../../infra/local/demo/add-demo.js";
import { scratch } from "../support/scratch.js";
import { runCli, startServer } from "../support/server.js";
import { TOKEN, type World, world } from "../support/world.js";

function newFolder() {
  const folder = new DataFolder(scratch());
  return folder;
}

/** A client that loses its server after so many changes. */
function clientOf(server: World, changes = Number.POSITIVE_INFINITY) {
  let made = 0;
  const fetch = async (url: string, init: RequestInit) => {
    const response = await server.fetch(url, init);
    if (init.method !== "GET" && ++made >= changes) throw new TypeError("fetch failed");
    return response;
  };
  return new BelfryClient({ url: "http://localhost", token: TOKEN, fetch, retries: 0 });
}

async function paused() {
  const server = await world();
  await server.patch("/settings", { paused: true });
  return server;
}

test("the demo's tasks finish, the nightly flow then waits for 02:00, and its suggestions work", async () => {
  const server = await startServer({ args: ["--demo"], env: { TZ: "Etc/GMT-9" } });
  onTestFinished(async () => void (await server.stop()));
  await server.sees(/any schedule/);
  const { stdout, stderr } = server.printed;
  expect(stderr).toBe("");
  expect(stdout.match(/^ {2}DEMO_\w+ +finished$/gm)).toHaveLength(5);
  expect(stdout).toMatch(/DEMO_RATES +error: [\s\S]*DEMO_RATES +restarted[\s\S]*DEMO_RATES +finished/);

  const open = () => server.client.tasks.list({ status: ["scheduled"] }).all();
  await expect.poll(open, { timeout: 30_000 }).toHaveLength(4);
  const nightly = (await open()).filter(({ name }) => name?.startsWith("DEMO_NIGHTLY"));
  expect(nightly.map(({ scheduledAt }) => scheduledAt.slice(11))).toEqual(Array(3).fill("17:00:00Z"));
  expect(Date.parse(nightly[0].scheduledAt) - Date.now()).toBeLessThanOrEqual(24 * 3_600_000);

  const suggestions = [...stdout.matchAll(/belfry (.*?) +# /g)].map(([, line]) => line.replaceAll('"', "").split(" "));
  const results = await Promise.all(suggestions.map((args) => runCli(args, { env: { BELFRY_DATA: server.data } })));
  expect(results.map(({ code }) => code)).toEqual([0, 0, 0, 0, 0, 0]);
  expect(results[0].stdout).toMatch(/^DEMO_NIGHTLY_LOAD +enabled +finished .*After DEMO_NIGHTLY_TRANSFORM$/m);
  expect(results[3].stderr).toMatch(/\[#+-+\] +\d+% \(\d+ of 20/);
});

test("starts that are interrupted after each step still add the demo once", async () => {
  const [server, folder] = [await paused(), newFolder()];
  for (const changes of [1, 2, 3, 1, 2]) await expect(addDemo(clientOf(server, changes), folder)).rejects.toThrow();
  expect(await addDemo(clientOf(server), folder)).toHaveLength(5);
  await server.idle();
  // The report has its series' task and a run for now.
  expect((await server.get("/tasks")).items).toHaveLength(6);
});

test("what the user has deleted does not come back", async () => {
  const [server, folder] = [await paused(), newFolder()];
  const rates = (await addDemo(clientOf(server), folder)).find(({ script }) => script === "DEMO_RATES");
  await server.delete(`/tasks/${rates?.id}`);
  await server.idle();
  await server.delete("/scripts/DEMO_RATES");
  expect(await addDemo(clientOf(server), folder)).toEqual([]);
  expect((await server.request("GET", "/scripts/DEMO_RATES")).status).toBe(404);
});

test("a user's own script under one of the demo's names is neither replaced nor run", async () => {
  const server = await paused();
  await server.script("note", {}, "DEMO_LOAD");
  await expect(addDemo(clientOf(server), newFolder())).rejects.toThrow("DEMO_LOAD is one of your own scripts");
  expect((await server.get("/scripts")).items).toMatchObject([{ name: "DEMO_LOAD", program: { name: "note" } }]);
});
