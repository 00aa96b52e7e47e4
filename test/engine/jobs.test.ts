import { describe, expect, test } from "vitest";
import {
  DAILY_AT_7,
  HOURLY,
  historyOf,
  inSteps,
  jobOf,
  labelled,
  listenTo,
  logOf,
  stocked,
  tasksOf,
} from "./stocked.js";

const namesIn = async (api, query = "") => (await api.get(`/jobs?${query}`)).items.map(({ name }) => name);
const ORDER = { source: "shop", type: "order", detail: { id: "A-17" } };
const ON_ORDER = { pattern: { source: ["shop"] }, parameters: { label: "$.detail.id" } };

describe("a job", () => {
  test("makes its tasks, and keeps their results", async () => {
    const belfry = await stocked();
    const body = { script: "gate", schedule: HOURLY, labels: { app: "billing" }, ...labelled("x") };
    const { status, body: made } = await belfry.request("PUT", "/jobs/job", body);
    expect([status, made]).toMatchObject([201, { name: "JOB", script: "GATE", state: "enabled", lastRun: null }]);
    const [first] = await tasksOf(belfry);
    expect(await jobOf(belfry)).toMatchObject({ running: [first.id], nextRunAt: "2027-01-06T13:00:00Z" });
    await belfry.advance("7s");
    await belfry.cue(first);
    const result = { id: first.id, status: "finished", asOf: "2027-01-06T12:00:00Z", durationMs: 7000 };
    expect(await jobOf(belfry)).toMatchObject({
      ...{ running: [], lastRun: result, recent: [result], usualDurationMs: 7000 },
      ...{ runs: 1, failures: 0, revision: made.revision },
    });
    expect((await belfry.task("job")).labels).toEqual({ app: "billing" });
    expect((await belfry.request("PUT", "/jobs/job", body)).body.revision).toBe(made.revision);
  });

  test("keeps its last 25 results, newest first", async () => {
    const belfry = await stocked();
    await belfry.put("/jobs/job", {
      script: "note",
      schedule: { every: "1h", start: "2027-01-05T10:00Z", catchUp: true },
    });
    const { recent, runs } = await jobOf(belfry);
    expect([runs, recent.length, recent[0].asOf, recent[24].asOf]).toEqual([
      27,
      25,
      "2027-01-06T12:00:00Z",
      "2027-01-05T12:00:00Z",
    ]);
  });

  test("is what a named or recurring submit makes, and a follower of one", async () => {
    const belfry = await stocked();
    await belfry.submit("note");
    await belfry.submit("note", { name: "once" });
    const unnamed = await belfry.submit("note", { schedule: DAILY_AT_7 });
    const follower = await belfry.submit("note", { flow: { after: [unnamed.id] } });
    expect(await namesIn(belfry)).toEqual([...[unnamed.id, follower.id].sort(), "ONCE"]);
    expect(await jobOf(belfry, "once")).toMatchObject({ state: "completed", runs: 1, nextRunAt: null });
    expect((await jobOf(belfry, follower.id)).flow.after).toEqual([unnamed.id]);
  });

  test("with no schedule runs only when asked, and can be given and lose one", async () => {
    const belfry = await stocked();
    await belfry.put("/jobs/job", { script: "note", ...labelled("own") });
    await belfry.advance("1h");
    expect([await tasksOf(belfry), (await jobOf(belfry)).state]).toEqual([[], "enabled"]);
    await belfry.post("/jobs/job/run");
    await belfry.idle();
    await belfry.post("/tasks/job/run", labelled("other"));
    expect([(await jobOf(belfry)).runs, belfry.stage.labels]).toEqual([2, ["own", "other"]]);

    expect((await belfry.patch("/jobs/job", { schedule: DAILY_AT_7 })).nextRunAt).toBe("2027-01-07T07:00:00Z");
    expect(await belfry.patch("/jobs/job", { schedule: null })).toMatchObject({ state: "enabled", nextRunAt: null });
    await belfry.advance("3d");
    await belfry.tick();
    expect((await belfry.patch("/jobs/job", { schedule: DAILY_AT_7 })).nextRunAt).toBe("2027-01-10T07:00:00Z");
    expect((await jobOf(belfry)).runs).toBe(2);
  });

  test("that has completed goes on when its end is moved, and so does its follower", async () => {
    const belfry = await stocked();
    await belfry.put("/jobs/job", { script: "note", schedule: { ...HOURLY, maxRuns: 1 } });
    await belfry.put("/jobs/after", { script: "note", flow: { after: ["job"] } });
    expect([(await jobOf(belfry)).state, (await jobOf(belfry, "after")).state]).toEqual(["completed", "completed"]);
    await belfry.patch("/jobs/job", { labels: { seen: "yes" } });
    await belfry.patch("/jobs/job", { schedule: { maxRuns: 2 } });
    await inSteps(belfry, "1h", 3);
    for (const name of ["job", "after"]) {
      expect(await historyOf(belfry, name)).toEqual(["01-06T12:00 finished", "01-06T13:00 finished"]);
      expect((await jobOf(belfry, name)).state).toBe("completed");
    }
  });

  test("that runs on demand takes its followers along", async () => {
    const belfry = await stocked();
    await belfry.put("/jobs/job", { script: "note", ...labelled("first") });
    expect(
      await belfry.put("/jobs/after", { script: "note", flow: { after: ["job"] }, ...labelled("second") }),
    ).toMatchObject({
      state: "enabled",
      nextRunAt: null,
    });
    await belfry.post("/jobs/job/run");
    await belfry.idle();
    expect(belfry.stage.labels).toEqual(["first", "second"]);
  });

  test("keeps a hidden value that is not given again, and shows it nowhere", async () => {
    const belfry = await stocked();
    await belfry.script("note", { parameters: [{ name: "label", hidden: true }] });
    const job = await belfry.put("/jobs/job", { script: "note", ...labelled("sesame") });
    await belfry.put("/jobs/job", { script: "note", parameters: job.parameters, priority: 1 });
    await belfry.put("/jobs/job", { script: "note" });
    await belfry.post("/jobs/job/run");
    await belfry.idle();
    expect(belfry.stage.labels).toEqual(["sesame"]);
    expect(JSON.stringify([job, await belfry.items()])).not.toContain("sesame");
  });

  test.each([
    [{ script: "nothing" }, 404, "script"],
    [{ queue: "nowhere" }, 404, "queue"],
    [{ parameters: { typo: 1 } }, 400, "parameters.typo"],
    [{ schedule: { cron: "0 0 30 2 *" } }, 400, "schedule.cron"],
    [{ schedule: { ...HOURLY, precreate: true } }, 400, "schedule.precreate"],
    [{ schedule: HOURLY, trigger: ON_ORDER }, 400, "schedule.cron"],
    [{ trigger: { ...ON_ORDER, parameters: { typo: "$.id" } } }, 400, "trigger.parameters.typo"],
    [{ flow: { after: ["nobody"] } }, 404, "flow.after"],
    [{ labels: { "a b": "c" } }, 400, "labels.a b"],
    [{ labels: { a: "b,c" } }, 400, "labels.a"],
  ])("with %j is refused, and nothing is written", async (more, status, path) => {
    const belfry = await stocked();
    await belfry.idle();
    const before = (await belfry.items()).length;
    expect(await belfry.refusal("PUT", "/jobs/job", { script: "note", ...more })).toMatchObject({
      status,
      fields: [{ path }],
    });
    expect(await belfry.items()).toHaveLength(before);
  });

  test("cannot come to follow itself, and If-Match guards a change", async () => {
    const belfry = await stocked();
    const { revision } = await belfry.put("/jobs/a", { script: "note" });
    await belfry.put("/jobs/b", { script: "note", flow: { after: ["a"] } });
    expect((await belfry.refusal("PATCH", "/jobs/a", { flow: { after: ["b"] } })).code).toBe("flow-cycle");
    await belfry.patch("/jobs/a", { priority: 1 });
    expect((await belfry.refusal("PATCH", "/jobs/a", { priority: 2 }, { "if-match": `"${revision}"` })).status).toBe(
      409,
    );
  });

  test("keeps its script and its queue from being deleted, as a trigger, a window and a notification keep a queue", async () => {
    const belfry = await stocked();
    for (const queue of ["a", "b", "c", "d"]) await belfry.put(`/queues/${queue}`, {});
    await belfry.put("/jobs/job", { script: "note", queue: "a" });
    await belfry.put("/triggers/t", { pattern: { source: ["x"] }, task: { script: "gate", queue: "b" } });
    await belfry.put("/windows/w", { schedule: DAILY_AT_7, duration: "1h", plan: { queues: { c: { limit: 1 } } } });
    await listenTo(belfry, "n", { queue: "d" });
    const users = [];
    for (const path of ["scripts/note", "queues/a", "queues/b", "queues/c", "queues/d"])
      users.push((await belfry.refusal("DELETE", `/${path}`)).detail.split("by ")[1]);
    expect(users).toEqual(["job JOB.", "job JOB.", "trigger T.", "window W.", "notification N."]);
  });
});

