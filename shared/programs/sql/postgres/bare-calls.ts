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

/** Gives bare calls a CALL. Text that has none, or that is more than a list of plain statements, stays as it is. */
export function withCalls(sql: string): string {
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
  let tag = "$block$";
  while (text.includes(tag)) tag = `$_${tag.slice(1)}`;
  return `do ${tag} begin\n${text}\nend ${tag}`;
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
