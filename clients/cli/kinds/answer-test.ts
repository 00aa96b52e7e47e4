import type { Command } from "commander";
import { answer } from "../print.js";

/** Prints how the test of a connection or a notification went, and exits with 1 if it failed. */
export function answerTest(command: Command, result: { ok: boolean; detail: string }): void {
  answer(command, result, ({ ok, detail }) => `${ok ? "Works" : "Fails"}: ${detail}`);
  if (!result.ok) process.exitCode = 1;
}
