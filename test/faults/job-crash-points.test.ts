import { describe, expect, test } from "vitest";
import { DAY } from "../../shared/model/clock.js";
import { isWake } from "../support/hostile/proxy.js";
import { DISPATCH, NOW, type World } from "../support/world.js";
import { planned, worldOfPlans } from "./plan.js";
import { cutAfter } from "./power-cut.js";
import { cueAll, expectAllDone, expectNothingPending, stored } from "./rules.js";

interface Scenario {
  /** Sets the scene, and gives the work in which the power is cut. `key` is new for each cut, and begins each name. */
  arrange(belfry: World, key: string): Promise<() => Promise<unknown>>;
  /** Looks at Belfry once the ticks have done the pending follow-ups. It may then let the jobs go on. */
  look?(belfry: World, key: string): Promise<unknown>;
  /**
   * What can come of it: what `look` gave, and after a bar the tasks that ran in the end, each as the rest of its key,
   * its day counted from the test's start, and its comment. The last one is the ending without a cut.
   */
  endings: string[];
}

const day = (number: number) => new Date(Date.parse(NOW) + number * DAY).toISOString();
/** A backfill reaches back before the job was made, as this has no start. */
const NEXT_MORNING = { cron: "0 11 * * *", maxRuns: 1 };
const work = (key: string, more: object = {}, plan: object = {}) =>
  planned({ key, queue: "WIDE", ...plan }, { recover: { delay: "0s" }, ...more });
const daily = (first: number, maxRuns: number) => ({ every: "1 DAY", start: day(first), maxRuns, catchUp: true });
const after = (key: string, reference: string, flow: object = {}) =>
  work(`${key}F`, { flow: { after: [reference], ...flow } });

async function seen(belfry: World, name: string) {
  const { status, body } = await belfry.request("GET", `/jobs/${name}`);
  return status === 404 ? "none" : body.state;
}

async function enabledAgain(belfry: World, name: string) {
  const { state, nextTask } = await belfry.get(`/jobs/${name}`);
  if (nextTask) expect((await belfry.task(nextTask)).status).toBe(state === "enabled" ? "scheduled" : "held");
  await belfry.post(`/jobs/${name}/enable`, { missed: "first" });
  return state;
}

/** The job's first run is on day 0 and under way, or it is on day 1. The second is a day later. */
function changes(isRunning: boolean): Record<string, Scenario> {
  const [first, second] = isRunning ? [0, 1] : [1, 2];
  const both = `${first} ${second}`;
  const withJob = (change: Scenario["arrange"]) => async (belfry: World, key: string) => {
    await belfry.put(`/jobs/${key}`, work(key, { schedule: daily(first, 2) }, { waits: isRunning }));
    await belfry.until(() => !isRunning || belfry.stage.waiting.size > 0);
    return change(belfry, key);
  };
  const request = (method: string, path: string, body?: object) =>
    withJob(async (belfry, key) => () => belfry.request(method, path.replace("*", key), body));
  return {
    "an edit": {
      arrange: request("PATCH", "/jobs/*", { comment: "new" }),
      endings: [isRunning ? "| 0 1new" : "| 1new 2new"],
    },
    disabling: { arrange: request("POST", "/jobs/*/disable"), look: enabledAgain, endings: [`disabled | ${both}`] },
    enabling: {
      arrange: withJob(async (belfry, key) => {
        await belfry.post(`/jobs/${key}/disable`);
        return () => belfry.post(`/jobs/${key}/enable`);
      }),
      endings: [`| ${both}`],
    },
    "a hold by name": {
      arrange: request("POST", "/tasks/*/hold"),
      look: enabledAgain,
      endings: [...(isRunning ? [`enabled | ${both}`] : []), `disabled | ${both}`],
    },
    "a rename": {
      arrange: withJob(async (belfry, key) => {
        await belfry.put(`/jobs/${key}F`, after(key, key));
        const sns = { topicArn: "arn:aws:sns:us-east-1:123456789012:night" };
        await belfry.put(`/notifications/${key}`, { task: key, events: ["JOB_OVER_MAX_DUR"], sns });
        return () => belfry.post(`/jobs/${key}/rename`, { to: `${key}NEW` });
      }),
      async look(belfry, key) {
        const { task: name } = await belfry.get(`/notifications/${key}`);
        expect((await belfry.get(`/jobs/${key}F`)).flow.after).toEqual([name]);
        const other = name === key ? `${key}NEW` : key;
        expect((await belfry.request("PUT", `/jobs/${other}`, work(other))).status).toBe(201);
        return name === key ? "old" : "new";
      },
      endings: ["old", "new"].map((name) => `${name} | ${both} F${first} F${second}`),
    },
    "a delete": {
      arrange: request("DELETE", "/jobs/*"),
      look: async (belfry, key) => (await belfry.request("PUT", `/jobs/${key}`, work(key))).status,
      endings: [isRunning ? "201 | 0" : "201 |"],
    },
  };
}

