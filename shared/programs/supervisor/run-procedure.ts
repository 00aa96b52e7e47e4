import { SECOND } from "../../model/clock.js";
import { isPermanent, messageOf } from "../../model/errors.js";
import type { Outcome } from "../../model/run.js";
import { failure } from "../../model/task/status.js";
import type { HostEnding, HostListener, HostProcess } from "../procedure/host-process.js";
import { invoke } from "../procedure/invoke.js";
import type { HostCall, RunReport, RunSignal } from "../procedure/protocol.js";
import { progressEvent } from "./default-hooks.js";
import { outputListener, runSetup } from "./hook-runner.js";
import { type LegContext, submitWithRetries, switchTracing } from "./leg.js";

const GRACE_MS = 5 * SECOND;

/** Runs the leg's program, or one of its checks, on a host. */
export async function runProcedure(leg: LegContext, name: string, role: "program" | "check"): Promise<Outcome> {
  const { legSpec, hosts, clock, control, output } = leg;
  let host: HostProcess | undefined;
  const steer = (command: RunSignal): void => host?.send(command);
  const onYield = (): void => steer({ type: "yield", reason: control.yieldFor });
  const onTracing = (on: boolean): void => steer({ type: "tracing", on });
  const begin = (lent: HostProcess): { call: HostCall; listener: HostListener } => {
    host = lent;
    output.start();
    const setup = runSetup(legSpec, output, control.tracing);
    if (role === "program") {
      setup.leg = { checkpoint: legSpec.checkpoint, children: legSpec.children, yieldFor: control.yieldFor };
    }
    return { call: { kind: "procedure", name, argument: legSpec.parameters, setup }, listener: listen(leg, steer) };
  };
  control.on("yield", onYield).on("tracing", onTracing);
  const ending = await invoke(hosts, clock, {
    begin,
    brief: false,
    signal: control.signal,
    graceMs: GRACE_MS,
    force: leg.force,
  });
  control.off("yield", onYield).off("tracing", onTracing);
  const notStopped = host?.leftovers.notStopped;
  if (notStopped) return { status: "unknown", error: failure("not-stopped", notStopped) };
  if (control.stop) return control.stop;
  if (ending.how === "threw") output.add(ending.error.stack ?? ending.error.message);
  return outcomeOf(ending);
}

function outcomeOf(ending: HostEnding): Outcome {
  switch (ending.how) {
    case "returned":
      return { status: "finished" };
    case "threw":
      return { status: "error", error: { code: ending.error.code, message: ending.error.message } };
    case "yielded":
      return { status: "yielded", reason: ending.reason, checkpoint: ending.checkpoint };
    case "died":
      return { status: "unknown", error: { code: "runner-died", message: ending.message } };
  }
}

function listen(leg: LegContext, steer: (command: RunSignal) => void): HostListener {
  const { legSpec, clock, control, hooks, output } = leg;
  const written = outputListener(output);
  const report = (report: RunReport): Promise<void> | void => {
    switch (report.type) {
      case "progress":
        control.progress = { done: report.done, total: report.total, startedAt: legSpec.startedAt, at: clock.now() };
        return;
      case "output-progress":
        if (!control.progress) return;
        return hooks.fire("progress", progressEvent(control.progress, report.destination)).then(() => output.backlog());
      case "trace":
        return hooks.fire("trace", report.event).then(() => output.backlog());
      case "tracing":
        return switchTracing(leg, report.on);
      case "submit":
        return submitChild(leg, report.request, report.ordinal).then(steer);
      default:
        return written.report(report);
    }
  };
  return { report, printed: written.printed };
}

async function submitChild(leg: LegContext, request: unknown, ordinal: number): Promise<RunSignal> {
  const { legSpec, control, hooks } = leg;
  // A child that came after the kill would escape it.
  if (control.stop) return { type: "submitted", ordinal, reply: { error: control.stop.error } };
  try {
    const child = await submitWithRetries(leg, request, ordinal);
    if (child.status === "finished" && legSpec.attempt > 1 && !legSpec.checkpoint)
      await hooks.fire("restart", { child });
    return { type: "submitted", ordinal, reply: { child } };
  } catch (error) {
    const code = isPermanent(error) ? error.code : "submit-failed";
    return { type: "submitted", ordinal, reply: { error: { code, message: messageOf(error) } } };
  }
}
