import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { readYaml, toYaml } from "../../clients/cli/manifests/yaml.js";
import { readSources, SourceError } from "../../shared/import/index.js";
import { FIXTURES, fixture, job, NOW, read } from "./read.js";

const yaml = (text: string | Buffer) => readYaml("f.yaml", Buffer.from(text)).manifest;

describe("bad SQL", () => {
  test.each([
    ["begin\n\n  dbms_job.submit(j, 'a;);\nend;", 3],
    [`begin\n  dbms_scheduler.enable('a);\n  ${job("b")}\n  ${job("c")}\nend;`, 2],
    ["begin\n dbms_job.submit(j, q'[a;');\nend;", 2],
    ["\nCREATE EVENT e ON SCHEDULE EVERY 1 DAY\nDO SELECT 'a\\';", 3],
    ["commit;\n/* the rest", 2],
  ])("what is never closed names its line: %j", (text, line) => {
    expect(() => read(text)).toThrow(new RegExp(`^jobs.sql:${line}: .* never closed`));
  });

  test.each([
    ["20 MB", new Uint8Array(20 * 1024 * 1024 + 1)],
    ["50 levels", `exec dbms_job.submit(j, ${"(".repeat(100_000)}`],
    ["50 levels", "begin ".repeat(100_000)],
    ["50 levels", `CREATE EVENT e ON SCHEDULE AT ${"(".repeat(100_000)}`],
    ["10000 times", "begin for i in 1..999999999 loop null; end loop; end;"],
    ["not a text file", Uint8Array.of(80, 75, 3, 4, 0, 0, 9, 9, 9, 9, 9, 9, 9, 9, 9, 9)],
  ])("the limit of %s is kept", (reason, content) => {
    expect(() => read(content)).toThrow(reason);
  });

  test("an empty file and a foreign code page get a warning", () => {
    expect(read("\n").warnings).toEqual(["1: The file is empty."]);
    const cyrillic = Buffer.from("commit;\r\n-- \xcd\xee\xf7\xfc\r\n", "latin1");
    expect(read(cyrillic).warnings).toEqual([expect.stringMatching(/^2: .*another code page/)]);
    expect(read("-- Ночь").warnings).toEqual([]);
  });

  test("no finding shows a password", () => {
    const result = read(`connect app/tulip@db
create user app identified by tulip;
create database link l connect to app identified by "tulip" using 'db';
grant connect to app identified by tulip;
exec dbms_credential.create_credential('c', 'app', tulip)
exec dbms_scheduler.create_credential(credential_name => 'c' password => 'tulip')
exec dbms_scheduler.set_scheduler_attribute('registration_pass', 'tulip')
exec dbms_scheduler.set_attribute('c', 'password', 'tulip')
tulip
host sqlplus app/tulip
exec dbms_job.isubmit(1, 'alter user app identified by 'tulip'', sysdate)
begin dbms_job.submit(j, 'execute immediate ''alter user app identified by tulip'';'); end;`);
    expect([...result.skipped, ...result.ignored]).toHaveLength(11);
    expect(JSON.stringify([result.jobs, result.warnings, result.skipped, result.ignored])).not.toMatch(/tulip/i);
  });
});

describe("YAML", () => {
  const clean = "version: 1\nscripts:\n  Café:\n    program: { type: shell, agent: a, script: Ls }\n    keepDays: 3\n";

  test("encodings, line ends and the case of fields and keywords make no difference", () => {
    const shouted = clean.replace(/version|scripts|program|type|shell|keepDays/g, (word) => word.toUpperCase());
    for (const bytes of [
      Buffer.from(`\ufeff${clean.replaceAll("\n", "\r\n")}`, "utf16le"),
      Buffer.from(clean, "latin1"),
      shouted,
    ]) {
      expect(yaml(bytes)).toEqual({
        version: 1,
        scripts: { Café: { program: { type: "shell", agent: "a", script: "Ls" }, keepDays: 3 } },
      });
    }
  });

  test.each([
    ["version: 1\nqueues:\n  a:\n    description: 'open\n  b: {}\n  c: {}\n", /^f.yaml:4: .*closing/],
    ["version: 1\nqueues:\n  a: {}\n  a: {}\n", /^f.yaml:4: .*repeated/],
    ["version: 1\n\nqueus: {}\n", /^f.yaml:3: .*queus: Unknown field/],
    ["version: 2\n", /^f.yaml:1: .*version/],
    ["", /not a definitions file/],
    [`a: ${"[".repeat(100_000)}`, /50 levels/],
    ["- ".repeat(100_000), /50 levels/],
    ["version: 1\nqueues: &q\n  a: *q\n", /50 levels/],
  ])("a fault names its line and cause: %#", (text, message) => {
    expect(() => yaml(text)).toThrow(message);
  });

  test("any text comes back from a file as it went in", () => {
    const texts = fc.oneof(
      fc.string({ unit: "grapheme" }),
      fc.string({ unit: fc.constantFrom(" ", "\n", "\r", "\t", "#", ":", "a", "'") }),
      fc.constantFrom("no", "09:30", "1e3", "2027-01-01"),
    );
    fc.assert(
      fc.property(texts, (description) => {
        const manifest = { version: 1, queues: { A: { description } } } as const;
        expect(yaml(toYaml(manifest))).toEqual(manifest);
      }),
      { seed: 8, numRuns: 200 },
    );
  });
});

