import { invalid } from "../../model/errors.js";
import type { ParameterValue, ParameterValues } from "../../model/parameters/index.js";
import type { LegSpec } from "../../model/run.js";
import type { Dialect } from "./address.js";
import { ORACLE_SQL, STORED_CODE, splitScript } from "./oracle/script.js";
import { withCalls } from "./postgres/bare-calls.js";
import { type Token, tokenize } from "./tokens.js";

export interface Bind {
  name: string;
  value: ParameterValue;
  /** Dates travel as text, and a string parameter may be spelled like one. */
  isDate: boolean;
}

export interface Statement {
  /** SQL text, with a bind wherever a parameter was named. */
  parts: (string | Bind)[];
  /** The first word, in lower case. */
  verb: string;
  /** Procedural code, which the database runs only inside a block. It ends in a semicolon. */
  block: boolean;
  /** Parameters that PostgreSQL code reads with `current_setting`. */
  settings: Bind[];
}

const HEAD_TOKENS = 16;
const MYSQL_BLOCK =
  /^(begin (?!work\b|;)|(\S+|`[^`]+`) :( |(begin|loop|while|repeat|for) )|(if|case|loop|while|repeat|for|declare) )/;
const MYSQL_ROUTINE =
  /^(create|alter) (or replace )?(definer = (\S+ ){1,3}?)?(aggregate )?(procedure|function|trigger|event|package) /;
/** What MariaDB takes only as a statement of its own. In its ORACLE mode, everything else can stand in a block. */
const MYSQL_OUTSIDE_BLOCKS = /^(use|load|lock|unlock|check) /;
const MYSQL_LABELLED = /^:(begin|loop|while|repeat|for)$/i;
const SETTING = /\bbelfry\.([\p{L}_][\p{L}\d_$]*)/giu;

/**
 * Splits a program into its statements and finds each parameter, so that a misspelt one stops it before it starts.
 * `modes` are those of the session's `sql_mode`, on MySQL.
 */
export function readStatements(
  sql: string,
  dialect: Dialect,
  values: ParameterValues,
  types: LegSpec["types"] = {},
  modes: string[] = [],
): Statement[] {
  const parameters = Object.entries(values).map(([name, value]) => ({ name, value, isDate: types[name] === "date" }));
  const text = sql.replace(/^\uFEFF/, "");
  const units = dialect === "oracle" ? splitScript(text) : [dialect === "postgres" ? withCalls(text) : text];
  const statements = units.flatMap((unit) => statementsIn(tokenize(unit, dialect, modes), dialect, modes, parameters));
  if (statements.length === 0) throw invalid("statement", "The SQL holds no statement", "empty-statement");
  return statements;
}

function statementsIn(tokens: Token[], dialect: Dialect, modes: string[], parameters: Bind[]): Statement[] {
  const isPlSql = dialect === "oracle" || modes.includes("ORACLE");
  const statements: Statement[] = [];
  for (let start = 0; start < tokens.length; ) {
    if (isFiller(tokens[start])) {
      start++;
      continue;
    }
    const head = headOf(tokens, start);
    const routine = (dialect === "mysql" && MYSQL_ROUTINE.test(head)) || (isPlSql && STORED_CODE.test(head));
    const block = isPlSql
      ? !ORACLE_SQL.test(head) && !(dialect === "mysql" && MYSQL_OUTSIDE_BLOCKS.test(head))
      : dialect === "mysql" && MYSQL_BLOCK.test(head);
    // Only the database can tell where procedural code ends, so it gets all that is left.
    const end = block || routine ? tokens.length : endOf(tokens, start);
    const own = tokens.slice(start, end);
    while (own.at(-1)?.kind === "blank") own.pop();
    if (block && own.at(-1)?.text !== ";") own.push({ kind: "other", text: ";" });
    // In a PL/SQL trigger, :new and :old are not parameters.
    const hasBinds = dialect === "oracle" ? !head.startsWith("create ") : !(isPlSql && routine);
    const isLabel = (text: string): boolean =>
      dialect === "mysql" && MYSQL_LABELLED.test(text) && !findBind(text.slice(1), parameters);
    statements.push({
      parts: own.map(({ kind, text }) =>
        hasBinds && kind === "bind" && !isLabel(text) ? bindOf(text.slice(1), parameters) : text,
      ),
      verb: head.split(" ")[0] ?? "",
      block,
      settings: dialect === "postgres" ? settingsOf(own, parameters) : [],
    });
    start = end;
  }
  return statements;
}

/** The statement with a placeholder for each bind. `placeholder` gets the place of its parameter in `binds`. */
export function render({ parts }: Statement, placeholder: (index: number) => string): { sql: string; binds: Bind[] } {
  const binds: Bind[] = [];
  const pieces = parts.map((part) => {
    if (typeof part === "string") return part;
    const known = binds.findIndex(({ name }) => name === part.name);
    return placeholder(known >= 0 ? known : binds.push(part) - 1);
  });
  return { sql: pieces.join(""), binds };
}

function isFiller(token: Token | undefined): boolean {
  return token?.kind === "blank" || token?.text === ";";
}

function headOf(tokens: Token[], start: number): string {
  const words: string[] = [];
  for (let at = start; at < tokens.length && words.length < HEAD_TOKENS; at++) {
    const token = tokens[at];
    if (token && token.kind !== "blank") words.push(token.text.toLowerCase());
  }
  return words.join(" ");
}

/** The semicolon that ends a statement. Those in parentheses or in a BEGIN ATOMIC body do not. */
function endOf(tokens: Token[], start: number): number {
  let parentheses = 0;
  let bodies = 0;
  let previous = "";
  for (let at = start; at < tokens.length; at++) {
    if (tokens[at]?.kind === "blank") continue;
    const text = tokens[at]?.text.toLowerCase() ?? "";
    if (text === ";" && parentheses <= 0 && bodies === 0) return at;
    if (text === "(") parentheses++;
    if (text === ")") parentheses--;
    if ((text === "atomic" && previous === "begin") || (text === "case" && bodies > 0)) bodies++;
    if (text === "end" && bodies > 0) bodies--;
    previous = text;
  }
  return tokens.length;
}

function findBind(wanted: string, parameters: Bind[]): Bind | undefined {
  return parameters.find(({ name }) => name.toLowerCase() === wanted.toLowerCase());
}

function bindOf(name: string, parameters: Bind[]): Bind {
  const bind = findBind(name, parameters);
  if (bind) return bind;
  const known = parameters.map(({ name }) => name).join(", ") || "none";
  throw invalid(
    "statement",
    `The SQL uses :${name}, which is not a parameter. Parameters: ${known}`,
    "unknown-parameter",
  );
}

function settingsOf(tokens: Token[], parameters: Bind[]): Bind[] {
  const names = tokens.flatMap(({ text }) => [...text.matchAll(SETTING)].map(([, name = ""]) => name));
  return [...new Set(names)].flatMap((name) => findBind(name, parameters) ?? []);
}
