import type { Dialect } from "../sql/address.js";
import { tokenize } from "../sql/tokens.js";

/** A privilege that a body needs on a table or a routine. */
export interface BodyNeed {
  privilege: "SELECT" | "INSERT" | "UPDATE" | "DELETE" | "TRUNCATE" | "EXECUTE";
  schema?: string;
  name: string;
}

/** After these, FROM comes before a value or a cursor. */
const FROM_WITHOUT_TABLE = ["extract", "substring", "substr", "mid", "trim", "overlay"];
const MODIFIERS = ["low_priority", "high_priority", "delayed", "quick", "ignore", "only", "into", "table", "lateral"];
const NO_TABLE = ["dual", "set", "select", "values", "outfile", "json_table", "stdin"];
const BEFORE_STATEMENT = [";", "begin", "then", "else", "loop", ""];
const PLSQL_WORDS =
  /^(null|commit|rollback|end|begin|raise|return|exit|continue|if|elsif|while|case|raise_application_error)$/;

/**
 * The tables and procedures that a body names in its own text. It does not see into routines, triggers and views, into
 * SQL that is put together as text, or beyond the first table of a list.
 */
export function needsOfBody(statement: string, dialect: Dialect, modes: string[] = []): BodyNeed[] {
  const tokens = tokenize(statement, dialect, modes).filter(({ kind }) => kind !== "blank");
  const wordAt = (at: number): string => tokens[at]?.text.toLowerCase() ?? "";
  const nameAt = (at: number): string | undefined => {
    const { kind, text = "" } = tokens[at] ?? {};
    if (/^["`]./.test(text)) return text.slice(1, -1);
    if (kind !== "word" || /^\d+$/.test(text)) return undefined;
    return dialect === "mysql" ? text : dialect === "oracle" ? text.toUpperCase() : text.toLowerCase();
  };
  const objectAt = (start: number): { schema?: string; name: string; end: number } | undefined => {
    let at = start;
    while (MODIFIERS.includes(wordAt(at))) at++;
    const [first, second] = [nameAt(at), wordAt(at + 1) === "." ? nameAt(at + 2) : undefined];
    if (first === undefined || NO_TABLE.includes(wordAt(at))) return undefined;
    return second === undefined ? { name: first, end: at + 1 } : { schema: first, name: second, end: at + 3 };
  };

  const needs = new Map<string, BodyNeed>();
  const own = new Set<string | undefined>();
  const callers: string[] = [];
  const need = (privilege: BodyNeed["privilege"], at: number, mayBeFunction = false): void => {
    const { schema, name, end = 0 } = objectAt(at) ?? {};
    if (name === undefined || (mayBeFunction && wordAt(end) === "(")) return;
    needs.set(`${privilege} ${schema}.${name}`, { privilege, schema, name });
  };
  for (let at = 0; at < tokens.length; at++) {
    const [before, word, after] = [wordAt(at - 1), wordAt(at), wordAt(at + 1)];
    if (word === "(") callers.push(before);
    else if (word === ")") callers.pop();
    else if (before === "." || before === "@") continue;
    else if (after === "as" && wordAt(at + 2) === "(") own.add(nameAt(at));
    else if (before === "procedure" || after === "cursor") own.add(nameAt(at));
    else if (word === "table" && /^(create|temp|temporary)$/.test(before))
      own.add(objectAt(after === "if" ? at + 4 : at + 1)?.name);
    else if ((word === "insert" || word === "replace") && after !== "(") need("INSERT", at + 1);
    else if (word === "update" && !["key", "for", "do", "on"].includes(before)) need("UPDATE", at + 1);
    else if (word === "truncate" && after !== "(") need("TRUNCATE", at + 1);
    else if (word === "call") need("EXECUTE", at + 1);
    else if (word === "from" && ["delete", "quick", "ignore", "low_priority"].includes(before)) need("DELETE", at + 1);
    else if (word === "join") need("SELECT", at + 1, true);
    else if (word === "from") {
      const namesTable = !FROM_WITHOUT_TABLE.includes(callers.at(-1) ?? "") && before !== "distinct";
      if (namesTable && wordAt(at - 2) !== "prepare") need("SELECT", at + 1, true);
    } else if (dialect === "oracle" && BEFORE_STATEMENT.includes(before) && !PLSQL_WORDS.test(word)) {
      if (["(", ";", "", "."].includes(wordAt(objectAt(at)?.end ?? at))) need("EXECUTE", at);
    }
  }
  return [...needs.values()].filter(({ schema, name }) => schema !== undefined || !own.has(name));
}
