import pMap from "p-map";
import type { BelfryClient } from "../../clients/sdk/index.js";
import { randomId } from "../../shared/model/ids.js";
import { summaryOf } from "../../shared/model/job/summary.js";
import { type Cell, figure, percentile, type Report, type Settings, type Target, table } from "../harness/report.js";
import { openRig, type Rig } from "../harness/rig.js";
import { scoped } from "../harness/scope.js";

const MAX_RATIO = 1.5;
const GROWTH = 10;
const ORIGINALS = 50;
const ROUNDS = 9;

interface Cost {
  cpuMs: number;
  calls: number;
  bytes: number;
}

interface Case {
  name: string;
  maxRatio: number;
  rounds?: number;
  /** Runs before each round, and is not measured. */
  prepare?(): Promise<unknown>;
  /** Returns how many items it got. */
  run(): Promise<number>;
}

export function jobs({ small }: Settings): Promise<Report> {
  return scoped(async (scope) => {
    const used = { calls: 0, bytes: 0 };
    const rig = await openRig(scope, () => ({
      async intercept(call, send) {
        const reply = await send(call);
        if (call.service !== "dynamodb") return reply;
        used.calls++;
        used.bytes += JSON.stringify([call.input, reply]).length;
        return reply;
      },
    }));
    const [few, many] = small ? [200, 200 * GROWTH] : [2000, 2000 * GROWTH];
    const originals = await createOriginals(rig);
    const waits: number[] = [];
    const cases = casesOf(rig, await ordinaryUser(rig), waits);

    const rows: Cell[][] = [];
    async function measureAll(size: number): Promise<Cost[]> {
      const costs: Cost[] = [];
      for (const { name, rounds = ROUNDS, prepare, run } of cases) {
        const samples: Cost[] = [];
        let items = 0;
        for (let round = 0; round < rounds; round++) {
          await prepare?.();
          await rig.rest();
          const [before, cpu] = [{ ...used }, process.cpuUsage()];
          items = await run();
          const { user, system } = process.cpuUsage(cpu);
          const [calls, bytes] = [used.calls - before.calls, used.bytes - before.bytes];
          samples.push({ cpuMs: (user + system) / 1000, calls, bytes });
        }
        const median = (what: keyof Cost): number =>
          percentile(
            samples.map((each) => each[what]),
            50,
          );
        const cost = { cpuMs: median("cpuMs"), calls: median("calls"), bytes: median("bytes") };
        costs.push(cost);
        rows.push([name, size, items, cost.cpuMs, cost.calls, cost.bytes / 1024]);
      }
      return costs;
    }

    await copyJobs(rig, originals, ORIGINALS + 1, few);
    // A cold first round would flatter the ratios.
    await measureAll(few);
    rows.length = 0;
    const before = await measureAll(few);
    await copyJobs(rig, originals, few, many);
    const after = await measureAll(many);

    const head = ["Request", "Jobs", "Items", "CPU time, ms", "Store calls", "KB to and from the store"];
    const slowest = `The slowest page of a whole forecast took ${figure(Math.max(...waits) / 1000, 1)} s.`;
    return {
      sections: [`${table("Lists and forecasts among many jobs", head, rows)}\n\n${slowest}`],
      targets: cases.flatMap((each, index) => {
        const [was, is] = [before[index], after[index]];
        return was && is ? [targetOf(each, `${figure(many)} jobs against ${figure(few)}`, was, is)] : [];
      }),
    };
  });
}

function targetOf({ name, maxRatio }: Case, sizes: string, was: Cost, is: Cost): Target {
  const [time, calls, bytes] = [is.cpuMs / was.cpuMs, is.calls / was.calls, is.bytes / was.bytes];
  return {
    measure: `${name}, ${sizes}`,
    target: `At most ${maxRatio} times`,
    result: `${figure(time, 1)} times the CPU time, ${figure(calls, 1)} the calls, ${figure(bytes, 1)} the bytes`,
    isMet: Math.max(time, calls, bytes) <= maxRatio,
  };
}

