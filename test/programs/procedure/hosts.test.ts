import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buildSync } from "esbuild";
import { describe, expect, test, vi } from "vitest";
import { bundleProcedures } from "../../../shared/programs/procedure/bundle.js";
import { scratch } from "../../support/scratch.js";
import { complete, hostFileOf, isRunning, KILL, poolFor, poolOf, start, until } from "./harness.js";

const hostFile = hostFileOf(`
  import { spawn } from "node:child_process";
  import { once } from "node:events";
  import { writeFileSync } from "node:fs";
  import { setTimeout as delay } from "node:timers/promises";

  export function pid(_, run) { run.output(process.pid); }
  export function env(_, run) { run.output(JSON.stringify(process.env)); }
  export async function waits(_, run) { run.output("pid " + process.pid); await once(run.signal, "abort"); }
  export function spins({ file }) { writeFileSync(file, process.pid + " " + spawn("sleep", ["600"]).pid); for (;;); }
  export function leavesTimer(_, run) { setInterval(() => { for (;;); }, 50); run.output(process.pid); }
  export function leavesProcess(_, run) {
    const helper = spawn("sleep", ["600"], { stdio: "inherit" });
    helper.unref();
    run.output(helper.pid);
  }

  let invited = false;
  const refusals = [];
  export function haunts(_, run) {
    const timer = setInterval(() => {
      if (!invited) return;
      clearInterval(timer);
      console.log("boo");
      for (const act of [() => run.output("boo"), () => process.exit(1)]) try { act(); } catch (e) { refusals.push(e.code); }
      Promise.reject(new Error("boo"));
      throw new Error("boo");
    }, 1).unref();
  }
  export async function haunted(_, run) {
    invited = true;
    do await delay(2); while (refusals.length === 0);
    run.output(refusals.join());
  }
`);

const firstLine = async (...run: Parameters<typeof complete>) => (await complete(...run)).channel.body[0] ?? "";

describe("the pool", () => {
  test("reuses a host, which has the given environment and its mark", async () => {
    const hosts = poolFor(hostFile, { env: { REGION: "EU" } });
    expect(await firstLine(hosts, "pid")).toBe(await firstLine(hosts, "pid"));
    const { __CF_USER_TEXT_ENCODING: _addedByMacOs, ...env } = JSON.parse(await firstLine(hosts, "env"));
    expect(env).toEqual({ REGION: "EU", BELFRY_PROCESS_TREE: expect.any(String) });
  });

  test("serves many short tasks with few hosts", async () => {
    const hosts = poolFor(hostFile);
    const pids = await Promise.all(Array.from({ length: 300 }, () => firstLine(hosts, "pid")));
    expect(pids).not.toContain("");
    expect(new Set(pids).size).toBeLessThan(60);
  });

  test("gives each long task a host up to its limit, and one that waits can be killed", async () => {
    const hosts = poolFor(hostFile, { most: 6 });
    const running = Array.from({ length: 6 }, () => start(hosts, "waits"));
    const pids = await Promise.all(running.map((task) => task.shows("pid")));
    expect(new Set(pids).size).toBe(6);

    const [killed, next] = [start(hosts, "waits"), start(hosts, "waits")];
    await killed.clock.advance(0);
    await killed.signal({ stop: KILL });
    expect(await killed.outcome).toEqual(KILL);
    expect([...killed.channel.body, ...next.channel.body]).toEqual([]);
    await running[0]?.signal({ stop: KILL });
    await next.shows("pid");

    await hosts.close();
    expect((await next.outcome).status).toBe("unknown");
    expect(pids.filter((line) => isRunning(Number(line.slice(4))))).toEqual([]);
  });

  test("retires idle hosts but for two", async () => {
    const hosts = poolFor(hostFile);
    const lent = await Promise.all([1, 2, 3, 4].map(() => hosts.acquire({ brief: false, signal: undefined })));
    vi.useFakeTimers({ toFake: ["setTimeout"] });
    for (const host of lent) hosts.release(host);
    vi.advanceTimersByTime(10_000).useRealTimers();
    expect(lent.filter((host) => host.alive)).toHaveLength(2);
  });
});

describe("what a task leaves behind", () => {
  test.each(["leavesTimer", "leavesProcess"])("is ended with it (%s)", async (name) => {
    const { outcome, channel } = await complete(poolFor(hostFile), name);
    expect(outcome).toEqual({ status: "finished" });
    expect(channel.body).toEqual([expect.stringMatching(/^\d+$/)]);
    await until(() => !isRunning(Number(channel.body[0])));
  });

  test("cannot write into the next task or crash it", async () => {
    const hosts = poolFor(hostFile);
    await complete(hosts, "haunts");
    const { outcome, channel } = await complete(hosts, "haunted");
    expect(outcome).toEqual({ status: "finished" });
    expect(channel.body).toEqual(["OSC-10065,OSC-10065"]);
  });
});

