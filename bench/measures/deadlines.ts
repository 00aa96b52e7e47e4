import { createHash } from "node:crypto";
import { once } from "node:events";
import { createServer, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { DAY, MINUTE, SECOND } from "../../shared/model/clock.js";
import { figure, percentile, type Report, type Settings, table } from "../harness/report.js";
import { openRig, type Rig } from "../harness/rig.js";
import { type Scope, scoped } from "../harness/scope.js";

const LANES = 4;
const JOBS_IN_LANE = 7;
const VARIATION = 0.2;
const SLOW_FACTOR = 3;
/** The deadline leaves this share of the flow's nominal length to spare. */
const SLACK = 0.1;
/** These nights give the jobs a history, and are not counted. */
const FIRST_NIGHTS = 5;
const FIRST_START = Date.UTC(2027, 0, 6, 22);

interface PlannedJob {
  name: string;
  after: string[];
  nominalMs: number;
}

interface Night {
  deadlineAt: number;
  endedAt: number;
  warnedAt: number | undefined;
}

/** The same key gives the same number from 0 to 1, so that each run of the measure sees the same nights. */
function random(key: string): number {
  return createHash("sha256").update(key).digest().readUInt32BE() / 2 ** 32;
}

/** One job, then four lanes of seven, then the job with the deadline. At its slowest a job still fits in the runner. */
function planFlow(): PlannedJob[] {
  const job = (name: string, after: string[]): PlannedJob => ({
    name,
    after,
    nominalMs: (1 + 2.5 * random(name)) * MINUTE,
  });
  const lanes = Array.from({ length: LANES }, (_, lane) =>
    Array.from({ length: JOBS_IN_LANE }, (_, step) =>
      job(`L${lane}_${step}`, [step ? `L${lane}_${step - 1}` : "OPEN"]),
    ),
  );
  return [
    job("OPEN", []),
    ...lanes.flat(),
    job(
      "CLOSE",
      lanes.map((_, lane) => `L${lane}_${JOBS_IN_LANE - 1}`),
    ),
  ];
}

function nominalLengthOf(flow: PlannedJob[]): number {
  const ends = new Map<string, number>();
  for (const { name, after, nominalMs } of flow)
    ends.set(name, Math.max(0, ...after.map((each) => ends.get(each) ?? 0)) + nominalMs);
  return Math.max(...ends.values());
}

function durationsOn(night: number, flow: PlannedJob[]): Map<string, number> {
  const slow = night % 10 === 9 ? flow[Math.floor(random(`slow ${night}`) * flow.length)] : undefined;
  const durationOf = (job: PlannedJob): number =>
    job.nominalMs * (1 + VARIATION * (2 * random(`${job.name} ${night}`) - 1)) * (job === slow ? SLOW_FACTOR : 1);
  return new Map(flow.map((job) => [job.name, Math.round(durationOf(job) / SECOND) * SECOND]));
}

export function deadlines(settings: Settings): Promise<Report> {
  return scoped(async (scope) => {
    const rig = await openRig(scope, () => ({}));
    const flow = planFlow();
    const allowedMs = Math.round((nominalLengthOf(flow) * (1 + SLACK)) / SECOND) * SECOND;
    const runNight = await defineFlow(scope, rig, flow, allowedMs);
    const [first, counted] = settings.small ? [1, 1] : [FIRST_NIGHTS, 200];
    const nights: Night[] = [];
    for (let night = -first; night < counted; night++) {
      const result = await runNight(FIRST_START + (night + first) * DAY, durationsOn(night, flow));
      if (night >= 0) nights.push(result);
    }
    return reportOn(nights, allowedMs);
  });
}

/** Each job calls a server here, which answers when the moved clock has reached the end of the job's duration. */
async function defineFlow(
  scope: Scope,
  { client, clock, rest, tick }: Rig,
  flow: PlannedJob[],
  allowedMs: number,
): Promise<(start: number, durations: Map<string, number>) => Promise<Night>> {
  const running = new Map<string, { since: number; response: ServerResponse }>();
  const server = createServer(({ url = "" }, response) => running.set(url.slice(1), { since: clock.now(), response }));
  await once(server.listen(0, "127.0.0.1"), "listening");
  scope.defer(() => server.close().closeAllConnections());
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  await client.definitions("connections").put("WORK", { type: "http", url });
  await client.definitions("queues").edit("DEFAULT", { limit: LANES });
  for (const { name, after } of flow) {
    await client.definitions("scripts").put(name, { program: { type: "http", connection: "WORK", path: `/${name}` } });
    const when = after.length > 0 ? { flow: { after } } : { schedule: { cron: "0 22 * * *" } };
    const deadline = name === "CLOSE" ? { after: `${allowedMs}ms` } : undefined;
    await client.call("putJob", { path: { name }, body: { script: name, ...when, deadline, keepDays: 365 } });
    await rest();
  }

  return async (start, durations) => {
    const { id, deadlineAt } = await client.tasks.get("CLOSE");
    const endOf = (name: string): number => (running.get(name)?.since ?? 0) + (durations.get(name) ?? 0);
    for (let [at, nextTick] = [start, start]; at === start || running.size > 0; ) {
      clock.set(at);
      await rest(() => running.size);
      for (const [name, { response }] of running) {
        if (endOf(name) > at) continue;
        running.delete(name);
        response.end();
      }
      await rest(() => running.size);
      if (at === nextTick) {
        await tick();
        await rest(() => running.size);
        nextTick += MINUTE;
      }
      at = Math.min(nextTick, ...[...running.keys()].map(endOf));
    }
    const { status, endedAt } = await client.tasks.get(id);
    if (status !== "finished" || !endedAt || !deadlineAt) throw new Error(`The night's last task is ${status}.`);
    const query = { subject: id, type: "task.at-risk", from: new Date(start - DAY).toISOString() };
    const [warning] = (await client.call("readLog", { query })).items;
    return {
      deadlineAt: Date.parse(deadlineAt),
      endedAt: Date.parse(endedAt),
      warnedAt: warning && Date.parse(warning.at),
    };
  };
}

function reportOn(nights: Night[], allowedMs: number): Report {
  const misses = nights.filter(({ endedAt, deadlineAt }) => endedAt > deadlineAt);
  const alarms = nights.filter(({ warnedAt }) => warnedAt !== undefined);
  const leads = misses.flatMap(({ warnedAt, deadlineAt }) => (warnedAt === undefined ? [] : [deadlineAt - warnedAt]));
  const wrong = alarms.filter((night) => !misses.includes(night));
  const minutes = (ms: number): string => `${figure(ms / MINUTE, 1)} min`;
  const lead = (percent: number): string => (leads.length > 0 ? minutes(percentile(leads, percent)) : "");
  const share = (part: number, whole: number): string => `${part} of ${whole}`;
  const spare = wrong.map(({ deadlineAt, endedAt }) => deadlineAt - endedAt);
  const rows = [
    ["Time from the flow's start to its deadline", minutes(allowedMs)],
    ["Nights on which the deadline was missed", misses.length],
    ["Misses that were foreseen", leads.length],
    ["Warning before the deadline, median", lead(50)],
    ["Warning before the deadline, least", lead(1)],
    ["False alarms", share(wrong.length, alarms.length)],
    ["Most time to spare after a false alarm", spare.length > 0 ? minutes(Math.max(...spare)) : ""],
  ];
  return {
    sections: [table(`Deadlines over ${nights.length} nights`, ["Measure", "Result"], rows)],
    targets: [
      {
        measure: "Missed deadlines that were foreseen",
        target: "At least 90%",
        result: share(leads.length, misses.length),
        isMet: misses.length > 0 ? leads.length >= 0.9 * misses.length : undefined,
      },
      {
        measure: "Alarms that were false",
        target: "Under 10%",
        result: share(wrong.length, alarms.length),
        isMet: alarms.length > 0 ? wrong.length < 0.1 * alarms.length : undefined,
      },
    ],
  };
}