const reschedule = (from: object, to: object) => async (belfry: World, key: string) => {
  await belfry.put(`/jobs/${key}`, work(key, { schedule: { ...from, precreate: true } }));
  return () => belfry.patch(`/jobs/${key}`, { schedule: to });
};

/** Runs a task that fails in its first attempt, and a follower that then ends in an error too. */
async function failedFlow(belfry: World, key: string) {
  const schedule = { start: new Date(belfry.clock.now() + 1000) };
  const { id } = await belfry.post("/tasks", work(key, { name: key, schedule }, { fails: 1 }));
  const follower = await belfry.post("/tasks", after(key, id, { restart: true }));
  await belfry.advance("1s");
  expect(await belfry.statuses({ id }, follower)).toEqual(["error", "error"]);
  return [follower.id, id];
}

const SCENARIOS: Record<string, Scenario> = {
  "creating a job": {
    arrange: async (belfry, key) => () => belfry.put(`/jobs/${key}`, work(key, { schedule: daily(1, 2) })),
    async look(belfry, key) {
      const state = await seen(belfry, key);
      if (state === "none") await belfry.put(`/jobs/${key}`, work(key));
      return state;
    },
    endings: ["none |", "enabled | 1 2"],
  },
  "creating a precreated job whose first run is due": {
    arrange: async (belfry, key) => () =>
      belfry.put(`/jobs/${key}`, work(key, { schedule: { ...daily(0, 3), precreate: true } })),
    endings: ["|", "| 0 1 2"],
  },
  "giving a completed job one more run, which is due": {
    async arrange(belfry, key) {
      await belfry.put(`/jobs/${key}`, work(key, { schedule: daily(-1, 1) }));
      return () => belfry.patch(`/jobs/${key}`, { schedule: { maxRuns: 2 } });
    },
    endings: ["| -1 0"],
  },
  ...changes(false),
  ...Object.fromEntries(Object.entries(changes(true)).map(([name, each]) => [`${name} during a run`, each])),
  "more dates for a precreated job": {
    arrange: reschedule(daily(1, 2), daily(2, 3)),
    endings: ["| 2 3 4"],
  },
  "fewer dates for a precreated job": { arrange: reschedule(daily(1, 3), daily(2, 2)), endings: ["| 2 3"] },
  "disabling several jobs": {
    async arrange(belfry, key) {
      for (const name of [`${key}A`, `${key}B`]) await belfry.put(`/jobs/${name}`, work(name));
      return () => belfry.post("/job-actions", { action: "disable", filter: { search: key } });
    },
    look: async (belfry, key) => `${await seen(belfry, `${key}A`)} ${await seen(belfry, `${key}B`)}`,
    endings: ["enabled enabled |", "disabled disabled |"],
  },
  "running several jobs": {
    async arrange(belfry, key) {
      for (const name of [`${key}A`, `${key}B`]) await belfry.put(`/jobs/${name}`, work(name));
      return () => belfry.post("/job-actions", { action: "run", filter: { search: key } });
    },
    endings: ["|", "| A0 B0"],
  },
  "resolving a task that has a follower": {
    async arrange(belfry, key) {
      await failedFlow(belfry, key);
      return () => belfry.post(`/tasks/${key}/resolve`, { status: "finished", note: "It did commit" });
    },
    look: async (belfry, key) => `${(await belfry.get(`/jobs/${key}`)).failures} failures`,
    endings: ["0 failures | 0 F0"],
  },
  "restarting several tasks": {
    async arrange(belfry, key) {
      const ids = await failedFlow(belfry, key);
      return () => belfry.post("/task-actions", { action: "restart", ids });
    },
    endings: ["|", "| 0 F0"],
  },
  "a backfill with followers": {
    async arrange(belfry, key) {
      await belfry.put(`/jobs/${key}`, work(key, { schedule: NEXT_MORNING }));
      await belfry.put(`/jobs/${key}F`, after(key, key));
      return () => belfry.post(`/jobs/${key}/backfill`, { from: day(-1), to: day(0), followers: true });
    },
    endings: ["| 0 F0", "| -1 0 F-1 F0"],
  },
  "the end of a backfill's date, and the start of the next": {
    async arrange(belfry, key) {
      await belfry.put(`/jobs/${key}`, work(key, { schedule: NEXT_MORNING }, { waits: true }));
      const { id } = await belfry.post(`/jobs/${key}/backfill`, { from: day(-2), to: day(0) });
      const [task] = (await belfry.get(`/jobs/${key}/backfills/${id}`)).active[0].tasks;
      await belfry.until(() => belfry.stage.waiting.has(task));
      return async () => belfry.stage.cue(task, "finish");
    },
    endings: ["| -2 -1 0"],
  },
};

