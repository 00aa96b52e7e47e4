import type * as z from "zod";
import { ScheduleError } from "../time/schedule-error.js";
import { withCause } from "../time/with-cause.js";
import { listOf } from "../time/words.js";
import type { ErrorCode } from "./error-codes.js";

export interface FieldFault {
  path: string;
  detail: string;
}

/** A refusal that the caller can act on. Anything else that is thrown is a fault of Belfry or of AWS. */
export class BelfryError extends Error {
  override readonly name = "BelfryError";

  constructor(
    readonly status: number,
    readonly code: ErrorCode,
    readonly detail: string,
    readonly fields: FieldFault[] = [],
  ) {
    super(detail);
  }
}

export function invalid(path: string, detail: string, code: ErrorCode = "invalid-request"): BelfryError {
  return new BelfryError(400, code, detail, [{ path, detail }]);
}

export function conflict(code: ErrorCode, detail: string): BelfryError {
  return new BelfryError(409, code, detail);
}

export function notFound(code: ErrorCode, detail: string): BelfryError {
  return new BelfryError(404, code, detail);
}

export function forbidden(code: ErrorCode, detail: string): BelfryError {
  return new BelfryError(403, code, detail);
}

const MAX_FAULTS_SHOWN = 20;

export function parse<Schema extends z.ZodType>(schema: Schema, value: unknown): z.output<Schema> {
  const result = schema.safeParse(value, {
    error: (issue) => (issue.code === "invalid_type" && issue.input === undefined ? "Required" : undefined),
  });
  if (result.success) return result.data;
  const fields = result.error.issues.flatMap(faultsOf).slice(0, MAX_FAULTS_SHOWN);
  const detail = fields.map(({ path, detail }) => (path ? `${path}: ${detail}` : detail)).join("; ");
  throw new BelfryError(400, "invalid-request", detail, fields);
}

function faultsOf(issue: z.core.$ZodIssue): FieldFault[] {
  if (issue.code === "invalid_union" && issue.message === "Invalid input") return faultsOfUnion(issue);
  if (issue.code === "invalid_key") return issue.issues.flatMap((each) => faultsOf({ ...each, path: issue.path }));
  if (issue.code !== "unrecognized_keys") return [{ path: issue.path.join("."), detail: issue.message }];
  return issue.keys.map((key) => ({ path: [...issue.path, key].join("."), detail: "Unknown field" }));
}

/**
 * For a union, Zod reports only "Invalid input". This reports the faults of the closest choice instead: the one that
 * accepts the value's type and has the fewest faults.
 */
function faultsOfUnion({ path, errors }: z.core.$ZodIssueInvalidUnion): FieldFault[] {
  const types = errors.map(([first]) => first?.code === "invalid_type" && first.path.length === 0 && first.expected);
  const [nearest] = errors.filter((_, index) => types[index] === false).sort((a, b) => a.length - b.length);
  if (nearest) return nearest.flatMap((issue) => faultsOf({ ...issue, path: [...path, ...issue.path] }));
  return [{ path: path.join("."), detail: `Expected ${listOf(types.map(String), "or")}` }];
}

/** Runs `work`, and turns a `ScheduleError` into a 400 error that names the request field at `path`. */
export function atField<Result>(path: string, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof ScheduleError)) throw error;
    throw withCause(invalid([path, error.field].filter(Boolean).join("."), error.message, error.code), error);
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/**
 * Whether the error would happen again on a retry. Background work records such an error, and lets other errors be
 * retried.
 */
export function isPermanent(error: unknown): error is BelfryError {
  return error instanceof BelfryError && error.status !== 429 && error.status < 500;
}

export function notFoundAt(code: ErrorCode, path: string, detail: string): BelfryError {
  return new BelfryError(404, code, detail, [{ path, detail }]);
}
