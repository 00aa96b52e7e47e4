import type { ImportResult } from "../import-result.js";
import type { Events } from "../mysql/events.js";
import { MysqlReader } from "../mysql/reader.js";
import type { Packages } from "../oracle/packages.js";
import { PlsqlReader } from "../oracle/reader.js";
import { isUndoFile, readMigration } from "./migrations.js";
import { type SourceDialect, SourceScanner } from "./scanner.js";
import { withoutHeadings, withoutPrompts } from "./transcript.js";

const OF_ORACLE = /\b(?:dbms_\w+|so_(?:task|script|queue))"?\s?\./i;
const OF_MYSQL =
  /\bEVENT\s+(?:IF\s|`|\S{1,200}\s+(?:ON|ENABLE|DISABLE|RENAME|DO|COMMENT)\s)|\bDROP\s+EVENT\b|^DELIMITER\s|\/\*!\d/im;
const MYSQL_START =
  /#|\/\*M?!|DELIMITER\b|USE\s|(?:CREATE|ALTER|DROP)\s+(?:OR\s+REPLACE\s+)?(?:EVENT|DEFINER)\b|SET\s+(?:@|GLOBAL\s|(?:SESSION\s+)?time_zone)/iy;
/** OceanBase's client wants a DELIMITER for PL/SQL too. */
const PLSQL_START = /(?:BEGIN|DECLARE|CALL|EXEC)\s/iy;
const FEEDBACK =
  /(?:PL\/SQL procedure successfully completed|Commit complete|\w+ (?:body )?(?:created|altered|dropped|succeeded))\.[ \t]*$|Query OK\b|Database changed|\d+ rows? (?:in set|selected)|no rows selected/imy;

/** Reads one file's statements in order. A file may hold both dialects. */
export function readSql(file: string, text: string, imported: ImportResult, packages: Packages, events: Events): void {
  if (isUndoFile(file)) {
    const detail = "By its name this file undoes a migration, so it is not read. Rename it to have it read.";
    imported.warn({ file, line: 1 }, detail, []);
    return;
  }
  const hasOracle = OF_ORACLE.test(text);
  const usual: SourceDialect = OF_MYSQL.test(text) && !hasOracle ? "mysql" : "oracle";
  const migration = readMigration(text, usual === "mysql");
  for (const line of migration.undoLines)
    imported.ignore({ file, line }, "The part that undoes the migration is not followed.");
  const scanner = new SourceScanner(file, withoutHeadings(withoutPrompts(migration.text)));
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
}
