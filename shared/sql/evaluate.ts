import type { Wall } from "../time/civil.js";
import { quote } from "../time/schedule-error.js";
import { calculate, concatenate, negate } from "./arithmetic.js";
import { asText, asTruth, compare } from "./convert.js";
import type { Comparison, Expression, Operator } from "./expression.js";
import { functionFor } from "./functions/index.js";
import { type FunctionArgument, take } from "./functions/signature.js";
import { isLike } from "./like.js";
import { MAX_STEPS } from "./limits.js";
import { Rational } from "./rational.js";
import { atPosition, SqlError } from "./sql-error.js";
import type { SqlClock, SqlValue } from "./value.js";

export interface Scope extends Pick<SqlClock, "onGuess" | "dateMask"> {
  /** What SYSDATE shows. */
  now: Wall;
  /** The zone of `now`, which matters only where a value has a zone of its own. UTC by default. */
  zone?: string | undefined;
  /** The value of a name. `undefined` refuses the name; `null` is NULL. */
  resolve?: ((path: string[]) => SqlValue | undefined) | undefined;
  /** A lower limit on work, for a caller that evaluates many times. */
  maxSteps?: number;
}

type Truth = boolean | null;

const ORDERS: Record<Comparison, (order: number) => boolean> = {
  "=": (order) => order === 0,
  "<>": (order) => order !== 0,
  "<": (order) => order < 0,
  "<=": (order) => order <= 0,
  ">": (order) => order > 0,
  ">=": (order) => order >= 0,
};

/** OR when `decisive` is true and AND when it is false: that value settles it, and failing that a NULL does. */
function combine(decisive: boolean, conditions: FunctionArgument[]): Truth {
  let result: Truth = !decisive;
  for (const condition of conditions) {
    const truth = asTruth(condition());
    if (truth === decisive) return decisive;
    if (truth === null) result = null;
  }
  return result;
}

function choose(branches: FunctionArgument[], holds: (when: SqlValue) => Truth): SqlValue {
  let index = 0;
  for (; index + 1 < branches.length; index += 2) {
    if (holds(take(branches, index))) return take(branches, index + 1);
  }
  return take(branches, index);
}

function stepsFor(value: SqlValue): number {
  if (typeof value === "string") return 1 + value.length / 8;
  return value instanceof Rational && value.isLarge ? 50 : 1;
}

class Evaluation {
  private readonly clock: SqlClock;
  private steps = 0;

  constructor(private readonly scope: Scope) {
    this.clock = { now: scope.now, zone: scope.zone ?? "UTC", onGuess: scope.onGuess, dateMask: scope.dateMask };
  }

  valueOf(expression: Expression): SqlValue {
    return atPosition(expression.position, () => {
      const value = this.compute(expression);
      this.spend(stepsFor(value));
      return value === "" ? null : value;
    });
  }

  private spend(steps: number): void {
    const most = this.scope.maxSteps ?? MAX_STEPS;
    this.steps += steps;
    if (this.steps > most) throw new SqlError(`The expression takes more than ${most} steps to work out.`);
  }

  private compute(expression: Expression): SqlValue {
    if (expression.type === "literal") return expression.value;
    if (expression.type === "reference") {
      const value = this.scope.resolve?.(expression.path);
      if (value === undefined) throw new SqlError(`The name ${quote(expression.path.join("."))} means nothing here.`);
      return value;
    }
    const args = expression.operands.map((operand) => (): SqlValue => this.valueOf(operand));
    if (expression.type === "call") return functionFor(expression.name, args.length).call(args, this.clock);
    if (expression.operator === "CASE") return choose(args, asTruth);
    if (expression.operator === "AND" || expression.operator === "OR")
      return combine(expression.operator === "OR", args);
    return this.operate(expression.operator, take(args, 0), args.slice(1));
  }

  private operate(
    operator: Exclude<Operator, "CASE" | "AND" | "OR">,
    left: SqlValue,
    rest: FunctionArgument[],
  ): SqlValue {
    switch (operator) {
      case "IS NULL":
        return left === null;
      case "NOT":
        return left === null ? null : !asTruth(left);
      case "NEGATE":
        return left === null ? null : negate(left);
      case "||":
        return concatenate([left, take(rest, 0)]);
      case "CASE OF":
        return choose(rest, (when) => this.holds(left, "=", when));
      case "IN":
        return combine(
          true,
          rest.map((item) => () => this.holds(left, "=", item())),
        );
      case "BETWEEN":
        return combine(false, [
          () => this.holds(left, ">=", take(rest, 0)),
          () => this.holds(left, "<=", take(rest, 1)),
        ]);
      case "LIKE":
        return this.like([left, ...rest.map((argument) => argument())]);
      case "+":
      case "-":
      case "*":
      case "/": {
        const right = take(rest, 0);
        return left === null || right === null ? null : calculate(operator, left, right, this.clock);
      }
      default:
        return this.holds(left, operator, take(rest, 0));
    }
  }

  private holds(left: SqlValue, comparison: Comparison, right: SqlValue): Truth {
    if (left === null || right === null) return null;
    // One subject may be converted for each item of a list.
    if (typeof left === "string" && typeof right !== "string") this.spend(stepsFor(left));
    return ORDERS[comparison](compare(left, right, this.clock));
  }

  private like(values: SqlValue[]): Truth {
    const texts = values.filter((value) => value !== null).map(asText);
    if (texts.length < values.length) return null;
    const [text = "", pattern = "", escapeMark] = texts;
    this.spend((text.length * pattern.length) / 100);
    return isLike(text, pattern, escapeMark);
  }
}

/** Works an expression out. Throws `SqlError` for a value of the wrong type, an unknown name or a limit. */
export function evaluateSql(expression: Expression, scope: Scope): SqlValue {
  return new Evaluation(scope).valueOf(expression);
}

/** Whether a condition is TRUE. As in a WHERE clause, an unknown result is not. */
export function testSql(expression: Expression, scope: Scope): boolean {
  return atPosition(expression.position, () => asTruth(evaluateSql(expression, scope))) === true;
}
