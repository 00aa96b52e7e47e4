import type { Command } from "commander";
import { withCause } from "../../../shared/time/with-cause.js";
import { ApiError } from "../../sdk/index.js";
import { connect } from "../connect.js";
import { answer, print, wantsJson } from "../print.js";
import { describeChanges } from "./describe.js";
import { readLimited } from "./files.js";
import { type SendResult, send } from "./send.js";
import { type ManifestFile, readYaml } from "./yaml.js";

export async function runApply(
  file: string,
  { dryRun = false }: { dryRun?: boolean },
  command: Command,
): Promise<void> {
  const read = readYaml(file, await readLimited(file));
  const show = (outcome: SendResult): void => void (wantsJson(command) || print(describeChanges(outcome)));
  try {
    const outcome = await send(connect(command), read.manifest, dryRun, show);
    answer(command, outcome, () => (dryRun ? "Nothing was written." : "Applied."));
  } catch (error) {
    throw error instanceof ApiError ? withCause(located(error, file, read), error) : error;
  }
}

function located({ status, code, message, fields }: ApiError, file: string, { lineOf }: ManifestFile): ApiError {
  const lines = message.split("\n").map((line) => {
    const field = fields.find(({ path }) => line.startsWith(`${path}: `));
    return field ? `${file}:${lineOf(field.path)}: ${line}` : line;
  });
  return new ApiError({ status, code, detail: lines.join("\n"), fields });
}
