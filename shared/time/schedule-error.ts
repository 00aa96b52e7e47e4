import { withCause } from "./with-cause.js";

export type ScheduleErrorCode =
  "OSC-10011" | "OSC-10023" | "calendar-cycle" | "invalid-schedule" | "unknown-calendar" | "unknown-time-zone";

/** A schedule, calendar, date or duration that cannot be used. */
export class ScheduleError extends Error {
  override readonly name = "ScheduleError";
  readonly code: ScheduleErrorCode;
  /** The path inside the schedule, such as `days.time`. */
  readonly field: string | undefined;
  /** The 1-based character at which a syntax error lies. */
  readonly position: number | undefined;

  constructor(
    code: ScheduleErrorCode,
    message: string,
    where: { field?: string | undefined; position?: number | undefined } = {},
  ) {
    super(message);
    this.code = code;
    this.field = where.field;
    this.position = where.position;
  }
}

export function invalidSchedule(message: string, where: { field?: string; position?: number } = {}): ScheduleError {
  return new ScheduleError("invalid-schedule", message, where);
}

export function noDatePossible(message: string, where: { field?: string; position?: number } = {}): ScheduleError {
  return new ScheduleError("OSC-10011", message, where);
}

/** Runs `read`, and blames `field` for any fault that names no field yet. */
export function inField<T>(field: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof ScheduleError) || error.field !== undefined) throw error;
    throw withCause(new ScheduleError(error.code, error.message, { field, position: error.position }), error);
  }
}

/** Quotes input for a message, cut short so that a huge value makes no huge error. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}...` : text);
}

/** Something that is allowed in a schedule, and is probably not what its author meant. */
export interface Warning {
  code: string;
  detail: string;
}
