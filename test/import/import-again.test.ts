import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { world } from "../support/world.js";

/** Source files, each with the manifest that the importer of commit 3acde7e made of it. */
const RELEASED = JSON.parse(readFileSync(new URL("../fixtures/released/imports.json", import.meta.url), "utf8"));

/** The queue is closed, so that no job goes looking for a database. */
async function importedEarlier(key: string) {
  const { file, options, manifest } = RELEASED[key];
  const belfry = await world();
  const setOpen = (open: boolean) => belfry.put("/queues/default", { open });
  await belfry.put("/connections/shop", { type: "mysql", url: "mysql://app:tulip@127.0.0.1:1/shop" });
  await belfry.put("/connections/dwh", { type: "oracle", url: "oracle://app:tulip@127.0.0.1:1/x" });
  await setOpen(false);
  await belfry.post("/import", { manifest });
  const importAgain = (more = {}) => belfry.post("/import", { files: [file], ...options, ...more });

  /** Lets the job's runs start, with a test procedure in place of its SQL for that time. */
  const runningAs = async (procedure: string, work: () => Promise<unknown>) => {
    const [[name, script]] = Object.entries(manifest.scripts);
    await belfry.put(`/scripts/${name}`, { program: { type: "procedure", name: procedure } });
    await setOpen(true);
    await work();
    await setOpen(false);
    await belfry.put(`/scripts/${name}`, script);
  };
  return { belfry, manifest, importAgain, runningAs };
}

test.each(Object.keys(RELEASED))("importing %s again makes no second job, and no run at import", async (key) => {
  const { belfry, manifest, importAgain } = await importedEarlier(key);
  await belfry.advance("1h");
  const { jobs, changes } = await importAgain();
  expect(changes.length).toBeGreaterThan(0);
  expect(jobs.filter(({ runsAtImport }) => runsAtImport)).toEqual([]);
  const now = await belfry.get("/export");
  expect(Object.keys(now.series).sort()).toEqual(Object.keys(manifest.series).sort());
  expect(Object.keys(now.scripts).sort()).toEqual(Object.keys(manifest.scripts).sort());
  expect((await importAgain()).changes.filter(({ action }) => action !== "none")).toEqual([]);
});

test.each([
  ["zone", "/scripts/local_clock", { program: { session: { autocommit: true, timeZone: "+09:00" } } }],
  ["cutBody", "/scripts/sum_up", { program: { statement: expect.stringMatching(/END$/) } }],
  ["owners", "/scripts/payroll_night_run", { program: { session: { schema: expect.stringMatching(/^payroll$/i) } } }],
  ["interval", "/tasks/poll_feed", { scheduledAt: "2027-01-06T12:30:00Z" }],
  ["incompatible", "/tasks/ja", { resources: { INC1: 1 } }],
  ["userColumn", "/tasks/deploy_56vpna", { status: "held" }],
  ["crontab", "/scripts/_s_3efmma", { program: { script: expect.stringMatching(/\n\/opt\/load\n$/) } }],
])("importing %s again corrects %s", async (key, path, expected) => {
  const { belfry, importAgain } = await importedEarlier(key);
  expect(await belfry.get(path)).not.toMatchObject(expected);
  await importAgain();
  expect(await belfry.get(path)).toMatchObject(expected);
});

test("a line that was read without its user stays one job when the format is given", async () => {
  const { belfry, importAgain } = await importedEarlier("userColumn");
  await importAgain({ format: "system-crontab" });
  expect((await belfry.get("/scripts")).items).toMatchObject([
    { program: { script: expect.stringMatching(/\ncd \/srv/) } },
  ]);
});

test("an event that 16 failures have broken goes on", async () => {
  const { belfry, importAgain, runningAs } = await importedEarlier("failures");
  await runningAs("no_such_procedure", async () => {
    while ((await belfry.task("pull_remote")).status !== "held") await belfry.advance("3s");
  });
  expect((await belfry.get("/tasks?status=error&limit=100")).items.length).toBeGreaterThanOrEqual(16);
  await importAgain();
  expect(await belfry.task("pull_remote")).toMatchObject({ status: "scheduled", maxFailures: 1_000_000 });
}, 120_000);

test("a job is corrected while it runs", async () => {
  const { belfry, importAgain, runningAs } = await importedEarlier("incompatible");
  await belfry.post("/tasks/jb/hold");
  await runningAs("gate", async () => {
    await belfry.advance("1d");
    await belfry.until(() => belfry.stage.waiting.size === 1);
  });
  const running = await belfry.task("ja");
  await importAgain();
  await belfry.cue(running);
  expect(await belfry.series(running)).toMatchObject([
    { status: "finished" },
    { status: "scheduled", resources: { INC1: 1 }, scheduledAt: "2027-01-08T12:00:00Z" },
  ]);
});
