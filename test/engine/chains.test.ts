import { describe, expect, test } from "vitest";
import { world } from "../support/world.js";

const rules = (...pairs) => pairs.map(([when, action]) => ({ when, do: action }));
const step = (script, label, more = {}) => ({ script, parameters: { label }, ...more });

async function withChain(steps, chainRules, more = {}) {
  const belfry = await world();
  for (const name of ["note", "gate", "fail"]) await belfry.script(name);
  const define = (name, program, rest = {}) =>
    belfry.put(`/scripts/${name}`, { program: { type: "chain", ...program }, ...rest });
  await define("chain", { steps, rules: chainRules, ...more });
  const states = async (task) =>
    Object.fromEntries((await belfry.task(task)).steps.map(({ name, state }) => [name, state]));
  const taskOf = async (task, name) => ({
    id: (await belfry.task(task)).steps.find((each) => each.name === name).taskId,
  });
  return { belfry, define, states, taskOf };
}

const inOrder = rules(["TRUE", "START a"], ["a SUCCEEDED", "START b"], ["b SUCCEEDED", "END"]);

describe("Oracle's examples", () => {
  test("28-13: one step, then two side by side", async () => {
    const { belfry, states, taskOf } = await withChain(
      { step1: step("note", "1"), step2: step("gate", "2"), step3: step("gate", "3") },
      rules(
        ["TRUE", "START step1"],
        ["step1 COMPLETED", "Start step2, step3"],
        ["step2 COMPLETED AND step3 COMPLETED", "END"],
      ),
    );
    const task = await belfry.submit("chain");
    expect(await states(task)).toEqual({ STEP1: "SUCCEEDED", STEP2: "RUNNING", STEP3: "RUNNING" });
    expect(task.waitingFor).toEqual({ reason: "children", detail: "STEP2 is RUNNING, STEP3 is RUNNING" });
    await belfry.cue(await taskOf(task, "STEP2"));
    await belfry.cue(await taskOf(task, "STEP3"), "fail");
    expect(await belfry.statuses(task)).toEqual(["finished"]);
    expect((await belfry.get(`/tasks?parent=${task.id}`)).items).toHaveLength(3);
    expect((await belfry.output(task)).join("\n")).toMatch(/STEP3: FAILED, code 1/);
  });

  test.each([
    ["note", ["1", "2"]],
    ["fail", ["1", "3"]],
  ])("28-14: after a first step that runs %s, the steps are %j", async (first, labels) => {
    const { belfry } = await withChain(
      { step1: step(first, "1"), step2: step("note", "2"), step3: step("note", "3") },
      rules(
        ["TRUE", "START step1"],
        ["step1 SUCCEEDED", "Start step2"],
        ["step1 COMPLETED AND step1 NOT SUCCEEDED", "Start step3"],
        ["step2 COMPLETED OR step3 COMPLETED", "END"],
      ),
    );
    expect((await belfry.submit("chain")).status).toBe("finished");
    expect(belfry.stage.labels).toEqual(labels);
  });
});

test("END with a code fails the chain with that code", async () => {
  const { belfry } = await withChain(
    { a: step("fail", "a") },
    rules(["1=1", "START a"], [":a.state = 'FAILED'", "END 20100"]),
  );
  expect(await belfry.submit("chain")).toMatchObject({ status: "error", error: { code: "20100" } });
});

test("AFTER starts a step on its second, and STOP kills one", async () => {
  const { belfry, states } = await withChain(
    { slow: step("gate", "slow"), guard: step("note", "guard") },
    rules(
      ["TRUE", "START slow"],
      ["TRUE", "AFTER 00:00:30 START guard"],
      ["guard SUCCEEDED", "STOP slow"],
      ["slow STOPPED", "END"],
    ),
  );
  const task = await belfry.submit("chain");
  await belfry.advance("29s");
  expect(await states(task)).toEqual({ SLOW: "RUNNING", GUARD: "SCHEDULED" });
  await belfry.advance("1s");
  await belfry.advance("1s");
  await belfry.until(async () => (await belfry.get(`/tasks/${task.id}`)).status === "finished");
  expect(await states(task)).toEqual({ SLOW: "STOPPED", GUARD: "SUCCEEDED" });
});

