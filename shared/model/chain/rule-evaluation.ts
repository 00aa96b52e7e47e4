import { SqlError } from "../../sql/index.js";
import { sameJson } from "../change.js";
import type { ConditionClock } from "../events/condition.js";
import { conditionHolds } from "./condition.js";
import { GENERAL_ERROR } from "./error-number.js";
import type { ChainRule } from "./rules.js";
import { isCompleted, mapSteps, type StepRun, type Steps } from "./state.js";
import { advanced, releasedStep, started, stopped } from "./step.js";

/** One evaluation of a chain's rules against its steps, at one moment. */
export class RuleEvaluation {
  steps: Steps;
  /** The error message for the first rule whose condition could not be evaluated. Such a rule does not fire. */
  fault: string | undefined;

  constructor(
    private readonly stored: Steps,
    private readonly at: ConditionClock,
  ) {
    this.steps = stored;
  }

  /**
   * Applies the rules in passes until no step changes. Returns the code of the END rule that fired, if any. Within a
   * pass all rules see the same steps, so order matters only among END rules, where the first one wins. The loop always
   * ends, because a step never goes back to an earlier state.
   */
  apply(rules: ChainRule[]): number | undefined {
    this.steps = mapSteps(this.steps, (run) => advanced(run, this.at.now));
    for (;;) {
      this.fault = undefined;
      const before = this.steps;
      const actions = rules.filter((rule) => this.fires(rule)).map((rule) => rule.action);
      const end = actions.find((action) => action.verb === "END");
      if (end) return end.steps[0] === undefined ? end.code : this.errorCodeOf(end.steps[0]);
      const starts = actions.filter((action) => action.verb === "START");
      const stops = actions.filter((action) => action.verb === "STOP");
      this.steps = mapSteps(before, (run, name) => {
        if (run.state !== "NOT_STARTED")
          return stops.some(({ steps }) => steps.includes(name)) ? this.stop(run, name) : run;
        const delays = starts.filter(({ steps }) => steps.includes(name)).map(({ delay }) => delay);
        return delays.length > 0 ? started(run, Math.min(...delays), this.at.now) : run;
      });
      if (sameJson(before, this.steps)) return undefined;
    }
  }

  stopAll(): Steps {
    return mapSteps(this.steps, (run, name) => releasedStep(this.stop(run, name)));
  }

  /** A step that started in this very evaluation has no child yet, so there is none to wait for. */
  private stop(run: StepRun, name: string): StepRun {
    return stopped(run, this.at.now, !run.event && run.round === this.stored[name]?.round);
  }

  private fires({ label, condition, action }: ChainRule): boolean {
    const hasNothingToStart =
      action.verb === "START" && !action.steps.some((name) => this.steps[name]?.state === "NOT_STARTED");
    try {
      return !hasNothingToStart && conditionHolds(condition, this.steps, this.at);
    } catch (error) {
      if (!(error instanceof SqlError)) throw error;
      this.fault ??= `Rule ${label} cannot be worked out. ${error.message}`;
      return false;
    }
  }

  /**
   * A step that has not completed has no error code. It gives the general error, so that the chain does not look
   * successful.
   */
  private errorCodeOf(name: string): number {
    const run = this.steps[name];
    return run && isCompleted(run) ? (run.errorCode ?? GENERAL_ERROR) : GENERAL_ERROR;
  }
}
