import type { Body } from "../../model/manifest.js";
import type { ParameterValue } from "../../model/parameters/index.js";
import { MAX_DEFAULT_LENGTH } from "../../model/parameters/schema.js";
import { ImportRefusal, type Subject } from "../findings.js";
import type { ImportResult } from "../import-result.js";
import { baseName } from "../names.js";
import { isSecretName } from "../passwords.js";
import { type JobSession, readBody, sqlProgram } from "./body.js";
import type { Catalog, CatalogItem } from "./catalog.js";
import type { Attributes } from "./fields.js";
import { logsInItself, needsSqlPlus, throughSqlPlus } from "./sql-script.js";
import { quotedLiteral } from "./value.js";

export interface ProgramArgument {
  position: number;
  parameter: { name: string; type?: string; hidden?: true; nullable?: true; default?: string };
  /** A default that the script cannot hold, so each job is given it. */
  carried?: ParameterValue;
  metadata?: string;
}

const MAX_ARGUMENTS = 100;

function typeOf(declared = ""): string | undefined {
  if (/^(NUMBER|NUMERIC|DECIMAL|FLOAT|\w*INT(EGER)?$)/.test(declared)) return "number";
  return /^(DATE|TIMESTAMP)/.test(declared) ? "date" : undefined;
}

function declared(position: number, fields: Attributes | undefined): ProgramArgument {
  const name = fields?.text("argument_name")?.replaceAll('"', "") ?? `arg${position}`;
  const metadata = fields?.word("metadata_attribute");
  const isTime = /^JOB_(SCHEDULED_)?START$/.test(metadata ?? "");
  const type = isTime ? "date" : typeOf(fields?.word("argument_type"));
  const hidden = (type !== "date" && isSecretName(name)) || undefined;
  const parameter: ProgramArgument["parameter"] = { name, type, hidden, nullable: true };
  if (isTime) return { position, parameter: { ...parameter, default: "SYSDATE" } };
  const value = fields?.has("default_value") ? fields.parameter("default_value", type ?? "string") : undefined;
  const literal = value === undefined ? undefined : quotedLiteral(String(value));
  if (hidden || (literal?.length ?? 0) > MAX_DEFAULT_LENGTH) return { position, parameter, carried: value, metadata };
  return { position, parameter: { ...parameter, default: literal }, metadata };
}

/** A program's arguments, or those that a job with an action of its own gives values for. */
export function argumentsOf({ kind, parts }: CatalogItem): ProgramArgument[] {
  const positions = [...parts.keys()].map(Number);
  if (positions.some((at) => !Number.isInteger(at) || at < 1 || at > MAX_ARGUMENTS)) {
    throw new ImportRefusal(`An argument needs a position from 1 to ${MAX_ARGUMENTS}; only a program's have names.`);
  }
  return Array.from({ length: Math.max(0, ...positions) }, (_, index) =>
    declared(index + 1, kind === "program" ? parts.get(String(index + 1)) : undefined),
  );
}

/** The arguments of a script that Belfry has. */
export function storedArgumentsOf(imported: ImportResult, script: string): ProgramArgument[] {
  const parameters = (imported.existing("scripts", script)?.parameters ?? []) as ProgramArgument["parameter"][];
  return parameters.map((parameter, index) => ({ position: index + 1, parameter }));
}

/** What a job gives its program's arguments. */
export function valuesOf(
  job: CatalogItem,
  expected: ProgramArgument[],
): { parameters?: Body; computed: Record<string, string> } {
  const values = new Map<string, ParameterValue>();
  const computed: Record<string, string> = {};
  for (const { parameter, carried, metadata } of expected) {
    const value = metadata === "JOB_NAME" ? baseName(job.name) : carried;
    if (value !== undefined) values.set(parameter.name, value);
  }
  for (const [key, fields] of job.parts) {
    const { parameter } =
      expected.find((each) => [`${each.position}`, each.parameter.name.toUpperCase()].includes(key)) ?? {};
    if (!parameter && expected.length > 0) throw new ImportRefusal(`Its program has no argument ${key}.`, fields.place);
    const name = parameter?.name ?? (/^\d/.test(key) ? `arg${key}` : key);
    values.set(name, fields.parameter("argument_value", parameter?.type ?? "string"));
    job.fields.note(...fields.notes);
    const formula = fields.values.get("argument_value")?.computed;
    if (formula) computed[`parameters.${name}`] = formula;
  }
  return { parameters: values.size > 0 ? Object.fromEntries(values) : undefined, computed };
}

