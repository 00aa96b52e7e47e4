import { CommanderError } from "commander";
import type { Problem } from "../../shared/model/api/views.js";
import { ApiError } from "../sdk/index.js";
import { oneLine, plain, printJson } from "./print.js";

/** What the command line refuses by itself has the shape of what the server refuses. */
export function refusal(detail: string, code = "invalid-request"): ApiError {
  return new ApiError({ status: 400, code, detail, fields: [] });
}

/** Gives undefined in place of a 404. */
export async function ifFound<Found>(request: Promise<Found>): Promise<Found | undefined> {
  try {
    return await request;
  } catch (error) {
    if (error instanceof ApiError && error.status === 404) return undefined;
    throw error;
  }
}

function problemOf(error: unknown): Partial<Problem> & Pick<Problem, "code" | "detail" | "fields"> {
  if (error instanceof CommanderError) {
    return { code: "usage", detail: error.message.replace(/^error: /, ""), fields: [] };
  }
  if (!(error instanceof Error)) return { code: "failed", detail: String(error), fields: [] };
  const { status, code = "failed", fields = [] } = error as Partial<Problem>;
  const detail = code === "unreachable" ? `${error.message} Cause: ${rootCause(error)}.` : error.message;
  return { status, code: String(code), detail, fields };
}

/** Such as a refused connection or an expired certificate, which fetch wraps in "fetch failed". */
function rootCause(error: NodeJS.ErrnoException): string | undefined {
  return error.cause instanceof Error ? rootCause(error.cause) : error.message || error.code;
}

export function reportFailure(error: unknown, asJson: boolean): void {
  const problem = problemOf(error);
  if (asJson) printJson(problem);
  const { code, detail, fields } = problem;
  const faults = fields
    .filter(({ path }) => path !== "" && !detail.includes(`${path}: `))
    .map((field) => oneLine(field.detail === detail ? `  in ${field.path}` : `  ${field.path}: ${field.detail}`));
  console.error([plain(`belfry: ${detail} [${code}]`), ...faults].join("\n"));
}
