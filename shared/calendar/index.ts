export type { Instant } from "../time/civil.js";
export type { Warning } from "../time/schedule-error.js";
export { ScheduleError } from "../time/schedule-error.js";
export { assertZone, fromWall, toWall } from "../time/zone.js";
export { type CompileOptions, calendarNames, compileSchedule } from "./compile.js";
export { describeSchedule } from "./describe.js";
export { DIALECTS } from "./dialects/names.js";
export { addDuration, formatDuration, parseDuration } from "./duration.js";
export { guessSchedule } from "./guess.js";
export { formatInstant, onDate, parseInstant } from "./instant.js";
export { checkCalendar } from "./named-calendars.js";
export { MAX_PREVIEW_DATES, type Preview, previewSchedule } from "./preview.js";
export {
  type CalendarDefinition,
  type Calendars,
  calendarSchema,
  durationSchema,
  type Schedule,
  scheduleSchema,
  signedDurationSchema,
} from "./schema.js";
export { type SkipOptions, skipOccurrences } from "./skip.js";
export type { Occurrence, Timetable } from "./timetable.js";
