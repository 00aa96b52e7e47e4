import * as z from "zod";
import { MISSED } from "../change.js";

/** The logging levels, from the least detailed to the most. A user's actions are logged at every level. */
export const loggingSchema = z.enum(["off", "failed", "runs", "full"]);
export type Logging = z.infer<typeof loggingSchema>;

export const logDaysSchema = z.int().min(0).max(36_500);

const FAILURES =
  /^task\.(error|unknown|killed|retrying|broken|stalled|overtime|overran|late|at-risk|deadline-missed|unusual-duration)$/;
const ROUTINE = /^task\.(scheduled|started|suspended|resumed)$/;

export function isLoggedAt(level: Logging | undefined, type: string): boolean {
  if (type === MISSED) return true;
  return level === "full" || (level === "runs" && !ROUTINE.test(type)) || (level === "failed" && FAILURES.test(type));
}