describe("a job with a trigger", () => {
  test("runs for each event under its own name, until maxRuns", async () => {
    const belfry = await stocked();
    await belfry.put("/jobs/job", { script: "note", trigger: ON_ORDER, schedule: { maxRuns: 2 } });
    for (const _ of [1, 2, 3]) await belfry.post("/events", ORDER);
    expect(await jobOf(belfry)).toMatchObject({ runs: 2, state: "completed" });
    expect([belfry.stage.labels, (await tasksOf(belfry))[0].trigger]).toEqual([["A-17", "A-17"], "JOB"]);
  });

  test("completes at its until", async () => {
    const belfry = await stocked();
    await belfry.put("/jobs/job", { script: "note", trigger: ON_ORDER, schedule: { until: "2027-01-06T12:01" } });
    await belfry.advance("61s");
    await belfry.post("/events", ORDER);
    expect(await jobOf(belfry)).toMatchObject({ runs: 0, state: "completed" });
  });

  test("is broken after maxFailures, and its backlog waits until it is enabled", async () => {
    const belfry = await stocked();
    const sent = await listenTo(belfry, "n", { events: ["JOB_BROKEN"] });
    await belfry.put("/jobs/job", { script: "gate", trigger: ON_ORDER, maxFailures: 1 });
    for (const _ of [1, 2]) await belfry.post("/events", ORDER);
    await belfry.cue({ id: (await jobOf(belfry)).running[0] }, "fail");
    await belfry.post("/events", ORDER);
    await belfry.tick();
    expect([await jobOf(belfry), await sent()]).toMatchObject([{ state: "broken", running: [] }, ["JOB_BROKEN JOB"]]);
    await belfry.post("/jobs/job/enable");
    expect((await tasksOf(belfry)).map(({ status }) => status).sort()).toEqual(["error", "running"]);
  });

  test("starts none of its backlog once it is deleted", async () => {
    const belfry = await stocked();
    await belfry.put("/jobs/job", { script: "gate", trigger: ON_ORDER });
    for (const _ of [1, 2]) await belfry.post("/events", ORDER);
    const [id] = (await jobOf(belfry)).running;
    await belfry.delete("/jobs/job");
    await belfry.cue({ id });
    expect((await tasksOf(belfry)).map(({ status }) => status)).toEqual(["finished"]);
  });
});

