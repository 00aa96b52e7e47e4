import type { ImportResult } from "../import-result.js";
import { isDump, isUnfinishedDump } from "../mysql/dump.js";
import type { Events } from "../mysql/events.js";
import { MysqlReader } from "../mysql/reader.js";
import type { Packages } from "../oracle/packages.js";
import { PlsqlReader } from "../oracle/reader.js";
import { isUndoFile, readMigration } from "./migrations.js";
import { type SourceDialect, SourceScanner } from "./scanner.js";

const OF_ORACLE = /\b(?:dbms_\w+|so_(?:task|script|queue))"?\s?\./i;
const OF_MYSQL =
  /\bEVENT\s+(?:IF\s|`|\S{1,200}\s+(?:ON|ENABLE|DISABLE|RENAME|DO|COMMENT)\s)|\bDROP\s+EVENT\b|^DELIMITER\s|\/\*!\d/im;
const MYSQL_START =
  /#|\/\*M?!|DELIMITER\b|USE\s|(?:CREATE|ALTER|DROP)\s+(?:OR\s+REPLACE\s+)?(?:EVENT|DEFINER)\b|SET\s+(?:@|GLOBAL\s|(?:SESSION\s+)?time_zone)/iy;
/** OceanBase's client wants a DELIMITER for PL/SQL too. */
const PLSQL_START = /(?:BEGIN|DECLARE|CALL|EXEC)\s/iy;
const FEEDBACK =
  /(?:PL\/SQL procedure successfully completed|Commit complete|\w+ (?:body )?(?:created|altered|dropped|succeeded))\.[ \t]*$|Query OK\b|Database changed|\d+ rows? (?:in set|selected)|no rows selected/imy;
const SQL_PLUS_PROMPT = /^[ \t]*SQL ?> ?/i;
const MYSQL_PROMPT = /^[ \t]*(?:mysql|obclient|MariaDB)(?: ?\[[^\]\n]{0,80}\])? ?> ?/i;
const MYSQL_CONTINUATION = /^ {0,8}['"`-]> ?/;
const HEADING = /^[ \t]*"?DBMS_METADATA\.GET_\w*DDL\b.*\n[ \t]*-{3,}[ \t]*$/gim;

/** Reads one file's statements in order. A file may hold both dialects. */
export function readSql(file: string, text: string, imported: ImportResult, packages: Packages, events: Events): void {
  if (isUndoFile(file)) {
    const detail = "By its name this file undoes a migration, so it is not read. Rename it to have it read.";
    imported.warn({ file, line: 1 }, detail, []);
    return;
  }
  // In a dump, whatever looks like PL/SQL, a prompt or a migration tool's comment belongs to a body or to a row.
  const isOfServer = isDump(text);
  const hasOracle = !isOfServer && OF_ORACLE.test(text);
  const usual: SourceDialect = isOfServer || (OF_MYSQL.test(text) && !hasOracle) ? "mysql" : "oracle";
  const scanner = new SourceScanner(file, isOfServer ? text : statementsOf(file, text, usual, imported));
  packages.startFile(text);
  const oracle = new PlsqlReader(scanner, imported, packages);
  const mysql = new MysqlReader(scanner, imported, events);
  let strays: { first: number; last: number } | undefined;
  const listStrays = (): void => {
    if (!strays) return;
    const subject = strays.first === strays.last ? "This line is" : `Lines ${strays.first} to ${strays.last} are`;
    imported.skip({ file, line: strays.first }, `${subject} not understood: no statement starts there.`);
    strays = undefined;
  };

  for (;;) {
    scanner.dialect = oracle.isInBlock ? "oracle" : usual;
    const from = scanner.position;
    if (!scanner.skipBlank()) break;
    if (!oracle.isInBlock && (scanner.delimiter !== ";" || scanner.sees(MYSQL_START))) scanner.dialect = "mysql";
    if (!scanner.skipBlank()) break;
    if (hasOracle && scanner.sees(PLSQL_START)) scanner.dialect = "oracle";
    for (const reader of [oracle, mysql]) reader.readComments(scanner.source.slice(from, scanner.position));
    const { line } = scanner;
    if (scanner.sees(FEEDBACK)) scanner.takeLine();
    else if ((scanner.dialect === "mysql" ? mysql : oracle).statement()) listStrays();
    else {
      // Going on at the next line keeps a stray apostrophe from swallowing the statements after it.
      scanner.takeLine();
      strays = { first: strays?.first ?? line, last: line };
    }
  }
  listStrays();
  oracle.finish();
  if (isUnfinishedDump(text)) {
    const detail = 'This dump lacks its last line, "Dump completed", so events may be missing. Dump the server again.';
    imported.skip(scanner.place, detail);
  }
}

/** The text without what a migration tool or a client's transcript adds to it. */
function statementsOf(file: string, text: string, dialect: SourceDialect, imported: ImportResult): string {
  const migration = readMigration(text, dialect === "mysql");
  for (const line of migration.undoLines)
    imported.ignore({ file, line }, "The part that undoes the migration is not followed.");
  return withoutHeadings(withoutPrompts(migration.text));
}

/** SQL*Plus repeats a column's heading on each page of a spool file, even in the middle of a statement. */
function withoutHeadings(text: string): string {
  return text.replace(HEADING, "\n");
}

/** A pasted session without its prompts and line numbers. Every line keeps its place. */
function withoutPrompts(text: string): string {
  if (![SQL_PLUS_PROMPT, MYSQL_PROMPT].some(({ source }) => new RegExp(source, "im").test(text))) return text;
  let expected: number | "arrow" | undefined;
  const strip = (line: string): string => {
    const prompt = SQL_PLUS_PROMPT.exec(line) ?? MYSQL_PROMPT.exec(line);
    if (prompt) {
      expected = SQL_PLUS_PROMPT.test(line) ? 2 : "arrow";
      return line.slice(prompt[0].length);
    }
    if (expected === "arrow") return line.replace(MYSQL_CONTINUATION, "");
    const number = /^ *(\d+)(?:\*? {1,2}|$)/.exec(line);
    expected = number && Number(number[1]) === expected ? expected + 1 : undefined;
    return number && expected ? line.slice(number[0].length) : line;
  };
  return text.split("\n").map(strip).join("\n");
}
