import type { Dialect } from "./address.js";

export interface Token {
  kind: "blank" | "word" | "bind" | "other";
  text: string;
}

// A quote that is never closed runs to the end, and the database reports it.
const QUOTED = {
  postgres: /[eE]'(?:[^'\\]|\\.|'')*'?|'[^']*'?|"[^"]*"?|(\$(?:[\p{L}_][\p{L}\d_]*)?\$).*?(?:\1|$)/suy,
  oracle: /n?q'(?:\[.*?\]|\(.*?\)|\{.*?\}|<.*?>|([^[({<]).*?\1)'|'[^']*'?|"[^"]*"?/isuy,
};
const BLANK: Record<Dialect, RegExp> = {
  postgres: /\s+|--[^\r\n]*/y,
  mysql: /\s+|(?:#|--(?=\s|$))[^\n]*|\/\*.*?(?:\*\/|$)/sy,
  oracle: /\s+|--[^\n]*|\/\*.*?(?:\*\/|$)/sy,
};
const WORD: Record<Dialect, RegExp> = {
  postgres: /[\p{L}\d_][\p{L}\d_$]*/uy,
  mysql: /[\p{L}\d_$]+/uy,
  oracle: /[\p{L}\d_][\p{L}\d_$#]*/uy,
};
// A colon that touches what is before it belongs to a cast, a label, an array slice or a JSON pair.
const BIND = /(?<![\p{L}\d_:\]]):[\p{L}_][\p{L}\d_$#]*/uy;

const MODES_WITH_ANSI_QUOTES = ["ANSI_QUOTES", "ANSI", "DB2", "MAXDB", "MSSQL", "ORACLE", "POSTGRESQL"];

/** On MySQL, `sql_mode` decides where a backslash escapes a quote, and whether brackets quote a name. */
function quotedInMysql(modes: string[]): RegExp {
  const escapes = !modes.includes("NO_BACKSLASH_ESCAPES");
  const isName = modes.some((mode) => MODES_WITH_ANSI_QUOTES.includes(mode));
  const forms = [
    escapes ? /'(?:[^'\\]|\\.)*'?/ : /'[^']*'?/,
    escapes && !isName ? /"(?:[^"\\]|\\.)*"?/ : /"[^"]*"?/,
    /`[^`]*`?|\/\*M?!.*?(?:\*\/|$)/,
    ...(modes.includes("MSSQL") ? [/\[[^\]]*\]?/] : []),
  ];
  return new RegExp(forms.map(({ source }) => source).join("|"), "suy");
}

/** Gives a function that reads the token at a place in the text. `modes` are those of MySQL's `sql_mode`. */
export function tokenReader(sql: string, dialect: Dialect, modes: string[] = []): (at: number) => Token {
  const patterns = [
    ["other", dialect === "mysql" ? quotedInMysql(modes) : QUOTED[dialect]],
    ["blank", BLANK[dialect]],
    ["bind", BIND],
    ["word", WORD[dialect]],
  ] as const;
  return (at) => {
    if (dialect === "postgres" && sql.startsWith("/*", at)) return nestedComment(sql, at);
    for (const [kind, pattern] of patterns) {
      pattern.lastIndex = at;
      const text = pattern.exec(sql)?.[0];
      if (text) return { kind, text };
    }
    return { kind: "other", text: sql.charAt(at) };
  };
}

/** Cuts SQL into pieces that join to the same text. Strings and comments stay whole. */
export function tokenize(sql: string, dialect: Dialect, modes: string[] = []): Token[] {
  const tokenAt = tokenReader(sql, dialect, modes);
  const tokens: Token[] = [];
  for (let at = 0; at < sql.length; ) {
    const token = tokenAt(at);
    tokens.push(token);
    at += token.text.length;
  }
  return tokens;
}

export function textOf(tokens: Token[]): string {
  return tokens.map(({ text }) => text).join("");
}

function nestedComment(sql: string, at: number): Token {
  const marks = /\/\*|\*\//g;
  marks.lastIndex = at;
  let depth = 0;
  for (let mark = marks.exec(sql); mark; mark = marks.exec(sql)) {
    depth += mark[0] === "/*" ? 1 : -1;
    if (depth === 0) return { kind: "blank", text: sql.slice(at, marks.lastIndex) };
  }
  return { kind: "other", text: sql.slice(at) };
}
