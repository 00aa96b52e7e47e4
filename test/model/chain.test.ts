import fc from "fast-check";
import { describe, expect, it } from "vitest";
import {
  alterStep,
  awaitedSteps,
  beginChain,
  chainTimer,
  checkChain,
  errorNumberOf,
  evaluateChain,
  receiveEvent,
  type SeenChild,
} from "../../shared/model/chain/index.js";
import type { Chain, Step, StepChange } from "../../shared/model/definitions/chain.js";
import type { Status } from "../../shared/model/task/status.js";

const T0 = Date.parse("2030-01-31T08:00:00Z");
const MINUTE = 60_000;
const script = { script: "WORK" };
const event = { event: { pattern: { source: ["shop"] } } };

/** Rules are written "condition -> action". */
function chainOf(rules: string[], steps: Record<string, Step> = {}, more: Partial<Chain> = {}): Chain {
  const parsed = rules.map((rule) => rule.split(" -> ")).map(([when = "", action = ""]) => ({ when, do: action }));
  return { type: "chain", steps: { a: script, b: script, c: script, ...steps }, rules: parsed, ...more };
}

class Run {
  now = T0;
  state;

  constructor(public chain: Chain) {
    checkChain(chain);
    this.state = beginChain(chain);
    this.see();
  }

  /** Every evaluation is also checked to be plain JSON, to leave its input alone, and to be final. */
  see(seen: Record<string, SeenChild> = {}) {
    const [at, before] = [{ now: this.now, zone: "Europe/Berlin" }, structuredClone(this.state)];
    const next = evaluateChain(this.chain, this.state, seen, at);
    expect(this.state).toStrictEqual(before);
    expect(evaluateChain(this.chain, JSON.parse(JSON.stringify(next)), seen, at)).toStrictEqual(next);
    expect(next.evaluateAt).toBe(chainTimer(this.chain, next));
    this.state = next;
    return this;
  }

  end(name: string, status: Status = "finished", code?: string) {
    return this.see({ [name]: { status, error: code === undefined ? undefined : { code, message: "" } } });
  }

  wait(ms: number) {
    this.now += ms;
    return this.see();
  }

  alter(name: string, change: StepChange) {
    this.state = alterStep(this.state, name, change, this.now);
    return this.see();
  }

  restart(keep?: Parameters<typeof beginChain>[2]) {
    this.state = beginChain(this.chain, this.state, keep);
    return this.see();
  }

  get states() {
    return Object.values(this.state.steps)
      .map(({ state }) => state)
      .join(" ");
  }
}

const run = (...args: Parameters<typeof chainOf>) => new Run(chainOf(...args));
const IN_A_ROW = ["TRUE -> START a", "a SUCCEEDED -> START b", "b SUCCEEDED -> START c", "c SUCCEEDED -> END"];
const FORK = ["TRUE -> START a", "a COMPLETED -> Start b, c", "b COMPLETED AND c COMPLETED -> END"];
const BRANCH = [
  "TRUE -> START a",
  "a SUCCEEDED -> Start b",
  "a COMPLETED AND a NOT SUCCEEDED -> Start c",
  "b COMPLETED OR c COMPLETED -> END",
];

