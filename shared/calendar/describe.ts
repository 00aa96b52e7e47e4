import { counted, listOf, phrase } from "../time/words.js";
import { calendarKey } from "./calendar-name.js";
import { readDialect } from "./read-dialect.js";
import type { Schedule } from "./schema.js";

function describeRepeat({ every, count, untilTime, from }: NonNullable<Schedule["repeat"]>): string {
  return phrase(
    from === "end" ? `then ${every} after each run ends` : `then every ${every}`,
    untilTime !== undefined && `until ${untilTime}`,
    count === undefined ? untilTime === undefined && "until midnight" : `(up to ${counted(count, "run")})`,
  );
}

function describeExclusion(names: readonly string[], action: Schedule["onExcluded"] = "skip"): string {
  const days = `days in ${listOf(names.map(calendarKey), "or")}`;
  return action === "skip" ? `except on ${days}` : `moved from ${days} to the ${action} free day`;
}

/** The schedule in plain English, such as "Every Monday to Friday at 09:00 (Europe/Amsterdam)". */
export function describeSchedule(schedule: Schedule): string {
  const { repeat, exclude, maxRuns, timeZone } = schedule;
  const [start, until] = [schedule.start, schedule.until].map((text) => text?.replace("T", " "));
  const dialect = readDialect(schedule);
  const clauses = [
    dialect?.description ?? (start ? `once, at ${start}` : "once, now"),
    repeat && describeRepeat(repeat),
    exclude?.length && describeExclusion(exclude, schedule.onExcluded),
    dialect && start && `from ${start}`,
    until && `until ${until}`,
    dialect && maxRuns && `at most ${counted(maxRuns, repeat ? "date" : "run")}`,
  ];
  const text = phrase(clauses.filter(Boolean).join(", "), timeZone && `(${timeZone})`);
  return text.charAt(0).toUpperCase() + text.slice(1);
}
