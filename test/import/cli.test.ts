import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { scratch } from "../support/scratch.js";
import { runCli, startServer } from "../support/server.js";
import { FOLDER, on } from "./read.js";

const JOB = `${FOLDER}getddl-disabled-negative-minute.sql`;

test("a dry run needs no server and no connection", async () => {
  const { code, stdout } = await runCli(["import", JOB, "--dry-run", "--json", "--now", "2027-01-06T12:00:00Z"]);
  expect(code).toBe(0);
  expect(JSON.parse(stdout)).toMatchObject({
    jobs: [{ name: "CELLAR_SYNC", enabled: false, next: on("19:30:00", "01-06", "01-07", "01-08", "01-09", "01-10") }],
    warnings: [{ detail: expect.stringContaining("14 min 40 s"), jobs: ["CELLAR_SYNC"] }],
    skipped: [{ file: JOB, line: 13, detail: expect.stringContaining("instance_id") }],
  });
});

test("import --out, apply, import and export work together", async () => {
  const [server, folder] = [await startServer(), scratch()];
  onTestFinished(async () => {
    await server.stop();
  });
  const [file, holidays] = [join(folder, "jobs.yaml"), join(folder, "feasts.csv")];
  writeFileSync(holidays, "Date\r\n2030-05-01\r\n");
  await server.cli("import", JOB, holidays, "--connection", "db", "--out", file);
  expect(readFileSync(file, "utf8")).toMatch(/^# yaml-language-server: \$schema=/);
  expect(await server.cli("apply", file)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/jobs.yaml:7: scripts.CELLAR_SYNC.program.connection/),
  });

  await server.client.definitions("connections").put("db", { type: "postgres", url: "postgres://127.0.0.1:1/x" });
  expect((await server.cli("apply", file)).stdout).toContain(
    "+ calendars FEASTS\n+ scripts CELLAR_SYNC\n+ series CELLAR_SYNC\n",
  );
  expect((await server.cli("import", JOB, "--connection", "db")).stdout).toMatch(
    /written in PL\/SQL.*0 new, 0 changed, 2 unchanged/s,
  );
  writeFileSync(file, (await server.cli("export")).stdout.replace("maxFailures: 1000000", "maxFailures: 3"));
  expect((await server.cli("apply", file)).stdout).toContain("~ series CELLAR_SYNC\n    maxFailures: 1000000 -> 3\n");
}, 180_000);