test("a chain in a queue of one does not wait for its own slot, and its steps get its parameters", async () => {
  const { belfry, define } = await withChain({ a: step("note", "a"), b: step("note", "b") }, inOrder);
  await belfry.put("/queues/one", { limit: 1 });
  await define(
    "outer",
    { steps: { a: { script: "chain" }, b: { script: "note" } }, rules: inOrder },
    { parameters: [{ name: "LABEL" }] },
  );
  expect((await belfry.submit("outer", { queue: "one", parameters: { label: "handed down" } })).status).toBe(
    "finished",
  );
  expect(belfry.stage.labels).toEqual(["a", "b", "handed down"]);
});

describe("a stalled chain", () => {
  const stalled = async () => {
    const setup = await withChain(
      { a: step("fail", "a", { parameters: { label: "a", times: 1 } }), b: step("note", "b") },
      inOrder,
    );
    const task = await setup.belfry.submit("chain");
    expect(task.waitingFor).toMatchObject({ reason: "stalled", detail: expect.stringMatching(/A/) });
    return { ...setup, task };
  };

  test("raises one event, and goes on when its step is set to succeeded", async () => {
    const { belfry, task } = await stalled();
    await belfry.advance("5m");
    expect(belfry.events(task).filter(({ type }) => type === "task.stalled")).toHaveLength(1);
    await belfry.patch(`/tasks/${task.id}/steps/a`, { state: "SUCCEEDED" });
    expect(await belfry.statuses(task)).toEqual(["finished"]);
  });

  test("goes on when its rules are fixed", async () => {
    const { belfry, task } = await stalled();
    await belfry.patch("/scripts/chain", {
      program: { rules: [...inOrder, { when: "a FAILED", do: "END a.error_code" }] },
    });
    expect(await belfry.task(task)).toMatchObject({ status: "error", error: { code: "1" } });
  });

  test("runs a step again on request", async () => {
    const { belfry, task } = await stalled();
    await belfry.patch(`/tasks/${task.id}/steps/A`, { state: "RUNNING" });
    await belfry.idle();
    expect(belfry.stage.labels).toEqual(["a", "a"]);
  });

  test("goes on when the task of its failed step is restarted", async () => {
    const { belfry, task, taskOf } = await stalled();
    await belfry.post(`/tasks/${(await taskOf(task, "A")).id}/restart`);
    expect([await belfry.statuses(task), belfry.stage.labels]).toEqual([["finished"], ["a", "a", "b"]]);
  });

  test("stalls the chain that it is a step of", async () => {
    const { belfry, define, states, taskOf } = await stalled();
    await define("outer", { steps: { a: { script: "chain" }, b: step("note", "after") }, rules: inOrder });
    const outer = await belfry.submit("outer");
    expect([outer.waitingFor.reason, (await states(outer)).A]).toEqual(["stalled", "STALLED"]);
    await belfry.patch(`/tasks/${(await taskOf(outer, "A")).id}/steps/a`, { state: "SUCCEEDED" });
    expect(await belfry.statuses(outer)).toEqual(["finished"]);
  });
});

test("a skipped step does not run, and a paused one holds up those after it", async () => {
  const { belfry, states } = await withChain(
    { a: step("note", "a", { pause: true }), b: step("note", "b", { skip: true }) },
    inOrder,
  );
  const task = await belfry.submit("chain");
  expect(await states(task)).toEqual({ A: "PAUSED", B: "NOT_STARTED" });
  await belfry.patch(`/tasks/${task.id}/steps/a`, { pause: false });
  expect(await belfry.statuses(task)).toEqual(["finished"]);
  expect(belfry.stage.labels).toEqual(["a"]);
});

