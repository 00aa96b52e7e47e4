import type { Failure } from "../task/status.js";

/** The error number that is used for a failure whose code has no number. */
export const GENERAL_ERROR = 1;

/** Returns the positive error number that rules and filters see for a failure. As in Oracle, ORA-20100 is 20100. */
export function errorNumberOf(error: Failure | undefined): number {
  return Number(/^(?:(?:ORA|EXIT|CHAIN)?-)?(\d{1,15})$/i.exec(error?.code ?? "")?.[1]) || GENERAL_ERROR;
}
