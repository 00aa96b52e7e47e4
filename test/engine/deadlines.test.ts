import { describe, expect, test } from "vitest";
import { world } from "../support/world.js";

const TIMING = /late|at-risk|deadline-missed|unusual/;

async function gated(options?) {
  const belfry = await world(options);
  for (const name of ["gate", "note", "fail", "quarters", "parent", "steps"]) await belfry.script(name);
  const raised = (task?) => belfry.events(task).filter(({ type }) => TIMING.test(type));
  const types = (task?) => raised(task).map(({ type }) => type);
  const behind = async (ways) => (await belfry.get(`/tasks?behind=${ways}&order=asc`)).items.map(({ id }) => id);
  /** Runs the job once for each duration. */
  async function history(name: string, ...durations: string[]) {
    let task: { id: string } | undefined;
    for (const duration of durations) {
      task = await belfry.post(`/jobs/${name}/run`, {});
      await belfry.until(() => belfry.stage.waiting.has(task.id));
      await belfry.advance(duration);
      await belfry.cue(task);
    }
    return task;
  }
  return { belfry, raised, types, behind, history };
}

/** LOAD at 22:00, then POST and REPORT side by side, then CLOSE. They take 4, 6, 2 and 1 minutes. */
async function nightly(deadline = { at: "22:15" }) {
  const all = await gated();
  const { belfry, history } = all;
  await belfry.put("/jobs/load", { script: "gate", schedule: { cron: "0 22 * * *" } });
  for (const name of ["post", "report"])
    await belfry.put(`/jobs/${name}`, { script: "gate", flow: { after: ["load"] } });
  await belfry.put("/jobs/close", { script: "gate", flow: { after: ["post", "report"] } });
  const minutes = { load: "4m", post: "6m", report: "2m", close: "1m" };
  for (const [name, duration] of Object.entries(minutes)) await history(name, duration);
  await belfry.patch("/jobs/close", { deadline });
  const [load, post, report, close] = await Promise.all(Object.keys(minutes).map((name) => belfry.task(name)));
  return { ...all, load, post, report, close };
}

describe("a flow with a deadline", () => {
  test("is predicted along its critical path, and raises nothing on a usual night", async () => {
    const { belfry, types, load, post, report, close } = await nightly();
    expect(close).toMatchObject({
      deadlineAt: "2027-01-06T22:15:00Z",
      predictedStart: "2027-01-06T22:10:00Z",
      predictedEnd: "2027-01-06T22:11:00Z",
      criticalPath: [load.id, post.id, close.id],
      caveats: [],
      behind: [],
    });
    const { tasks } = await belfry.get("/tasks/load/flow");
    expect(tasks.find(({ id }) => id === report.id)).toMatchObject({
      predictedEnd: "2027-01-06T22:06:00Z",
      decidedBy: load.id,
    });

    const calls = belfry.calls.length;
    await belfry.advance("1m");
    expect(JSON.stringify(belfry.calls.slice(calls)), "an idle tick predicts nothing").not.toContain(close.id);

    await belfry.patch("/queues/default", { limit: 1 });
    expect((await belfry.task(close)).caveats).toMatchObject([{ reason: "queue" }]);
    await belfry.moveTo("2027-01-06T22:00:00Z");
    await belfry.patch("/queues/default", { limit: 5 });
    for (const task of [load, post, report, close]) await belfry.cue(task);
    await belfry.advance("1h");
    expect(await belfry.task(close)).toMatchObject({ status: "finished", predictedEnd: null, criticalPath: [] });
    await belfry.post(`/tasks/${close.id}/restart`, {});
    await belfry.advance("1m");
    expect(types()).toEqual([]);
  });

  test("warns once when a slow run puts it at risk, also across a crash, and again when it is missed", async () => {
    const { belfry, raised, types, behind, load, close } = await nightly();
    await belfry.moveTo("2027-01-06T22:00:00Z");
    await belfry.advance("7m");
    expect(types()).toEqual([]);
    await belfry.advance("2m");
    expect(raised(close)).toMatchObject([
      {
        type: "task.at-risk",
        reason: expect.stringContaining("LOAD is taking longer"),
        after: { predictedEnd: "2027-01-06T22:16:30Z" },
      },
    ]);
    expect(await behind("at-risk,late")).toEqual([close.id]);
    await belfry.cue(load);
    await belfry.restart();
    await belfry.moveTo("2027-01-06T22:15:00Z");
    await belfry.advance("5m");
    expect(types(close)).toEqual(["task.at-risk", "task.deadline-missed"]);
    expect(await behind("at-risk")).not.toContain(close.id);
    expect(await behind("deadline-missed")).toEqual([close.id]);
  });

  test("warns at once of a hold hours before, and takes the task off the list when it is released", async () => {
    const { belfry, raised, behind, close } = await nightly();
    await belfry.post("/jobs/load/disable", {});
    expect((await belfry.task(close)).caveats).toMatchObject([{ reason: "held" }]);
    expect(raised()).toMatchObject([
      { subject: close.id, reason: "It must finish by 2027-01-06 22:15 UTC. LOAD is held." },
    ]);
    await belfry.post("/jobs/load/enable", {});
    await belfry.idle();
    expect(await behind("at-risk")).toEqual([]);
    await belfry.post("/jobs/post/disable", {});
    await belfry.idle();
    expect(await behind("at-risk")).toEqual([close.id]);
    expect(raised()).toHaveLength(1);
  });

  test("warns at once of a failure in one branch, and is missed although the task has ended", async () => {
    const { belfry, raised, types, load, post, report, close } = await nightly();
    await belfry.moveTo("2027-01-06T22:00:00Z");
    await belfry.cue(load);
    await belfry.cue(report, "fail");
    expect(raised(close)).toMatchObject([{ reason: expect.stringContaining("REPORT failed.") }]);
    await belfry.cue(post);
    expect(await belfry.statuses(close)).toEqual(["error"]);
    await belfry.moveTo("2027-01-06T22:15:00Z");
    expect(types(close)).toEqual(["task.at-risk", "task.deadline-missed"]);
  });
});