export function runsOnAgent({ fields, kind, parts }: CatalogItem): boolean {
  const type = fields.word(`${kind}_type`) ?? "";
  return type === "SQL_SCRIPT" ? parts.size > 0 || needsSqlPlus(fields.need(`${kind}_action`)) : type.startsWith("EX");
}

export interface ScriptOptions {
  name: string;
  session: JobSession;
  /** The connection or agent, if it is not the import's. */
  target?: string;
  /** What the warnings are about: the script, or the one job that runs it. */
  about: Subject;
  description?: string;
}

/** Makes the script for a program, or for a job's own action. */
export function convertProgram({ imported }: Catalog, item: CatalogItem, options: ScriptOptions): void {
  const { name, session, target, about } = options;
  const { fields, kind } = item;
  const { place } = fields;
  const type = fields.need(`${kind}_type`).trim().toUpperCase();
  const isPlsql = type === "PLSQL_BLOCK" || type === "STORED_PROCEDURE";
  const action = isPlsql ? readBody(fields, `${kind}_action`) : fields.need(`${kind}_action`);
  const sql = sqlProgram(target ?? imported.settings.connection, session);
  const shell = { type: "shell", agent: target ?? imported.settings.agent };
  const usesSqlPlus = type === "SQL_SCRIPT" && runsOnAgent(item);
  const program = new Map<string, Body>([
    ["PLSQL_BLOCK", { ...sql, statement: action }],
    ["STORED_PROCEDURE", { ...sql, procedure: action.trim().replace(/;$/, "") }],
    ["EXECUTABLE", { ...shell, executable: action }],
    ["EXTERNAL_SCRIPT", { ...shell, script: action }],
    ["SQL_SCRIPT", usesSqlPlus ? { ...shell, script: throughSqlPlus(action) } : { ...sql, statement: action }],
  ]).get(type);
  if (!program) {
    const hint = type === "BACKUP_SCRIPT" ? " Run RMAN from a shell script instead." : "";
    throw new ImportRefusal(
      `The type ${type.slice(0, 30)} has no equal in Belfry.${hint}`,
      fields.placeOf(`${kind}_type`),
    );
  }
  const list = argumentsOf(item);
  const warn = (detail: string): void => imported.warn(place, `${about.name} ${detail}`, about);
  const count = fields.number("number_of_arguments") ?? fields.number("number_of_argument") ?? 0;
  if (count > list.length)
    warn(`declares ${count} arguments, of which ${list.length} are defined. Only those are passed. Define the others.`);
  if (type === "EXECUTABLE" && /^[a-z]:\\|\s/i.test(action.trim())) {
    warn(
      "names a Windows path, or has blanks. An agent runs on Unix, and takes all of the text as the file's name. Correct the script's executable.",
    );
  }
  if (usesSqlPlus) {
    const login = logsInItself(action) ? "" : ", and SQLPLUS_LOGIN set there to what CONNECT takes";
    warn(`is a script for SQL*Plus, so it needs sqlplus on the agent ${shell.agent}${login}.`);
  }
  if (type === "STORED_PROCEDURE" && list.some(({ parameter }) => !/^arg\d+$/.test(parameter.name))) {
    warn("passes its named arguments by name, where Oracle went by position. The procedure must call them the same.");
  }
  for (const { metadata, position } of list) {
    if (metadata === "EVENT_MESSAGE")
      warn(`gets the event as JSON text in argument ${position}, not as an object. Change the procedure to take text.`);
    else if (metadata && metadata !== "JOB_NAME")
      warn(`gets NULL for ${metadata}, which Belfry does not provide. Give the parameter a value.`);
  }
  for (const part of kind === "program" ? item.parts.values() : []) {
    part.pass("program_name", "argument_position", "argument_type");
    fields.note(...part.notes);
    part.notes = [];
    part.report(about.name, about);
  }
  if (program.type === "shell" && !target) imported.ensure("agents", shell.agent, place);
  const own = kind === "program" && { description: fields.comments(), disabled: !item.enabled || undefined };
  const parameters = list.length > 0 ? list.map(({ parameter }) => parameter) : undefined;
  const dialect = "statement" in program ? "oracle" : undefined;
  // A job's own action is reported with the job.
  const mustHold = kind === "program" && fields.report(`The program ${item.name}`, about);
  const body = { description: options.description, ...own, program, parameters };
  imported.add({ section: "scripts", name, place, dialect, body, mustHold });
}
