import { describe, expect, test } from "vitest";
import { DAILY_AT_7, historyOf, inSteps, jobOf, labelled, logOf, short, signal, stocked, tasksOf } from "./stocked.js";

const PARAMETERS = [
  { name: "label", default: "TO_CHAR(TRUNC(SYSDATE)-1, 'MM-DD')" },
  { name: "times", type: "number" },
];
const THURSDAY = "2027-01-07T07:00:00Z";

/** LOAD has failed on Thursday, and CHECK and REPORT follow it in a row. `label` is the day that a task loads. */
async function afterFailure(load: object = {}, followers: object = {}) {
  const belfry = await stocked();
  for (const name of ["fail", "note", "crash"]) await belfry.script(name, { parameters: PARAMETERS });
  await belfry.put("/jobs/load", { script: "fail", schedule: DAILY_AT_7, parameters: { times: 1 }, ...load });
  await belfry.put("/jobs/check", { script: "note", flow: { after: ["load"], ...followers }, ...labelled("check") });
  await belfry.put("/jobs/report", { script: "note", flow: { after: ["check"], ...followers }, ...labelled("report") });
  await belfry.moveTo(THURSDAY);
  const [[first], [check], [report]] = [
    await tasksOf(belfry, "load"),
    await tasksOf(belfry, "check"),
    await tasksOf(belfry, "report"),
  ];
  return { belfry, load: first, check, report };
}

describe("the business date", () => {
  test("outlasts a restart at another time, for the followers too, and orders the history", async () => {
    const { belfry, load, check } = await afterFailure();
    await belfry.post(`/tasks/${load.id}/restart`, { at: "2027-01-09T01:00" });
    await belfry.post("/jobs/load/disable");
    await belfry.moveTo("2027-01-09T01:00Z");
    expect(belfry.stage.labels).toEqual(["01-06", "01-06", "check", "report"]);
    expect(await belfry.task(load)).toMatchObject({ asOf: THURSDAY, scheduledAt: "2027-01-09T01:00:00Z" });
    expect((await belfry.task(check)).asOf).toBe(THURSDAY);
    expect(await historyOf(belfry, "load")).toEqual(["01-07T07:00 finished", "01-08T07:00 held"]);
  });

  test.each([
    ["moved to another day", (api, id) => api.patch(`/tasks/${id}`, { movedTo: "2027-01-08T03:00" }), "20h"],
    ["restarted, which means now", (api) => api.post("/tasks/load/restart"), "0s"],
  ])("outlasts a retry that is %s", async (_, act, wait) => {
    const { belfry, load } = await afterFailure({ retry: { attempts: 1, delay: "3d" } });
    await act(belfry, load.id);
    await belfry.advance(wait);
    expect(await belfry.task(load)).toMatchObject({ status: "finished", attempt: 2, asOf: THURSDAY });
    expect(belfry.stage.labels.slice(0, 2)).toEqual(["01-06", "01-06"]);
  });

  test("a kill gives up a retry, and the job goes on", async () => {
    const { belfry } = await afterFailure({ retry: { attempts: 1, delay: "3d" } });
    expect((await belfry.task("load")).awaitsRetry).toBe(true);
    expect((await belfry.post("/tasks/load/kill")).awaitsRetry).toBe(false);
    expect(await historyOf(belfry, "load")).toEqual(["01-07T07:00 killed", "01-08T07:00 scheduled"]);
  });

  test("can be chosen for a run, with the followers, and children take it over", async () => {
    const { belfry } = await afterFailure({ script: "parent", parameters: { label: '[{"script":"note"}]' } });
    const request = { asOf: "2026-12-01", followers: true };
    const { items } = await belfry.post("/jobs/load/run", { ...request, dryRun: true });
    expect(items.map(({ series, asOf }) => `${series} ${short(asOf)}`)).toEqual([
      "LOAD 12-01T00:00",
      "CHECK 12-01T00:00",
      "REPORT 12-01T00:00",
    ]);
    await belfry.post("/jobs/load/run", request);
    await belfry.idle();
    expect(belfry.stage.labels.slice(3)).toEqual(["11-30", "check", "report"]);
    expect(await historyOf(belfry, "report")).toEqual([
      "12-01T00:00 finished",
      "01-07T07:00 finished",
      "01-08T07:00 scheduled",
    ]);
  });
});