describe("no false alarm is raised", () => {
  const deadline = { at: "06:00" };

  test("while a follower moves on each night towards a slower predecessor's date", async () => {
    const { belfry, raised } = await gated();
    await belfry.put("/jobs/nightly", { script: "note", schedule: { cron: "0 22 * * *" } });
    await belfry.put("/jobs/slow", { script: "note", schedule: { cron: "0 22 6,8 * *" } });
    await belfry.put("/jobs/both", { script: "note", flow: { after: ["nightly", "slow"] }, deadline });
    await belfry.put("/jobs/weekly", {
      script: "note",
      schedule: { cron: "0 23 8 * *" },
      flow: { after: ["nightly"] },
    });
    for (const name of ["both", "weekly"])
      await belfry.put(`/jobs/after_${name}`, { script: "note", flow: { after: [name] }, deadline });
    for (const day of ["06", "07"]) await belfry.moveTo(`2027-01-${day}T22:00:00Z`);
    expect([raised(), (await belfry.task("both")).deadlineAt]).toEqual([[], "2027-01-09T06:00:00Z"]);
    await belfry.patch("/tasks/slow", { movedTo: "2027-01-09T07:00:00Z" });
    await belfry.idle();
    expect(
      raised()
        .map(({ task }) => task.series)
        .sort(),
    ).toEqual(["AFTER_BOTH", "BOTH"]);
  });

  test("by a task that runs only after a failure", async () => {
    const { belfry, types, history } = await gated();
    const start = "2027-01-06T13:00:00Z";
    await belfry.put("/jobs/load", { script: "note", schedule: { start } });
    await belfry.put("/jobs/repair", {
      script: "gate",
      flow: { after: ["load"], onFinished: "pass", onError: "activate" },
    });
    await history("repair", "5m");
    const flow = { after: ["repair"], onPassed: "activate" };
    const close = await belfry.submit("note", { flow, deadline: { after: "1m" } });
    expect([close.predictedEnd, types()]).toEqual([start, []]);
  });
});

test("a caveat names what a task waits for, also on a queue that dispatches directly", async () => {
  const { belfry, types } = await gated({ dispatch: "direct" });
  await belfry.put("/resources/ledger", { units: 1 });
  await belfry.script("note", { disabled: true }, "off");
  const options = { resources: { ledger: 1 }, deadline: { after: "30s" } };
  const holder = await belfry.submit("gate", options);
  const waiter = await belfry.submit("note", options);
  const later = await belfry.submit("note", { ...options, schedule: { start: "2027-01-07T00:00" } });
  const off = await belfry.submit("off", { deadline: { after: "1h" } });
  expect([waiter, later, off].map(({ caveats }) => caveats.at(-1))).toMatchObject([
    { reason: "resource", detail: expect.stringContaining(`Task ${holder.id} holds 1`) },
    { reason: "resource", detail: "NOTE may have to wait for LEDGER, and that time is not counted." },
    { reason: "held", detail: "OFF cannot start. Script ADMIN.OFF is disabled." },
  ]);
  await belfry.advance("30s");
  for (const task of [holder, waiter]) expect(types(task)).toEqual(["task.deadline-missed"]);
  await belfry.advance("1m");
  expect(types(off)).toEqual(["task.at-risk"]);
});

