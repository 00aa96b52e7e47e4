import { type Token, textOf, tokenize } from "../tokens.js";

// A job from Oracle often only calls procedures: `job_proc;` or `BEGIN a; b(1); END;`. PostgreSQL needs CALL for that.

const COMMANDS = new Set(
  `abort alter analyse analyze begin call checkpoint close cluster comment commit copy create deallocate declare delete
  discard do drop end execute explain fetch grant import insert listen load lock merge move notify null prepare reassign
  refresh reindex release reset revoke rollback savepoint security select set show start table truncate unlisten update
  vacuum values with`.split(/\s+/),
);
/** What means the same in a block of PL/SQL and in one of PL/pgSQL. */
const IN_BOTH_LANGUAGES = /^(insert|update|delete|merge|commit|rollback|null)$/;
const BEGINS_TRANSACTION = /^(work|transaction|isolation|read|not|deferrable)$/;
/** How the importer gives a body of DBMS_JOB its number. */
const DECLARES_JOB = /^DECLARE job INTEGER := (\d+); BEGIN\n(.*)\nEND;$/s;
/** In a block, a statement can follow one of these words. */
const OPENS_STATEMENTS = /^(begin|then|else|loop)$/i;
const BLOCK_COMMANDS = /^(return|raise|exit|continue|perform|assert)$/;

/** Gives bare calls a CALL. Text that has none, or that is more than a list of plain statements, stays as it is. */
export function withCalls(sql: string): string {
  const [, job, body] = DECLARES_JOB.exec(sql) ?? [];
  if (body !== undefined) return asJobBlock(body, Number(job));
  const all = split(tokenize(sql, "postgres"));
  const inner = insideBlock(all);
  const statements = inner ?? all;
  if (!statements.some(isBareCall)) return sql;
  const isPlain = statements.every((each) => isBareCall(each) || IN_BOTH_LANGUAGES.test(wordsOf(each)[0] ?? ""));
  if (!isPlain) return sql;

  const work = statements.filter((each) => wordsOf(each).join() !== "null");
  // The session commits at the end in any case.
  if (wordsOf(work.at(-1) ?? []).join() === "commit") work.pop();
  const text = work.map((each) => `${isBareCall(each) ? callOf(each) : textOf(each)};`).join("\n");
  if (work.length === 1 || work.flat().some(({ kind }) => kind === "bind")) return text;
  // Like Oracle's block, a DO block is one unit of work in which the procedures may still commit.
  return doBlock("", text);
}

function doBlock(declarations: string, text: string): string {
  let tag = "$block$";
  while (text.includes(tag)) tag = `$_${tag.slice(1)}`;
  return `do ${tag} ${declarations}begin\n${text}\nend ${tag}`;
}

/** Makes a DO block of a job's body that is procedural code, or that reads `job`. Any other body stays as it is. */
export function asJobBlock(body: string, job: number | undefined): string {
  const [only, second] = split(tokenize(body, "postgres"));
  const quoted = !second && /^do\s*(\$\w*\$)(.*)\1$/is.exec(textOf(only ?? []))?.[2];
  const statements = split(tokenize(quoted || body, "postgres"));
  const [first = "", next = "transaction"] = wordsOf(statements[0] ?? []);
  const readsJob = job !== undefined && statements.some((each) => wordsOf(each).includes("job"));
  const isCode =
    /^(declare|if|for|while|loop|perform|raise|null)$/.test(first) ||
    (first === "begin" && !BEGINS_TRANSACTION.test(next));
  if (!readsJob && !isCode) return body;
  // As in Oracle, a column that is called job comes before the variable.
  const declarations = readsJob
    ? `#variable_conflict use_column\ndeclare job integer := set_config('belfry_task.job_number', '${job}', false);\n`
    : "";
  return doBlock(declarations, statements.map((each) => `${inBlock(each)};`).join("\n"));
}

/** Inside a block, a bare call needs CALL, and a query without INTO needs PERFORM. */
function inBlock(piece: Token[]): string {
  const leadTo = (at: number): string => (at > 0 ? `${textOf(piece.slice(0, at))} ` : "");
  let depth = 0;
  const starts = piece.flatMap(({ kind, text }, at) => {
    depth +=
      Number(text === "(" || (/^case$/i.test(text) && at > 0)) -
      Number(text === ")" || (depth > 0 && /^end$/i.test(text)));
    return kind === "word" && depth === 0 && OPENS_STATEMENTS.test(text) ? [at + 1] : [];
  });
  const at = starts.at(-1) ?? 0;
  const statement = trimmed(piece.slice(at));
  const words = wordsOf(statement);
  if (words[0] === "select" && !words.includes("into")) return `${leadTo(at)}perform${textOf(statement.slice(1))}`;
  const isLabel = wordsOf(piece)[0] === "end" || BLOCK_COMMANDS.test(words[0] ?? "");
  return !isLabel && isBareCall(statement) ? `${leadTo(at)}${callOf(statement)}` : textOf(piece);
}

/** Each statement, without its semicolon and the blanks and comments around it. */
function split(tokens: Token[]): Token[][] {
  const statements: Token[][] = [[]];
  for (const token of tokens) {
    if (token.text === ";") statements.push([]);
    else statements.at(-1)?.push(token);
  }
  // SQL*Plus ends a block with a slash.
  return statements.map(trimmed).filter((each) => each.length > 0 && textOf(each) !== "/");
}

function trimmed(tokens: Token[]): Token[] {
  const isText = ({ kind }: Token): boolean => kind !== "blank";
  return tokens.slice(Math.max(tokens.findIndex(isText), 0), tokens.findLastIndex(isText) + 1);
}

function wordsOf(tokens: Token[]): string[] {
  return tokens.filter(({ kind }) => kind !== "blank").map(({ text }) => text.toLowerCase());
}

/** The statements between BEGIN and END, which may be nested. Nothing if BEGIN starts a transaction. */
function insideBlock([first = [], ...rest]: Token[][]): Token[][] | undefined {
  const [begin, next] = wordsOf(first);
  if (begin !== "begin" || next === undefined || BEGINS_TRANSACTION.test(next)) return undefined;
  if (wordsOf(rest.at(-1) ?? []).join() !== "end") return undefined;
  const inner = [trimmed(first.slice(1)), ...rest.slice(0, -1)];
  return insideBlock(inner) ?? inner;
}

function isBareCall(statement: Token[]): boolean {
  const words = wordsOf(statement);
  const open = words.indexOf("(");
  const name = open < 0 ? words : words.slice(0, open);
  const isName =
    name.length % 2 === 1 && name.every((word, at) => (at % 2 === 1 ? word === "." : /^["\p{L}_]/u.test(word)));
  return isName && (name.length > 1 || !COMMANDS.has(name[0] ?? "")) && (open < 0 || words.at(-1) === ")");
}

function callOf(statement: Token[]): string {
  return `call ${textOf(statement)}${statement.at(-1)?.text === ")" ? "" : "()"}`;
}
