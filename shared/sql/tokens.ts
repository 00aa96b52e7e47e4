import { createToken, type IToken, Lexer, type TokenType } from "chevrotain";
import { quote } from "../time/schedule-error.js";
import { MAX_LENGTH, MAX_TOKENS } from "./limits.js";
import { SqlError } from "./sql-error.js";

// A whole dotted path is one token, so that a step or a field may be called END or DATE.
const SEGMENT = '[A-Za-z_][\\w$#]*|"[^"]+"';
const PATH = new RegExp(`(?![nN]?[qQ]')(?::?(?:${SEGMENT}))(?:\\.(?:${SEGMENT})|\\[\\d+\\])*`);
const Name = createToken({ name: "Name", label: "a name", pattern: PATH });

function keyword(word: string): TokenType {
  return createToken({ name: word, label: word, pattern: new RegExp(word, "i"), longer_alt: Name });
}

function mark(label: string, pattern: RegExp): TokenType {
  return createToken({ name: label, label, pattern, line_breaks: false });
}

// The lexer tries these in order, so a word comes before any word that it starts with.
export const T = {
  Blank: createToken({ name: "Blank", pattern: /\s+|--.*|\/\*[\s\S]*?\*\//, group: Lexer.SKIPPED }),
  Text: mark("text in quotes", /[nN]?'[^']*(?:''[^']*)*'/),
  QuotedText: mark(
    "q'[text]'",
    /[nN]?[qQ]'(?:\[[\s\S]*?\]|\{[\s\S]*?\}|\([\s\S]*?\)|<[\s\S]*?>|([!-'*-;=-Z\\-z|}~])[\s\S]*?\1)'/,
  ),
  Number: mark("a number", /(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?/),
  AtTimeZone: mark("AT TIME ZONE", /AT\s+TIME\s+ZONE\b/i),
  WithTimeZone: mark("WITH TIME ZONE", /WITH\s+(?:LOCAL\s+)?TIME\s+ZONE\b/i),
  Interval: keyword("INTERVAL"),
  Extract: keyword("EXTRACT"),
  Between: keyword("BETWEEN"),
  Escape: keyword("ESCAPE"),
  Case: keyword("CASE"),
  Cast: keyword("CAST"),
  When: keyword("WHEN"),
  Then: keyword("THEN"),
  Else: keyword("ELSE"),
  From: keyword("FROM"),
  Like: keyword("LIKE"),
  Null: keyword("NULL"),
  End: keyword("END"),
  And: keyword("AND"),
  Not: keyword("NOT"),
  Or: keyword("OR"),
  In: keyword("IN"),
  Is: keyword("IS"),
  As: keyword("AS"),
  To: keyword("TO"),
  Name,
  Comparison: mark("a comparison", /<>|[!^~]=|[<>]=?|=/),
  Sign: mark("+ or -", /[+-]/),
  Join: mark("||", /\|\|/),
  Factor: mark("* or /", /\*|\/(?!\*)/),
  Open: mark('"("', /\(/),
  Close: mark('")"', /\)/),
  Comma: mark('","', /,/),
  Semicolon: mark('";"', /;/),
};

let lexer: Lexer | undefined;

function strayReason(rest: string): string {
  if (/^(n?q?'|"|\/\*)/i.test(rest)) return `${quote(rest)} is opened and never closed.`;
  const hint = /^[‘’“”`´]/.test(rest) ? "Put text in straight single quotes." : "Expected a value or an operator.";
  return `${quote([...rest.slice(0, 2)][0] ?? "")} is not allowed. ${hint}`;
}

export function tokenize(text: string): IToken[] {
  if (text.length > MAX_LENGTH) {
    throw new SqlError(`The expression has ${text.length} characters; the most is ${MAX_LENGTH}.`, MAX_LENGTH + 1);
  }
  lexer ??= new Lexer(Object.values(T), { positionTracking: "onlyOffset", recoveryEnabled: false, safeMode: true });
  const { tokens, errors } = lexer.tokenize(text);
  if (errors[0]) throw new SqlError(strayReason(text.slice(errors[0].offset)), errors[0].offset + 1);
  const excess = tokens[MAX_TOKENS];
  if (excess) throw new SqlError(`The expression has more than ${MAX_TOKENS} words and signs.`, positionOf(excess));
  return tokens;
}

export function positionOf(token: IToken): number {
  return token.startOffset + 1;
}

export function textOf({ image, tokenType }: IToken): string {
  const inner = image.slice(image.indexOf("'") + 1, -1);
  return tokenType === T.QuotedText ? inner.slice(1, -1) : inner.replaceAll("''", "'");
}

export function pathOf({ image }: IToken): string[] {
  return [...image.matchAll(/"([^"]+)"|[\w$#]+/g)].map(([bare, quoted]) => quoted ?? bare);
}
