/** Well over what the output keeps of a line, so that secrets are masked before the line is cut there. */
export const MAX_CARRIED_LINE_LENGTH = 128_000;
const KEPT_TAIL = 100;

/** Gathers a stream's chunks into whole lines. An endless line loses its middle, so memory stays bounded. */
export class LineBuffer {
  private partial = "";

  constructor(private readonly longest = MAX_CARRIED_LINE_LENGTH) {}

  /** Returns the lines that the chunk completes, with their line ends. */
  push(chunk: string): string {
    const end = chunk.lastIndexOf("\n") + 1;
    const lines = end > 0 ? this.take() + chunk.slice(0, end) : "";
    this.partial += chunk.slice(end);
    if (this.partial.length > 2 * this.longest) {
      this.partial = this.partial.slice(0, this.longest) + this.partial.slice(-KEPT_TAIL);
    }
    return lines;
  }

  take(): string {
    const { partial } = this;
    this.partial = "";
    return partial;
  }
}

/** A final line end closes the last line and opens no other. */
export function linesOf(text: string): string[] {
  const lines = text.split(/\r?\n/);
  if (lines.length > 1 && lines.at(-1) === "") lines.pop();
  return lines;
}
