import { describe, expect, test } from "vitest";
import { describeReport } from "../../clients/cli/manifests/describe.js";
import { isOnlyCalls } from "../../shared/import/bodies.js";
import { ImportResult } from "../../shared/import/import-result.js";
import { readSources } from "../../shared/import/index.js";
import { reportOf } from "../../shared/import/report.js";
import { Review } from "../../shared/import/review.js";
import { AT_NINE, job, NOW, read } from "./read.js";

const ENABLED = `${AT_NINE}, enabled => true`;
const block = (...calls: string[]) => `begin\n${calls.join("\n")}\nend;`;
const running = (name: string, body: string, more = ENABLED) =>
  job(name, more).replace("begin work; end;", body.replaceAll("'", "''"));
const reported = (content: string, options = {}) => readSources([{ name: "a.sql", content }], options, NOW);

/** Reviews definitions as a reader would hand them over, each on a line of its own. */
function review(entries: object[], existing?: object, prepare = (_: ImportResult) => {}) {
  const settings = { now: NOW, isClockSet: false, zone: "UTC", connection: "DB", agent: "LOCAL", hold: false };
  const imported = new ImportResult({ ...settings, existing });
  for (const [index, entry] of entries.entries()) imported.add({ place: { file: "f", line: index + 1 }, ...entry });
  prepare(imported);
  return reportOf(imported, new Review(imported).run(), ["f"]);
}

const script = (name: string, program: object = { type: "procedure", name: "p" }) => ({
  section: "scripts",
  name,
  body: { program },
});
const series = (name: string, runs: string, more = {}) => ({
  section: "series",
  name,
  body: { script: runs, schedule: { cron: "0 9 * * *" }, ...more },
});

describe("the summary", () => {
  test("counts each job once, and opens the text", () => {
    const { report } = reported(
      block(
        job("plain", ENABLED),
        running("caller", "begin dbms_job.run(1); dbms_lock.sleep(1000); end;"),
        job("bad", "repeat_interval => 'FREQ=NEVER'"),
        job("over", `${AT_NINE}, start_date => date '2020-01-01', end_date => date '2021-01-01'`),
      ),
    );
    expect(describeReport(report).split("\n")[0]).toBe(
      "1 job came in as it was, 1 needs a look, and 2 did not come in.",
    );
    expect(report.skipped.map(({ jobs }) => jobs)).toEqual([["BAD"], ["OVER"]]);
  });

  test("the text gives only the count of what was ignored, and says when a skipped statement has no known job", () => {
    const report = review([], undefined, (imported) => {
      imported.ignore({ file: "f", line: 1 }, "GRANT");
      imported.skip({ file: "f", line: 2 }, "A loop");
    });
    expect(report.ignored).toEqual([{ file: "f", line: 1, detail: "GRANT" }]);
    expect(describeReport(report)).toMatch(/^0 jobs .* 1 other statement was left out.*Ignored: 1 statement/s);
    expect(describeReport(report)).not.toContain("GRANT");
  });

  test.each([
    [{ section: "scripts", name: "S" }, ["DIRECT", "CHAINED", "HEARS"]],
    [{ section: "queues", name: "Q" }, ["QUEUED"]],
    [{ section: "calendars", name: "C" }, ["DATED"]],
    [{ section: "series", name: "DATED" }, ["DATED"]],
  ])("a warning about %j names the jobs %j, and a doubted script holds its jobs", (about, names) => {
    const entries = [
      { ...script("S"), mustHold: true },
      script("OTHER"),
      script("CHAIN", { type: "chain", steps: { A: { script: "S" } }, rules: [{ when: "TRUE", do: "START A" }] }),
      { section: "queues", name: "Q", body: {} },
      { section: "calendars", name: "C", body: { dates: ["2027-05-01"] } },
      series("DIRECT", "S"),
      series("CHAINED", "CHAIN"),
      { section: "jobs", name: "HEARS", body: { trigger: { pattern: { source: ["x"] } }, script: "S" } },
      series("QUEUED", "OTHER", { queue: "Q" }),
      series("DATED", "OTHER", { schedule: { cron: "0 9 * * *", exclude: ["C"] } }),
    ];
    const report = review(entries, undefined, (imported) =>
      imported.warn({ file: "f", line: 1 }, "It differs.", about),
    );
    expect(report.skipped).toEqual([]);
    expect(report.warnings[0].jobs.toSorted()).toEqual(names.toSorted());
    for (const name of names) expect(report.warnings[0].detail).toContain(name);
    expect(report.summary).toMatchObject({ needALook: names.length, asTheyWere: 5 - names.length });
    expect(report.jobs.filter(({ enabled }) => enabled).map(({ name }) => name)).toEqual(["QUEUED", "DATED"]);
  });
});

