import { type Place, SourceError } from "../findings.js";

export type SourceDialect = "oracle" | "mysql";

export interface SourceToken {
  /** A `name` is a quoted identifier. An `end` is SQL*Plus's lone slash, or MySQL's delimiter. */
  kind: "word" | "name" | "text" | "number" | "sign" | "end";
  /** A word in upper case; a name or text without its quotes. */
  text: string;
  start: number;
  end: number;
  line: number;
}

const BLANK = /\s+/y;
const WORD = /[\p{L}_][\p{L}\p{N}_$#]*/uy;
const NUMBER = /(?:\d+(?:\.(?!\.)\d*)?|\.\d+)(?:e[+-]?\d+)?/iy;
const SIGN = /=>|:=|\|\||<>|[!^~<>]=|\.\.|<<|>>|[\s\S]/y;
const LINE_COMMENT = { oracle: /--/y, mysql: /#|--(?=\s|$)/y };
const VERSION_COMMENT = /\/\*M?!(?!999999)\d*/y;
const LONE_SLASH = /\/[ \t]*(?=\n|$)/y;
const GO = /\\g/iy;
const Q_QUOTE = /n?q'\S/iy;
const DOLLAR_QUOTE = /\$\w{0,30}\$(?!PLSQL_)/iy;
const INSIDE_OF_A_STRING = /(?!(?:AS|AND|OR|FROM|WHERE|THEN|ELSE|END|INTO|USING|DO)\s)(?:[\p{L}\d_"%]|\/\w)/iuy;
const WITH_ANSI_QUOTES = ["ANSI_QUOTES", "ANSI", "ORACLE", "POSTGRESQL", "MSSQL", "DB2", "MAXDB"];
const CLOSERS: Record<string, string> = { "[": "]", "{": "}", "(": ")", "<": ">" };
const ESCAPES: Record<string, string> = { n: "\n", t: "\t", r: "\r", b: "\b", 0: "\0", Z: "\x1a" };

/** Whether the token is one of these words or signs, and not text that is spelled like one. */
export function is(token: SourceToken | undefined, ...texts: string[]): boolean {
  return (token?.kind === "word" || token?.kind === "sign") && texts.includes(token.text);
}

/** Reads tokens on demand, because what a line means depends on the statement that it is in. */
export class SourceScanner {
  position = 0;
  line = 1;
  dialect: SourceDialect = "oracle";
  delimiter = ";";
  isOracleMode = false;
  /** Where the versioned comment that is open began. */
  versionCommentStart: number | undefined;
  private hasAnsiQuotes = false;
  private hasEscapes = true;
  private lastLine = 0;

  constructor(
    readonly file: string,
    readonly source: string,
  ) {}

  get place(): Place {
    return { file: this.file, line: this.line };
  }

  /** MySQL's text is read as these values of sql_mode have it. */
  setSqlModes(modes: string[]): void {
    this.isOracleMode = modes.includes("ORACLE");
    this.hasAnsiQuotes = modes.some((mode) => WITH_ANSI_QUOTES.includes(mode));
    this.hasEscapes = !modes.includes("NO_BACKSLASH_ESCAPES");
  }

  /** What a sticky pattern finds here. */
  sees(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.position;
    return pattern.exec(this.source)?.[0];
  }

  /** The mysql client also takes \g and \G for its delimiter. */
  seesDelimiter(): string | undefined {
    return this.source.startsWith(this.delimiter, this.position) ? this.delimiter : this.sees(GO);
  }

  moveTo(position: number): void {
    for (; this.position < position; this.position++) if (this.source.charCodeAt(this.position) === 10) this.line++;
  }

  takeLine(): string {
    const start = this.position;
    const end = this.source.indexOf("\n", start);
    this.moveTo(end < 0 ? this.source.length : end);
    return this.source.slice(start, this.position);
  }

  /** Passes blanks and comments. False at the end of the file. */
  skipBlank(): boolean {
    for (;;) {
      const version = this.dialect === "mysql" ? this.sees(VERSION_COMMENT) : undefined;
      const closer =
        this.versionCommentStart !== undefined && this.source.startsWith("*/", this.position) ? "*/" : undefined;
      const passed = version ?? closer ?? this.sees(BLANK);
      if (version ?? closer) this.versionCommentStart = closer ? undefined : this.position;
      if (passed) this.moveTo(this.position + passed.length);
      else if (this.sees(LINE_COMMENT[this.dialect])) this.skipLineComment();
      else if (this.source.startsWith("/*", this.position)) this.moveTo(this.find("*/", 2, "comment") + 2);
      else return this.position < this.source.length;
    }
  }

  next(): SourceToken | undefined {
    if (!this.skipBlank()) return undefined;
    const { position: start, line } = this;
    const [kind, text, end] = this.read();
    this.moveTo(end);
    this.lastLine = this.line;
    // A missing quote turns the rest inside out: the string runs on to where the next one should begin.
    const touchesText = this.sees(INSIDE_OF_A_STRING) && !this.source.startsWith(this.delimiter, end);
    if (kind === "text" && this.line > line && touchesText) throw this.unclosed("string", line);
    return { kind, text, start, end, line };
  }

  /** mysqldump puts the end of its versioned comment on a body's last line, even if that line ends in a comment. */
  private skipLineComment(): void {
    const start = this.position;
    const ending = `*/ ${this.delimiter}`;
    const line = this.takeLine().trimEnd();
    if (this.versionCommentStart !== undefined && this.delimiter !== ";" && line.endsWith(ending))
      this.position = start + line.length - ending.length;
  }

  private read(): [SourceToken["kind"], string, number] {
    const { source, position, delimiter } = this;
    const first = source.charAt(position);
    if (this.dialect === "mysql") {
      const end = this.seesDelimiter();
      if (end) return ["end", end, position + end.length];
      if (first === "`" || (first === '"' && this.hasAnsiQuotes)) return ["name", ...this.quoted(position, false)];
      if (first === "'" || first === '"') return ["text", ...this.quoted(position, this.hasEscapes)];
    } else {
      if (this.line > this.lastLine && this.sees(LONE_SLASH)) return ["end", "/", position + 1];
      if (first === '"') return ["name", ...this.quoted(position, false)];
      if (first === "'") return ["text", ...this.quoted(position, false)];
      if (/n/i.test(first) && source[position + 1] === "'") return ["text", ...this.quoted(position + 1, false)];
      const opener = this.sees(Q_QUOTE) ?? this.sees(DOLLAR_QUOTE);
      if (opener) {
        const closer = first === "$" ? opener : `${CLOSERS[opener.slice(-1)] ?? opener.slice(-1)}'`;
        const end = this.find(closer, opener.length, "string");
        return ["text", source.slice(position + opener.length, end), end + closer.length];
      }
    }
    const whole = this.sees(WORD);
    const word = this.dialect === "mysql" ? whole?.split(delimiter, 1)[0] : whole;
    if (word) return ["word", word.toUpperCase(), position + word.length];
    const number = this.sees(NUMBER);
    const text = number ?? this.sees(SIGN) ?? first;
    return [number ? "number" : "sign", text, position + text.length];
  }

  private quoted(open: number, hasEscapes: boolean): [string, number] {
    const { source } = this;
    const quote = source.charAt(open);
    for (let at = open + 1; at < source.length; at++) {
      if (hasEscapes && source[at] === "\\") at++;
      else if (source[at] === quote && source[++at] !== quote) {
        const inner = source.slice(open + 1, at - 1);
        const pairs = new RegExp(hasEscapes ? `\\\\([^])|${quote}${quote}` : `${quote}(${quote})`, "g");
        return [inner.replace(pairs, (_, character: string = quote) => ESCAPES[character] ?? character), at];
      }
    }
    throw this.unclosed(quote === "'" || hasEscapes ? "string" : "quoted name");
  }

  private find(closer: string, offset: number, what: string): number {
    const end = this.source.indexOf(closer, this.position + offset);
    if (end < 0) throw this.unclosed(what);
    return end;
  }

  private unclosed(what: string, line = this.line): SourceError {
    return new SourceError({ file: this.file, line }, `A ${what} is opened on line ${line} and never closed.`);
  }
}
