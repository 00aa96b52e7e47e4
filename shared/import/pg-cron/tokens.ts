import { SourceError } from "../findings.js";
import type { SourceToken } from "../sql/scanner.js";

const BLANK = /\s+|--[^\n]*/y;
const WORD = /[\p{L}_][\p{L}\p{N}_$]*/uy;
const NUMBER = /\d+(?:\.\d*)?/y;
const SIGN = /=>|:=|::|\|\||[\s\S]/y;
const DOLLAR_QUOTE = /\$(?:[\p{L}_][\p{L}\d_]*)?\$/uy;
const ESCAPES: Record<string, string> = { b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", v: "\v" };

/** Reads the backslash escapes of an E'' string, or of a field in COPY's text format. */
export function unescaped(text: string): string {
  return text.replace(
    /\\(?:([0-7]{1,3})|x([\da-fA-F]{1,2})|u([\da-fA-F]{4})|([\s\S]))/g,
    (_, octal, hex, code, other) =>
      other === undefined
        ? String.fromCharCode(Number.parseInt(octal ?? hex ?? code, octal ? 8 : 16))
        : (ESCAPES[other] ?? other),
  );
}

/** Reads what psql would be given. */
export class PsqlScanner {
  private position = 0;

  constructor(
    private readonly file: string,
    private readonly source: string,
    public line = 1,
  ) {}

  /** The tokens up to the next semicolon or command of psql. Undefined at the end of the text. */
  statement(): SourceToken[] | undefined {
    const tokens: SourceToken[] = [];
    for (let token = this.next(); token; token = this.next()) {
      if (token.kind === "end" || (token.kind === "sign" && token.text === ";")) return tokens;
      tokens.push(token);
    }
    return tokens.length > 0 ? tokens : undefined;
  }

  /** Yields the lines that follow a COPY FROM stdin. `line` is the number of each while it is yielded. */
  *copyLines(): Generator<string, void> {
    const opened = this.line;
    for (this.takeLine(); this.position < this.source.length; ) {
      this.moveTo(this.position + 1);
      const text = this.takeLine();
      if (text.trimEnd() === "\\.") return;
      if (text) yield text;
    }
    throw this.unclosed("COPY", opened);
  }

  private takeLine(): string {
    const [start, end] = [this.position, this.source.indexOf("\n", this.position)];
    this.position = end < 0 ? this.source.length : end;
    return this.source.slice(start, this.position);
  }

  private next(): SourceToken | undefined {
    const { source } = this;
    for (;;) {
      const blank = this.sees(BLANK);
      if (blank) this.moveTo(this.position + blank.length);
      else if (source.startsWith("/*", this.position)) this.skipComment();
      else break;
    }
    if (this.position >= source.length) return undefined;
    const { position: start, line } = this;
    const [kind, text, end] = this.read();
    this.moveTo(end);
    return { kind, text, start, end, line };
  }

  private read(): [SourceToken["kind"], string, number] {
    const { source, position } = this;
    const first = source.charAt(position);
    if (first === "\\") return ["end", this.takeLine(), this.position];
    if (first === "'" || first === '"') return [first === "'" ? "text" : "name", ...this.quoted(position, false)];
    if (/e/i.test(first) && source[position + 1] === "'") return ["text", ...this.quoted(position + 1, true)];
    const tag = this.sees(DOLLAR_QUOTE);
    if (tag) {
      const end = source.indexOf(tag, position + tag.length);
      if (end < 0) throw this.unclosed("string");
      return ["text", source.slice(position + tag.length, end), end + tag.length];
    }
    const [word, number] = [this.sees(WORD), this.sees(NUMBER)];
    if (word) return ["word", word.toUpperCase(), position + word.length];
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
        if (!hasEscapes) return [inner.replaceAll(quote + quote, quote), at];
        return [unescaped(inner.replace(/\\[\s\S]|''/g, (pair) => (pair === "''" ? "'" : pair))), at];
      }
    }
    throw this.unclosed(quote === "'" ? "string" : "quoted name");
  }

  /** Comments nest. */
  private skipComment(): void {
    const marks = /\/\*|\*\//g;
    marks.lastIndex = this.position;
    for (let depth = 0, mark = marks.exec(this.source); mark; mark = marks.exec(this.source)) {
      depth += mark[0] === "/*" ? 1 : -1;
      if (depth > 0) continue;
      this.moveTo(marks.lastIndex);
      return;
    }
    throw this.unclosed("comment");
  }

  private sees(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.position;
    return pattern.exec(this.source)?.[0];
  }

  private moveTo(position: number): void {
    for (; this.position < position; this.position++) if (this.source.charCodeAt(this.position) === 10) this.line++;
  }

  private unclosed(what: string, line = this.line): SourceError {
    return new SourceError({ file: this.file, line }, `A ${what} is opened on line ${line} and never closed.`);
  }
}
