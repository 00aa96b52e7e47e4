import { parseDuration } from "../../calendar/index.js";
import { partsOf } from "../../sql/index.js";
import { type Chain, MAX_CHAIN_STEPS } from "../definitions/chain.js";
import { invalid } from "../errors.js";
import { atSqlField, checkCondition } from "../events/condition.js";
import { checkFilter } from "../events/filter.js";
import { beginChain } from "./begin.js";
import { attributeFault, conditionHolds } from "./condition.js";
import { type ChainRule, rulesOf } from "./rules.js";
import type { Steps } from "./state.js";

const MIN_PERIOD_MS = 1000;

export function checkChain(chain: Chain): void {
  checkSteps(chain);
  if (chain.evaluateEvery !== undefined && parseDuration(chain.evaluateEvery) < MIN_PERIOD_MS) {
    throw invalid("program.evaluateEvery", "The rules can be evaluated at most once a second");
  }
  const { steps } = beginChain(chain);
  const rules = rulesOf(chain);
  for (const rule of rules) checkRule(rule, steps);
  if (!rules.some((rule) => mayComeFirst(rule, steps))) {
    throw invalid("program.rules", "No rule can start a first step. Add one such as: when TRUE, do START a");
  }
}

function checkSteps({ steps }: Chain): void {
  const { length } = Object.keys(steps);
  if (length > MAX_CHAIN_STEPS)
    throw invalid("program.steps", `The chain has ${length} steps; the most is ${MAX_CHAIN_STEPS}`);
  const spellings = new Map<string, string>();
  for (const [name, { event, timeout }] of Object.entries(steps)) {
    const duplicate = spellings.get(name.toUpperCase());
    if (duplicate)
      throw invalid(`program.steps.${name}`, `${duplicate} and ${name} are the same step, as names ignore case`);
    spellings.set(name.toUpperCase(), name);
    if (timeout !== undefined && parseDuration(timeout) === 0) {
      throw invalid(`program.steps.${name}.timeout`, "With a timeout of zero the step could never succeed");
    }
    if (event) checkFilter(event, `program.steps.${name}.event`);
  }
}

function checkRule({ path, condition, action }: ChainRule, steps: Steps): void {
  const unknown = (name = ""): string | undefined =>
    steps[name.toUpperCase()] ? undefined : `The chain has no step ${name.toUpperCase()}.`;
  atSqlField(`${path}.when`, () => checkCondition(condition, (name) => unknown(name[0]) ?? attributeFault(name)));
  const fault = action.steps.map(unknown).find(Boolean);
  if (fault) throw invalid(`${path}.do`, fault);
}

/**
 * Whether the rule could start the chain's first step. A condition that calls a function may depend on the time, so it
 * is assumed that it can become true.
 */
function mayComeFirst({ path, condition, action }: ChainRule, steps: Steps): boolean {
  if (action.verb !== "START") return false;
  if (partsOf(condition).some((part) => part.type === "call")) return true;
  return atSqlField(`${path}.when`, () => conditionHolds(condition, steps, { now: 0, zone: "UTC" }));
}
