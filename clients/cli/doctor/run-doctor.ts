import type { Command } from "commander";
import { systemClock } from "../../../shared/model/clock.js";
import { counted } from "../../../shared/time/words.js";
import { BelfryClient } from "../../sdk/index.js";
import { findServer } from "../connect.js";
import { refusal } from "../failure.js";
import { answer, oneLine, print, wantsJson } from "../print.js";
import type { DoctorCheck } from "./check.js";
import { CHECKS } from "./checks/index.js";
import { pacedFetch } from "./paced-fetch.js";
import { type ReportLine, runChecks } from "./run-checks.js";

const STATUS_WIDTH = "warning  ".length;
const NAME_WIDTH = Math.max(...CHECKS.map(({ name }) => name.length)) + 2;

export async function runDoctor(names: string[], command: Command): Promise<void> {
  const checks = names.length > 0 ? [...new Set(names)].map(checkNamed) : CHECKS;
  const client = new BelfryClient({ ...findServer(command), fetch: pacedFetch(fetch, systemClock) });
  const interrupt = new AbortController();
  // A second Ctrl-C ends the process at once, without the clean-up.
  const onInterrupt = (): void => interrupt.abort();
  process.once("SIGINT", onInterrupt);
  const onLine = wantsJson(command) ? undefined : (line: ReportLine): void => print(textOfLine(line));
  const items = await runChecks({ client, clock: systemClock, signal: interrupt.signal, checks, onLine }).finally(() =>
    process.off("SIGINT", onInterrupt),
  );
  const failed = items.filter(({ status }) => status === "failed").length;
  const ok = failed === 0 && !interrupt.signal.aborted;
  const summary = failed > 0 ? `${counted(failed, "check")} failed.` : ok ? "No check failed." : "Interrupted.";
  answer(command, { ok, items }, () => summary);
  if (!ok) process.exitCode = 1;
}

function checkNamed(name: string): DoctorCheck {
  const check = CHECKS.find((each) => each.name === name.toLowerCase());
  if (check) return check;
  throw refusal(`There is no check "${name}". There are ${CHECKS.map((each) => each.name).join(", ")}.`, "usage");
}

function textOfLine(line: ReportLine): string {
  const { status, check, subject, detail } = line;
  const first =
    status.padEnd(STATUS_WIDTH) + check.padEnd(NAME_WIDTH) + oneLine(subject ? `${subject}: ${detail}` : detail);
  return "advice" in line ? `${first}\n${" ".repeat(STATUS_WIDTH + NAME_WIDTH)}${line.advice}` : first;
}
