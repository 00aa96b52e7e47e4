import { frameText } from "./frame-text.js";
import { ProcedureLeg } from "./procedure-leg.js";
import type { CallResult, RunReport, RunSetup, RunSignal } from "./protocol.js";
import type { Run } from "./run.js";
import { describeThrown, outsideTask, RunError, textOf } from "./run-error.js";
import { RunOutput } from "./run-output.js";

/** One call of a procedure or hook, and the `run` object that it gets. Hosts and `belfry/testing` both use it. */
export class ActiveRun {
  readonly run: Run;
  readonly ended: Promise<CallResult>;
  hasEnded = false;
  private readonly aborter = new AbortController();
  private readonly output: RunOutput;
  private readonly leg: ProcedureLeg | undefined;
  private tracing: boolean;
  private resolve: (ending: CallResult) => void = () => {};

  constructor(
    setup: RunSetup,
    private readonly report: (report: RunReport) => void,
  ) {
    this.ended = new Promise((resolve) => {
      this.resolve = resolve;
    });
    this.tracing = setup.tracing;
    this.output = new RunOutput(setup, report);
    this.leg = setup.leg && new ProcedureLeg(setup.leg, setup.rules, report, (ending) => this.end(ending));
    this.run = this.createRun(setup);
  }

  async start(work: (run: Run) => unknown): Promise<void> {
    try {
      this.end({ how: "returned", value: await work(this.run) });
    } catch (thrown) {
      this.fail(thrown);
    }
  }

  fail(thrown: unknown): void {
    this.end({ how: "threw", error: describeThrown(thrown) });
  }

  handleSignal(command: RunSignal): void {
    if (this.hasEnded) return;
    if (command.type === "abort") this.aborter.abort(new RunError(command.reason.code, command.reason.message));
    else if (command.type === "tracing") this.tracing = command.on;
    else if (command.type === "submitted") this.leg?.answer(command);
    else if (this.leg) this.leg.yieldFor = command.reason;
  }

  writeConsole(chunk: string): void {
    if (!this.hasEnded) this.output.writeConsole(chunk);
  }

  flushConsole(): void {
    this.output.flushConsole();
  }

  private end(ending: CallResult): void {
    if (this.hasEnded) return;
    this.hasEnded = true;
    this.output.flushConsole();
    this.resolve(ending);
  }

  private createRun({ taskId, attempt, scheduledAt, asOf }: RunSetup): Run {
    const active = this;
    const output = (): RunOutput => {
      if (this.hasEnded) throw outsideTask("The run object");
      return this.output;
    };
    const leg = (method: string): ProcedureLeg => {
      if (this.hasEnded || !this.leg) throw outsideTask(`run.${method}`);
      return this.leg;
    };
    const report = (report: RunReport): void => {
      if (this.hasEnded) throw outsideTask("The run object");
      this.report(report);
    };
    const trace = (text: unknown, value: unknown, destination: unknown, box: boolean): void => {
      if (!this.tracing) return;
      const event = { text: textOf(text), box, destination: output().resolve(destination) };
      report({ type: "trace", event: value === undefined ? event : { ...event, value: textOf(value) } });
    };
    return {
      taskId,
      attempt,
      scheduledAt: new Date(scheduledAt),
      asOf: new Date(asOf),
      signal: this.aborter.signal,
      get state(): unknown {
        return active.leg?.state;
      },
      get tracing(): boolean {
        return active.tracing;
      },
      output: (text = "", destination) => output().write(textOf(text), output().resolve(destination)),
      outputBox: (text = "", destination) => output().write(frameText(textOf(text)), output().resolve(destination)),
      createDestination: (name) => output().create(name),
      getDestination: (name) => output().find(name),
      redirectConsole: (destination) => output().redirectConsole(destination),
      disableConsole: () => output().switchConsole(false),
      enableConsole: () => output().switchConsole(true),
      flushConsole: () => output().flushConsole(),
      progress: (done, total) => report({ type: "progress", done: amount(done), total: amount(total) }),
      outputProgress: (destination) => report({ type: "output-progress", destination: output().resolve(destination) }),
      trace: (text = "", value, destination) => trace(text, value, destination, false),
      traceBox: (text, destination) => trace(text, undefined, destination, true),
      setTrace: (on) => {
        this.tracing = Boolean(on);
        report({ type: "tracing", on: this.tracing });
      },
      checkpoint: async (state) => leg("checkpoint").checkpoint(state),
      submit: async (request) => leg("submit").submit(request),
      waitForChildren: async (state) => leg("waitForChildren").waitForChildren(state),
    };
  }
}

function amount(value: number): number {
  if (Number.isFinite(value) && value >= 0) return value;
  throw new RunError("invalid-progress", `run.progress takes two numbers of zero or more, not ${textOf(value)}`);
}
