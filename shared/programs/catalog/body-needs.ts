import type { Dialect } from "../sql/address.js";
import { tokenize } from "../sql/tokens.js";

/** Other servers leave such work to a table's owner, so no GRANT would help there. */
type MysqlPrivilege = "CREATE" | "CREATE TEMPORARY TABLES" | "ALTER" | "DROP";

/** What MySQL asks for, by the word before TABLE. */
const MYSQL_TABLE_STATEMENTS = new Map<string, BodyNeed["privilege"][]>([
  ["create", ["CREATE"]],
  ["temporary", ["CREATE TEMPORARY TABLES"]],
  ["alter", ["ALTER"]],
  ["drop", ["DROP"]],
  ["rename", ["ALTER", "DROP"]],
  ["optimize", ["SELECT", "INSERT"]],
  ["analyze", ["SELECT", "INSERT"]],
]);

/** A privilege that a body needs on a table or a routine. */
export interface BodyNeed {
  privilege: "SELECT" | "INSERT" | "UPDATE" | "DELETE" | "TRUNCATE" | "EXECUTE" | MysqlPrivilege;
  schema?: string;
  name: string;
}

/** After these, FROM comes before a value or a cursor. */
const FROM_WITHOUT_TABLE = ["extract", "substring", "substr", "mid", "trim", "overlay"];
const MODIFIERS = ["low_priority", "high_priority", "delayed", "quick", "ignore", "only", "into", "table", "lateral"];
const NO_TABLE = ["dual", "set", "select", "values", "outfile", "json_table", "stdin"];
const AFTER_TABLES = [")", "(", ";"];
const BEFORE_STATEMENT = [";", "begin", "then", "else", "loop", ""];
const PLSQL_WORDS =
  /^(null|commit|rollback|end|begin|raise|return|exit|continue|if|elsif|while|case|raise_application_error)$/;

/**
 * The tables and procedures that a body names in its own text. It does not see into routines, triggers and views, or into
 * SQL that is put together as text.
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
  const restOfStatement = (at: number): string[] => {
    const words: string[] = [];
    for (let next = at; next < tokens.length && wordAt(next) !== ";"; next++) words.push(wordAt(next));
    return words;
  };
  // A condition reads the table's columns.
  const needToChange = (privilege: "UPDATE" | "DELETE", at: number): void => {
    need(privilege, at);
    if (restOfStatement(at).includes("where")) need("SELECT", at);
  };
  // Each table of the list may have an alias.
  const needToRead = (at: number): void => {
    need("SELECT", at, true);
    const end = objectAt(at)?.end;
    if (end === undefined || AFTER_TABLES.includes(wordAt(end))) return;
    const comma = [end, end + (wordAt(end) === "as" ? 2 : 1)].find((each) => wordAt(each) === ",");
    if (comma !== undefined) needToRead(comma + 1);
  };
  const noteTableStatement = (at: number): void => {
    const [verb, name] = [wordAt(at - 1), at + 1 + (wordAt(at + 1) !== "if" ? 0 : wordAt(at + 2) === "not" ? 3 : 2)];
    const isTemporary = verb === "temp" || verb === "temporary";
    if (isTemporary || (verb === "create" && dialect !== "mysql")) own.add(objectAt(name)?.name);
    if (dialect !== "mysql" || wordAt(at - 2) === "drop") return;
    for (const privilege of MYSQL_TABLE_STATEMENTS.get(verb) ?? []) need(privilege, name);
    if (verb === "alter" && /\b(drop|truncate) partition\b/.test(restOfStatement(at).join(" "))) need("DROP", name);
  };
  for (let at = 0; at < tokens.length; at++) {
    const [before, word, after] = [wordAt(at - 1), wordAt(at), wordAt(at + 1)];
    if (word === "(") callers.push(before);
    else if (word === ")") callers.pop();
    else if (before === "." || before === "@") continue;
    else if (after === "as" && wordAt(at + 2) === "(") own.add(nameAt(at));
    else if (before === "procedure" || after === "cursor") own.add(nameAt(at));
    else if (word === "table") noteTableStatement(at);
    else if ((word === "insert" || word === "replace") && after !== "(" && before !== "or") {
      need("INSERT", at + 1);
      if (word === "replace") need("DELETE", at + 1);
      if (restOfStatement(at).join(" ").includes(" duplicate key update ")) need("UPDATE", at + 1);
    } else if (word === "update" && !["key", "for", "do", "on"].includes(before)) needToChange("UPDATE", at + 1);
    else if (word === "truncate" && after !== "(" && after !== "partition") need("TRUNCATE", at + 1);
    else if (word === "call") need("EXECUTE", at + 1);
    else if (word === "from" && ["delete", "quick", "ignore", "low_priority"].includes(before))
      needToChange("DELETE", at + 1);
    else if (word === "join") need("SELECT", at + 1, true);
    else if (word === "from") {
      const namesTable = !FROM_WITHOUT_TABLE.includes(callers.at(-1) ?? "") && before !== "distinct";
      if (namesTable && wordAt(at - 2) !== "prepare") needToRead(at + 1);
    } else if (dialect === "oracle" && BEFORE_STATEMENT.includes(before) && !PLSQL_WORDS.test(word)) {
      if (["(", ";", "", "."].includes(wordAt(objectAt(at)?.end ?? at))) need("EXECUTE", at);
    }
  }
  return [...needs.values()].filter(
    ({ privilege, schema, name }) => privilege === "CREATE TEMPORARY TABLES" || schema !== undefined || !own.has(name),
  );
}
