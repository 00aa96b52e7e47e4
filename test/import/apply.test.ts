import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { partsOf } from "../../clients/cli/manifests/parts.js";
import { send } from "../../clients/cli/manifests/send.js";
import { readYaml, toYaml } from "../../clients/cli/manifests/yaml.js";
import { BelfryClient } from "../../clients/sdk/index.js";
import { manifestJsonSchema } from "../../shared/model/manifest.js";
import { TOKEN, world } from "../support/world.js";
import { AT_NINE, FIXTURES, fixture, job } from "./read.js";

const program = { type: "procedure", name: "lines" };
const daily = { rule: "FREQ=DAILY;BYHOUR=9;BYMINUTE=0;BYSECOND=0" };
const apply = (api, manifest, dryRun = false) => api.post("/import", { manifest: { version: 1, ...manifest }, dryRun });
const actions = ({ changes }) =>
  changes.filter(({ action }) => action !== "none").map(({ action, name }) => `${action} ${name}`);
const writes = (belfry) =>
  belfry.calls.filter(({ action }) => /^(Put|Update|Delete|BatchWrite)Item/.test(action)).length;

/** Moves the clock past the request's deadline, at that many writes from now. */
function runOutOfTime(belfry, limit: number) {
  const [before, start] = [writes(belfry), belfry.clock.now()];
  belfry.intercept = (call, sendOn) => {
    if (writes(belfry) - before === limit) belfry.clock.set(start + 28_000);
    return sendOn(call);
  };
}

/** Its queue is closed, so that no job goes looking for the database. */
async function withDatabase() {
  const belfry = await world();
  await belfry.put("/connections/db", { type: "oracle", url: "oracle://app:tulip@127.0.0.1:1/x" });
  await belfry.put("/queues/default", { open: false });
  const load = (text: string, more = {}) =>
    belfry.post("/import", { files: [{ name: "a.sql", text }], connection: "db", ...more });
  return { belfry, load };
}

describe("importing", () => {
  test("all fixtures come in together, start on the reported dates, and change nothing on a later day", async () => {
    const { belfry } = await withDatabase();
    const files = FIXTURES.map((name) => ({ name, base64: Buffer.from(fixture(name), "utf16le").toString("base64") }));
    const first = await belfry.post("/import", { files, connection: "db" });
    expect(first.jobs).toHaveLength(14);
    for (const { name, enabled, next } of first.jobs) {
      const task = await belfry.task(name);
      expect([name, task.status]).toEqual([name, enabled ? "scheduled" : "held"]);
      expect(task.scheduledAt).toBeOneOf([next[0], "2027-01-06T12:00:00Z"]);
    }
    await belfry.advance("1d3h");
    const before = writes(belfry);
    expect(actions(await belfry.post("/import", { files, connection: "db" }))).toEqual([]);
    expect(writes(belfry)).toBe(before);
  });

  test("hold is kept until an operator or an import without it releases, and is not put back", async () => {
    const { belfry, load } = await withDatabase();
    const text = `begin ${job("a", `${AT_NINE}, enabled => true`)} ${job("b", `${AT_NINE}, enabled => true`)} ${job("off", AT_NINE)} end;`;
    const statuses = () => belfry.statuses({ id: "a" }, { id: "b" }, { id: "off" });
    await load(text, { hold: true });
    expect(await statuses()).toEqual(["held", "held", "held"]);
    await belfry.post("/tasks/a/release");
    expect(actions(await load(text, { hold: true }))).toEqual([]);
    await belfry.advance("3d");
    await load(text);
    expect(await statuses()).toEqual(["scheduled", "scheduled", "held"]);
    expect((await belfry.task("b")).scheduledAt).toBe("2027-01-10T09:00:00Z");
    await belfry.post("/tasks/b/hold");
    expect(actions(await load(text))).toEqual([]);
  });

  test("a computed start stays, until its formula changes", async () => {
    const { belfry, load } = await withDatabase();
    const text = (hour) =>
      `begin ${job("a", `start_date => trunc(sysdate) + 5 + ${hour}/24, repeat_interval => 'FREQ=DAILY'`)} end;`;
    await load(text(2));
    await belfry.advance("1d");
    expect(actions(await load(text(2)))).toEqual([]);
    expect((await load(text(3))).changes).toEqual([
      { section: "series", name: "A", action: "change", fields: [{ path: "schedule.start" }] },
    ]);
    expect((await belfry.task("a")).scheduledAt).toBe("2027-01-12T03:00:00Z");
  });

  test("a job with a computed end is not made again once it has ended", async () => {
    const { belfry, load } = await withDatabase();
    const set = "dbms_scheduler.set_attribute('a', 'schedule_limit', interval '1' minute);";
    const text = `begin ${job("a", `${AT_NINE}, end_date => sysdate + 1, enabled => true`)} ${set} end;`;
    await load(text);
    await belfry.advance("3d");
    await belfry.tick();
    expect((await belfry.get("/tasks")).items).toMatchObject([{ status: "passed", next: null }]);
    expect(actions(await load(text))).toEqual([]);
  });

  test("without a connection a dry run reports, and an import is refused", async () => {
    const belfry = await world();
    const files = [{ name: "a.sql", text: fixture("getddl-job.sql") }];
    expect((await belfry.post("/import", { files, dryRun: true })).jobs).toHaveLength(1);
    expect(await belfry.refusal("POST", "/import", { files })).toMatchObject({
      status: 400,
      code: "unknown-connection",
    });
  });

  test("a job on the scheduler's own events hears of the job that it names", async () => {
    const { belfry, load } = await withDatabase();
    await belfry.put("/queues/open", {});
    await belfry.script("lines", { queue: "open" });
    const condition = "tab.user_data.object_name = ''FIRST'' and tab.user_data.event_type = ''JOB_SUCCEEDED''";
    await load(
      `begin ${job("second", `event_condition => '${condition}', queue_spec => 'sys.scheduler$_event_queue, me', enabled => true`)} end;`,
    );
    for (const name of ["other", "hr.first"]) await belfry.submit("lines", { name });
    expect((await belfry.get("/tasks?script=second")).items).toHaveLength(1);
  });
});

