import type { ImportResult } from "../import-result.js";
import type { SourceScanner } from "../sql/scanner.js";
import type { PlsqlSession } from "./session.js";

/** These shape a session's output, and ask nothing of a scheduler. */
const HARMLESS =
  /(?:SET|PRO(?:MPT)?|REM(?:ARK)?|SPO(?:OL)?|WHENEVER|COL(?:UMN)?|VAR(?:IABLE)?|PRINT|SHOW?|EXIT|QUIT|PAUSE|CLEAR|TTITLE|BTITLE|BREAK|DESC(?:RIBE)?|DISC(?:ONNECT)?|TIMING|UNDEF(?:INE)?)(?=[\s;]|$)/iy;
const CONNECT = /CONN(?:ECT)?\b[^\n]*?(?=\s(?:BEGIN|DECLARE)\s|\n|$)/iy;
const DEFINE = /DEF(?:INE)?\s/iy;
const OTHER_SCRIPT = /@|START\s/iy;
const OUTSIDE = /!|(?:HOST|ACC(?:EPT)?)\s/iy;

/** Whose session a CONNECT opens. In `proxy[user]` it is the user's, and AS SYSDBA it is always that of SYS. */
function userOf(connect: string): string | undefined {
  if (/\sAS\s+SYSDBA\b/i.test(connect)) return "SYS";
  const [, user, behindProxy] = /^\w+\s+("[^"/@]+"|[\p{L}\d_$#&.]+)(?:\[([^\]]+)\])?/u.exec(connect) ?? [];
  return behindProxy ?? user;
}

/** Reads a command that ends with its line, if one starts here. */
export function readSqlPlusLine(scanner: SourceScanner, session: PlsqlSession, imported: ImportResult): boolean {
  const { place } = scanner;
  const connect = scanner.sees(CONNECT);
  if (connect) {
    scanner.moveTo(scanner.position + connect.length);
    session.connect(userOf(connect), place.line);
    imported.ignore(place, "CONNECT gives the jobs after it their schema. They run on the import's connection.");
  } else if (scanner.sees(DEFINE)) {
    const [, name, value = ""] = /^\w+\s+(\w+)\s*=(.*)/.exec(scanner.takeLine()) ?? [];
    const bare = value.trim().replace(/;$/, "");
    if (name) session.substitutions.set(name.toUpperCase(), bare.replace(/^(['"])(.*)\1$/, "$2"));
  } else if (scanner.sees(OTHER_SCRIPT)) {
    scanner.takeLine();
    imported.skip(
      place,
      "Another script is run here, and is not followed. If it makes jobs, give it to the import too.",
    );
  } else if (scanner.sees(OUTSIDE)) {
    scanner.takeLine();
    imported.ignore(place, "Host commands and prompts are not followed.");
  } else if (scanner.sees(HARMLESS)) {
    const line = scanner.takeLine();
    const define = /^SET\s.*\b(?:DEF(?:INE)?|SCAN)\s+(ON|OFF)\b/i.exec(line)?.[1];
    if (define) session.substitutes = define.toUpperCase() === "ON";
    if (/^(?!REM|PRO).*\bdbms_(scheduler|i?job)\./i.test(line)) {
      imported.skip(place, "A call shares its line with a SQL*Plus command, which takes all of the line.");
    }
  } else return false;
  return true;
}
