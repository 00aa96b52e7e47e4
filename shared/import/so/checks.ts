import type { Body } from "../../model/manifest.js";
import { ImportRefusal, type Place, type Subject } from "../findings.js";
import type { ImportResult } from "../import-result.js";
import { sqlProgram } from "../oracle/body.js";
import type { Attributes } from "../oracle/fields.js";
import type { SoParameter } from "./parameters.js";

export interface Check {
  procedure: string;
  /** It is also called just before the start. */
  atStart: boolean;
  /** The one that it checks, if not all. */
  parameter?: SoParameter;
  place: Place;
}

const NAME = /^[a-z][\w$#]*(\.[a-z][\w$#]*){0,2}$/i;

export function checkIn(fields: Attributes, prefix: string, parameter?: SoParameter): Check[] {
  const procedure = fields.text(`${prefix}_check_procedure`)?.trim();
  const atStart = fields.flag(`${prefix}_check_runtime`) ?? true;
  return procedure ? [{ procedure, atStart, parameter, place: fields.placeOf(`${prefix}_check_procedure`) }] : [];
}

/** What a script calls, and with what. */
export interface Calls {
  procedure: string;
  parameters: SoParameter[];
  checks: Check[];
  /** By parameter, the defaults that only the database can work out. */
  databaseDefaults: Map<string, string>;
}

function callOf(
  procedure: string,
  parameters: SoParameter[],
  defaults: Map<string, string>,
  isOracle: boolean,
): string {
  if (!NAME.test(procedure)) throw new ImportRefusal(`${procedure.slice(0, 100)} is not a procedure's name.`);
  const list = parameters.map(({ name, type }) => {
    // On Oracle a statement gets a boolean as 1 or 0.
    const value = type === "boolean" && isOracle ? `(:${name} = 1)` : `:${name}`;
    return `${name} => ${defaults.has(name) ? `coalesce(${value}, ${defaults.get(name)})` : value}`;
  });
  return `  ${procedure}${list.length > 0 ? `(${list.join(", ")})` : ""};`;
}

export function runsOnOracle(imported: ImportResult): boolean {
  return (imported.existing("connections", imported.settings.connection)?.type ?? "oracle") === "oracle";
}

/** Belfry's own checks are not in a database, so these are called in one block with the procedure, ahead of it. */
export function programOf(imported: ImportResult, about: Subject, schema: string | undefined, calls: Calls): Body {
  const { procedure, parameters, checks, databaseDefaults } = calls;
  const isOracle = runsOnOracle(imported);
  const isPostgres = imported.existing("connections", imported.settings.connection)?.type === "postgres";
  const checkCalls = checks.flatMap(({ procedure: check, atStart, parameter, place }) => {
    const subject = `${about.name}: the check ${check.slice(0, 100)}`;
    const leaveOut = (reason: string): void =>
      imported.skipDefinition(
        place,
        `${subject} is left out, as ${reason}. Call it from the script's procedure.`,
        about,
      );
    if (!atStart) leaveOut("it runs only at submit, when Belfry calls no database");
    else if (!isOracle && !isPostgres) leaveOut("the connection is not Oracle or PostgreSQL");
    else {
      const detail = "is called at the start of each run, but not at submit. Look for its refusals among the errors.";
      imported.warn(place, `${subject} ${detail}`, about);
      return callOf(check, parameter ? [parameter] : parameters, databaseDefaults, isOracle);
    }
    return [];
  });
  const program = sqlProgram(imported.settings.connection, { schema });
  if (checkCalls.length === 0 && databaseDefaults.size === 0) return { ...program, procedure };
  const statement = ["begin", ...checkCalls, callOf(procedure, parameters, databaseDefaults, isOracle), "end;"].join(
    "\n",
  );
  // On PostgreSQL a procedure can commit only if its call has no transaction around it.
  return { ...program, statement, ...(isPostgres && { session: { schema, autocommit: true } }) };
}
