import type { Expression } from "../../sql/index.js";
import type { Chain } from "../definitions/chain.js";
import { atSqlField } from "../events/condition.js";
import { parseAction, type RuleAction } from "./action.js";
import { parseCondition } from "./condition.js";

export interface ChainRule {
  /** The rule's name, or else its number, counted from 1. */
  label: string;
  path: string;
  condition: Expression;
  action: RuleAction;
}

export function rulesOf(chain: Chain): ChainRule[] {
  return chain.rules.map((rule, index) => {
    const path = `program.rules.${index}`;
    return {
      label: rule.name ?? String(index + 1),
      path,
      condition: atSqlField(`${path}.when`, () => parseCondition(rule.when)),
      action: atSqlField(`${path}.do`, () => parseAction(rule.do)),
    };
  });
}