/** `waits` gets the time that each page of a whole forecast took, in ms. */
function casesOf({ client, rest }: Rig, user: BelfryClient, waits: number[]): Case[] {
  const listed = async (who: BelfryClient, search?: string): Promise<number> =>
    (await who.call("listJobs", { query: { search } })).items.length;
  const forecast = async (query: { series?: string; script?: string }): Promise<number> =>
    (await client.call("forecast", { query })).items.length;
  async function wholeForecast(): Promise<number> {
    let [items, cursor]: [number, string | undefined] = [0, undefined];
    do {
      const began = performance.now();
      const page: { items: unknown[]; nextCursor: string | null } = await client.call("forecast", {
        query: { cursor },
      });
      waits.push(performance.now() - began);
      [items, cursor] = [items + page.items.length, page.nextCursor ?? undefined];
    } while (cursor);
    return items;
  }
  async function addAndDeleteJob(): Promise<void> {
    await client.call("putJob", { path: { name: "ADDED" }, body: { script: "HELLO" } });
    await rest();
    await client.call("deleteJob", { path: { name: "ADDED" } });
  }
  return [
    { name: "The first page of jobs", maxRatio: MAX_RATIO, run: () => listed(client) },
    {
      name: "The first page after a job was added or deleted",
      maxRatio: MAX_RATIO,
      prepare: addAndDeleteJob,
      run: () => listed(client),
    },
    { name: "The first page for a user who is no administrator", maxRatio: MAX_RATIO, run: () => listed(user) },
    { name: "The forecast of one job, by series", maxRatio: MAX_RATIO, run: () => forecast({ series: "SINGLE" }) },
    { name: "The forecast of one job, by script", maxRatio: MAX_RATIO, run: () => forecast({ script: "RARE" }) },
    { name: "The first page of the whole forecast", maxRatio: GROWTH, run: () => forecast({}) },
    { name: "A search for one job", maxRatio: GROWTH, run: () => listed(client, "ingl") },
    { name: "A week's whole forecast, all pages", maxRatio: GROWTH, rounds: 1, run: wholeForecast },
  ];
}

async function ordinaryUser({ client, clientWith }: Rig): Promise<BelfryClient> {
  await client.definitions("users").put("ANN", {});
  await client.definitions("scripts").edit("HELLO", { public: true });
  return clientWith((await client.call("createToken", { path: { kind: "users", name: "ANN" }, body: {} })).token);
}

/** Creates daily jobs through the API, at times spread over the day, and one job with a script of its own. */
async function createOriginals({ client, rest }: Rig): Promise<string[]> {
  const put = async (name: string, script: string, minutes: number): Promise<string> => {
    const schedule = { cron: `${minutes % 60} ${Math.floor(minutes / 60)} * * *` };
    return (await client.call("putJob", { path: { name }, body: { script, schedule } })).id;
  };
  await client.definitions("scripts").put("RARE", { program: { type: "procedure", name: "hello" } });
  await put("SINGLE", "RARE", 7 * 60);
  const ids: string[] = [];
  for (let index = 0; index < ORIGINALS; index++) ids.push(await put(nameOf(index), "HELLO", 1 + 28 * index));
  await rest();
  // The first list looks through all tasks for series of an earlier release.
  await client.call("listJobs", { query: {} });
  return ids;
}

function nameOf(index: number): string {
  return `JOB_${String(index).padStart(6, "0")}`;
}

/** Copies the items of the originals until there are `total` jobs. */
async function copyJobs({ store }: Rig, ids: string[], existing: number, total: number): Promise<void> {
  const [jobs, tasks] = await Promise.all([store.jobs.getMany(ids), store.tasks.getMany(ids)]);
  const copy = async (index: number): Promise<void> => {
    const [job, task] = [jobs[index % ids.length], tasks[index % ids.length]];
    if (!job || !task) throw new Error("An original job is missing.");
    const [id, name] = [randomId(), nameOf(index)];
    await store.jobs.create(id, { ...job, id, name });
    await store.tasks.create(id, { ...task, id, series: id, name });
    await store.jobList.create(name, { name, id, summary: summaryOf(job) });
  };
  const indexes = Array.from({ length: total - existing }, (_, step) => existing + step);
  await pMap(indexes, copy, { concurrency: 32 });
  await store.jobList.forgetTotal();
}