test.each([
  [{}, ["a", "b", "a", "b"]],
  [{ keepSucceeded: true }, ["a", "b", "b"]],
  [{ fromStep: "a" }, ["a", "b", "a", "b"]],
])("a restart with %j runs %j", async (how, labels) => {
  const { belfry } = await withChain({ a: step("note", "a"), b: step("fail", "b") }, [
    ...inOrder,
    { when: "b FAILED", do: "END 1" },
  ]);
  const task = await belfry.submit("chain");
  await belfry.post(`/tasks/${task.id}/restart`, how);
  expect(await belfry.task(task)).toMatchObject({ status: "error", attempt: 2 });
  expect(belfry.stage.labels).toEqual(labels);
});

test("killing a chain kills its steps and starts no more", async () => {
  const { belfry, taskOf } = await withChain(
    { a: step("gate", "a"), b: step("note", "b") },
    rules(["TRUE", "START a"], ["a COMPLETED", "START b"]),
  );
  const task = await belfry.submit("chain");
  const child = await taskOf(task, "A");
  await belfry.post(`/tasks/${task.id}/kill`);
  await belfry.advance("1s");
  await belfry.until(async () => (await belfry.get(`/tasks/${child.id}`)).status === "killed");
  expect([await belfry.statuses(task), belfry.stage.labels]).toEqual([["killed"], ["a"]]);
});

test("a step that an operator set to failed stays so, though its task finished", async () => {
  const { belfry, states } = await withChain({ a: step("note", "a", { pause: true }), b: step("note", "b") }, inOrder);
  const task = await belfry.submit("chain");
  await belfry.patch(`/tasks/${task.id}/steps/a`, { state: "FAILED", pause: false });
  expect(await states(task)).toEqual({ A: "FAILED", B: "NOT_STARTED" });
});

test("a step whose task is deleted before it has run is stopped", async () => {
  const { belfry, taskOf } = await withChain(
    { a: step("note", "a") },
    rules(["TRUE", "START a"], ["a STOPPED", "END 4"]),
  );
  await belfry.patch("/scripts/note", { disabled: true });
  const task = await belfry.submit("chain");
  await belfry.delete(`/tasks/${(await taskOf(task, "A")).id}`);
  expect(await belfry.task(task)).toMatchObject({ status: "error", error: { code: "4" } });
});

test("a step's retries are one run of it; a chain's retry and its next date begin from the top", async () => {
  const a = step("fail", "a", { parameters: { label: "a", times: 1 }, retry: { attempts: 1, delay: "0s" } });
  const { belfry } = await withChain({ a }, rules(["TRUE", "START a"], ["a SUCCEEDED", "END 5"]));
  const task = await belfry.submit("chain", {
    retry: { attempts: 1, delay: "0s" },
    schedule: { every: "1h", maxRuns: 2 },
  });
  expect(belfry.stage.visits).toHaveLength(4);
  await belfry.advance("1h");
  expect(await belfry.series(task)).toMatchObject(Array(2).fill({ status: "error", attempt: 2, error: { code: "5" } }));
  expect(belfry.stage.visits).toHaveLength(8);
});

test("50 steps start side by side, at a cost in reads that grows with their number and not its square", async () => {
  const names = Array.from({ length: 50 }, (_, n) => `s${n}`);
  const steps = Object.fromEntries(names.map((name) => [name, { script: "note" }]));
  const { belfry } = await withChain(steps, rules(["TRUE", `START ${names}`]));
  await belfry.put("/queues/closed", { open: false });
  await belfry.patch("/scripts/note", { queue: "closed" });
  const task = await belfry.submit("chain");
  expect(new Set(task.steps.map(({ taskId }) => taskId)).size).toBe(50);
  const keys = belfry.calls.flatMap(({ action, input }) =>
    action === "BatchGetItem" ? Object.values(input.RequestItems).flatMap(({ Keys }) => Keys) : (input.Key ?? []),
  );
  expect(keys.length).toBeLessThan(50 * 30);
});