test("a retry's delay counts, and so does a deadline that passes while it is awaited", async () => {
  const { belfry, types } = await gated();
  const soon = await belfry.submit("fail", {
    retry: { attempts: 1, delay: "1m" },
    parameters: { times: 1 },
    deadline: { after: "90s" },
  });
  const late = await belfry.submit("fail", {
    retry: { attempts: 1, delay: "1h" },
    deadline: { after: "90s" },
    keepDays: 0,
  });
  const gone = await belfry.submit("fail", { deadline: { after: "90s" }, keepDays: 0 });
  expect([types(soon), types(late)]).toEqual([[], ["task.at-risk"]]);
  await belfry.advance("1m");
  await belfry.advance("30s");
  expect(types(soon)).toEqual([]);
  for (const task of [late, gone]) expect(types(task)).toEqual(["task.at-risk", "task.deadline-missed"]);
});

test("a time of day is read in the zone of the job or its flow, across clock changes", async () => {
  const { belfry, types } = await gated();
  const timeZone = "Europe/Amsterdam";
  const deadlineOf = async (start, at) =>
    (await belfry.submit("note", { schedule: { start, timeZone }, deadline: { at } })).deadlineAt;
  expect(await deadlineOf("2027-03-27T22:00", "06:00")).toBe("2027-03-28T04:00:00Z");
  expect(await deadlineOf("2027-03-27T22:00", "02:30")).toBe("2027-03-28T01:00:00Z");
  expect(await deadlineOf("2027-10-30T22:00", "06:00")).toBe("2027-10-31T05:00:00Z");
  expect(await deadlineOf("2027-10-30T22:00", "02:30")).toBe("2027-10-31T00:30:00Z");
  expect(await deadlineOf("2027-10-30T06:00", "06:00")).toBe("2027-10-31T05:00:00Z");

  await belfry.put("/jobs/a", { script: "note", schedule: { cron: "0 22 * * *", timeZone } });
  await belfry.put("/jobs/b", { script: "note", flow: { after: ["a"] } });
  const last = await belfry.post("/tasks", {
    script: "note",
    name: "c",
    flow: { after: ["b"] },
    deadline: { at: "06:00" },
  });
  expect(last.deadlineAt).toBe("2027-01-07T05:00:00Z");
  await belfry.idle();
  const edited = await belfry.patch("/tasks/c", { deadline: { after: "2h" } });
  expect([edited.deadline, edited.deadlineAt]).toEqual([{ after: "2h" }, "2027-01-06T23:00:00Z"]);

  await belfry.patch("/jobs/a", { script: "gate", deadline: { at: "23:00" }, lateAfter: "1s" });
  await belfry.post("/jobs/a/run", { asOf: "2027-01-01T22:00" });
  await belfry.post("/jobs/a/backfill", { from: "2026-12-01", to: "2026-12-02", limit: 2 });
  await belfry.idle();
  await belfry.advance("2m");
  expect(types(), "runs for past dates").toEqual([]);
});

test("lateAfter raises an event on the second, and the task still runs", async () => {
  const { belfry, types, behind } = await gated();
  await belfry.put("/queues/shut", { open: false });
  const [waiting, prompt] = [
    await belfry.submit("note", { queue: "shut", lateAfter: "10s" }),
    await belfry.submit("gate", { lateAfter: "10s" }),
  ];
  await belfry.advance("9s");
  expect(types()).toEqual([]);
  await belfry.advance("1s");
  expect(await behind("late")).toEqual([waiting.id]);
  expect((await (await belfry.user("ada")).get("/tasks?behind=late")).items).toEqual([]);
  await belfry.patch("/queues/shut", { open: true });
  expect(await belfry.statuses(waiting)).toEqual(["finished"]);
  expect([types(waiting), types(prompt), await behind("late")]).toEqual([["task.late"], [], []]);
});

