import { ImportRefusal } from "../findings.js";
import { is, type SourceToken } from "../sql/scanner.js";

/** Steps through one statement's tokens. */
export class Cursor {
  at = 0;

  constructor(
    readonly file: string,
    readonly tokens: SourceToken[],
    private readonly source: string,
  ) {}

  peek(ahead = 0): SourceToken | undefined {
    return this.tokens[this.at + ahead];
  }

  /** Passes these words if they all come next. */
  accept(...words: string[]): boolean {
    const found = words.every((word, ahead) => is(this.peek(ahead), word));
    if (found) this.at += words.length;
    return found;
  }

  expect(...words: string[]): void {
    if (!this.accept(...words)) throw this.expected(words.join(" "));
  }

  take(what: string, ...kinds: SourceToken["kind"][]): string {
    const token = this.peek();
    if (!token || !kinds.includes(token.kind)) throw this.expected(what);
    this.at++;
    return token.text;
  }

  /** A name in the letter case of the source. It may begin with digits. */
  takeName(what: string): string {
    const digits = this.peek()?.kind === "number" ? this.take(what, "number") : "";
    const token = this.peek();
    const text = this.take(what, "word", "name", "text");
    return digits + (token?.kind === "word" ? this.source.slice(token.start, token.end) : text);
  }

  expected(what: string): ImportRefusal {
    const line = (this.peek() ?? this.tokens.at(-1))?.line ?? 1;
    return new ImportRefusal(`Expected ${what}${this.peek() ? "" : " before the end"}.`, { file: this.file, line });
  }
}