test("a hidden value reaches only a step that hides it too", async () => {
  const { belfry, define } = await withChain({ a: step("note", "a"), b: step("note", "b") }, inOrder);
  const hidden = { parameters: [{ name: "label", hidden: true }] };
  await belfry.script("note", hidden, "discreet");
  await belfry.script("note", { parameters: [{ name: "label", mandatory: true }] }, "needy");
  const program = (b) => ({ steps: { a: { script: "discreet" }, b: { script: b } }, rules: inOrder });
  const needy = { program: { type: "chain", ...program("needy") }, ...hidden };
  expect((await belfry.refusal("PUT", "/scripts/keyed", needy)).detail).toMatch(/label/i);
  await define("keyed", program("note"), hidden);
  expect((await belfry.submit("keyed", { parameters: { label: "open-sesame" } })).status).toBe("finished");
  expect(belfry.stage.labels.map((label) => label === "open-sesame")).toEqual([true, false]);
  expect(JSON.stringify([await belfry.items(), belfry.events()])).not.toContain("open-sesame");
});

test("a step that cannot be submitted fails, with the reason", async () => {
  const { belfry } = await withChain({ a: step("note", "a") }, rules(["TRUE", "START a"], ["a FAILED", "END 9"]));
  await belfry.patch("/scripts/note", { blocked: true });
  expect(await belfry.submit("chain")).toMatchObject({
    status: "error",
    steps: [{ state: "FAILED", fault: "Script ADMIN.NOTE is blocked." }],
  });
});

describe("an event step", () => {
  const awaited = { event: { pattern: { source: ["bank"] }, condition: "detail.day = 'mon'" }, timeout: "1h" };
  const waiting = () =>
    withChain({ a: awaited, b: step("note", "b") }, [...inOrder, { when: "a FAILED", do: "END 7" }]);

  test("succeeds when its event arrives", async () => {
    const { belfry } = await waiting();
    const task = await belfry.submit("chain");
    await belfry.post("/events", { source: "bank", type: "statement", detail: { day: "sun" } });
    expect(await belfry.statuses(task)).toEqual(["suspended"]);
    await belfry.post("/events", { source: "bank", type: "statement", detail: { day: "mon" } });
    expect(await belfry.statuses(task)).toEqual(["finished"]);
  });

  test("does not take the event that an earlier step took, when that is delivered again", async () => {
    const { belfry, states } = await withChain({ a: awaited, b: awaited }, inOrder);
    const task = await belfry.submit("chain");
    const event = { id: "one", source: "bank", "detail-type": "statement", detail: { day: "mon" } };
    for (let delivery = 0; delivery < 2; delivery++) {
      await belfry.cloud.invoke("events", event);
      expect(await states(task)).toEqual({ A: "SUCCEEDED", B: "RUNNING" });
    }
  });

  test("fails at its timeout", async () => {
    const { belfry } = await waiting();
    const task = await belfry.submit("chain");
    await belfry.advance("1h");
    expect(await belfry.task(task)).toMatchObject({ status: "error", error: { code: "7" } });
  });
});

test("a faulty chain is refused when it is defined, and a step's script cannot be deleted", async () => {
  const { belfry, define } = await withChain({ a: step("note", "a"), b: step("note", "b") }, inOrder);
  await define("outer", { steps: { a: { script: "chain" }, b: { script: "note" } }, rules: inOrder });
  const refusal = (steps, chainRules = inOrder) =>
    belfry.refusal("PUT", "/scripts/chain", { program: { type: "chain", steps, rules: chainRules } });
  const b = { script: "note" };
  expect((await refusal({ a: b, b }, rules(["TRUE", "START nobody"]))).detail).toMatch(/nobody/i);
  expect((await refusal({ a: { script: "chain" }, b })).code).toBe("chain-cycle");
  expect((await refusal({ a: { script: "outer" }, b })).code).toBe("chain-cycle");
  expect((await refusal({ a: { script: "missing" }, b })).code).toBe("OSC-10008");
  expect((await belfry.refusal("DELETE", "/scripts/note")).code).toBe("OSC-10026");
});
