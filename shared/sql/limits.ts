import { SqlError } from "./sql-error.js";

/** Of an expression, and of any text that it builds. */
export const MAX_LENGTH = 32_767;
export const MAX_TOKENS = 2000;
export const MAX_DEPTH = 50;
/** Operations that each wait for the one before, as in 1+1+1. Evaluation takes stack for each. */
export const MAX_CHAIN = 300;
/** Of a number's numerator, and of its denominator. */
export const MAX_DIGITS = 126;
/** A step is one operation on small values; long texts and big numbers count for more. */
export const MAX_STEPS = 200_000;

export function checkTextLength(length: number): void {
  if (length > MAX_LENGTH) throw new SqlError(`A text would have ${length} characters; the most is ${MAX_LENGTH}.`);
}
