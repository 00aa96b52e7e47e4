import { oneLine } from "./print.js";

const BAR_WIDTH = 24;
const CLEAR_LINE = "\r\x1b[K";

export function barOf(percent: number): string {
  return `[${"#".repeat(Math.round((Math.min(percent, 100) / 100) * BAR_WIDTH)).padEnd(BAR_WIDTH, "-")}]`;
}

/** Progress on stderr. A terminal gets one line that is redrawn, and a log gets a new line when `step` changes. */
export class ProgressLine {
  private step = "";

  show(text: string, step: string): void {
    const { isTTY, columns } = process.stderr;
    if (isTTY) process.stderr.write(CLEAR_LINE + oneLine(text).slice(0, (columns || 80) - 1));
    else if (step !== this.step) console.error(oneLine(text));
    this.step = step;
  }

  clear(): void {
    if (process.stderr.isTTY) process.stderr.write(CLEAR_LINE);
  }
}
