import type { Instant } from "../../calendar/index.js";
import { RuleEvaluation } from "../chain/rule-evaluation.js";
import { rulesOf } from "../chain/rules.js";
import { isRunning, type StepRun, type Steps } from "../chain/state.js";
import { ended } from "../chain/step.js";
import { type ChainTask, stepTaskId } from "../task/chain.js";
import { labelOf, zoneOf } from "../task/task.js";
import type { Caveat } from "./caveat.js";
import type { Prediction, PredictionInput } from "./prediction.js";

type ChainInput = NonNullable<PredictionInput["chain"]>;

/**
 * Predicts the end of a chain that is under way, by playing its own rules forward. A step that runs ends when its task
 * is predicted to. A later step takes its usual time. Each is taken to succeed.
 */
export function predictChain(
  task: ChainTask,
  { definition, usualMs }: ChainInput,
  predictions: Map<string, Prediction>,
  now: Instant,
): Pick<Prediction, "end" | "decidedBy" | "caveats"> {
  const rules = rulesOf(definition);
  const caveats: Caveat[] = [];
  const note = (reason: Caveat["reason"], step: string, what: string): void =>
    void caveats.push({ reason, task: task.id, detail: `Step ${step} of ${labelOf(task)} ${what}.` });
  const endOfStep = (name: string, run: StepRun): Instant => {
    const child = predictions.get(stepTaskId(task, name, run.round));
    if (child) return child.end;
    if (run.event) note("event", name, "waits for an event");
    else if (!usualMs.has(name)) note("no-history", name, "has no earlier run to go by");
    return (run.startedAt ?? now) + (usualMs.get(name) ?? 0);
  };
  /** For each step that has begun, when it ends, and the running step's task from which that follows. */
  const ends = new Map<string, { at: Instant; decidedBy: string | undefined }>();

  let { steps } = task.chain.state;
  let [end, decidedBy]: [Instant, string | undefined] = [now, undefined];
  // Each round starts or ends a step, and a step never goes back to an earlier state.
  for (;;) {
    const evaluation = new RuleEvaluation(steps, { now: end, zone: zoneOf(task) });
    const code = task.chain.state.ending?.code ?? evaluation.apply(rules);
    ({ steps } = evaluation);
    if (code === 0) return { end, decidedBy, caveats };
    let next: { name: string; run: StepRun; at: Instant } | undefined;
    for (const [name, run] of code === undefined ? Object.entries(steps) : []) {
      const id = stepTaskId(task, name, run.round);
      if (isRunning(run) && !ends.has(name))
        ends.set(name, { at: endOfStep(name, run), decidedBy: predictions.has(id) ? id : decidedBy });
      const at = isRunning(run) ? ends.get(name)?.at : run.state === "SCHEDULED" ? run.startAt : undefined;
      if (at !== undefined && at < (next?.at ?? Number.POSITIVE_INFINITY)) next = { name, run, at };
    }
    if (!next) return { end, decidedBy, caveats: [...whyUnfinished(task, steps, code), ...caveats] };
    end = Math.max(end, next.at);
    if (!isRunning(next.run)) continue;
    decidedBy = ends.get(next.name)?.decidedBy;
    steps = { ...steps, [next.name]: ended(next.run, "SUCCEEDED", end) };
  }
}

/** `code` is the error code with which the rules end the chain. It is undefined if they do not end it. */
function whyUnfinished(task: ChainTask, steps: Steps, code: number | undefined): Caveat[] {
  const name = labelOf(task);
  const about = (reason: Caveat["reason"], detail: string): Caveat[] => [{ reason, task: task.id, detail }];
  const stepIn = (...states: StepRun["state"][]): string | undefined =>
    Object.entries(steps).find(([, { state }]) => states.includes(state))?.[0];
  const [failed, paused] = [stepIn("FAILED", "STOPPED"), stepIn("PAUSED")];
  if (paused && code === undefined) return about("held", `Step ${paused} of ${name} is paused, or will be.`);
  if (failed) return about("failed", `Step ${failed} of ${name} failed.`);
  if (code !== undefined) return about("failed", `The rules of ${name} will end it with code ${code}.`);
  if (task.chain.state.periodEndsAt === undefined) return about("stalled", `No rule of ${name} will end it.`);
  return about("event", `The rules of ${name} wait for a time.`);
}