describe("a chain", () => {
  it("runs two steps side by side after the first, as Oracle's example 28-13 does", () => {
    const chain = run(FORK);
    expect(chain.states).toBe("RUNNING NOT_STARTED NOT_STARTED");
    expect(chain.end("A", "error").states).toBe("FAILED RUNNING RUNNING");
    expect(chain.end("C").state.end).toBeUndefined();
    expect(chain.end("B").state.end).toEqual({ code: 0 });
  });

  it.each<[Status, string]>([
    ["finished", "SUCCEEDED RUNNING NOT_STARTED"],
    ["passed", "SUCCEEDED RUNNING NOT_STARTED"],
    ["error", "FAILED NOT_STARTED RUNNING"],
    ["unknown", "FAILED NOT_STARTED RUNNING"],
    ["killed", "STOPPED NOT_STARTED RUNNING"],
    ["suspended", "RUNNING NOT_STARTED NOT_STARTED"],
  ])("branches on a first step that is %s, as example 28-14 does", (status, states) => {
    expect(run(BRANCH).end("A", status).states).toBe(states);
  });

  it.each([
    ["a NOT SUCCEEDED", true],
    ["NOT (a SUCCEEDED)", true],
    ["a not\n failed", false],
    ['"A" FAILED AND b NOT COMPLETED', true],
    ["a ERROR_CODE=20100", true],
    ["a ERROR_CODE != 20100", false],
    ["a ERROR_CODE IN (1, 20100)", true],
    ["a ERROR_CODE NOT IN (1, 2)", true],
    ["a STOPPED OR a FAILED AND (FALSE OR a ERROR_CODE >= 20101)", false],
    [":a.state = 'FAILED' AND :A.error_code BETWEEN 20000 AND 20999", true],
    [":a.completed = 'TRUE' AND 'a FAILED' = 'a ' || :a.state", true],
    [":a.duration > INTERVAL '4' MINUTE", true],
    [":a.end_date - :a.start_date > INTERVAL '5' MINUTE", false],
    ["TO_CHAR(:a.end_date, 'HH24:MI') = '09:05'", true],
  ])("weighs %j only once the step has failed, as %s", (condition, fires) => {
    const chain = run(["1=1 -> START a", `${condition} -> START b`]).wait(5 * MINUTE);
    expect(chain.state.steps.B?.state).toBe("NOT_STARTED");
    expect(chain.end("A", "error", "ORA-20100").state.steps.B?.state).toBe(fires ? "RUNNING" : "NOT_STARTED");
  });

  it("takes keywords as the names of steps", () => {
    const rules = ["TRUE -> START end, failed", "end SUCCEEDED AND failed NOT FAILED -> END end.error_code"];
    expect(run(rules, { end: script, failed: script }).end("END").end("FAILED").state.end).toEqual({ code: 0 });
  });

  it("knows failures by positive numbers", () => {
    const codes = ["ORA-20100", "-20100", "ORA-00600", "3", "0", "SIGKILL", "P0001", "timeout"];
    expect(codes.map((code) => errorNumberOf({ code, message: "" }))).toEqual([20100, 20100, 600, 3, 1, 1, 1, 1]);
  });

  it("starts a step AFTER its delay, unless it is stopped first", () => {
    const chain = run(["TRUE -> START a", "TRUE -> AFTER 01:10:05 START b, c", "a FAILED -> STOP c"]);
    expect(chain.state.evaluateAt).toBe(T0 + 4_205_000);
    expect(chain.end("A", "error").wait(4_204_999).states).toBe("FAILED SCHEDULED STOPPED");
    expect(chain.wait(1).states).toBe("FAILED RUNNING STOPPED");
  });

  it("keeps the code of the first END while it waits for running steps to stop", () => {
    const chain = run([
      "TRUE -> START a, b",
      "b STOPPED -> END 9",
      "a FAILED -> END a.error_code",
      "a FAILED -> END 7",
      "a FAILED -> START c",
    ]);
    expect(chain.end("A", "error", "20").state).toMatchObject({ steps: { B: { state: "RUNNING", stop: true } } });
    expect(chain.state.end).toBeUndefined();
    expect(chain.end("B", "killed").state.end).toEqual({ code: 20 });
    expect(chain.states).toBe("FAILED STOPPED NOT_STARTED");
  });

  it("does not wait for a step that was started and stopped in one evaluation", () => {
    expect(run(["TRUE -> START a, b", "a SUCCEEDED -> END"], { a: { ...script, skip: true } }).state.end).toEqual({
      code: 0,
    });
  });

  it("skips, and pauses before and after a step, without stalling", () => {
    const chain = run(IN_A_ROW, { a: { ...script, skip: true }, b: { ...script, pauseBefore: true, pause: true } });
    expect(chain.state.steps.A).toMatchObject({ state: "SUCCEEDED", skipped: true, round: 0 });
    expect([chain.states, chain.state.stalled]).toEqual(["SUCCEEDED PAUSED NOT_STARTED", undefined]);
    expect(chain.alter("b", { pauseBefore: false }).states).toBe("SUCCEEDED RUNNING NOT_STARTED");
    expect(chain.end("B").states).toBe("SUCCEEDED PAUSED NOT_STARTED");
    expect(chain.alter("b", { pause: false }).states).toBe("SUCCEEDED SUCCEEDED RUNNING");
  });

  it("waits for an event until the timeout", () => {
    const chain = run(IN_A_ROW, { a: { ...event, timeout: "10m" } });
    expect(awaitedSteps(chain.chain, chain.state)).toEqual([{ name: "A", round: 1, since: T0, filter: event.event }]);
    expect(chain.state.evaluateAt).toBe(T0 + 10 * MINUTE);
    const heard = receiveEvent(chain.chain, chain.state, "a", T0 + MINUTE);
    expect(heard).toMatchObject({ steps: { A: { state: "SUCCEEDED" } }, evaluateAt: T0 + MINUTE });
    expect(receiveEvent(chain.chain, heard, "a", T0 + 2 * MINUTE)).toBe(heard);
    expect(receiveEvent(chain.chain, chain.state, "a", T0 + 10 * MINUTE)).toBe(chain.state);
    expect(chain.wait(10 * MINUTE).state.steps.A).toMatchObject({ state: "FAILED", errorCode: 1 });
  });

  it("weighs rules on the clock of its zone each evaluateEvery", () => {
    const chain = run(["TO_CHAR(SYSDATE, 'HH24') >= '10' -> START a"], {}, { evaluateEvery: "30m" });
    expect([chain.wait(MINUTE).state.evaluateAt, chain.state.stalled]).toEqual([T0 + 30 * MINUTE, undefined]);
    expect(chain.wait(29 * MINUTE).state.steps.A?.state).toBe("NOT_STARTED");
    expect(chain.wait(30 * MINUTE).state.steps.A?.state).toBe("RUNNING");
  });
});

