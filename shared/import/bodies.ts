const COMMENT_OR_TEXT =
  /--[^\n]*|\/\*[\s\S]*?(?:\*\/|$)|\bn?q'(?:\[[\s\S]*?\]|\{[\s\S]*?\}|\([\s\S]*?\)|<[\s\S]*?>|(\S)[\s\S]*?\1)'|'[^']*'|"[^"]*"/gi;
const RUNS_TEXT = /\bEXECUTE\s+IMMEDIATE\b|\bDBMS_SQL\b|\bEXEC_DDL_STATEMENT\b/i;
const SCHEDULER_CALL =
  /(?<![\w$#])(DBMS_(?:SCHEDULER|ISCHED|I?JOB)|SO_(?:TASK|RUN|SCRIPT|QUEUE|INTERFACE)|CRON(?="?\s*\.\s*"?(?:(?:un)?schedule|alter_job)))"?\s*\.\s*"?([a-z][\w$#]{0,29})/gi;
const SLEEP = /\b(?:pg_)?sleep\s*\(\s*(?:seconds\s*=>\s*)?(\d+(?:\s*\*\s*\d+)*)\s*\)/gi;

/** A SQL body without its comments. Its strings go too, unless it runs strings as SQL. */
function codeOf(body: string): string {
  const without = (dropsText: boolean): string =>
    body.replace(COMMENT_OR_TEXT, (piece) => (/^[-/]/.test(piece) || (dropsText && piece[0] !== '"') ? " " : piece));
  const code = without(true);
  return RUNS_TEXT.test(code) ? without(false) : code;
}

/** The routines of Oracle's schedulers, pg_cron and PL/SQL Scheduler that a body uses, such as DBMS_JOB.SUBMIT. */
export function schedulerCallsIn(body: string): string[] {
  if (!/DBMS_|SO_|CRON/i.test(body)) return [];
  const calls = [...codeOf(body).matchAll(SCHEDULER_CALL)].map(([, owner, name]) => `${owner}.${name}`.toUpperCase());
  return [...new Set(calls)];
}

/** The longest sleep that a body spells out, in milliseconds. */
export function longestSleepIn(body: string): number {
  if (!/sleep/i.test(body)) return 0;
  return [...codeOf(body).matchAll(SLEEP)]
    .map(([, factors = ""]) => factors.split("*").reduce((product, factor) => product * Number(factor), 1000))
    .reduce((longest, ms) => Math.max(longest, ms), 0);
}

const NAME = String.raw`(?:[a-z_][\w$#]*|"[^"]+")`;
/** Numbers, binds and strings, which are blanks by now. A function such as SYSDATE may not exist on PostgreSQL. */
const PLAIN_ARGUMENTS = String.raw`\((?:[\s\d.,+-]|:\w+\b|\b[a-z_]\w*\s*=>|\b(?:NULL|TRUE|FALSE|job)\b)*\)`;
const CALL = new RegExp(String.raw`^${NAME}(?:\s*\.\s*${NAME})?\s*(?:${PLAIN_ARGUMENTS})?$`, "i");

/** Whether a PL/SQL body only calls procedures with plain values, alone or in a block. PostgreSQL can run that. */
export function isOnlyCalls(body: string): boolean {
  const code = codeOf(body)
    .replace(/^DECLARE job INTEGER := \d+;/, "")
    .trim();
  const inner = /^BEGIN\b(.*)\bEND\s*;?\s*\/?$/is.exec(code)?.[1] ?? code;
  const statements = inner
    .split(";")
    .map((statement) => statement.trim())
    .filter((statement) => !/^(?:NULL|COMMIT|)$/i.test(statement));
  const isCall = (statement: string): boolean =>
    CALL.test(statement) && !/^(?:BEGIN|END|RETURN|RAISE|EXIT|ROLLBACK)$/i.test(statement);
  return statements.length > 0 && statements.every(isCall);
}
