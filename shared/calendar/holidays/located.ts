import { ScheduleError } from "../../time/schedule-error.js";
import { withCause } from "../../time/with-cause.js";

/** Runs `read`, and puts `place` before the message of any fault. */
export function located<T>(place: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof Error)) throw error;
    // ical.js and csv-parse report bad input with errors of their own.
    throw withCause(
      new ScheduleError(error instanceof ScheduleError ? error.code : "invalid-schedule", `${place}: ${error.message}`),
      error,
    );
  }
}