describe("fuzzing", () => {
  const seeds = [
    ...FIXTURES.map(fixture),
    "A=1\nCRON_TZ=UTC\n*/5 1-3 * * mon run%in\n@daily x\n",
    "CREATE EVENT e ON SCHEDULE EVERY 6 HOUR STARTS DATE_ADD(CURDATE(), INTERVAL 1 DAY) + INTERVAL 2 HOUR ENDS '2030-01-01' DO x;",
    `begin so_script.parameter_date('d', p_parameter_default => 'sysdate'); so_script.create_or_replace('s');
     so_task.schedule_create(p_monday => 'N', p_schedule_time => '9', p_schedule_maximum_tasks => 9, p_repeat_number => 2, p_repeat_hours => 1); s(sysdate);
     so_task.schedule_skip(so_task.task_submit_id, 2); so_task.schedule_edit(so_task.task_submit_id, p_date_adjust_days => 1);
     for i in 1..2 loop if i = 1 then dbms_job.isubmit(i, 'x;', sysdate + 1, 'sysdate + 1'); end if; end loop; end;`,
  ];
  const split = (text: string) => text.match(/\w+|\s+|[\s\S]/g) ?? [];
  const odd = [
    "1e99",
    "-1",
    "0",
    "99999999999",
    "null",
    "''",
    "'",
    "(",
    ")",
    "/*",
    "\n/\n",
    "__proto__",
    "constructor",
    "é",
    "true",
    "sysdate",
  ];
  const piece = fc.oneof(fc.constantFrom(...odd), fc.constantFrom(...new Set(seeds.flatMap(split))));
  const mutated = (texts: string[]) =>
    fc
      .tuple(
        fc.constantFrom(...texts),
        fc.array(fc.tuple(fc.noBias(fc.nat()), fc.nat(2), piece), { minLength: 1, maxLength: 3 }),
      )
      .map(([text, edits]) => {
        const pieces = split(text);
        for (const [at, count, added] of edits) pieces.splice(at % pieces.length, count, added);
        return pieces.join("");
      });
  const located = (text: string, work: () => { line: number }[]) => {
    let places: { line: number }[];
    try {
      places = work();
    } catch (error) {
      if (!(error instanceof SourceError)) throw error;
      places = [error.place];
    }
    for (const { line } of places) expect(line >= 1 && line <= text.split("\n").length).toBe(true);
  };
  const runs = { seed: 8, numRuns: Number(process.env.FUZZ_RUNS ?? 600) };

  test("damaged SQL and crontabs give a result or a located error", () => {
    const property = fc.property(mutated(seeds), (content) =>
      located(content, () => {
        const { report } = readSources([{ name: "f", content }], {}, NOW);
        return [...report.jobs, ...report.warnings, ...report.skipped];
      }),
    );
    fc.assert(property, runs);
  });

  test("damaged YAML gives a result or a located error", () => {
    const files = ["chain.sql", "email-notification.sql"].map((name) =>
      toYaml(readSources([{ name, content: fixture(name) }], {}, NOW).manifest),
    );
    fc.assert(
      fc.property(mutated(files), (text) => located(text, () => (yaml(text) ? [] : []))),
      { ...runs, numRuns: runs.numRuns / 10 },
    );
  });
});

test.each([
  ["another code page", Buffer.from([0xb5, 0xc6, 0xb0, 0xe6])],
  ["some byte in the file is not", Buffer.concat([Buffer.from("Bië "), Buffer.from([0xe9])])],
])("where Windows-1252 is a wrong guess, an import warns and apply refuses: %s", (reason, bytes) => {
  const after = (text: string) => Buffer.concat([Buffer.from(text), bytes]);
  expect(read(after("\n-- ")).warnings).toEqual([expect.stringMatching(`^2: .*${reason}`)]);
  expect(() => readYaml("f", after("version: 1\n# "))).toThrow(new RegExp(`^f:2: .*${reason}`));
});
