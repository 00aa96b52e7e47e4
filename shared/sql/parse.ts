import { EOF, type IParserErrorMessageProvider, type TokenType, tokenLabel } from "chevrotain";
import { quote } from "../time/schedule-error.js";
import { listOf } from "../time/words.js";
import { type Expression, operandsOf } from "./expression.js";
import { Grammar } from "./grammar.js";
import { MAX_CHAIN } from "./limits.js";
import { SqlError } from "./sql-error.js";
import { positionOf, T, tokenize } from "./tokens.js";

const A_VALUE = 'a value (a number, text in single quotes, a name, a function, CASE, INTERVAL or "(")';

function anyOf(paths: TokenType[][]): string {
  const firsts = new Set(paths.flatMap((path) => path.slice(0, 1)));
  return firsts.has(T.Case) ? A_VALUE : listOf([...firsts].map(tokenLabel), "or");
}

function instead(expected: TokenType, rule: string): string {
  if (expected === T.End) return "an operator, WHEN, ELSE or END";
  if (expected === T.Name) return rule === "sized" ? "a unit such as DAY, or a type" : "a field such as YEAR";
  if (expected !== T.Close || rule === "sized" || rule === "cast") return tokenLabel(expected);
  return rule === "named" || rule === "membership" ? 'an operator, "," or ")"' : 'an operator or ")"';
}

// Each message is only what was allowed; parseSql makes the sentence.
const ALLOWED: IParserErrorMessageProvider = {
  buildMismatchTokenMessage: ({ expected, ruleName }) => instead(expected, ruleName),
  buildNotAllInputParsedMessage: () => "an operator or the end",
  buildNoViableAltMessage: ({ expectedPathsPerAlt }) => anyOf(expectedPathsPerAlt.flat()),
  buildEarlyExitMessage: ({ expectedIterationPaths }) => anyOf(expectedIterationPaths),
};

function withinChainLimit(expression: Expression): Expression {
  let level = [expression];
  for (let height = 0; height <= MAX_CHAIN; height++) {
    level = level.flatMap(operandsOf);
    if (level.length === 0) return expression;
  }
  throw new SqlError(`The expression chains more than ${MAX_CHAIN} operations.`, expression.position);
}

let grammar: Grammar | undefined;

/** Reads an expression. Throws `SqlError` with the position of a fault and what is allowed there. */
export function parseSql(text: string): Expression {
  grammar ??= new Grammar(ALLOWED);
  grammar.input = tokenize(text);
  const expression = grammar.whole();
  const [error] = grammar.errors;
  if (!error) return withinChainLimit(expression);
  const atEnd = error.token.tokenType === EOF;
  const found = atEnd ? "the end" : quote(error.token.image);
  throw new SqlError(
    `Expected ${error.message}, but found ${found}.`,
    atEnd ? text.length + 1 : positionOf(error.token),
  );
}