describe("a restart", () => {
  test("with new values runs the followers again, shows each attempt's values, and leaves the job alone", async () => {
    const { belfry, load, check, report } = await afterFailure();
    const change = { parameters: { label: "right" } };
    const { items } = await belfry.post("/tasks/load/restart", { ...change, dryRun: true });
    expect(items.map(({ id }) => id)).toEqual([load.id, check.id, report.id]);
    expect((await belfry.refusal("POST", "/tasks/load/restart", { parameters: { times: "x" } })).status).toBe(400);
    expect(await belfry.task(load)).toEqual(load);

    expect((await belfry.post("/tasks/load/restart", change)).warnings).toEqual([]);
    expect(await belfry.task(load)).toMatchObject({ ...change, attempts: [{ status: "error", ...labelled("01-06") }] });
    expect(belfry.stage.labels).toEqual(["01-06", "right", "check", "report"]);
    expect((await belfry.task("load")).parameters.label).toBe("01-07");
  });

  test("of a follower warns if its predecessor has not succeeded, and runs it", async () => {
    const { belfry, check } = await afterFailure();
    expect((await belfry.post("/tasks/check/restart")).id).toBe(check.id);
    await belfry.idle();
    const { warnings } = await belfry.post(`/tasks/${check.id}/restart`, { dryRun: true });
    expect(warnings).toMatchObject([{ detail: expect.stringMatching(/^It follows LOAD .* error/) }]);
    expect((await belfry.task(check)).status).toBe("finished");
  });

  test.each([
    [true, 1],
    [false, 3],
  ])("of many runs them in the order of their flow, with flow.restart %s", async (restart, count) => {
    const { belfry, load, check, report } = await afterFailure({}, { restart });
    const reply = await belfry.post("/task-actions", { ids: [report.id, check.id, load.id], action: "restart" });
    await belfry.idle();
    expect([reply.count, belfry.stage.labels]).toEqual([count, ["01-06", "01-06", "check", "report"]]);
  });

  test("of many finds a root through a task that is not selected, and takes a filter", async () => {
    const { belfry, load, report } = await afterFailure();
    const dryRun = { action: "restart", dryRun: true };
    expect((await belfry.post("/task-actions", { ...dryRun, ids: [report.id, load.id] })).items).toEqual([load.id]);
    expect((await belfry.post("/task-actions", { ...dryRun, filter: { status: "error" } })).items).toEqual([load.id]);
    expect((await belfry.refusal("POST", "/task-actions", { ...dryRun, filter: {} })).code).toBe("empty-filter");
  });

  test("and output by name mean the last run that started", async () => {
    const { belfry, load } = await afterFailure();
    expect(await belfry.output({ id: "load" })).toEqual(await belfry.output(load));
    expect(await belfry.output(load)).not.toEqual([]);
  });
});

describe("a cause", () => {
  test("is the root of the failure, and acknowledging it covers the tasks that it ended", async () => {
    const { belfry, load, check, report } = await afterFailure();
    const knockOn = { cause: load.id, error: { message: "Not run, because LOAD failed." } };
    expect([load, check, report]).toMatchObject([{ cause: null }, knockOn, knockOn]);
    const open = async () => (await belfry.get("/tasks?status=error&acknowledged=false")).items.length;
    expect(await open()).toBe(3);
    expect((await belfry.post("/tasks/load/acknowledge", { note: "Known" })).acknowledged).toMatchObject({
      by: "ADMIN",
      note: "Known",
    });
    await belfry.idle();
    expect(await open()).toBe(0);
    expect((await belfry.refusal("POST", `/tasks/${(await belfry.task("load")).id}/acknowledge`)).status).toBe(409);
    await belfry.post("/tasks/load/restart");
    expect([await belfry.task(load), await belfry.task(check)]).toMatchObject([
      { acknowledged: null },
      { cause: null },
    ]);
  });

  test("of a chain is its step that failed, and of a child its parent that was killed", async () => {
    const belfry = await stocked();
    const rules = [
      { when: "TRUE", do: "START a" },
      { when: "a FAILED", do: "END 1" },
    ];
    await belfry.put("/scripts/chain", { program: { type: "chain", steps: { a: { script: "fail" } }, rules } });
    const chain = await belfry.submit("chain");
    expect(chain).toMatchObject({ status: "error", cause: chain.steps[0].taskId });
    const parent = await belfry.submit("parent", { name: "job", ...labelled('[{"script":"note","hold":true}]') });
    await signal(belfry, parent, "kill");
    expect((await belfry.get(`/tasks?parent=${parent.id}`)).items).toMatchObject([
      { cause: parent.id, error: { message: "Its parent JOB was stopped" } },
    ]);
  });
});

