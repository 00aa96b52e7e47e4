import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { ProgramOf } from "../../model/definitions/program.js";
import { invalid } from "../../model/errors.js";
import type { LegSpec } from "../../model/run.js";

export interface ShellCommand {
  argv: string[];
  env: NodeJS.ProcessEnv;
}

const PARAMETER_PREFIX = "BELFRY_PARAM_";

async function startOf({ executable, script }: ProgramOf<"shell">, folder: string): Promise<string[]> {
  if (executable !== undefined) return [executable];
  if (script === undefined) throw new Error("A shell program has neither a script nor an executable");
  return saveScript(script, folder);
}

/** A script goes into a file in `folder`. Parameters are never part of its text. */
export async function commandOf(
  program: ProgramOf<"shell">,
  legSpec: LegSpec,
  agentEnv: NodeJS.ProcessEnv,
  folder: string,
): Promise<ShellCommand> {
  const parameters = parameterVariables(legSpec);
  const start = await startOf(program, folder);
  const inherited = Object.entries(agentEnv).filter(
    ([name]) => name !== "BELFRY_TOKEN" && !name.startsWith(PARAMETER_PREFIX),
  );
  return {
    argv: [...start, ...parameters.values()],
    env: {
      ...Object.fromEntries([...inherited, ...parameters]),
      BELFRY_TASK_ID: legSpec.taskId,
      BELFRY_SCRIPT: legSpec.script,
      BELFRY_ATTEMPT: String(legSpec.attempt),
      BELFRY_SCHEDULED_AT: new Date(legSpec.scheduledAt).toISOString(),
      BELFRY_AS_OF: new Date(legSpec.asOf).toISOString(),
      BELFRY_TIME_ZONE: legSpec.timeZone,
      BELFRY_RECOVERED: String(legSpec.recovered),
    },
  };
}

function parameterVariables(legSpec: LegSpec): Map<string, string> {
  const variables = new Map<string, string>();
  for (const [name, value] of Object.entries(legSpec.parameters)) {
    const variable = PARAMETER_PREFIX + name.toUpperCase().replace(/\W/g, "_");
    const text = String(value ?? "");
    if (text.includes("\0")) throw invalid(name, `The parameter ${name} holds a NUL character`);
    if (variables.has(variable)) throw invalid(name, `Two parameters would both be ${variable}`);
    variables.set(variable, text);
  }
  return variables;
}

/** The #! line is read here, not by the kernel, so that a temporary folder mounted noexec does no harm. */
async function saveScript(script: string, folder: string): Promise<string[]> {
  const text = script.replace(/^\uFEFF/, "").replaceAll("\r\n", "\n");
  const file = join(folder, "script");
  await writeFile(file, text, { mode: 0o600 });
  const [, interpreter = "/bin/sh", option] = /^#![ \t]*(\S+)[ \t]*(.*)/.exec(text) ?? [];
  return option ? [interpreter, option.trimEnd(), file] : [interpreter, file];
}