/** The cuts of one scenario share a world, and their jobs then run to the end together. */
async function endingsOf({ arrange, look }: Scenario) {
  const belfry = await worldOfPlans();
  await belfry.put("/queues/wide", { limit: 500, dispatch: DISPATCH });
  const cuts = [];
  do {
    const key = `CUT${cuts.length + 1}_`;
    const change = await arrange(belfry, key);
    await belfry.idle();
    // This stores the total.
    await belfry.get("/jobs?limit=1");
    // Without wakes, what the change makes due is started by the minute tick, beside the pending follow-ups.
    belfry.intercept = async (call, send) => (isWake(call) ? null : send(call));
    const last = await cutAfter(belfry, cuts.length + 1, change);
    const where = `after write ${cuts.length + 1}, ${last}`;
    await expectNothingPending(belfry).catch((error) => {
      throw Object.assign(error, { message: `${where}: ${error.message}` });
    });
    belfry.intercept = undefined;
    cuts.push({ key, last, where, looked: await look?.(belfry, key) });
  } while (cuts.at(-1).last);

  await cueAll(belfry);
  await belfry.moveTo(day(5));
  const tasks = await expectAllDone(belfry, {});
  for (const job of (await stored(belfry)).jobs) {
    expect(job.completed ?? job.onDemand, `${job.name} is over`).toBe(true);
  }
  return cuts.map(({ key, where, looked = "" }) => {
    const runs = tasks
      .filter(({ plan, status }) => plan.key.startsWith(key) && status === "finished")
      .map(({ plan, asOf, options }) => ({ rest: plan.key.slice(key.length), asOf, comment: options.comment ?? "" }))
      .sort((a, b) => a.rest.localeCompare(b.rest) || a.asOf - b.asOf)
      .map(({ rest, asOf, comment }) => `${rest}${Math.floor((asOf - Date.parse(NOW)) / DAY)}${comment}`);
    return { where, ending: `${looked} | ${runs.join(" ")}`.trim() };
  });
}

describe("after a power cut at each single write, a change to a job is made wholly or not at all", () => {
  test.each(Object.keys(SCENARIOS))("%s", { timeout: 600_000 }, async (name) => {
    const { endings } = SCENARIOS[name];
    const cuts = await endingsOf(SCENARIOS[name]);
    expect(cuts.filter(({ ending }) => !endings.includes(ending))).toEqual([]);
    expect(cuts.at(-1).ending).toBe(endings.at(-1));
    expect(cuts.length).toBeGreaterThan(3);
  });
});