describe("renaming a job", () => {
  test("keeps its history, its log, its followers and its notifications, also during a run", async () => {
    const belfry = await stocked();
    await belfry.put("/jobs/old", { script: "gate", schedule: HOURLY });
    await belfry.put("/jobs/after", { script: "note", flow: { after: ["old"] } });
    const sent = await listenTo(belfry, "n", { task: "old", events: ["task.finished"] });
    await belfry.cue(await belfry.task("old"));
    await belfry.advance("1h");
    await belfry.post("/jobs/old/rename", { to: "new" });
    await belfry.put("/jobs/old", { script: "note", schedule: { start: "2027-01-06T13:00Z" } });
    await belfry.cue(await belfry.task("new"));

    expect((await tasksOf(belfry, "new")).map(({ series, status }) => `${series} ${status}`)).toEqual([
      "NEW finished",
      "NEW finished",
      "NEW scheduled",
    ]);
    expect([await tasksOf(belfry, "old"), await logOf(belfry, "series=new&type=task.finished")]).toMatchObject([
      [{}],
      [{}, {}],
    ]);
    expect(await jobOf(belfry, "after")).toMatchObject({ flow: { after: ["NEW"] }, runs: 2 });
    expect([await sent(), (await belfry.get("/notifications/n")).task]).toEqual([
      ["JOB_SUCCEEDED NEW", "JOB_SUCCEEDED OLD"],
      "NEW",
    ]);
    expect(await belfry.get("/jobs")).toMatchObject({
      total: 3,
      items: [{ name: "AFTER" }, { name: "NEW" }, { name: "OLD" }],
    });
  });

  test("gives a name to a job without one, can be undone, and refuses a name that is taken", async () => {
    const belfry = await stocked();
    const { id } = await belfry.submit("note", { schedule: HOURLY });
    await belfry.put("/jobs/taken", { script: "note" });
    expect((await belfry.refusal("POST", `/jobs/${id}/rename`, { to: "taken" })).code).toBe("name-in-use");
    for (const [from, to] of [
      [id, "a"],
      ["a", "b"],
      ["b", "a"],
    ])
      await belfry.post(`/jobs/${from}/rename`, { to });
    expect([await namesIn(belfry), (await tasksOf(belfry, "a")).length]).toEqual([["A", "TAKEN"], 2]);
    expect((await belfry.refusal("GET", "/jobs/b")).status).toBe(404);
  });

  test("lets only one of two jobs have the same new name", async () => {
    const belfry = await stocked();
    for (const name of ["a", "b"]) await belfry.put(`/jobs/${name}`, { script: "note" });
    const replies = await Promise.all(
      ["a", "b"].map((name) => belfry.request("POST", `/jobs/${name}/rename`, { to: "c" })),
    );
    expect(replies.map(({ status }) => status).sort()).toEqual([200, 409]);
    expect(await namesIn(belfry)).toEqual([replies[0].status === 200 ? "B" : "A", "C"]);
  });
});

