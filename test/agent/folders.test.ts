import { mkdirSync, renameSync, statSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { WatchedFolder } from "../../clients/agent/watched-folder.js";
import { world } from "../support/world.js";
import { box, eventually, registerAgent, startAgent } from "./harness.js";

async function watching(watch = {}) {
  const [belfry, files] = [await world(), box()];
  const token = await registerAgent(belfry);
  await belfry.script("note");
  await belfry.put("/triggers/arrivals", {
    watch: { agent: "far", folder: files.path, ...watch },
    task: { script: "note" },
    parameters: { label: "$.detail.file.name" },
  });
  const fired = (count) =>
    eventually(belfry, () => belfry.stage.labels.length >= count).then(() => belfry.stage.labels);
  return { belfry, files, token, fired };
}

const reports = ({ calls }) => calls.filter(({ route }) => route === "files").map(({ body }) => body.name);

test("only a file that matches and is large enough fires", async () => {
  const { belfry, files, token, fired } = await watching({ name: "sales-??.csv", minSize: 3 });
  files.put("sales-01.txt", "abc");
  files.put("sales-02.csv", "ab");
  mkdirSync(join(files.path, "sales-03.csv"));
  files.put("sales-04.csv", "abc");
  const { network } = await startAgent(belfry, { token });
  expect(await fired(1)).toEqual(["sales-04.csv"]);
  files.put("sales-02.csv", "abc");
  expect(await fired(2)).toEqual(["sales-04.csv", "sales-02.csv"]);
  expect(reports(network)).toEqual(["sales-04.csv", "sales-02.csv"]);
});

test("a file must stay as it is for the whole time, whatever date it carries", async () => {
  const { belfry, files, token, fired } = await watching({ steadyFor: "1h" });
  const copy = (name, text) => {
    files.put(name, text);
    utimesSync(join(files.path, name), 1e9, 1e9);
  };
  copy("growing", "a");
  copy("whole", "a");
  const { network } = await startAgent(belfry, { token });
  /** The watcher looks between one fetch of its watches and the next. */
  const looksAfter = async (duration) => {
    const fetches = () => network.calls.filter(({ route }) => route === "watches").length;
    for (const step of [duration, "30s"]) {
      const before = fetches();
      await belfry.advance(step);
      await eventually(belfry, () => fetches() > before);
    }
  };
  await looksAfter("1m");
  await looksAfter("25m");
  expect(reports(network)).toEqual([]);
  copy("growing", "ab");
  await looksAfter("1m");
  await looksAfter("40m");
  expect(reports(network)).toEqual(["whole"]);
  await looksAfter("20m");
  expect(await fired(2)).toEqual(["whole", "growing"]);
});

test("a file fires once across a break, a lost reply and a restart, and again when it changes", async () => {
  const { belfry, files, token, fired } = await watching();
  const { agent, network } = await startAgent(belfry, { token });
  await eventually(belfry, () => network.calls.some(({ route }) => route === "watches"));
  network.isDown = true;
  files.put("a", "1");
  await eventually(belfry, () => reports(network).length > 0);
  let losses = 1;
  network.losesReply = ({ route }) => route === "files" && losses-- > 0;
  network.isDown = false;
  await eventually(belfry, () => losses < 0);
  await agent.close();

  const again = await startAgent(belfry, { token });
  await eventually(belfry, () => again.log.some(({ event }) => event === "file"));
  expect((await belfry.get("/tasks?script=note")).items).toHaveLength(1);
  files.put("a", "12");
  expect(await fired(2)).toEqual(["a", "a"]);
});

test("a missing folder is one warning, and is watched once it is there", async () => {
  const { belfry, files, token, fired } = await watching();
  await belfry.patch("/triggers/arrivals", { watch: { folder: join(files.path, "later") } });
  const { log } = await startAgent(belfry, { token });
  const warnings = () => log.filter(({ event }) => event === "warning");
  await eventually(belfry, () => warnings().length > 0);
  for (let look = 0; look < 3; look++) await belfry.advance("1s");
  mkdirSync(join(files.path, "later"));
  files.put("later/a");
  expect([await fired(1), warnings()]).toMatchObject([["a"], [{ message: expect.stringContaining("ENOENT") }]]);
});

test("a trigger that is enabled while the agent runs is taken up", async () => {
  const { belfry, files, token, fired } = await watching();
  await belfry.patch("/triggers/arrivals", { disabled: true });
  files.put("a");
  const { network } = await startAgent(belfry, { token });
  await eventually(belfry, () => network.calls.some(({ route }) => route === "watches"));
  expect(reports(network)).toEqual([]);
  await belfry.patch("/triggers/arrivals", { disabled: false });
  await belfry.advance("30s");
  expect(await fired(1)).toEqual(["a"]);
});

test("with arrivalsOnly, a watch begins when it is enabled, and an edit of something else does not move that", async () => {
  const { belfry, token } = await watching({ arrivalsOnly: true });
  const since = async () => {
    const reply = await belfry.fetch("http://belfry/v1/agent/watches", {
      headers: { authorization: `Bearer ${token}` },
    });
    return (await reply.json()).items[0].since;
  };
  const began = belfry.clock.now();
  await belfry.advance("1m");
  await belfry.patch("/triggers/arrivals", { description: "Sales" });
  expect(await since()).toBe(began);
  await belfry.patch("/triggers/arrivals", { disabled: true });
  await belfry.advance("1m");
  await belfry.patch("/triggers/arrivals", { disabled: false });
  expect(await since()).toBe(began + 120_000);
  await belfry.patch("/triggers/arrivals", { watch: { arrivalsOnly: null } });
  expect(await since()).toBeUndefined();
  const ofBucket = { watch: { bucket: "inbox", arrivalsOnly: true }, task: { script: "note" } };
  expect((await belfry.refusal("PUT", "/triggers/b", ofBucket)).detail).toContain("Only a folder");
});

test("a file that was there before the watch is left out, and an old one that is moved in is not", async () => {
  const [files, elsewhere] = [box(), box()];
  elsewhere.put("moved", "a");
  utimesSync(join(elsewhere.path, "moved"), 1e9, 1e9);
  files.put("old", "a");
  const since = statSync(join(files.path, "old")).ctimeMs + 1;
  // A file system's clock moves in steps.
  do elsewhere.put("probe", "a");
  while (statSync(join(elsewhere.path, "probe")).ctimeMs < since);
  renameSync(join(elsewhere.path, "moved"), join(files.path, "moved"));
  const watch = { trigger: "T", revision: 1, folder: files.path, name: "*", minSize: 0, steadyMs: 0, since };
  expect(await new WatchedFolder(watch).look(Date.now)).toMatchObject([{ name: "moved" }]);
});
