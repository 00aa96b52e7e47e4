import { createInterface } from "node:readline";
import type { Command } from "commander";
import { refusal } from "./failure.js";
import { plain } from "./print.js";

export const YES_OPTION = ["-y, --yes", "do not ask first"] as const;

/** Only a person at a terminal is asked. A script goes on. */
export function mayAsk(command: Command): boolean {
  return process.stdin.isTTY === true && !command.opts().yes;
}

/** Throws unless the answer is yes. */
export async function confirm(question: string): Promise<void> {
  process.stderr.write(`${plain(question)} [y/N] `);
  const answers = createInterface({ input: process.stdin });
  const { value = "" } = await answers[Symbol.asyncIterator]().next();
  answers.close();
  if (!/^y(es)?$/i.test(value.trim())) throw refusal("Nothing was changed.", "not-confirmed");
}
