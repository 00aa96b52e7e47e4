import { StringDecoder } from "node:string_decoder";
import { stripVTControlCharacters } from "node:util";
import { MAX_LINE_BYTES } from "../../model/run.js";

// More than a stored line holds, so that a secret which straddles the stored end is still whole when it is masked.
const MAX_KEPT_LENGTH = 2 * MAX_LINE_BYTES;

/** Turns any bytes into printable lines, in bounded memory. */
export class LineReader {
  private readonly decoder = new StringDecoder();
  private line = "";
  private dropped = 0;
  private afterReturn = false;

  constructor(private readonly emit: (line: string) => void) {}

  write(chunk: Buffer): void {
    const text = this.decoder.write(chunk);
    const [rest = "", ...later] = (this.afterReturn ? text.replace(/^\n/, "") : text).split(/\r\n?|\n/);
    this.afterReturn = text.endsWith("\r");
    this.extend(rest);
    for (const piece of later) {
      this.endLine();
      this.extend(piece);
    }
  }

  end(): void {
    this.extend(this.decoder.end());
    if (this.line) this.endLine();
  }

  private extend(text: string): void {
    const kept = text.slice(0, MAX_KEPT_LENGTH - this.line.length);
    this.line += kept;
    this.dropped += text.length - kept.length;
  }

  private endLine(): void {
    const printable = stripVTControlCharacters(this.line).replace(/[^\P{Cc}\t]|\p{Cs}/gu, "\uFFFD");
    this.emit(printable);
    if (this.dropped > 0) this.emit(`The line above was cut: ${this.dropped} more characters followed`);
    this.line = "";
    this.dropped = 0;
  }
}
