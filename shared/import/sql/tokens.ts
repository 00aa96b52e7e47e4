import { checkDepth, MAX_STATEMENT_TOKENS } from "../limits.js";
import { is, type SourceScanner, type SourceToken } from "./scanner.js";

export interface TokenRange {
  /** At most MAX_TOKENS; a longer run is read to its end, but not kept. */
  tokens: SourceToken[];
  last?: SourceToken;
  /** What ended it; nothing at the end of the file. */
  stop?: SourceToken;
}

export function readUntil(scanner: SourceScanner, stops: (token: SourceToken, depth: number) => boolean): TokenRange {
  const run: TokenRange = { tokens: [] };
  let depth = 0;
  for (let token = scanner.next(); token; token = scanner.next()) {
    if (stops(token, depth)) return { ...run, stop: token };
    depth += Number(is(token, "(")) - Number(is(token, ")"));
    checkDepth(scanner.file, token.line, depth);
    if (run.tokens.length < MAX_STATEMENT_TOKENS) run.tokens.push(token);
    run.last = token;
  }
  return run;
}

/** Splits at a sign or word that stands outside all brackets. */
export function splitAt(tokens: SourceToken[], separator: string): SourceToken[][] {
  const parts: SourceToken[][] = [[]];
  let depth = 0;
  for (const token of tokens) {
    depth += Number(is(token, "(")) - Number(is(token, ")"));
    if (depth === 0 && is(token, separator)) parts.push([]);
    else parts.at(-1)?.push(token);
  }
  return parts;
}

/** The dotted name that the tokens start with, and how many tokens it takes. */
export function pathAt(tokens: SourceToken[], from = 0): { path: string[]; end: number } {
  const path: string[] = [];
  let end = from;
  for (let at = from; tokens[at]?.kind === "word" || tokens[at]?.kind === "name"; at += 2) {
    path.push(tokens[at]?.text.toUpperCase() ?? "");
    end = at + 1;
    if (!is(tokens[end], ".")) break;
  }
  return { path, end };
}

const OBJECTS =
  /^(TABLE|VIEW|INDEX|USER|ROLE|DATABASE|SCHEMA|SEQUENCE|SYNONYM|PROCEDURE|FUNCTION|PACKAGE|TRIGGER|TYPE|SYSTEM|SESSION|EXTENSION|IMMEDIATE)$/;

/** Only keywords: anything else in a statement could be a password. */
export function statementKindOf(tokens: SourceToken[]): string {
  const object = tokens.slice(1, 12).find(({ kind, text }) => kind === "word" && OBJECTS.test(text));
  return is(tokens[0], "CREATE", "ALTER", "DROP", "EXECUTE") && object
    ? `${tokens[0]?.text} ${object.text}`
    : (tokens[0]?.text ?? "");
}