describe("a stalled chain", () => {
  const stalled = () => run(IN_A_ROW).end("A").end("B", "error", "-20100");

  it("says why", () => {
    expect(stalled().state.stalled).toBe("B failed with code 20100, A succeeded, and no rule applies.");
  });

  it.each<[StepChange, string, number]>([
    [{ state: "SUCCEEDED" }, "SUCCEEDED SUCCEEDED RUNNING", 1],
    [{ state: "RUNNING" }, "SUCCEEDED RUNNING NOT_STARTED", 2],
    [{ state: "NOT_STARTED" }, "SUCCEEDED RUNNING NOT_STARTED", 2],
    [{ state: "NOT_STARTED", skip: true }, "SUCCEEDED SUCCEEDED RUNNING", 1],
  ])("is fixed by %j", (change, states, round) => {
    const chain = stalled().alter("b", change);
    expect([chain.states, chain.state.steps.B?.round, chain.state.stalled]).toEqual([states, round, undefined]);
  });

  it("is fixed by a new rule", () => {
    const chain = stalled();
    chain.chain = chainOf([...IN_A_ROW, "b FAILED -> START d"], { d: script });
    expect(chain.see().states).toBe("SUCCEEDED FAILED NOT_STARTED RUNNING");
  });

  it("stalls the chain around it, until it goes on", () => {
    const chain = run(IN_A_ROW).see({ A: { status: "suspended", stalled: true } });
    expect(chain.state.stalled).toMatch(/^A is a chain that has stalled/);
    expect(chain.see({ A: { status: "suspended" } }).state.stalled).toBeUndefined();
  });

  it("names a rule that cannot be worked out", () => {
    const chain = run(["TRUE -> START a", "1 / :a.error_code > 0 -> END"]).end("A");
    expect(chain.state.stalled).toMatch(/Rule 2 cannot be worked out.*Division by zero/);
  });

  it.each<[string, StepChange, string]>([
    ["x", { skip: true }, "no step X"],
    ["b", { state: "SUCCEEDED" }, "stopped first"],
    ["b", { state: "RUNNING" }, "cannot be started"],
    ["b", { skip: true }, "too late"],
    ["a", { pause: true }, "too late"],
    ["c", { errorCode: 3 }, "needs the state FAILED"],
    ["c", {}, "Give state"],
  ])("refuses to change %s by %j", (name, change, why) => {
    expect(() => run(IN_A_ROW).end("A").alter(name, change)).toThrow(why);
  });
});

describe("a restart", () => {
  it("starts from the top, in new rounds", () => {
    const chain = run(IN_A_ROW).end("A").end("B", "error").restart();
    expect([chain.states, chain.state.steps.A?.round]).toEqual(["RUNNING NOT_STARTED NOT_STARTED", 2]);
  });

  it("can keep what succeeded, or only what came before a step", () => {
    const failed = () => run(IN_A_ROW).end("A").end("B").end("C", "error");
    expect(failed().restart({ succeeded: true }).states).toBe("SUCCEEDED SUCCEEDED RUNNING");
    expect(failed().restart({ succeeded: true, from: "b" }).states).toBe("SUCCEEDED RUNNING NOT_STARTED");
    expect(failed().restart({ succeeded: true, from: "a" }).states).toBe("RUNNING NOT_STARTED NOT_STARTED");
  });

  it("does not let the kept handler of a failure end the chain", () => {
    const chain = run(BRANCH).end("A", "error").end("C").restart({ succeeded: true });
    expect(chain.end("A").states).toBe("SUCCEEDED RUNNING NOT_STARTED");
  });

  it("runs the failed step again, and not the kept steps after it", () => {
    const chain = run(FORK).end("A", "error").end("B").end("C").restart({ succeeded: true });
    expect(chain.state.end).toBeUndefined();
    expect(chain.end("A").state).toMatchObject({ end: { code: 0 }, steps: { B: { state: "SUCCEEDED", round: 1 } } });
  });
});