describe("a run at import", () => {
  test.each([
    "CREATE EVENT a ON SCHEDULE EVERY 1 MONTH DO CALL p();",
    "CREATE EVENT a ON SCHEDULE AT CURRENT_TIMESTAMP DO CALL p();",
    block(job("a", "start_date => systimestamp, repeat_interval => 'FREQ=DAILY', enabled => true")),
    block(job("a", "enabled => true")),
    "exec dbms_job.isubmit(1, 'p;', sysdate, 'trunc(sysdate) + 1')",
  ])("is shown for %s", (text) => {
    for (const options of [{}, { now: "2027-01-04T00:00:00Z" }]) {
      const { report, reportAfter } = reported(text, options);
      expect(report.jobs).toMatchObject([{ runsAtImport: true, needsALook: true }]);
      expect(describeReport(report)).toMatch(/\n {4}now, at import\n.*importer's clock/s);
      expect(describeReport(reportAfter([]))).not.toMatch(/at import|importer's clock/);
    }
    expect(read(text, { hold: true }).jobs[0].runsAtImport).toBe(false);
  });

  test("a later start that follows the clock is warned of, and a fixed time of day is not", () => {
    const starting = (start: string) => read(`CREATE EVENT a ON SCHEDULE EVERY 1 DAY STARTS ${start} DO CALL p();`);
    expect(starting("NOW() + INTERVAL 1 HOUR").clockWarnings).toEqual([expect.stringContaining("counts its dates")]);
    const asText = "start_date => to_date(sysdate || ' 02:30', 'DD-MON-RR HH24:MI'), repeat_interval => 'FREQ=DAILY'";
    expect(read(block(job("a", asText)), { now: "2027-01-04T00:00:00Z" })).toMatchObject({
      jobs: [{}],
      clockWarnings: [],
    });
    expect(starting("DATE(NOW()) + INTERVAL 1 DAY").clockWarnings).toEqual([]);
  });
});

describe("the runner's time limit", () => {
  const allowing = (minutes: number) =>
    `dbms_scheduler.set_attribute('a${minutes}', 'max_run_duration', interval '${minutes}' minute);`;
  const text = block(job("a14", ENABLED), allowing(14), job("a15", ENABLED), allowing(15));

  test("a job that may run longer has its own warning, and one warning covers 500 plain jobs", () => {
    const plain = block(...Array.from({ length: 499 }, (_, n) => job(`p${n}`, ENABLED)));
    const { warnings, timeLimit, summary } = read(`${text}\n/\n${plain}`);
    expect(warnings).toEqual([expect.stringMatching(/A15 may run for .*14 min 40 s.*--run-on/)]);
    expect(timeLimit.jobs).toHaveLength(500);
    expect(timeLimit.detail).toMatch(/A14, P0, P1, P2, P3 and 495 more\.$/);
    expect(summary).toMatchObject({ asTheyWere: 500, needALook: 1 });
  });

  test("runOn sends SQL to the agent, and says when that is new", () => {
    const existing = { connections: { DATABASE: { type: "oracle" } } };
    const { scripts, agents, warnings, timeLimit, summary } = read(text, { runOn: "ETL" }, existing);
    expect([scripts.A15.program.agent, agents, timeLimit]).toEqual(["ETL", { ETL: null }, undefined]);
    expect([warnings, summary.asTheyWere]).toEqual([[expect.stringContaining("agent ETL is new")], 2]);
    const groups = { ETL: { type: "agents", members: [] } };
    expect(read(text, { runOn: "ETL" }, { ...existing, groups }).agents).toBeUndefined();
  });

  test("runOn container sends SQL to a container, and leaves nothing to warn of", () => {
    const { scripts, agents, warnings, timeLimit } = read(text, { runOn: "container" });
    expect([scripts.A15.program.runOn, agents, warnings, timeLimit]).toEqual(["container", undefined, [], undefined]);
  });
});

describe("encodings", () => {
  const saved = (hex: string) =>
    Buffer.from(
      block(running("a", `begin mark('${Buffer.from(hex, "hex").toString("latin1")}'); end;`), job("b", ENABLED)),
      "latin1",
    );
  const states = ({ jobs }) => jobs.map(({ enabled }) => enabled);

  test.each([
    ["закрыт", "windows-1251", "e7e0eaf0fbf2"],
    ["да", "CL8MSWIN1251", "e4e0"],
    ["Д", "koi8r", "e4"],
    ["ναι", "windows-1253", "ede1e9"],
    ["Łódź", "windows-1250", "a3f3649f"],
    ["açık", "windows-1254", "61e7fd6b"],
    ["済", "shift_jis", "8dcf"],
    ["是", "gbk", "cac7"],
  ])("%s is right with the encoding %s, and holds only its own job without", (word, encoding, hex) => {
    const named = read(saved(hex), { encoding });
    expect(named.scripts.A.program.statement).toContain(`'${word}'`);
    expect([states(named), named.warnings]).toEqual([[true, true], []]);
    const guessed = read(saved(hex));
    expect(states(guessed)).toEqual([false, true]);
    expect(guessed.warnings.at(-1)).toMatch(/A has text that may be garbled.*--encoding/);
  });

  test.each(["Größe", "opération à faire", "São João", "hääyö", "£5", "«été»"])("%s is Windows-1252", (text) => {
    expect(states(read(saved(Buffer.from(text, "latin1").toString("hex"))))).toEqual([true, true]);
  });

  test("bytes that do not fit the named encoding hold the job, and an unknown name is refused", () => {
    expect(states(read(saved("e4e0"), { encoding: "utf-8" }))).toEqual([false, true]);
    expect(states(read(saved("d0b4d0b0"), { encoding: "windows-1251" }))).toEqual([false, true]);
    expect(() => read("", { encoding: "klingon" })).toThrow("The encoding klingon is not known");
  });

  test("a job is held for text that a later file gives it", () => {
    const files = [
      { name: "a.sql", content: block(job("a", ENABLED)) },
      {
        name: "b.sql",
        content: Buffer.from(block("dbms_scheduler.set_attribute('a', 'job_action', 'p(''äà'');');"), "latin1"),
      },
    ];
    expect(states(readSources(files, {}, NOW).report)).toEqual([false]);
  });
});

describe("bodies", () => {
  test.each([
    ["begin dbms_scheduler.run_job('B'); end;", "DBMS_SCHEDULER.RUN_JOB"],
    ["begin p('--'); sys.\"DBMS_JOB\" . submit(k, 'c;'); end;", "DBMS_JOB.SUBMIT"],
    ["begin so_run.output('x'); end;", "SO_RUN.OUTPUT"],
    ["begin execute immediate 'begin dbms_job.remove(1); end;'; end;", "DBMS_JOB.REMOVE"],
    ["begin p; /* dbms_job.run(1); */ end; -- so_run.output", undefined],
    ["begin log(q'[it's dbms_job.run]'); delete from so_lines where so_lines.n = 0; end;", undefined],
  ])("%s calls %s of the old scheduler", (body, call) => {
    const { warnings } = read(block(running("a", body)));
    expect(warnings).toEqual(call ? [expect.stringContaining(`A calls the old scheduler (${call})`)] : []);
  });

  test.each([
    ["p;", true],
    ["BEGIN hr.p(1, ';'); q; END;", true],
    ["begin p(day => :d, n => null); commit; end;", true],
    ["begin p(sysdate); end;", false],
    ["begin null; end;", false],
    ["begin x := 1; end;", false],
    ["begin if a then p; end if; end;", false],
    ["declare n number; begin p(n); end;", false],
  ])("that %s only calls procedures, and so runs on PostgreSQL, is %s", (body, runs) => {
    expect(isOnlyCalls(body)).toBe(runs);
    const { warnings } = read(
      block(running("a", body)),
      { connection: "C" },
      { connections: { C: { type: "postgres" } } },
    );
    expect(warnings.some((each) => each.includes("written in PL/SQL"))).toBe(!runs);
  });

  test("a session setting that the connection's engine lacks loses the job, and the report says so", () => {
    const program = { type: "sql", connection: "DB", statement: "select 1", session: { sqlMode: "ANSI" } };
    const on = (type: string) => review([script("S", program), series("A", "S")], { connections: { DB: { type } } });
    expect(on("postgres").skipped[0]).toMatchObject({
      detail: expect.stringContaining("sqlMode exists only"),
      jobs: ["A"],
    });
    expect([on("postgres").summary.notImported, on("mysql").summary.notImported]).toEqual([1, 0]);
  });
});

test("jobs that run every minute or more often are advised to dispatch directly, unless they already would", () => {
  const event = (name, every) => `CREATE EVENT ${name} ON SCHEDULE EVERY ${every} STARTS '2027-02-01' DO CALL work();`;
  const text = [event("often", "10 SECOND"), event("minutely", "1 MINUTE"), event("seldom", "2 MINUTE")].join("\n");
  const { dispatch, summary } = read(text, { zone: "UTC" });
  expect([dispatch.jobs, summary.needALook]).toEqual([["OFTEN", "MINUTELY"], 0]);
  const existing = { connections: { DATABASE: { type: "mysql" } }, queues: { DEFAULT: { dispatch: "direct" } } };
  expect(read(text, { zone: "UTC" }, existing).dispatch).toBeUndefined();
});
