import { SourceError } from "./findings.js";

export const MAX_FILE_BYTES = 20 * 1024 * 1024;
/** A variable or a crontab's settings can be repeated in every job. */
export const MAX_DEFINITIONS_BYTES = 100 * 1024 * 1024;
/** Of brackets, of blocks, and of YAML. */
export const MAX_NESTING_DEPTH = 50;
export const MAX_STATEMENT_TOKENS = 50_000;
export const MAX_LOOP_TURNS = 10_000;

export function checkFileSize(file: string, bytes: number): void {
  if (bytes <= MAX_FILE_BYTES) return;
  throw new SourceError({ file, line: 1 }, "The file is larger than 20 MB. Split it, or dump it without data.");
}

export function checkDepth(file: string, line: number, depth: number): void {
  if (depth <= MAX_NESTING_DEPTH) return;
  throw new SourceError({ file, line }, `This is nested more than ${MAX_NESTING_DEPTH} levels deep.`);
}
