import { demand } from "../../model/access.js";
import { ENGINE, sameJson } from "../../model/change.js";
import { scriptSchema } from "../../model/definitions/script.js";
import { userSchema } from "../../model/definitions/user.js";
import { BelfryError, forbidden } from "../../model/errors.js";
import { derivedId } from "../../model/ids.js";
import { BODY_SCRIPT_PREFIX, isBodyScript } from "../../model/inbox/dbms-job.js";
import { MAX_TEXT_LENGTH } from "../../model/parameters/schema.js";
import type { Context, Request } from "../context.js";
import { writeDefinition } from "../definitions/write.js";
import { Lookups, requireDefinition } from "../lookups.js";
import { findRole, type Inbox } from "./inbox.js";

// All jobs that a role makes with dbms_job or dbms_scheduler share one script, which takes the body as a parameter.
// The script fixes the connection, so the role cannot choose where a body runs.

export function bodyScriptOf(inbox: Inbox, role: string): string {
  return `${findRole(inbox, role)?.user}.${BODY_SCRIPT_PREFIX}${derivedId(inbox.name, role).toUpperCase()}`;
}

/** Two roles can act as the same user, who then owns the scripts of both. */
export function isOtherRolesScript(inbox: Inbox, role: string, script: string): boolean {
  return isBodyScript(script) && script !== bodyScriptOf(inbox, role);
}

/** Makes or corrects the script of each role that has a connection. Only the API and the tick may write scripts. */
export async function writeBodyScripts(context: Context, inbox: Inbox): Promise<void> {
  const lookups = new Lookups(context.store);
  const request: Request = { ...context, caller: { ...userSchema.parse({}), name: ENGINE }, ifMatch: undefined };
  for (const [role, { user, connection }] of Object.entries(inbox.roles)) {
    if (connection === undefined) continue;
    const name = bodyScriptOf(inbox, role);
    const [script, owner] = await Promise.all([lookups.find("scripts", name), lookups.find("users", user)]);
    const wanted = scriptSchema.parse({
      description: `Runs the jobs that the role ${role} of ${inbox.name} makes with dbms_job and dbms_scheduler.`,
      program: { type: "sql", connection, statementFrom: "what", agent: inbox.agent },
      parameters: [
        { name: "what", mandatory: true, length: MAX_TEXT_LENGTH },
        { name: "job", type: "number", nullable: true },
      ],
    });
    const { program, parameters } = wanted;
    if (!owner || (script && sameJson([script.spec.program, script.spec.parameters], [program, parameters]))) continue;
    await writeDefinition(request, "scripts", name, async (current) => ({
      spec: { ...wanted, ...current?.spec, program, parameters },
    }));
  }
}

/** Returns the name of the role's script, once it is certain that a body would run on the role's connection. */
export async function requireBodyScript(
  { caller }: Request,
  lookups: Lookups,
  inbox: Inbox,
  role: string,
): Promise<string> {
  const connection = findRole(inbox, role)?.connection;
  if (connection === undefined) {
    const detail = `The role ${role} has no connection in inbox.roles of ${inbox.name}, so it cannot run bodies of its own.`;
    throw forbidden("connection-not-granted", detail);
  }
  const { spec } = await requireDefinition(lookups, "connections", connection, "connection");
  demand(caller, { to: "connect", connection, grants: spec.grants ?? [] });
  const name = bodyScriptOf(inbox, role);
  const program = (await lookups.find("scripts", name))?.spec.program;
  if (program?.type === "sql" && program.connection === connection) return name;
  throw new BelfryError(503, "not-started", `The script ${name} is not ready yet.`);
}
