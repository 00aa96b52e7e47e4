import { invalid } from "../../../model/errors.js";
import { tokenReader } from "../tokens.js";

const SQL_VERBS =
  "select|with|insert|update|delete|merge|call|create|alter|drop|truncate|grant|revoke|comment|analyze|lock|set|commit|rollback|savepoint|rename|purge|flashback|explain|audit|noaudit";

/** Tests the first words of a statement, in lower case with spaces between them. What is not SQL is PL/SQL. */
export const ORACLE_SQL = new RegExp(String.raw`^(\(|${SQL_VERBS})( |$)`);

/** The making of stored code, whose semicolons do not end the statement. */
export const STORED_CODE =
  /^(create (or replace )?((non)?editionable )?|with )(procedure|function|package|trigger|type) (?!as )/;
const WORDS_THAT_TELL = 6;
/** A slash on a line of its own is a division if what follows it does not begin a statement. */
const AFTER_A_SLASH = new RegExp(
  String.raw`(?:\s|--.*|/\*[^]*?\*/)*(?:$|(?:${SQL_VERBS}|begin|declare|exec|execute|prompt|show|exit|quit)\b)`,
  "iy",
);
const SLASH = /(?<=(?:^|\n)[ \t]*)\/[ \t\r]*(?:--.*)?(?=\n|$)/y;
/** To the end of the line. A hyphen there continues it. */
const LINE = /(?:.*[ \t]-[ \t]*\r?\n)*.*/y;

const EXEC = /^exec(?:ute)?\s+(?!immediate\b|\s)/i;
/** Commands that only change what SQL*Plus shows, or that ask for what Belfry does anyway: to stop at an error. */
const HARMLESS =
  /^(set\s+(?!transaction\b|role\b|constraints?\b|auto(commit)?\s+(on|imm|\d))\w+\s+\S|(rem(ark)?|prompt)(\s+[^\s(:]|\s*$)|(show|col(umn)?|spool)\s+[^\s(:]|whenever\s+\w+\s+exit\b)/i;
const EXIT = /^(exit|quit)(\s+(success|0|commit))*\s*;?\s*$/i;
const UNSUPPORTED =
  /^(@|set\s+auto|(conn(ect)?|def(ine)?|var(iable)?|host|start|accept|whenever|exit|quit)\s+[^\s(:])/i;

/** Cuts text that was written for SQL*Plus into the units that it would send: at each lone slash, and around EXEC. */
export function splitScript(sql: string): string[] {
  const tokenAt = tokenReader(sql, "oracle");
  const matchAt = (pattern: RegExp, at: number): string | undefined => {
    pattern.lastIndex = at;
    return pattern.exec(sql)?.[0];
  };
  const units: string[] = [];
  let start = 0;
  let head: string[] = [];
  let last = "";
  const endUnit = (end: number, next: number): void => {
    if (head.length > 0) units.push(sql.slice(start, end));
    [start, head] = [next, []];
  };
  const isCode = (): boolean => !ORACLE_SQL.test(head.join(" ")) || STORED_CODE.test(head.join(" "));

  for (let at = 0; at < sql.length; ) {
    const { kind, text } = tokenAt(at);
    let end = at + text.length;
    const line = head.length === 0 && kind !== "blank" ? matchAt(LINE, at) : undefined;
    if (line !== undefined && EXIT.test(line)) return units;
    if (line !== undefined && EXEC.test(line)) {
      end = endOfExec(sql, at, at + line.length);
      units.push(
        sql
          .slice(at, end)
          .replace(EXEC, "")
          .replace(/[ \t]-[ \t]*(?=\r?\n)/g, ""),
      );
      start = end;
    } else if (line !== undefined && HARMLESS.test(line)) {
      end = start = at + line.length;
    } else if (line !== undefined && UNSUPPORTED.test(line)) {
      const command = /^(@|set\s+\w+|\w+)/i.exec(line)?.[0].toUpperCase();
      const place = `Line ${sql.slice(0, at).split("\n").length}`;
      throw invalid(
        "statement",
        `${place}: ${command} is a command of SQL*Plus that Belfry cannot run`,
        "sql-plus-command",
      );
    } else if (
      text === "/" &&
      matchAt(SLASH, at) &&
      (last === ";" || head.length === 0 || matchAt(AFTER_A_SLASH, end) !== undefined)
    ) {
      endUnit(at, end);
    } else if (text === ";" && (head.length === 0 || !isCode())) {
      endUnit(at, end);
    } else if (kind !== "blank" && head.length < WORDS_THAT_TELL) {
      head.push(text.toLowerCase());
    }
    if (kind !== "blank") last = text;
    at = end;
  }
  endUnit(sql.length, sql.length);
  return units;
}

/** EXEC ends with its line, unless a bracket or a quote is still open there. */
function endOfExec(sql: string, start: number, lineEnd: number): number {
  const tokenAt = tokenReader(sql, "oracle");
  let depth = 0;
  let at = start;
  while (at < sql.length) {
    const { kind, text } = tokenAt(at);
    const isLineEnd = kind === "blank" && at + text.length > lineEnd && text.includes("\n");
    const goesOn = /^\s*\(/.test(sql.slice(at, at + 200));
    if (isLineEnd && depth <= 0 && !goesOn) break;
    if (text === "(") depth++;
    if (text === ")") depth--;
    at += text.length;
  }
  return at;
}
