import type { CronRow } from "../../model/migration/catalog.js";
import { ImportRefusal, type Place, UNNAMED_JOB } from "../findings.js";
import type { ImportResult } from "../import-result.js";
import { is, type SourceToken } from "../sql/scanner.js";
import { pathAt, splitAt, statementKindOf } from "../sql/tokens.js";
import type { CronJobs } from "./jobs.js";
import { PsqlScanner, unescaped } from "./tokens.js";

type Fields = Record<string, string | undefined>;

const DUMP = /^\s*--\s+-- PostgreSQL database (?:cluster )?dump\s/;
const CALL = /\b"?cron"?\s*\.\s*"?(?:schedule|schedule_in_database|unschedule|alter_job)"?\s*\(/i;
const TABLE = /\b(?:COPY|INTO|UPDATE|DELETE\s+FROM)\s+"?cron"?\."?job\b/i;
/** Only the other schedulers' files have these at the start of a line. */
const OF_OTHERS = /^(?:-- (?:MySQL|MariaDB) dump |DELIMITER\s|[ \t]*\/[ \t]*$|CREATE\s+EVENT\s+(?!TRIGGER))/im;
const COLUMNS = ["jobid", "schedule", "command", "nodename", "nodeport", "database", "username", "active", "jobname"];
const PARAMETERS = new Map([
  ["SCHEDULE", ["job_name", "schedule", "command"]],
  ["SCHEDULE_IN_DATABASE", ["job_name", "schedule", "command", "database", "username", "active"]],
  ["UNSCHEDULE", ["job_name"]],
  ["ALTER_JOB", ["job_id", "schedule", "command", "database", "username", "active"]],
]);
const USE_A_DUMP = "Import a pg_dump of the database, or use belfry migrate.";

export function looksLikePgCron(text: string): boolean {
  if (DUMP.test(text)) return true;
  if (!CALL.test(text) && !TABLE.test(text)) return false;
  // A line of a crontab can run psql with such a call.
  const code = text.replace(/^[ \t]*(?:--|#|@|[\d*][\d*,/-]*[ \t]+[\d*]).*$/gm, "");
  return (CALL.test(code) || TABLE.test(code)) && !OF_OTHERS.test(text);
}

/** Reads calls of pg_cron's functions, and the rows of cron.job as pg_dump writes them. */
export function readPgCron(file: string, text: string, imported: ImportResult, jobs: CronJobs): void {
  const scanner = new PsqlScanner(file, text);
  for (let tokens = scanner.statement(); tokens; tokens = scanner.statement()) {
    const [first] = tokens;
    if (!first) continue;
    const place = { file, line: first.line };
    const table = pathAt(tokens, is(tokens[1], "INTO", "FROM") ? 2 : 1);
    const isOfJobs = table.path.join(".") === "CRON.JOB";
    const rest = tokens.slice(table.end);
    if (is(first, "COPY") && tokens.some((token) => is(token, "STDIN"))) {
      const columns = columnsIn(rest);
      for (const line of scanner.copyLines()) {
        const at = { file, line: scanner.line };
        if (isOfJobs)
          imported.attempt(at, "A row of cron.job", () => jobs.add(rowOf(copied(columns, line)), at), UNNAMED_JOB);
      }
    } else if (is(first, "INSERT") && isOfJobs) {
      const add = (): void => {
        for (const row of inserted(rest)) jobs.add(rowOf(row), place);
      };
      imported.attempt(place, "INSERT INTO cron.job", add, UNNAMED_JOB);
    } else if (is(first, "UPDATE", "DELETE") && isOfJobs) {
      imported.skip(place, `${first.text} on cron.job is not followed. ${USE_A_DUMP}`);
    } else if (is(first, "DO")) readBlock(tokens, place, imported, jobs);
    else if (
      is(first, "CREATE", "GRANT", "REVOKE", "COMMENT", "ALTER", "DROP") ||
      !readCalls(tokens, file, imported, jobs)
    ) {
      imported.ignore(
        place,
        `${first.kind === "word" ? statementKindOf(tokens) : "This"} is not followed; only pg_cron's jobs are.`,
      );
    }
  }
  if (DUMP.test(text) && !/^-- PostgreSQL database (?:cluster )?dump complete/m.test(text)) {
    const detail = 'This dump lacks its last line, "dump complete", so jobs may be missing. Dump the database again.';
    imported.skip({ file, line: scanner.line }, detail);
  }
}

/** A block's conditions need the database, so every call in it is followed. */
function readBlock(tokens: SourceToken[], place: Place, imported: ImportResult, jobs: CronJobs): void {
  const block = tokens.find(({ kind, text }) => kind === "text" && CALL.test(text));
  if (!block) {
    imported.ignore(place, "DO is not followed; only pg_cron's jobs are.");
    return;
  }
  const scanner = new PsqlScanner(place.file, block.text, block.line);
  let isConditional = false;
  for (let inner = scanner.statement(); inner; inner = scanner.statement()) {
    if (is(inner[0], "END")) isConditional = false;
    else isConditional ||= inner.some((token) => is(token, "THEN", "LOOP"));
    if (readCalls(inner, place.file, imported, jobs, isConditional)) continue;
    const hidden = inner.find(({ kind, text }) => kind === "text" && CALL.test(text));
    if (hidden) imported.skip({ ...place, line: hidden.line }, `A call inside a string is not followed. ${USE_A_DUMP}`);
  }
}

/** False if the statement calls none of pg_cron's functions. */
function readCalls(
  tokens: SourceToken[],
  file: string,
  imported: ImportResult,
  jobs: CronJobs,
  isConditional = false,
): boolean {
  let found = false;
  for (const [at, token] of tokens.entries()) {
    if (token.text.toUpperCase() !== "CRON") continue;
    const { path, end } = pathAt(tokens, at);
    const [, name = ""] = path;
    const parameters = PARAMETERS.get(name);
    if (!parameters || !is(tokens[end], "(")) continue;
    found = true;
    const place = { file, line: token.line };
    const follow = (): void => {
      const given = splitAt(bracketed(tokens, end), ",");
      const isUnnamed = name === "SCHEDULE" && given.length === 2;
      const fields = argumentsOf(given, isUnnamed ? parameters.slice(1) : parameters);
      const { job_name, job_id } = fields;
      if (name === "UNSCHEDULE") jobs.remove(job_name ?? job_id ?? "", place);
      else if (name === "ALTER_JOB") jobs.alter(job_id ?? "", changesIn(fields));
      else {
        const isGuarded = isConditional || tokens.some((each) => is(each, "WHERE"));
        jobs.add(rowOf({ ...fields, jobname: job_name }), place, isGuarded);
      }
    };
    imported.attempt(
      place,
      `cron.${name.toLowerCase()}`,
      follow,
      name.startsWith("SCHEDULE") ? UNNAMED_JOB : undefined,
    );
  }
  return found;
}

/** The tokens between the bracket at `open` and the one that closes it. */
function bracketed(tokens: SourceToken[], open: number): SourceToken[] {
  for (let [at, depth] = [open, 0]; at < tokens.length; at++) {
    depth += Number(is(tokens[at], "(")) - Number(is(tokens[at], ")"));
    if (depth === 0) return tokens.slice(open + 1, at);
  }
  throw new ImportRefusal("Its brackets do not match.");
}

function argumentsOf(given: SourceToken[][], parameters: string[]): Fields {
  if (given.length > parameters.length) throw new ImportRefusal(`It takes at most ${parameters.length} values.`);
  return Object.fromEntries(
    given.map((tokens, index) =>
      is(tokens[1], "=>", ":=")
        ? [tokens[0]?.text.toLowerCase(), constantIn(tokens.slice(2))]
        : [parameters[index], constantIn(tokens)],
    ),
  );
}

/** A literal, or literals joined by ||. A query for a job's id by its name gives that name. */
function constantIn(tokens: SourceToken[]): string | undefined {
  const spelled = tokens.map(({ kind, text }) => (kind === "text" ? "?" : text)).join(" ");
  if (spelled === "( SELECT JOBID FROM CRON . JOB WHERE JOBNAME = ? )") return tokens.at(-2)?.text;
  if (spelled === "NULL") return undefined;
  const parts = splitAt(tokens, "||").map((part) => {
    const [value = []] = splitAt(part, "::");
    const isLiteral = value.every(
      (token) => token.kind === "text" || token.kind === "number" || is(token, "TRUE", "FALSE"),
    );
    if (value.length === 0 || !isLiteral)
      throw new ImportRefusal(`It has a value that only the database knows. ${USE_A_DUMP}`);
    return value.map(({ text }) => text).join("");
  });
  return parts.join("");
}

function columnsIn(tokens: SourceToken[]): string[] {
  if (!is(tokens[0], "(")) return COLUMNS;
  const end = tokens.findIndex((token) => is(token, ")"));
  return splitAt(tokens.slice(1, end), ",").map(([name]) => name?.text.toLowerCase() ?? "");
}

function copied(columns: string[], line: string): Fields {
  // An editor can leave blanks at the end of a line, where they would become part of the job's name.
  const cells = line.replace(/ +$/, "").split("\t");
  if (cells.length !== columns.length)
    throw new ImportRefusal(`It has ${cells.length} fields, and not ${columns.length}.`);
  return Object.fromEntries(cells.map((cell, index) => [columns[index], cell === "\\N" ? undefined : unescaped(cell)]));
}

function inserted(tokens: SourceToken[]): Fields[] {
  const at = tokens.findIndex((token) => is(token, "VALUES"));
  if (at < 0) throw new ImportRefusal(`Only VALUES are followed. ${USE_A_DUMP}`);
  const rows = splitAt(tokens.slice(at + 1), ",").filter(([first]) => is(first, "("));
  return rows.map((row) => argumentsOf(splitAt(bracketed(row, 0), ","), columnsIn(tokens)));
}

function changesIn({ schedule, command, database, username: user, active }: Fields): Partial<CronRow> {
  const changes = {
    schedule,
    command,
    database,
    user,
    active: active === undefined ? active : /^(t|y|on|1)/i.test(active),
  };
  return Object.fromEntries(Object.entries(changes).filter(([, value]) => value !== undefined));
}

function rowOf(fields: Fields): CronRow {
  const { schedule, command, ...rest } = changesIn(fields);
  if (!schedule || !command) throw new ImportRefusal("It needs a schedule and a command.");
  return { id: fields.jobid, name: fields.jobname, schedule, command, active: true, ...rest };
}