test("a deadline or a lateAfter that cannot be read is refused", async () => {
  const { belfry } = await gated();
  for (const deadline of [
    { at: "25:00" },
    { at: "6 am" },
    { after: "soon" },
    { after: "0s" },
    {},
    "06:00",
    { at: "06:00", after: "1h" },
  ]) {
    const { status, fields } = await belfry.refusal("PUT", "/jobs/x", { script: "note", deadline });
    expect([status, fields[0].path]).toEqual([400, expect.stringMatching(/^deadline/)]);
  }
  expect((await belfry.refusal("POST", "/tasks", { script: "note", lateAfter: "-1m" })).status).toBe(400);
  expect((await belfry.get("/jobs")).items).toEqual([]);
});

describe("durations", () => {
  test("are unusual only with enough history, and a long run is reported while it runs", async () => {
    const { belfry, raised, types, history } = await gated();
    await belfry.put("/jobs/j", { script: "gate" });
    await history("j", "60s", "60s", "5m", "55s", "65s", "70s");
    expect(types()).toEqual([]);
    const short = await history("j", "5s");
    expect(raised(short)).toMatchObject([
      { type: "task.unusual-duration", reason: "It took 5s, and usually takes 1m5s." },
    ]);
    const long = await belfry.task(await belfry.post("/jobs/j/run", {}));
    await belfry.advance("4m");
    expect(raised(long)).toMatchObject([{ task: { status: "running" } }]);
    await belfry.cue(long);
    expect(raised(long)).toHaveLength(1);
  });

  test("leave out the time for which a run was suspended", async () => {
    const { belfry } = await gated();
    await belfry.put("/jobs/j", { script: "steps", parameters: { times: 2 } });
    const task = await belfry.task(await belfry.post("/jobs/j/run", {}));
    await belfry.post(`/tasks/${task.id}/suspend`, {});
    await belfry.until(() => belfry.stage.waiting.has(task.id));
    await belfry.advance("1m");
    await belfry.cue(task);
    expect((await belfry.task(task)).caveats.map(({ reason }) => reason)).toEqual(["suspended", "no-history"]);
    await belfry.advance("1h");
    await belfry.post(`/tasks/${task.id}/resume`, {});
    await belfry.cue(task);
    expect(await belfry.get("/jobs/j")).toMatchObject({ usualDurationMs: 60_000, lastRun: { durationMs: 3_660_000 } });
  });
});

describe("a prediction", () => {
  test("goes through children, by their progress", async () => {
    const { belfry } = await gated();
    const parent = await belfry.submit("parent", { parameters: { label: JSON.stringify([{ script: "quarters" }]) } });
    await belfry.until(() => belfry.stage.waiting.size === 1);
    const [child] = (await belfry.get(`/tasks?parent=${parent.id}`)).items;
    expect((await belfry.task(parent)).caveats).toMatchObject([{ reason: "no-history" }]);
    await belfry.advance("2m");
    await belfry.cue(child);
    await belfry.until(async () => {
      await belfry.advance("1s");
      return (await belfry.task(child)).progress?.done === 1;
    });
    expect(await belfry.task(parent)).toMatchObject({
      predictedEnd: (await belfry.task(child)).progress.expectedEnd,
      criticalPath: [child.id, parent.id],
      caveats: [],
    });
  });

  test("plays a chain's rules forward, with the durations of its steps", async () => {
    const { belfry, raised } = await gated();
    const steps = { a: { script: "gate" }, b: { script: "gate" }, mend: { script: "gate" } };
    const rules = [
      { when: "TRUE", do: "START a" },
      { when: "a SUCCEEDED", do: "AFTER 00:01:00 START b" },
      { when: "a FAILED", do: "START mend" },
      { when: "b SUCCEEDED", do: "END" },
    ];
    await belfry.put("/scripts/chain", { program: { type: "chain", steps, rules } });
    await belfry.put("/jobs/j", { script: "chain", deadline: { after: "1h" } });
    const running = async () => {
      await belfry.until(() => belfry.stage.waiting.size === 1);
      return { id: [...belfry.stage.waiting.keys()][0] };
    };
    await belfry.post("/jobs/j/run", {});
    for (const duration of ["2m", "3m"]) {
      const step = await running();
      await belfry.advance(duration);
      await belfry.cue(step);
      await belfry.advance("1m");
    }
    const chain = await belfry.post("/jobs/j/run", {});
    const a = await running();
    await belfry.advance("1m");
    expect(await belfry.task(chain)).toMatchObject({
      predictedEnd: "2027-01-06T12:13:00Z",
      criticalPath: [a.id, chain.id],
      caveats: [],
    });
    await belfry.cue(a, "fail");
    expect(raised(chain)).toMatchObject([
      { type: "task.at-risk", reason: expect.stringContaining("Step A of J failed.") },
    ]);
  });
});
