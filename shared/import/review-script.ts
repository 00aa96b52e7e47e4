import { checkChain } from "../model/chain/index.js";
import { connectionSchema } from "../model/definitions/connection.js";
import { kindSchemas } from "../model/definitions/kinds.js";
import type { ProgramOf } from "../model/definitions/program.js";
import { checkSession } from "../model/definitions/session.js";
import { parse } from "../model/errors.js";
import type { Body } from "../model/manifest.js";
import { checkParameterDefinitions } from "../model/parameters/index.js";
import { isOnlyCalls, schedulerCallsIn } from "./bodies.js";
import type { Look } from "./dates.js";
import type { FoundEntry, ImportResult } from "./import-result.js";
import { seemsToHoldPassword } from "./passwords.js";

const DIALECTS = { oracle: "PL/SQL", mysql: "MySQL's SQL", postgres: "PostgreSQL's SQL" };
const MAX_NAMED_CALLS = 5;

/** Checks a script as Belfry would, seals it if it holds a password, and warns of what its body will do differently. */
export function reviewScript(imported: ImportResult, look: Look, found: FoundEntry, body: Body): void {
  const { name, place, dialect } = found;
  const { program, parameters } = parse(kindSchemas.scripts, body);
  checkParameterDefinitions(parameters);
  if (program.type === "chain") checkChain(program);
  if (program.type === "sql") reviewConnections(imported, look, found, program);
  if (program.type !== "sql" && program.type !== "shell") return;

  const text = program.type === "sql" ? program.statement : (program.script ?? program.executable);
  if (text && seemsToHoldPassword(text)) {
    body.sealed = true;
    const detail = `${name} seems to hold a password, so it is sealed: exports and the log leave its body out. Move the password to a hidden parameter.`;
    imported.warn(place, detail, found);
  }
  const code = program.type === "sql" ? (program.statement ?? program.procedure) : sqlInShell(program.script);
  const calls = dialect === "mysql" ? [] : schedulerCallsIn(code ?? "");
  if (calls.length > 0) {
    const detail = `${name} calls the old scheduler (${calls.slice(0, MAX_NAMED_CALLS).join(", ")}). Such a call does not reach Belfry: it acts on the old scheduler, or fails once that is gone. Take it out, or use a flow, a chain or Belfry's API. On PostgreSQL, belfry sql install provides the common calls of DBMS_JOB and DBMS_SCHEDULER.`;
    imported.warn(place, detail, found, "changes-effect");
  }
}

/** A shell script can hand SQL to a client. The shell's comments and quotes are no part of that SQL. */
function sqlInShell(script = ""): string {
  return script.replace(/^\s*#.*$|['"]|--(?=\w)|\/\*(?!\s)/gm, " ");
}

function reviewConnections(imported: ImportResult, look: Look, found: FoundEntry, program: ProgramOf<"sql">): void {
  const { name, place, dialect } = found;
  const members = (look("groups", program.connection)?.members ?? []) as string[];
  for (const connection of look("connections", program.connection) ? [program.connection] : members) {
    const type = connectionSchema.shape.type.safeParse(look("connections", connection)?.type).data;
    if (!type) continue;
    if (program.session) checkSession(program.session, { name: connection, type });
    if (!dialect || type === dialect) continue;
    if (dialect === "oracle" && type === "postgres" && isOnlyCalls(program.statement ?? "")) continue;
    const detail = `${name} is written in ${DIALECTS[dialect]}, but its connection is ${type}. The body is not translated. Rewrite it, or choose another connection.`;
    imported.warn(place, detail, found, "changes-effect");
  }
}
