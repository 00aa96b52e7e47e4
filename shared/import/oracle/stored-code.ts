import type { ImportResult } from "../import-result.js";
import { is, type SourceScanner, type SourceToken } from "../sql/scanner.js";
import { readUntil } from "../sql/tokens.js";
import { changesJobs, makesJobs, type Routines, readRoutine } from "./routines.js";

const HEADING =
  /CREATE\s+(?:OR\s+REPLACE\s+)?(?:(?:NON)?EDITIONABLE\s+)?(?:PROCEDURE|FUNCTION|PACKAGE|TRIGGER|TYPE)\b/iy;
const END_OF_UNIT = /^[ \t]*\/[ \t]*$|^END\b[\w \t"]*;(?=\s*(?:CREATE|EXEC)\b)/gim;
const LOCAL_HEADING = /(?:PROCEDURE|FUNCTION)(?![\w$#.])/iy;

/** Not every client wants a slash after a routine, so its own END counts too. */
function passRoutine(scanner: SourceScanner): void {
  let [routines, isHeading] = [0, false];
  const open: string[] = [];
  let previous: SourceToken | undefined;
  readUntil(scanner, (token) => {
    if (is(token, "PROCEDURE", "FUNCTION")) isHeading = true;
    else if (isHeading && is(token, "IS", "AS", ";"))
      [routines, isHeading] = [routines + Number(!is(token, ";")), false];
    // PostgreSQL's kin give the body as a string.
    else if (token.kind === "text" && is(previous, "AS")) routines--;
    else if (is(token, "BEGIN") || (is(token, "CASE") && !is(previous, "END"))) open.push(token.text);
    else if (is(token, "END") && !scanner.sees(/\s+(?:IF|LOOP)\b/iy)) {
      if (open.pop() === "BEGIN" && open.length === 0) routines--;
    }
    previous = token;
    return token.kind === "end" || (is(token, ";") && routines <= 0);
  });
}

const NOT_IMPORTED = "The scheduler calls in it are not imported. Put them in a block or a procedure of their own.";

/** Passes over a procedure or function that a block declares, if one starts here. */
export function passLocalCode(scanner: SourceScanner, imported: ImportResult, routines: Routines): boolean {
  const kind = scanner.sees(LOCAL_HEADING)?.toUpperCase();
  if (!kind) return false;
  const { place, position, source } = scanner;
  passRoutine(scanner);
  const text = source.slice(position, scanner.position);
  const routine = kind === "PROCEDURE" ? readRoutine(text, place, false) : undefined;
  if (routine) routines.add(routine);
  else if (changesJobs(text)) imported.skip(place, `A local function is not followed. ${NOT_IMPORTED}`);
  return true;
}

/** Passes over the creation of a procedure, a package or their like, if one starts here. */
export function passStoredCode(scanner: SourceScanner, imported: ImportResult, routines: Routines): boolean {
  const kind = scanner.sees(HEADING)?.split(/\s+/).at(-1)?.toUpperCase();
  if (!kind) return false;
  const { place, position, source } = scanner;
  END_OF_UNIT.lastIndex = position;
  if (kind === "PROCEDURE" || kind === "FUNCTION") passRoutine(scanner);
  else scanner.moveTo(END_OF_UNIT.test(source) ? END_OF_UNIT.lastIndex : source.length);
  const text = source.slice(position, scanner.position);
  const routine = kind === "PROCEDURE" && changesJobs(text) ? readRoutine(text, place, true) : undefined;
  const detail = `CREATE ${kind}, up to line ${scanner.line}: code stays in the database.`;
  if (routine) routines.add(routine);
  else if (makesJobs(text)) imported.skip(place, `${detail} ${NOT_IMPORTED}`);
  else imported.ignore(place, detail);
  return true;
}
