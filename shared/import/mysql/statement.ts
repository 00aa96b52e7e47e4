import { checkDepth } from "../limits.js";
import { is, type SourceScanner, type SourceToken } from "../sql/scanner.js";
import { readUntil, type TokenRange } from "../sql/tokens.js";

const OBJECTS = ["EVENT", "PROCEDURE", "FUNCTION", "TRIGGER", "TABLE", "VIEW", "INDEX", "DATABASE", "SCHEMA", "USER"];
const HEAD = 20;
const COMPOUNDS = ["IF", "CASE", "WHILE", "LOOP", "REPEAT", "FOR"];
const AFTER_END = new RegExp(`\\s+(?:${COMPOUNDS.join("|")})\\b`, "iy");
const AFTER_A_COLUMN =
  /\s*(?:[,)=<>!+*.;]|-(?!-)|(?:FROM|AS|IS|IN|AND|OR|BETWEEN|ASC|DESC|DATE|DATETIME|TIME|TIMESTAMP|INT)\b)/iy;
/** Neither can stand inside a statement, so one that runs into them has lost its end. */
const NEXT_STATEMENT =
  /[ \t]*\n\s{0,200}(?:DELIMITER[ \t]+[^\w\s=]|CREATE\s+(?:OR\s+REPLACE\s+)?(?:DEFINER\s*=\s*\S+\s+)?EVENT\s)/iy;
const NEXT_CHANGE = /[ \t]*\n\s{0,200}(?:ALTER|DROP)\s+EVENT\s/iy;

export interface MysqlStatement extends TokenRange {
  /** A compound statement in it is still open where the file or the next statement begins. */
  isCutShort: boolean;
  /** Why it may not be whole, although it can be read. */
  doubt?: string;
  /** The file chose a delimiter of its own, and ends without it. */
  lacksDelimiter: boolean;
  /** Whether its last token stands in a versioned comment that was opened after this token. */
  leavesCommentOpen(from: SourceToken): boolean;
}

/** What a CREATE, ALTER or DROP is about. */
export function objectOf(tokens: SourceToken[]): string | undefined {
  return tokens.slice(0, HEAD).find((token, at) => is(token, ...OBJECTS) && !is(tokens[at - 1], "=", "@"))?.text;
}

/** The compound statements that are open in a body. BEGIN and END are not reserved, so columns may be called that. */
class Nesting {
  readonly open: string[] = [];

  constructor(private readonly scanner: SourceScanner) {}

  follow(token: SourceToken, previous: SourceToken | undefined): void {
    const { open, scanner } = this;
    if (token.kind !== "word" || is(previous, ".", "@")) return;
    const top = open.at(-1);
    const followsStatement = previous?.text === ";" || is(previous, "BEGIN");
    const startsStatement =
      top !== "expression" &&
      (followsStatement || is(previous, "DO", "THEN", "ELSE", "LOOP", "REPEAT", "ROW", ":", ">>"));
    if (is(token, "DECLARE") && startsStatement && (scanner.isOracleMode || open.length === 0)) open.push("DECLARE");
    else if (is(token, "BEGIN") && top === "DECLARE") open.splice(-1, 1, "BEGIN");
    else if (is(token, "END")) {
      const word = scanner.sees(AFTER_END)?.trim().toUpperCase() ?? "BEGIN";
      // In ORACLE mode END LOOP also closes WHILE and FOR.
      const closed = word === "LOOP" && scanner.isOracleMode && (top === "WHILE" || top === "FOR") ? top : word;
      const isOperand = is(previous, "CASE", "WHEN", "THEN", "ELSE", "AND", "OR", "=", "<", ">", "(", ",");
      if (top === "expression" ? !isOperand : top === closed && (followsStatement || top !== "BEGIN")) open.pop();
    } else if (is(token, "BEGIN")) {
      if (top !== "expression" && !is(previous, ",", "(", "=", "<", ">") && !scanner.sees(AFTER_A_COLUMN))
        open.push("BEGIN");
    } else if (startsStatement && is(token, ...COMPOUNDS)) open.push(token.text);
    else if (is(token, "CASE") && !is(previous, "END")) open.push("expression");
    checkDepth(scanner.file, token.line, open.length);
  }
}

/**
 * Graphical clients need no DELIMITER, so a semicolon inside a body's BEGIN or IF ends nothing. Under another
 * delimiter the server still takes several statements in one go, so a semicolon outside a body does.
 */
export function readStatement(scanner: SourceScanner): MysqlStatement {
  const head: SourceToken[] = [];
  const nesting = new Nesting(scanner);
  let previous: SourceToken | undefined;
  let hasBody = false;
  let commentStart: number | undefined;
  const ends = (token: SourceToken): boolean =>
    token.text === ";" && token.kind !== "text" && token.kind !== "name"
      ? nesting.open.length === 0
      : token.kind === "end";
  const run = readUntil(scanner, (token) => {
    if (ends(token)) return true;
    if (head.length < HEAD) {
      head.push(token);
      hasBody = is(head[0], "CREATE", "ALTER") && /^(EVENT|PROCEDURE|FUNCTION|TRIGGER)$/.test(objectOf(head) ?? "");
    }
    if (hasBody) nesting.follow(token, previous);
    previous = token;
    commentStart = scanner.versionCommentStart;
    // The client needs no delimiter after USE.
    if (is(head[0], "USE") && head.length >= 2 && token.kind !== "number") return true;
    return scanner.sees(NEXT_STATEMENT) !== undefined || (!hasBody && scanner.sees(NEXT_CHANGE) !== undefined);
  });
  const { stop } = run;
  const isCutShort = nesting.open.length > 0 && (!stop || !ends(stop));
  const isCutOff = !stop && scanner.versionCommentStart !== undefined;
  const doubt = isCutOff ? "the file ends in the middle of it" : undefined;
  const leavesCommentOpen = (from: SourceToken): boolean => commentStart !== undefined && commentStart > from.start;
  const whole = !stop || ends(stop) ? run : { tokens: [...run.tokens, stop], last: stop };
  return { ...whole, isCutShort, doubt, lacksDelimiter: !stop && scanner.delimiter !== ";", leavesCommentOpen };
}
