import { type Findings, reasonOf } from "../findings.js";
import type { SourceToken } from "../sql/scanner.js";
import type { PackageCall } from "./call.js";
import { changesJobs } from "./routines.js";
import type { PlsqlSession } from "./session.js";

const CHANGES_LOB = /^DBMS_LOB\.(APPEND|WRITE|COPY|TRIM|ERASE|LOAD)/;

/** A procedure that is not followed may fill a variable that has no value yet, and DBMS_LOB changes one that has. */
export function forgetOutputs(call: PackageCall, findings: Findings): void {
  const { session, place } = call;
  try {
    for (const [{ value, fault }, name] of call.arguments.variables) {
      if (!CHANGES_LOB.test(call.name) && (value !== null || fault !== undefined)) continue;
      session.forget(name, `Its value comes from the call of ${call.name} on line ${place.line}.`, place.line);
    }
  } catch (error) {
    findings.ignore(place, `A statement is not understood. ${reasonOf(error)}`);
  }
}

/** A procedure whose call is not followed may assign to the variables around it. */
export function forgetAssigned({ session, place }: PackageCall, code: string, reason: string): void {
  for (const [, name = ""] of code.matchAll(/(?<![\w$#])([\w$#]+)\s*:=/g)) {
    if (!session.variables.has(name.toUpperCase())) continue;
    session.forget(name.toUpperCase(), `The call on line ${place.line} is not followed. ${reason}`, place.line);
  }
}

/** Text that is not known shows what it does only in its known parts. Without those it could be anything. */
export function textMayChangeJobs(
  tokens: SourceToken[],
  text: string | undefined,
  { variables }: PlsqlSession,
): boolean {
  const parts = tokens.map((token) => (token.kind === "text" ? token.text : variables.get(token.text)?.value));
  const shown = text ?? parts.filter((part) => typeof part === "string").join(" ");
  return shown === "" || changesJobs(shown);
}