describe("a chain that is replaced as it runs", () => {
  it("follows a removed step's child to its end, and never reuses its round", () => {
    const chain = run(IN_A_ROW);
    chain.chain = { ...chainOf(["TRUE -> START b"]), steps: { b: script } };
    expect(chain.see({ A: { status: "running" } }).state.steps.A?.state).toBe("RUNNING");
    expect(Object.keys(chain.end("A").state.steps)).toEqual(["B"]);
    chain.chain = chainOf(IN_A_ROW);
    expect(chain.see().state.steps.A).toMatchObject({ state: "RUNNING", round: 2 });
  });

  it("runs the script that takes the place of an awaited event", () => {
    const chain = run(IN_A_ROW, { a: event });
    chain.chain = chainOf(IN_A_ROW);
    expect(chain.see().end("A").states).toBe("SUCCEEDED RUNNING NOT_STARTED");
  });
});

describe("defining a chain", () => {
  const second = (rule: string) => chainOf(["TRUE -> START a", rule]);
  const many = Object.fromEntries(Array.from({ length: 198 }, (_, index) => [`s${index}`, script]));

  it.each<[Chain, string, string]>([
    [second("a  NOT  FAILED AND x SUCCEEDED -> END"), "rules.1.when", "At position 20: The chain has no step X"],
    [second("a SUCCEEDED AND -> END"), "rules.1.when", "At position 16"],
    [second("a SUCEEDED -> END"), "rules.1.when", "At position 3"],
    [second(":a.status = 1 -> END"), "rules.1.when", "start_date"],
    [second("42 -> END"), "rules.1.when", "Expected a condition"],
    [second(`${"(".repeat(60)}TRUE${")".repeat(60)} -> END`), "rules.1.when", "more than 50 deep"],
    [second("TRUE -> START a, x"), "rules.1.do", "no step X"],
    [second("TRUE -> END x.error_code"), "rules.1.do", "no step X"],
    [second("TRUE -> START a b"), "rules.1.do", "At position 9"],
    [second("TRUE -> AFTER 00:61:00 START b"), "rules.1.do", "At position 7"],
    [second("TRUE -> RUN b"), "rules.1.do", "START, AFTER, STOP or END"],
    [chainOf(["a SUCCEEDED -> START b", "b SUCCEEDED -> START a"]), "rules", "No rule can start"],
    [chainOf(IN_A_ROW, { A: script }), "steps.A", "same step"],
    [chainOf(IN_A_ROW, { a: { ...event, timeout: "0s" } }), "steps.a.timeout", "never succeed"],
    [chainOf(IN_A_ROW, many), "steps", "201 steps"],
    [chainOf(IN_A_ROW, { a: { event: { pattern: { id: [{ regex: "x" }] } } } }), "steps.a.event.pattern.id.0", "regex"],
    [chainOf(IN_A_ROW, {}, { evaluateEvery: "0s" }), "evaluateEvery", "once a second"],
  ])("refuses fault %#, at its field", (chain, path, why) => {
    const fields = [{ path: `program.${path}`, detail: expect.stringContaining(why) }];
    expect(() => checkChain(chain)).toThrow(expect.objectContaining({ fields }));
  });
});

it("ends or says why not, whatever the rules, and starts no step twice", () => {
  const name = fc.constantFrom("a", "b", "c");
  const test = fc.constantFrom("SUCCEEDED", "NOT SUCCEEDED", "STOPPED", "COMPLETED", "NOT COMPLETED");
  const verb = fc.constantFrom("START %", "AFTER 00:01:00 START %", "STOP %", "END %.error_code");
  const rule = fc.tuple(name, test, verb, name).map(([a, is, act, b]) => `${a} ${is} -> ${act.replace("%", b)}`);
  const step = fc.constantFrom<Step>(
    script,
    { ...script, skip: true },
    { ...event, timeout: "1m" },
    { ...event, timeout: "1s" },
  );
  const status = fc.constantFrom<Status>("finished", "error", "killed");
  const property = fc.property(
    fc.array(rule),
    fc.record({ a: step, b: step, c: step }),
    status,
    (rules, steps, end) => {
      const chain = run(["TRUE -> START a", ...rules], steps);
      for (let turn = 0; turn < 7; turn++) {
        const running = Object.entries(chain.state.steps).filter(([, { state }]) => state === "RUNNING");
        chain.see(Object.fromEntries(running.map(([name]) => [name, { status: end }]))).wait(MINUTE);
      }
      expect(chain.state.end ?? chain.state.stalled).toBeDefined();
      expect(chain.states).not.toMatch(/RUNNING|SCHEDULED/);
      expect(Object.values(chain.state.steps).filter(({ round }) => round > 1)).toEqual([]);
    },
  );
  fc.assert(property, { seed: 7, numRuns: 60 });
});
