import { expect, test } from "vitest";
import { readYaml, toYaml } from "../../clients/cli/manifests/yaml.js";
import { world } from "../support/world.js";

const scripts = { S: { program: { type: "procedure", name: "lines" }, parameters: [{ name: "label" }] } };
const trigger = { pattern: { source: ["shop"] }, parameters: { label: "$.detail.id" } };
const jobs = {
  BY_HAND: { script: "S", labels: { app: "billing" } },
  AFTER_HAND: { script: "S", flow: { after: ["BY_HAND"] } },
  ON_ORDER: { script: "S", trigger, schedule: { maxRuns: 5, until: "2028-01-01" } },
  OFF: { script: "S", trigger, hold: true },
  NIGHTLY: { script: "S", schedule: { cron: "0 2 * * *" } },
  AFTER_NIGHTLY: { script: "S", flow: { after: ["NIGHTLY"] } },
};
const apply = (api, manifest, dryRun = false) => api.post("/import", { manifest: { version: 1, ...manifest }, dryRun });
const runs = async (belfry, ...names: string[]) => {
  await belfry.idle();
  return Promise.all(names.map(async (name) => (await belfry.get(`/jobs/${name}`)).runs));
};

test("each job runs when it is asked, triggered, due, or after its predecessor", async () => {
  const belfry = await world();
  await apply(belfry, { scripts, jobs });
  expect(await runs(belfry, ...Object.keys(jobs))).toEqual([0, 0, 0, 0, 0, 0]);
  await belfry.post("/jobs/by_hand/run", { followers: true });
  await belfry.post("/events", { source: "shop", type: "order", detail: { id: "17" } });
  await belfry.advance("1d");
  expect(await runs(belfry, ...Object.keys(jobs))).toEqual([1, 1, 1, 0, 1, 1]);
  expect((await apply(belfry, { scripts, jobs })).changes).toEqual([]);
});

test("an export applied to an empty Belfry gives the same export", async () => {
  const belfry = await world();
  await apply(belfry, { scripts, jobs });
  await belfry.post("/jobs/by_hand/run", { followers: true });
  await belfry.advance("1d");
  const file = toYaml(await belfry.get("/export"));
  const { manifest } = readYaml("f", Buffer.from(file));
  expect(Object.keys(manifest.jobs)).toEqual(["AFTER_HAND", "BY_HAND", "OFF", "ON_ORDER"]);
  expect(Object.keys(manifest.series)).toEqual(["AFTER_NIGHTLY", "NIGHTLY"]);
  expect((await apply(belfry, manifest)).changes).toEqual([]);
  const empty = await world({ now: "2027-01-09T15:00:00Z" });
  await apply(empty, manifest);
  await empty.idle();
  expect(toYaml(await empty.get("/export"))).toBe(file);
});

test("a job changes between a schedule, a trigger and neither, and keeps its history", async () => {
  const belfry = await world();
  await apply(belfry, { scripts, series: { A: jobs.NIGHTLY } });
  await belfry.advance("1d");
  await apply(belfry, { jobs: { A: jobs.ON_ORDER } });
  await belfry.post("/events", { source: "shop", type: "order", detail: { id: "17" } });
  await belfry.advance("1d");
  expect(await runs(belfry, "A")).toEqual([2]);
  await apply(belfry, { jobs: { A: jobs.BY_HAND } });
  await belfry.post("/events", { source: "shop", type: "order", detail: { id: "18" } });
  await belfry.advance("1d");
  expect(await runs(belfry, "A")).toEqual([2]);
  await apply(belfry, { series: { A: jobs.NIGHTLY } });
  await belfry.advance("1d");
  expect(await runs(belfry, "A")).toEqual([3]);
});

test("a job that runs on demand is changed during a run", async () => {
  const belfry = await world();
  await belfry.script("gate");
  await apply(belfry, { jobs: { A: { script: "gate" } } });
  const running = await belfry.post("/jobs/a/run", {});
  await belfry.until(() => belfry.stage.waiting.size === 1);
  const { changes } = await apply(belfry, { jobs: { A: { script: "gate", priority: 70 } } });
  expect(changes).toMatchObject([{ action: "change", note: expect.stringContaining("A run is under way") }]);
  await belfry.cue(running);
  expect(await belfry.task(running)).toMatchObject({ status: "finished", priority: 50 });
  expect(await belfry.get("/jobs/a")).toMatchObject({ priority: 70, runs: 1 });
});

test.each([
  [{ series: { a: jobs.NIGHTLY }, jobs: { A: jobs.BY_HAND } }, "jobs.A: It is given twice"],
  [{ jobs: { A: jobs.BY_HAND }, deleted: ["jobs/a"] }, "jobs.A: It is given twice"],
  [{ jobs: { A: jobs.BY_HAND }, amended: ["jobs/a"] }, "There is no job A"],
  [{ series: { A: jobs.ON_ORDER } }, "trigger"],
  [{ deleted: ["scripts/S"] }, "Give jobs/NAME"],
])("%j is refused, and nothing is written", async (manifest, cause) => {
  const belfry = await world();
  const { detail } = await belfry.refusal("POST", "/import", { manifest: { version: 1, scripts, ...manifest } });
  expect(detail).toContain(cause);
  expect(await belfry.get("/export")).toEqual({ version: 1 });
});

test("deleting and renaming need the right to the job, and a free name", async () => {
  const belfry = await world();
  await apply(belfry, { scripts, jobs });
  const developer = await belfry.user("dev", { developer: true });
  const refusal = (api, manifest) =>
    api.refusal("POST", "/import", { manifest: { version: 1, ...manifest }, dryRun: true });
  const renamed = { jobs: { NEW: jobs.BY_HAND }, formerly: { "jobs/NEW": "jobs/BY_HAND" } };
  expect((await refusal(developer, { deleted: ["jobs/OFF"] })).status).toBe(403);
  expect((await refusal(developer, renamed)).status).toBe(403);
  expect((await refusal(belfry, { jobs: { OFF: jobs.OFF }, formerly: { "jobs/OFF": "jobs/BY_HAND" } })).status).toBe(
    409,
  );
  const manifest = { ...renamed, deleted: ["jobs/OFF"] };
  expect((await apply(belfry, manifest)).changes).toMatchObject([{ action: "change" }, { action: "delete" }]);
  expect((await apply(belfry, manifest)).changes).toEqual([]);
  expect((await belfry.get("/jobs/after_hand")).flow.after).toEqual(["NEW"]);
});