describe("a parent process", () => {
  function parent(main: string) {
    const outfile = join(scratch(), "parent.mjs");
    const contents = `
      import { HostPool } from "./shared/programs/procedure/host-pool.js";
      import { callProcedure } from "./shared/programs/procedure/call.js";
      import { systemClock } from "./shared/model/clock.js";
      const hosts = new HostPool({ hostFile: ${JSON.stringify(hostFile)}, env: { PATH: process.env.PATH } });
      const call = (procedure, parameters) => callProcedure(hosts, systemClock, { procedure, parameters, secrets: [] });
      ${main}`;
    buildSync({
      stdin: { contents, resolveDir: process.cwd() },
      outfile,
      bundle: true,
      platform: "node",
      format: "esm",
    });
    return outfile;
  }

  test("that gets SIGKILL takes a busy host and its subprocess with it", async () => {
    const file = join(scratch(), "pids");
    const child = spawn(process.execPath, [parent(`await call("spins", { file: ${JSON.stringify(file)} });`)]);
    const pids = String(await until(() => existsSync(file) && readFileSync(file, "utf8")))
      .split(" ")
      .map(Number);
    expect(pids.map(isRunning)).toEqual([true, true]);
    child.kill("SIGKILL");
    await once(child, "exit");
    await until(() => !pids.some(isRunning));
  });

  test("stays for its calls, and is not kept alive by idle hosts", () => {
    const main = parent(
      'await call("leavesTimer", {}); await call("pid", {}); await call("pid", {}); console.log("done");',
    );
    expect(execFileSync(process.execPath, [main], { encoding: "utf8", timeout: 60_000 })).toBe("done\n");
  });
});

describe("a procedures module", () => {
  test("can be CommonJS, with hooks and npm dependencies", async () => {
    const folder = scratch();
    mkdirSync(join(folder, "node_modules/vat"), { recursive: true });
    writeFileSync(join(folder, "node_modules/vat/index.js"), 'exports.rate = require("path").basename("/21");');
    const source = `const { defineProcedure } = require("belfry/procedures");
      module.exports = {
        tax: defineProcedure((_, run) => run.output(require("vat").rate + " " + typeof __dirname)),
        hooks: { ready: (_, run) => run.output("bye") },
      };`;
    const { channel } = await complete(poolFor(hostFileOf(source, "procedures.cjs", folder)), "tax");
    expect(channel.body).toEqual(["21 string", "bye"]);
  });

  test("can await at its top level, and declare the CommonJS names itself", async () => {
    const hosts = poolOf(`import { createRequire } from "node:module";
      const require = createRequire(import.meta.url), __dirname = await Promise.resolve("here");
      export const where = (_, run) => run.output(__dirname + require("node:path").sep);`);
    expect(await firstLine(hosts, "where")).toBe("here/");
  });

  test("is optional, and the host alone is small and holds no package", async () => {
    const file = join(scratch(), "new/host.mjs");
    bundleProcedures(undefined, file);
    expect(readFileSync(file, "utf8")).not.toContain("node_modules");
    expect(readFileSync(file).length).toBeLessThan(60_000);
    expect((await complete(poolFor(file), "any")).outcome).toMatchObject({ error: { code: "unknown-procedure" } });
  });

  test("that is missing or does not compile is refused, with the place", () => {
    const out = join(scratch(), "host.mjs");
    expect(() => bundleProcedures(join(scratch(), "gone.ts"), out)).toThrow(/no procedures file at .*gone\.ts/);
    expect(() => hostFileOf("\nexport function (")).toThrow(/cannot be bundled[\s\S]*procedures\.ts:2:/);
    expect(() => hostFileOf('import "not-installed";')).toThrow(/Could not resolve "not-installed"/);
    const latin = join(scratch(), "latin.ts");
    writeFileSync(latin, 'export const name = "café";', "latin1");
    expect(() => bundleProcedures(latin, out)).toThrow(/latin\.ts is not UTF-8/);
    expect(existsSync(out)).toBe(false);
  });

  test.each([
    ['throw new Error("DB_URL is not set");', "DB_URL is not set"],
    ["process.exit(2);", "exited with code 2"],
    ['console.error("DB_URL is not set"); process.exit(2);', "DB_URL is not set"],
    ['setTimeout(() => { throw new Error("No database"); }); await new Promise(() => {});', "No database"],
  ])("that fails on load with `%s` gives each task the reason", async (source, why) => {
    const hosts = poolOf(`${source} export const hooks = {};`);
    await expect(hosts.warm()).rejects.toThrow(why);
    for (const { outcome } of await Promise.all([complete(hosts, "a"), complete(hosts, "b")])) {
      const error = { code: "procedures-not-loaded", message: expect.stringContaining(why) };
      expect(outcome).toEqual({ status: "error", error });
    }
  });
});

test.each([
  [{ AWS_LAMBDA_FUNCTION_MEMORY_SIZE: "10240" }, 9100],
  [{ AWS_LAMBDA_FUNCTION_MEMORY_SIZE: "128" }, 64],
  [{ AWS_LAMBDA_FUNCTION_MEMORY_SIZE: "10240", NODE_OPTIONS: "--max-old-space-size=300" }, 300],
])("with %j, a procedure's heap has %i MB", async (env, megabytes) => {
  const source = `import v8 from "node:v8";
    export function limit(_, run) { run.output(v8.getHeapStatistics().heap_size_limit / 2 ** 20); }`;
  const { channel, outcome } = start(poolOf(source, { env }), "limit");
  await outcome;
  // The limit includes the young generation, whose size depends on Node's version.
  expect(Number(channel.body[0]) - megabytes).toSatisfy((young: number) => young >= 0 && young <= 200);
});