describe("finding jobs", () => {
  async function withJobs() {
    const belfry = await stocked();
    await belfry.put("/queues/batch", {});
    await belfry.put("/jobs/bill_eu", { script: "note", labels: { app: "billing", zone: "eu" }, queue: "batch" });
    await belfry.put("/jobs/bill_us", { script: "fail", labels: { app: "billing" }, schedule: HOURLY });
    await belfry.put("/jobs/stock", { script: "note", hold: true });
    await belfry.idle();
    return belfry;
  }

  test("by any part of the name, by label, state, last result, script and queue", async () => {
    const belfry = await withJobs();
    const found = {
      "search=ll_": ["BILL_EU", "BILL_US"],
      "label=app=billing": ["BILL_EU", "BILL_US"],
      "label=app=billing&label=zone=eu": ["BILL_EU"],
      "state=disabled,broken": ["STOCK"],
      "lastStatus=error": ["BILL_US"],
      "script=note": ["BILL_EU", "STOCK"],
      "queue=batch": ["BILL_EU"],
    };
    for (const [query, names] of Object.entries(found)) expect(await namesIn(belfry, query), query).toEqual(names);
    expect((await belfry.get("/tasks?label=app=billing")).items).toHaveLength(2);
  });

  test("gives the total on each page, also after a delete, and only what the caller may see", async () => {
    const belfry = await withJobs();
    for (const query of ["limit=1", "limit=1&search=l"]) {
      const first = await belfry.get(`/jobs?${query}`);
      const second = await belfry.get(`/jobs?${query}&cursor=${first.nextCursor}`);
      expect(second).toMatchObject({ total: first.total, items: [{ name: "BILL_US" }] });
      expect(first.total).toBe(query === "limit=1" ? 3 : 2);
    }
    await belfry.delete("/jobs/stock");
    expect((await belfry.get("/jobs?limit=1")).total).toBe(2);
    const grantee = await belfry.user("grantee");
    await belfry.put("/scripts/fail/grants/grantee");
    expect(await grantee.get("/jobs")).toMatchObject({ total: 1, items: [{ name: "BILL_US" }] });
  });

  test.each([
    ["script=nota", "Did you mean ADMIN.NOTE?"],
    ["queue=bach", "Did you mean BATCH?"],
    ["state=disable", "Did you mean disabled?"],
    ["lastStatus=ok", "Try finished, error"],
    ["label=billing", "key=value"],
  ])("refuses %s with a suggestion", async (query, detail) => {
    const belfry = await withJobs();
    expect(await belfry.refusal("GET", `/jobs?${query}`)).toMatchObject({
      status: 400,
      detail: expect.stringContaining(detail),
    });
  });

  test("a notification can ask for a label", async () => {
    const belfry = await stocked();
    const sent = await listenTo(belfry, "n", { events: ["task.error"], label: ["app=billing"] });
    await belfry.submit("fail", { name: "ours", labels: { app: "billing" } });
    await belfry.submit("fail", { name: "theirs", labels: { app: "stock" } });
    expect(await sent()).toEqual(["JOB_FAILED OURS"]);
  });
});

