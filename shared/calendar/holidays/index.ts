import type { Instant } from "../../time/civil.js";
import { invalidSchedule } from "../../time/schedule-error.js";
import { decodeText } from "../decode-text.js";
import { readCsv } from "./csv.js";
import { DaySet } from "./day-set.js";
import { readIcs } from "./ics.js";
import { located } from "./located.js";
import type { DateOrder } from "./written-date.js";

export { RECURRING_YEARS } from "./ics.js";

export interface HolidayOptions {
  /** Named in errors. */
  fileName: string;
  /** Recurring events are listed for the years around this. */
  now: Instant;
  /** How to read 01/02/2027, where the file itself does not show it. */
  dateOrder?: DateOrder | undefined;
  /** For a file without a byte-order mark, such as `shift_jis`. */
  encoding?: string | undefined;
}

const MAX_MEGABYTES = 2;

/** The sorted ISO dates in an iCalendar or CSV file. Throws a ScheduleError that names the file and the place. */
export function readHolidays(bytes: Uint8Array, { fileName, now, dateOrder, encoding }: HolidayOptions): string[] {
  return located(fileName, () => {
    if (bytes.length > MAX_MEGABYTES * 2 ** 20) throw invalidSchedule(`The file is larger than ${MAX_MEGABYTES} MB.`);
    const text = decodeText(bytes, encoding);
    if (text.includes("\0")) throw invalidSchedule("This is not a text file. Save it as CSV or iCalendar.");
    const days = new DaySet();
    if (/^\s*BEGIN:VCALENDAR/i.test(text)) readIcs(text, days, now);
    else if (/\.ics$/i.test(fileName)) throw invalidSchedule("An iCalendar file must begin with BEGIN:VCALENDAR.");
    else readCsv(text, days, dateOrder);
    const dates = days.toDates();
    if (dates.length === 0) throw invalidSchedule("The file holds no dates.");
    return dates;
  });
}
