import { quote } from "../../time/schedule-error.js";
import type { ErrorCode } from "../error-codes.js";
import { BelfryError, invalid } from "../errors.js";
import type { Parameter, ParameterValue } from "./schema.js";

const MAX_FAULTS_SHOWN = 20;

export function parameterError(name: string, script: string, code: ErrorCode, predicate: string): BelfryError {
  return invalid(`parameters.${name}`, `The parameter ${name} of ${script} ${predicate}.`, code);
}

/** Formats a value for a message. Every message must use this, so that a hidden value is never shown. */
export function shown({ hidden }: Parameter, value: ParameterValue): string {
  if (hidden) return "the hidden value";
  return typeof value === "string" ? quote(value) : String(value);
}

/** Runs every check, so that one answer names all the fields at fault. The first fault gives the code. */
export function checkAll(checks: (() => void)[]): void {
  const faults: BelfryError[] = [];
  for (const check of checks) {
    try {
      check();
    } catch (error) {
      if (!(error instanceof BelfryError)) throw error;
      if (faults.push(error) === MAX_FAULTS_SHOWN) break;
    }
  }
  const [first] = faults;
  if (!first) return;
  const fields = faults.flatMap((fault) => fault.fields);
  throw new BelfryError(first.status, first.code, fields.map(({ detail }) => detail).join(" "), fields);
}