describe("applying", () => {
  test("all faults are named, and nothing is written", async () => {
    const belfry = await world();
    const before = writes(belfry);
    const problem = await belfry.refusal("POST", "/import", {
      manifest: {
        version: 1,
        queues: { good: {}, bad: { limit: -1 } },
        scripts: { s: { program, queue: "good" } },
        series: {
          a: { script: "s", parameters: { x: 1 } },
          b: { script: "s", flow: { after: ["b"] } },
          c: { script: "s" },
        },
      },
    });
    expect(problem.fields.map(({ path }) => path)).toEqual(["queues.BAD.limit", "series.A.parameters.x", "series.B"]);
    expect(writes(belfry)).toBe(before);
  });

  test("a one-off that has run does not run again, even when its name is forgotten", async () => {
    const belfry = await world();
    const manifest = {
      scripts: { s: { program } },
      series: { kept: { script: "s" }, dropped: { script: "s", dropWhenComplete: true } },
    };
    await apply(belfry, manifest);
    await belfry.advance("2d");
    expect(actions(await apply(belfry, manifest))).toEqual([]);
    expect((await belfry.get("/tasks")).items.map(({ status }) => status)).toEqual(["finished", "finished"]);
  });

  test("an old file leaves out a series that is over, and says which one-off will run at once", async () => {
    const series = {
      late: { script: "s", schedule: { start: "2026-05-01T09:00:00" } },
      over: { script: "s", schedule: { ...daily, start: "2026-01-01", until: "2026-06-01" } },
    };
    const { changes } = await apply(await world(), { scripts: { s: { program } }, series }, true);
    expect(changes.slice(1)).toMatchObject([
      { name: "LATE", action: "create", note: expect.stringContaining("runs at once") },
      { name: "OVER", action: "none", note: expect.stringContaining("end has passed") },
    ]);
  });

  test.each([1, 3, 6, 9, 12, 15, 18, 21, 24])(
    "after a crash at write %i, applying again makes each thing once",
    async (count) => {
      const belfry = await world({ expectErrors: true });
      const series = {
        once: { script: "s", dropWhenComplete: true },
        a: { script: "s", schedule: daily },
        b: { script: "s", flow: { after: ["a"] } },
      };
      const manifest = { scripts: { s: { program } }, series };
      const limit = writes(belfry) + count;
      await new Promise<void>((resolve) => {
        belfry.intercept = async (call, sendOn) => {
          const reply = await sendOn(call);
          if (writes(belfry) < limit) return reply;
          resolve();
          return new Promise(() => {});
        };
        apply(belfry, manifest);
      });
      const crashed = belfry.crash();
      belfry.intercept = undefined;
      await crashed;
      await belfry.restart();
      await belfry.advance("10m");
      await apply(belfry, manifest);
      await belfry.idle();
      expect((await belfry.get("/tasks")).items.map(({ series }) => series).sort()).toEqual(["A", "B", "ONCE"]);
    },
  );

  test("a change edits the waiting task, and so does a change of script", async () => {
    const belfry = await world();
    const scripts = { s: { program }, t: { program } };
    await apply(belfry, { scripts, series: { a: { script: "s", schedule: daily, comment: "old" } } });
    const { id } = await belfry.task("a");
    const changed = { scripts, series: { a: { script: "s", schedule: { cron: "0 7 * * *" }, priority: 70 } } };
    expect((await apply(belfry, changed, true)).changes[0].fields).toContainEqual({
      path: "priority",
      before: 50,
      after: 70,
    });
    expect(await belfry.task("a")).toMatchObject({ priority: 50 });
    await apply(belfry, changed);
    expect(await belfry.task("a")).toMatchObject({ id, priority: 70, scheduledAt: "2027-01-07T07:00:00Z" });
    expect(actions(await apply(belfry, changed))).toEqual([]);
    expect(actions(await apply(belfry, { series: { a: { script: "t", schedule: daily } } }))).toEqual(["change A"]);
    expect((await belfry.get("/tasks?status=scheduled")).items).toMatchObject([{ script: "T" }]);
  });

  test("the caller's rights decide, and what it may only see can stay in its file", async () => {
    const belfry = await world();
    await apply(belfry, {
      queues: { q: { limit: 1 } },
      scripts: { s: { program } },
      series: { a: { script: "s", schedule: daily } },
    });
    const developer = await belfry.user("dev", { developer: true });
    const own = await developer.get("/export");
    expect(Object.keys(own)).toEqual(["version", "queues", "users"]);
    expect(actions(await apply(developer, { ...own, scripts: { mine: { program } } }))).toEqual(["create MINE"]);
    for (const manifest of [
      { queues: { q: {} } },
      { series: { a: { script: "mine" } } },
      { settings: { paused: true } },
    ]) {
      expect((await developer.refusal("POST", "/import", { manifest: { version: 1, ...manifest } })).status).toBe(403);
    }
  });

  test.each([1, 5, 9])("when time runs out at write %i, sending again finishes the work", async (limit) => {
    const belfry = await world();
    await belfry.put("/scripts/s", { program });
    const series = { A: { script: "s", schedule: daily }, B: { script: "s", flow: { after: ["A"] } } };
    runOutOfTime(belfry, limit);
    const first = await apply(belfry, { series });
    if (limit === 1) expect(first.complete).toBe(false);
    expect((await apply(belfry, { series })).complete).toBe(true);
    expect((await belfry.get("/tasks")).items.map((task) => task.series).sort()).toEqual(["A", "B"]);
    expect(actions(await apply(belfry, { series }))).toEqual([]);
  });

  test.each([1, 2, 4, 6])(
    "a change of script whose time runs out at write %i is finished by sending again",
    async (limit) => {
      const belfry = await world();
      const withScript = (script) => ({
        scripts: { S: { program }, T: { program } },
        series: { A: { script, schedule: daily } },
      });
      await apply(belfry, withScript("s"));
      runOutOfTime(belfry, limit);
      await apply(belfry, withScript("t"));
      expect((await apply(belfry, withScript("t"))).complete).toBe(true);
      expect((await belfry.get("/jobs/a")).script).toBe("T");
      belfry.intercept = undefined;
      // What the deadline cut off after the job's own write is left to the tick.
      await belfry.advance("5m");
      expect((await belfry.get("/tasks")).items).toMatchObject([{ script: expect.stringMatching(/T$/) }]);
    },
  );

  test("a large manifest goes in parts, and a fault in the last keeps the first from being written", async () => {
    const belfry = await world();
    const client = new BelfryClient({ url: "http://belfry", token: TOKEN, fetch: belfry.fetch });
    const statement = { type: "shell", agent: "a", script: "#".repeat(90_000) };
    const scripts = Object.fromEntries(Array.from({ length: 13 }, (_, n) => [`S${n}`, { program: statement }]));
    const manifest = { version: 1, agents: { A: null }, scripts } as const;
    expect(partsOf(manifest, "ADMIN").map((part) => Object.keys(part.agents))).toEqual([["A"], ["A"]]);
    await expect(
      send(client, { ...manifest, scripts: { ...scripts, Z: { program: statement, load: -1 } } }, false),
    ).rejects.toThrow("scripts.Z.load");
    expect(await belfry.get("/export")).toEqual({ version: 1 });
    expect((await send(client, manifest, false)).changes).toHaveLength(14);
    expect((await belfry.get("/scripts")).items).toHaveLength(13);
  });
});

