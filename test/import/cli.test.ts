import { existsSync, readFileSync, writeFileSync } from "node:fs";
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

test("--encoding and --run-on reach the definitions, and a wrong one writes nothing", async () => {
  const [source, out] = ["a.sql", "a.yaml"].map((name) => join(scratch(), name));
  writeFileSync(source, "CREATE EVENT a ON SCHEDULE AT '2040-01-01' DO CALL mark('\xe4\xe0');", "latin1");
  const load = (...flags: string[]) => runCli(["import", source, "--out", out, ...flags]);
  expect(await load("--encoding", "klingon")).toMatchObject({ code: 1, stderr: expect.stringContaining("klingon") });
  expect(existsSync(out)).toBe(false);
  const { stdout } = await load("--encoding", "windows-1251", "--run-on", "etl");
  expect(stdout).toMatch(/^1 job came in as it was, 0 need a look, and 0 did not come in\./);
  expect(readFileSync(out, "utf8")).toMatch(/mark\('да'\).*agent: ETL/s);
}, 180_000);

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
    /^0 jobs came in as they were, 1 needs a look.*0 new, 0 changed, 2 unchanged/s,
  );
  writeFileSync(file, (await server.cli("export")).stdout.replace("maxFailures: 1000000", "maxFailures: 3"));
  expect((await server.cli("apply", file)).stdout).toContain("~ series CELLAR_SYNC\n    maxFailures: 1000000 -> 3\n");
}, 180_000);
