import { inflateSync } from "node:zlib";
import { expect } from "vitest";
import { sameJson } from "../../shared/model/change.js";
import { nameOf } from "../../shared/model/job/job.js";
import { summaryOf } from "../../shared/model/job/summary.js";
import type { World } from "../support/world.js";
import { LIMITS, type Plan, UNITS } from "./plan.js";

type Step = Plan & { taskId: string; attempt: number; step: number };
const OPEN = ["scheduled", "held", "running", "suspended"];

/** The steps that the procedures reported, each with those that were under way when it began. */
export function stepsOf({ stage }: World) {
  const latest = new Map<string, Step>();
  return stage.visits.map(({ taskId, attempt, label, beside }) => {
    const step: Step = { ...JSON.parse(label), taskId, attempt };
    const others = beside.map((id) => latest.get(id));
    latest.set(taskId, step);
    return { ...step, others };
  });
}

function unitsHeld(steps: Step[], name: string) {
  // The tasks of a series have one key. Those that have children never overlap.
  const families = new Map(
    steps.map(({ taskId, key, children, shared, resources }) => [
      shared?.of ?? (children ? key : taskId),
      shared?.resources ?? resources,
    ]),
  );
  const needs = [...families.values()].map((resources) => resources?.[name] ?? 0);
  return needs.reduce((sum: number, need) => sum + (need === "all" ? UNITS[name] : need), 0);
}

/** Rules 2 and 3, and the order of flows, judged from the stage's record alone. */
export function violations(belfry: World, serverLoad = Number.POSITIVE_INFINITY) {
  const begun = new Set<string>();
  return stepsOf(belfry).flatMap(({ others, ...step }) => {
    const inQueue = [step, ...others].filter(({ queue }) => queue === step.queue);
    const load = [step, ...others].reduce((sum, { load = 1 }) => sum + load, 0);
    const name = `${step.key} (task ${step.taskId}, attempt ${step.attempt}, step ${step.step})`;
    const broken = {
      "began twice": begun.has(name),
      "ran beside itself": others.some(({ taskId }) => taskId === step.taskId),
      "overfilled its queue": inQueue.filter(({ uncounted }) => !uncounted).length > LIMITS[step.queue],
      "overloaded the server": load > serverLoad,
      "took more of a resource than there is": Object.entries(UNITS).some(
        ([name, units]) => unitsHeld([step, ...others], name) > units,
      ),
      "shared a queue with an exclusive task": inQueue.length > 1 && inQueue.some(({ exclusive }) => exclusive),
      "overlapped its series": step.series && others.some(({ key }) => key === step.key),
      "ran before its predecessor": step.attempt === 1 && step.after?.some((key) => !begun.has(key)),
    };
    begun.add(name).add(step.key);
    const story = ({ key, taskId }: Step) => `${key}: ${belfry.events({ id: taskId }).map(({ type }) => type)}`;
    return Object.keys(broken).flatMap((rule) =>
      broken[rule] ? [`${name} ${rule}, beside [${others.map(story).join("; ")}]`] : [],
    );
  });
}

