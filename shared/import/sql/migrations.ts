// Migration tools give instructions in comments: where a statement ends, and which part undoes the rest.

const UNDO_FILE =
  /(?:^|[\\/])(?:U\d[\d._]*__[^\\/]*|(?:\d[^\\/]*[.-])?(?:down|undo|rollback)\.sql|[^\\/]*\.down\.sql|\d+\.undo\.[^\\/]*|revert[\\/][^\\/]*)$/;
const UNDO_PART = /^\s*(?:--\s*(?:migrate:down|\+(?:goose|migrate)\s+down|\/\/\s*@UNDO)\b|(?:#\s*-*|--+)\s*!Downs\b)/i;
const DO_PART = /^\s*(?:--\s*(?:migrate:up|\+(?:goose|migrate)\s+up)\b|(?:#\s*-*|--+)\s*!Ups\b)/i;
const STATEMENT_END = /^\s*--\s*\+(?:goose|migrate)\s+StatementEnd\b/i;
const MYBATIS_DELIMITER = /^\s*--\s*(?:\/\/\s*)?@DELIMITER\s+(\S+)/i;
const LIQUIBASE = /^\s*--\s*liquibase formatted sql/im;
const CHANGESET = /^\s*--\s*changeset\s/i;
const END_DELIMITER = /\sendDelimiter:(?:"([^"]+)"|(\S+))/i;
const HAS_INSTRUCTIONS = /migrate:|\+goose|\+migrate|@UNDO|@DELIMITER|!Downs|!Ups|liquibase formatted/i;
/** The mysql client ends a statement here, whatever the delimiter is. */
const GO = "\\g";

/** Whether Flyway, golang-migrate, Sqitch or their like run this file only to undo a migration. */
export function isUndoFile(file: string): boolean {
  return UNDO_FILE.test(file);
}

export interface Migration {
  /** What the tool runs to migrate. Every line keeps its place. */
  text: string;
  /** The lines on which a part that undoes the migration begins. */
  undoLines: number[];
}

export function readMigration(text: string, isMysql: boolean): Migration {
  if (!HAS_INSTRUCTIONS.test(text)) return { text, undoLines: [] };
  const isLiquibase = isMysql && LIQUIBASE.test(text);
  const undoLines: number[] = [];
  let isUndoing = false;
  let delimiter: string | undefined;
  const convert = (line: string, index: number): string => {
    if (UNDO_PART.test(line)) {
      isUndoing = true;
      undoLines.push(index + 1);
    } else if (DO_PART.test(line)) isUndoing = false;
    if (isUndoing) return "";
    if (!isMysql) return line;
    if (STATEMENT_END.test(line)) return GO;
    const chosen = MYBATIS_DELIMITER.exec(line)?.[1];
    if (chosen) return `DELIMITER ${chosen}`;
    if (!isLiquibase) return line;
    if (CHANGESET.test(line)) {
      const [, quoted, bare] = END_DELIMITER.exec(line) ?? [];
      // Liquibase takes a regular expression, such as \n/ or \$\$.
      delimiter = (quoted ?? bare)?.replace(/\\[nrs][*+?]?/g, "").replace(/\\(.)/g, "$1");
      return GO;
    }
    // Liquibase's own comments have no space after the hyphens, which MySQL's need.
    if (/^\s*--\S/.test(line)) return "";
    return withGo(line.trimEnd(), delimiter) ?? line;
  };
  return { text: text.split("\n").map(convert).join("\n"), undoLines };
}

/** Liquibase's delimiter counts only at the end of a line. One that is a word must have the line to itself. */
function withGo(line: string, delimiter: string | undefined): string | undefined {
  if (!delimiter || delimiter === ";") return undefined;
  if (/^\w/.test(delimiter)) return line.trim().toUpperCase() === delimiter.toUpperCase() ? GO : undefined;
  return line.endsWith(delimiter) ? `${line.slice(0, -delimiter.length)} ${GO}` : undefined;
}