describe("exporting", () => {
  test("export, apply to an empty Belfry on another day, and export give equal files", async () => {
    const { belfry } = await withDatabase();
    await belfry.post("/import", { files: FIXTURES.map((name) => ({ name, text: fixture(name) })), connection: "db" });
    const developer = await belfry.user("dev", { developer: true });
    await developer.put("/scripts/theirs", { program, parameters: [{ name: "n", type: "number" }] });
    const unnamed = await developer.post("/tasks", {
      script: "theirs",
      parameters: { n: 1 },
      schedule: { every: "2 DAY" },
    });
    await developer.post("/tasks", { script: "theirs", priority: 9, flow: { after: [unnamed.id], delay: "1h" } });
    await developer.patch("/scripts/theirs", { blocked: true, grants: ["admin"] });
    await belfry.put("/notifications/n", { task: unnamed.id, email: { to: ["a@example.com"], from: "a@example.com" } });
    await belfry.put("/triggers/t", { pattern: { source: ["x"] }, task: { script: "mill_run" }, disabled: true });
    await belfry.put("/connections/web", {
      type: "http",
      url: "http://127.0.0.1:1/",
      headers: { key: "tulip" },
      signingKey: `whsec_${"tulip".repeat(8)}`,
    });
    await belfry.patch("/settings", { serverLoad: 7 });
    await belfry.idle();
    const file = toYaml(await belfry.get("/export"));
    expect(file).not.toContain("tulip");
    const { manifest } = readYaml("f", Buffer.from(file));
    expect(Object.keys(manifest.series)).toHaveLength(16);
    expect(actions(await apply(belfry, manifest))).toEqual([]);

    const empty = await world({ now: "2027-01-07T15:00:00Z" });
    await apply(empty, manifest);
    await empty.idle();
    expect(toYaml(await empty.get("/export"))).toBe(file);
    expect((await empty.task(`series_${unnamed.id}`)).scheduledAt).toBe("2027-01-08T12:00:00Z");
  });

  test("pages add up to the whole, with flows and tasks made ahead that lie across them", async () => {
    const belfry = await world();
    const series = {
      late: { script: "s", schedule: { cron: "0 23 * * *" } },
      ahead: { script: "s", schedule: { ...daily, maxRuns: 4, precreate: true } },
      second: { script: "s", flow: { after: ["late", "ahead"], delay: "2d" } },
      third: { script: "s", flow: { after: ["second"] } },
      over: { script: "s" },
      stranded: { script: "s", flow: { after: ["over"], onFinished: "wait" } },
      behind: { script: "s", flow: { after: ["stranded"] } },
    };
    await apply(belfry, { settings: { serverLoad: 7 }, queues: { q: {} }, scripts: { s: { program } }, series });
    await belfry.idle();
    const whole = await belfry.get("/export");
    expect(Object.keys(whole.series)).toEqual(["AHEAD", "LATE", "SECOND", "THIRD"]);
    expect(whole.notes).toEqual([expect.stringContaining("BEHIND"), expect.stringContaining("STRANDED")]);
    const client = new BelfryClient({ url: "http://belfry", token: TOKEN, fetch: belfry.fetch });
    for (const limit of [1, 3]) expect(await client.export({ limit })).toEqual(whole);
    const { nextCursor, ...page } = await belfry.get("/export?limit=1&sections=scripts,series");
    expect(page).toEqual({ version: 1, scripts: whole.scripts });
    expect((await belfry.refusal("GET", `/export?sections=queues&cursor=${nextCursor}`)).status).toBe(400);
  });

  test("sealed programs and hidden values are left out with a note, and stay when the file is applied", async () => {
    const belfry = await world();
    await belfry.put("/scripts/s", {
      program: { type: "procedure", name: "tulip" },
      sealed: true,
      parameters: [{ name: "key", hidden: true }],
    });
    await belfry.post("/tasks", { script: "s", name: "a", parameters: { key: "tulip" }, schedule: daily });
    const manifest = await belfry.get("/export");
    expect(JSON.stringify(manifest)).not.toContain("tulip");
    expect(manifest.notes).toEqual([expect.stringContaining("S is sealed"), expect.stringContaining("hidden values")]);
    manifest.scripts.S.load = 2;
    expect(actions(await apply(belfry, manifest))).toEqual(["change S", "change A"]);
    expect((await belfry.get("/scripts/s")).program.name).toBe("tulip");
    expect(Object.keys((await belfry.task("a")).parameters)).toEqual(["key"]);
    expect((await (await world()).refusal("POST", "/import", { manifest })).detail).toContain("scripts.S.program");
  });

  test("the published JSON Schema is current (npx tsx scripts/write-schema.ts writes it)", () => {
    expect(JSON.parse(readFileSync("schema/definitions.schema.json", "utf8"))).toEqual(manifestJsonSchema());
  });
});