/** What the tables hold, read past the API and the indexes. */
export async function stored(belfry: World) {
  const items = await belfry.items("state");
  const all = (key: RegExp) => items.filter(({ pk }) => key.test(pk.S)).map(documentOf);
  const tasks = all(/^TASK#/);
  const jobs = all(/^JOB#/).filter(({ deletedAt }) => deletedAt === undefined);
  const live = tasks.filter(({ deletedAt }) => deletedAt === undefined);
  const ledgers = items.filter(({ pk }) => pk.S.startsWith("LEDGER#"));
  const unfinished = [
    ...all(/^(TASK|DEF|BATCH|JOB|BACKFILL)#/).flatMap(({ id, name, pending }) =>
      pending.map((work) => `pending on ${name ?? id}: ${work.do}`),
    ),
    ...all(/^ACTION#/).flatMap(({ id, position, count }) => (position < count ? `unfinished action: ${id}` : [])),
    ...all(/^SERIES#/).map(({ key }) => `series of format 1: ${key}`),
    ...listFaults(jobs, all(/^JOBS#$/), all(/^JOBS#total$/)[0]?.total),
  ];
  const open = live.filter(({ status }) => OPEN.includes(status));
  const leftovers = [
    ...open.map((task) => `open: ${JSON.stringify(task)}`),
    ...tasks.filter(({ run }) => run).map(({ id }) => `under way: ${id}`),
    ...ledgers.flatMap((ledger) => Object.keys(ledger).flatMap((name) => (name[0] === "+" ? `slot: ${name}` : []))),
    ...all(/^BACKFILL#/).flatMap(({ id, endedAt }) => (endedAt === undefined ? `unfinished backfill: ${id}` : [])),
    ...unfinished,
  ];
  const planned = live.map((task) => ({ ...task, plan: JSON.parse(task.parameters.given.label ?? "{}") }));
  const begun = tasks.filter(({ leg }) => leg > 0);
  return { tasks: planned, begun, jobs, open, unfinished, leftovers, hasRunner: tasks.some(({ run }) => run) };
}

/** Each job must be listed once, as it is and under its own name. An entry without a summary only reserves a name. */
function listFaults(jobs, entries, total: number | undefined) {
  const listed = entries.filter(({ summary }) => summary);
  const isFor = (entry, job) =>
    entry.id === job.id && entry.name === nameOf(job) && sameJson(entry.summary, summaryOf(job));
  return [
    ...jobs.flatMap((job) => (listed.some((entry) => isFor(entry, job)) ? [] : `not listed: ${nameOf(job)}`)),
    ...listed.flatMap((entry) => (jobs.some((job) => isFor(entry, job)) ? [] : `listed wrongly: ${entry.name}`)),
    ...((total ?? jobs.length) === jobs.length ? [] : [`a total of ${total} for ${jobs.length} jobs`]),
  ];
}

function documentOf({ pk, doc }) {
  return JSON.parse(pk.S.startsWith("BATCH#") ? inflateSync(Buffer.from(doc.S, "base64")).toString() : doc.S);
}

/** Moves the clock in steps short enough that no live runner seems silent. */
export async function pass(belfry: World, seconds: number) {
  for (let left = seconds; left > 0; left -= 20) await belfry.advance(`${Math.min(left, 20)}s`);
}

export async function cueAll(belfry: World) {
  for (await belfry.idle(); belfry.stage.waiting.size > 0; await belfry.idle()) {
    for (const id of [...belfry.stage.waiting.keys()]) belfry.stage.cue(id, "finish");
  }
}

/** Lets minutes go by, each with its tick, until no follow-up is pending. Tasks may still be open. */
export async function expectNothingPending(belfry: World) {
  let state = await stored(belfry);
  for (let minute = 0; minute < 4 && state.unfinished.length > 0; minute++) {
    await belfry.advance("1m");
    await belfry.tick();
    state = await stored(belfry);
  }
  expect(state.unfinished).toEqual([]);
  return state;
}

/** Lets minutes go by, each with its tick, until nothing is left to do. Then checks rules 1 to 3. */
export async function expectAllDone(
  belfry: World,
  { minutes = 10, serverLoad = undefined, each = async (_open) => {} },
) {
  let state = await stored(belfry);
  for (let minute = 0; minute < minutes && state.leftovers.length > 0; minute++) {
    await each(state.open);
    await cueAll(belfry);
    // The slot of a runner that died with its execution is kept until Lambda would have ended it.
    await (minute > 0 && state.hasRunner ? belfry.advance("15m") : pass(belfry, 60));
    await belfry.tick();
    await cueAll(belfry);
    state = await stored(belfry);
  }
  expect(violations(belfry, serverLoad)).toEqual([]);
  expect(state.leftovers).toEqual([]);
  const steps = stepsOf(belfry);
  for (const { id, status, attempt, plan } of state.tasks) {
    const own = steps.filter(({ taskId }) => taskId === id);
    expect(own.at(-1)?.attempt ?? 1, `the attempts of ${plan.key}`).toBeLessThanOrEqual(attempt);
    const last = { attempt, step: plan.children || plan.checkpoint ? 2 : 1 };
    if (status === "finished") expect(own.at(-1), `the last step of ${plan.key}`).toMatchObject(last);
  }
  return state.tasks;
}
