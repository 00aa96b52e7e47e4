import type { Instant } from "../../calendar/index.js";
import type { Step } from "../definitions/chain.js";
import { GENERAL_ERROR } from "./error-number.js";
import { compact, isPending, isRunning, type StepOutcome, type StepRun } from "./state.js";

export function newRun({ event, skip, pause, pauseBefore }: Step, round: number): StepRun {
  return reset({ state: "NOT_STARTED", round, event: event && true, skip, pause, pauseBefore });
}

/** Forgets the run, and keeps the step's settings. */
export function reset({ round, event, skip, pause, pauseBefore }: StepRun): StepRun {
  return compact({ state: "NOT_STARTED", round, event, skip, pause, pauseBefore });
}

export function running(run: StepRun, now: Instant): StepRun {
  return { ...reset(run), state: "RUNNING", round: run.round + 1, startedAt: now };
}

export function completed(run: StepRun, state: StepOutcome, now: Instant, code = GENERAL_ERROR): StepRun {
  const errorCode = state === "SUCCEEDED" ? 0 : code;
  return compact({ ...reset(run), state, startedAt: run.startedAt, endedAt: now, errorCode });
}

/** Ends the step's run. If the step has `pause` set, it becomes PAUSED, and the rules do not see its outcome yet. */
export function ended(run: StepRun, outcome: StepOutcome, now: Instant, code?: number): StepRun {
  const done = completed(run, outcome, now, code);
  return run.pause ? { ...done, state: "PAUSED", outcome } : done;
}

export function releasedStep(run: StepRun): StepRun {
  const { outcome, ...rest } = run;
  return outcome ? { ...rest, state: outcome } : run;
}

/** What START does to a step that has not started. */
export function started(run: StepRun, delay: number, now: Instant): StepRun {
  if (run.kept) return { ...reset(run), ...run.kept, state: "SUCCEEDED", errorCode: 0 };
  return advanced({ ...run, state: "SCHEDULED", startAt: now + delay }, now);
}

/** Moves a step to its next state if its start time has come or its pause has been cleared. */
export function advanced(run: StepRun, now: Instant): StepRun {
  if (!isPending(run)) return run.pause ? run : releasedStep(run);
  if ((run.startAt ?? now) > now) return run;
  if (run.pauseBefore) return { ...reset(run), state: "PAUSED" };
  return run.skip ? { ...ended({ ...run, startedAt: now }, "SUCCEEDED", now), skipped: true } : running(run, now);
}

/** Stops a step. A step with a child task is only marked, and stays running until the child has ended. */
export function stopped(run: StepRun, now: Instant, hasChild = !run.event): StepRun {
  if (isRunning(run) && hasChild) return { ...run, stop: true };
  return isRunning(run) || isPending(run) ? completed(run, "STOPPED", now) : run;
}