describe("resolving by hand", () => {
  const CHECKED = { status: "finished", note: "The payments are in the ledger" };

  test("keeps the real outcome, corrects the job, and lets the followers run", async () => {
    const { belfry, load } = await afterFailure({ script: "crash", maxFailures: 1 }, { restart: false });
    expect(await jobOf(belfry, "load")).toMatchObject({ state: "broken", failures: 1 });
    expect(
      (await belfry.refusal("POST", "/tasks/load/resolve", { status: "finished", note: " " })).fields[0].path,
    ).toBe("note");
    for (const _ of [1, 2]) await belfry.post(`/tasks/${load.id}/resolve`, CHECKED);
    expect(await belfry.task(load)).toMatchObject({
      ...{ status: "finished", attempt: 1, error: null, attempts: [{ attempt: 1, status: "unknown" }] },
      resolution: { by: "ADMIN", note: CHECKED.note },
    });
    expect(await jobOf(belfry, "load")).toMatchObject({
      ...{ state: "enabled", runs: 1, failures: 0, failuresInARow: 0 },
      ...{ lastRun: { status: "finished" }, nextRunAt: "2027-01-08T07:00:00Z" },
    });
    expect(belfry.stage.labels).toEqual(["01-06", "check", "report"]);
    expect(await logOf(belfry, "type=task.resolved")).toMatchObject([
      { by: "ADMIN", before: { status: "unknown" }, after: CHECKED },
    ]);
  });

  test("does not run a follower again that has run", async () => {
    const { belfry } = await afterFailure({}, { onError: "activate" });
    await belfry.post("/tasks/load/resolve", CHECKED);
    await belfry.idle();
    expect(belfry.stage.labels).toEqual(["01-06", "check", "report"]);
  });

  test("ends the wait for a recovery, and the job goes on", async () => {
    const { belfry, load } = await afterFailure({ script: "crash", recover: { delay: "1h" } });
    await belfry.post("/tasks/load/resolve", CHECKED);
    await belfry.advance("1h");
    expect([belfry.stage.visitsOf(load.id).length, await jobOf(belfry, "load")]).toMatchObject([
      1,
      { runs: 1, failures: 0 },
    ]);
    expect(await historyOf(belfry, "report")).toEqual(["01-07T07:00 finished", "01-08T07:00 scheduled"]);
  });

  test("an old success as an error counts a failure, and a restart then lists the attempt once", async () => {
    const { belfry, load } = await afterFailure({ script: "note" });
    await inSteps(belfry, "1d", 1);
    await belfry.post(`/tasks/${load.id}/resolve`, { status: "error", note: "Wrong rates" });
    expect(await jobOf(belfry, "load")).toMatchObject({
      runs: 2,
      failures: 1,
      failuresInARow: 0,
      lastRun: { status: "finished" },
    });
    await belfry.post(`/tasks/${load.id}/restart`);
    expect(await belfry.task(load)).toMatchObject({ attempt: 2, resolution: null, attempts: [{ status: "finished" }] });
  });

  test("is refused while the task runs", async () => {
    const belfry = await stocked();
    expect((await belfry.refusal("POST", `/tasks/${(await belfry.submit("gate")).id}/resolve`, CHECKED)).status).toBe(
      409,
    );
  });
});

describe("after an earlier date has been run", () => {
  test("by a backfill, the name still means the run that failed", async () => {
    const { belfry, load } = await afterFailure();
    await belfry.patch("/jobs/load", { script: "note" });
    await belfry.advance("1s");
    await belfry.post("/jobs/load/backfill", { from: "2027-01-01", to: "2027-01-02" });
    await belfry.idle();
    expect((await belfry.post("/tasks/load/restart", { dryRun: true })).items[0].id).toBe(load.id);
  });

  test("by hand, the job still shows the failure, and a restart by name warns", async () => {
    const { belfry, load } = await afterFailure();
    await belfry.advance("1s");
    await belfry.post("/jobs/load/run", { asOf: "2027-01-01", parameters: { times: 0 } });
    expect((await jobOf(belfry, "load")).lastRun.id).toBe(load.id);
    expect((await belfry.post("/tasks/load/restart", { dryRun: true })).warnings).toEqual([
      { code: "other-run-failed", detail: expect.stringContaining(load.id) },
    ]);
  });
});

test("a restart warns of a follower whose job is disabled", async () => {
  const { belfry } = await afterFailure();
  await belfry.post("/jobs/report/disable");
  expect((await belfry.post("/tasks/load/restart", { dryRun: true })).warnings).toEqual([
    { code: "follower-disabled", detail: expect.stringContaining("REPORT is disabled") },
  ]);
});

test("a follower that waits names its predecessor's job", async () => {
  const { belfry } = await afterFailure();
  expect((await belfry.task("check")).waitingFor.detail).toMatch(/^Task \w+ of LOAD has not ended$/);
});
