import type { Checkpoint, Child } from "../../model/run.js";
import type { EndStatus, Failure } from "../../model/task/status.js";
import { defaultHookText, progressEvent } from "../supervisor/default-hooks.js";
import { ActiveRun } from "./active-run.js";
import { linesOf } from "./line-buffer.js";
import type { CallResult, RunReport, RunSetup, RunSignal } from "./protocol.js";
import type { Procedure, Run } from "./run.js";
import { describeThrown } from "./run-error.js";
import { RUN_RULES } from "./run-rules.js";
import { withConsole } from "./test-console.js";

type ChildRequest = Parameters<Run["submit"]>[0];

export interface TestOptions<State> {
  taskId?: string;
  attempt?: number;
  scheduledAt?: Date;
  /** Default: `scheduledAt`. */
  asOf?: Date;
  /** Starts from a checkpoint with this state. */
  state?: State;
  /** The destinations that the legs before that checkpoint made. */
  destinations?: string[];
  trace?: boolean;
  /** Aborts `run.signal`. */
  signal?: AbortSignal;
  /** Leaves the procedure at each new checkpoint and calls it again, to show that it can go on from there. */
  interrupt?: boolean;
  /** Says how a child ends; by default it finishes. A throw refuses the submit. */
  child?(request: ChildRequest): { status: EndStatus; error?: Failure } | undefined;
}

export interface TestResult<State> {
  status: "finished" | "error";
  error: Failure | undefined;
  /** Lines by destination. The default one is "output". */
  output: { output: string[] } & Record<string, string[]>;
  progress: { done: number; total: number }[];
  checkpoints: State[];
  /** The request of each child, once, however often a replay submitted it. */
  children: ChildRequest[];
  /** How many times the procedure was called. */
  legs: number;
}

/** Runs a procedure to its end in this process, through as many legs as it takes, with the `run` that tasks get. */
export async function testProcedure<Parameters, State>(
  procedure: Procedure<Parameters, State>,
  parameters: Parameters,
  options: TestOptions<State> = {},
): Promise<TestResult<State>> {
  const task = new TestTask(options);
  let checkpoint: Checkpoint | undefined;
  if (options.state !== undefined) checkpoint = { state: JSON.parse(JSON.stringify(options.state)), submitted: 0 };
  for (;;) {
    const ending = await task.leg(checkpoint, (run) => procedure(structuredClone(parameters), run as Run<State>));
    if (ending.how === "returned") return task.result;
    if (ending.how === "threw") {
      return { ...task.result, status: "error", error: { code: ending.error.code, message: ending.error.message } };
    }
    checkpoint = ending.checkpoint;
  }
}

class TestTask<State> {
  readonly result: TestResult<State> = {
    status: "finished",
    error: undefined,
    output: { output: [] },
    progress: [],
    checkpoints: [],
    children: [],
    legs: 0,
  };
  private readonly startedAt = Date.now();
  private readonly ended = new Map<string, Child>();
  private readonly seenStates = new Set<string>();
  private readonly identity: Pick<Run, "taskId" | "attempt" | "scheduledAt" | "asOf">;

  constructor(private readonly options: TestOptions<State>) {
    const { taskId = "test", attempt = 1, scheduledAt = new Date(this.startedAt), asOf = scheduledAt } = options;
    this.identity = { taskId, attempt, scheduledAt, asOf };
  }

  async leg(checkpoint: Checkpoint | undefined, work: (run: Run) => unknown): Promise<CallResult> {
    const { signal, trace = false, destinations = [] } = this.options;
    const children = [...this.ended.values()];
    const setup: RunSetup = {
      ...this.identity,
      scheduledAt: this.identity.scheduledAt.getTime(),
      asOf: this.identity.asOf.getTime(),
      destinations: [...destinations, ...Object.keys(this.result.output)],
      tracing: trace,
      rules: RUN_RULES,
      leg: { checkpoint, children, yieldFor: undefined },
    };
    const active: ActiveRun = new ActiveRun(setup, (report) => {
      if (report.type !== "submit") return this.record(report);
      const reply = this.submit(JSON.stringify(report.request), report.ordinal);
      queueMicrotask(() => active.handleSignal(reply));
    });
    const abort = (): void =>
      active.handleSignal({ type: "abort", reason: { code: "killed", message: "The test aborted" } });
    this.watchCheckpoints(active);
    this.result.legs++;
    if (signal?.aborted) abort();
    signal?.addEventListener("abort", abort);
    try {
      return await withConsole(active, work);
    } finally {
      signal?.removeEventListener("abort", abort);
    }
  }

  private watchCheckpoints(active: ActiveRun): void {
    const { checkpoint } = active.run;
    active.run.checkpoint = async (state) => {
      active.handleSignal({ type: "yield", reason: undefined });
      await checkpoint(state);
      this.result.checkpoints.push(structuredClone(state) as State);
      // Once for each state, so that a procedure which starts over each time still comes to an end.
      const json = JSON.stringify(state);
      if (!this.options.interrupt || this.seenStates.has(json)) return;
      this.seenStates.add(json);
      active.handleSignal({ type: "yield", reason: "suspend" });
      await checkpoint(state);
    };
  }

  private record(report: RunReport): void {
    const { startedAt } = this;
    const now = new Date();
    const times = { createdAt: new Date(startedAt), startedAt: new Date(startedAt), now };
    const task = { ...this.identity, ...times, script: "TEST", timeZone: "UTC" };
    const last = this.result.progress.at(-1);
    if (report.type === "output") this.write(report.destination, linesOf(report.text));
    if (report.type === "destination") this.write(report.name, []);
    if (report.type === "progress") this.result.progress.push({ done: report.done, total: report.total });
    if (report.type === "trace") {
      this.write(report.event.destination, linesOf(defaultHookText("trace", report.event, task)));
    }
    if (report.type === "output-progress" && last) {
      const event = progressEvent({ ...last, startedAt, at: now.getTime() }, report.destination);
      this.write(report.destination, [defaultHookText("progress", event, task)]);
    }
  }

  private write(destination: string, lines: string[]): void {
    const { output } = this.result;
    if (!Object.hasOwn(output, destination))
      Object.defineProperty(output, destination, { value: [], enumerable: true });
    for (const line of lines) output[destination]?.push(line);
  }

  /** A new child is still open, as a real one is, so that waiting for it takes the procedure through a replay. */
  private submit(json: string, ordinal: number): RunSignal {
    const key = `${ordinal} ${json}`;
    const known = this.ended.get(key);
    if (known) return { type: "submitted", ordinal, reply: { child: known } };
    try {
      const request: ChildRequest = JSON.parse(json);
      const { status = "finished", error = null } = this.options.child?.(request) ?? {};
      const child = { id: `child-${this.ended.size + 1}`, script: request.script.toUpperCase(), status, error };
      this.ended.set(key, child);
      this.result.children.push(request);
      return { type: "submitted", ordinal, reply: { child: { ...child, status: "scheduled", error: null } } };
    } catch (thrown) {
      return { type: "submitted", ordinal, reply: { error: describeThrown(thrown) } };
    }
  }
}
