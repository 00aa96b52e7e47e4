import { linesOf } from "./line-buffer.js";

export function frameText(text: string): string {
  const lines = linesOf(text);
  const width = lines.reduce((widest, line) => Math.max(widest, line.length), 0);
  const edge = "*".repeat(width + 4);
  return [edge, ...["", ...lines, ""].map((line) => `* ${line.padEnd(width)} *`), edge].join("\n");
}