describe("an action on many jobs", () => {
  const act = (api, body: object, headers?) => api.post("/job-actions", body, headers);

  test("enabling by reason frees only the jobs that were disabled for it", async () => {
    const belfry = await stocked();
    for (const name of ["a", "b", "c"]) await belfry.put(`/jobs/${name}`, { script: "note", schedule: DAILY_AT_7 });
    await belfry.post("/tasks/a/hold");
    const disable = { filter: { queue: "default" }, action: "disable", reason: "Patching" };
    expect(await act(belfry, { ...disable, dryRun: true })).toEqual({ count: 2, items: ["B", "C"], complete: true });
    expect(await namesIn(belfry, "state=disabled")).toEqual(["A"]);
    expect((await act(belfry, disable)).count).toBe(2);
    expect((await belfry.task("b")).waitingFor.detail).toBe("Held by ADMIN: Patching");
    expect((await act(belfry, { filter: { reason: "Patching" }, action: "enable" })).count).toBe(2);
    expect(await namesIn(belfry, "state=disabled")).toEqual(["A"]);
  });

  test("needs a filter or all, reaches more than one step's jobs, and is not applied again when it is repeated", async () => {
    const belfry = await stocked();
    const jobs = Object.fromEntries(Array.from({ length: 110 }, (_, n) => [`job${n}`, { script: "note" }]));
    await belfry.post("/import", { manifest: { version: 1, jobs } });
    expect((await belfry.refusal("POST", "/job-actions", { filter: { label: [] }, action: "disable" })).code).toBe(
      "empty-filter",
    );
    const request = [{ all: true, action: "disable" }, { "idempotency-key": "k" }] as const;
    expect(await act(belfry, ...request)).toMatchObject({ count: 110, complete: true });
    await belfry.post("/jobs/job7/enable");
    expect((await act(belfry, ...request)).count).toBe(110);
    expect(await namesIn(belfry, "state=enabled")).toEqual(["JOB7"]);
  });

  test("runs and deletes, and is refused whole if the caller may not change one", async () => {
    const belfry = await stocked();
    await belfry.patch("/scripts/fail", { publicRead: true });
    await belfry.patch("/scripts/note", { public: true });
    await belfry.put("/jobs/a", { script: "note" });
    await belfry.put("/jobs/b", { script: "fail" });
    const user = await belfry.user("user");
    expect((await user.refusal("POST", "/job-actions", { all: true, action: "delete" })).status).toBe(403);
    expect((await user.refusal("POST", "/job-actions", { filter: { names: ["aa"] }, action: "run" })).detail).toContain(
      "mean A?",
    );
    await act(user, { filter: { names: ["a"] }, action: "run", reason: "After the outage" });
    expect((await belfry.get("/tasks?series=a")).items[0].comment).toBe("After the outage");
    expect((await jobOf(belfry, "a")).runs).toBe(1);
    await act(belfry, { filter: { search: "b" }, action: "delete" });
    expect(await namesIn(belfry)).toEqual(["A"]);
  });
});
