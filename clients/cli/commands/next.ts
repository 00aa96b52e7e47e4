import type { Command } from "commander";
import type { PreviewView } from "../../../shared/model/api/views.js";
import { withCause } from "../../../shared/time/with-cause.js";
import { connect } from "../connect.js";
import { refusal } from "../failure.js";
import { addAnyField, addFields, requestBodyOf } from "../fields.js";
import { time } from "../layout.js";
import { answer } from "../print.js";
import { SCHEDULE_FIELDS } from "../task-fields.js";
import { count } from "../values.js";

interface Flags {
  zone?: string;
  start?: string;
  after?: string;
  count: number;
}

const WEEKDAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];

export function register(program: Command): void {
  const period = (command: Command): Command =>
    command
      .option("--after <time>", "list the dates strictly after this (default: now)")
      .option("-n, --count <n>", "how many dates, up to 1000", count, 10);

  const next = program
    .command("next")
    .summary("print the next dates of a schedule, without a server")
    .description("Prints the next dates of a schedule, what it means, and the traps that it falls into.")
    .argument("<schedule>", "an Oracle calendar rule, a cron line, an interval or a date expression")
    .option("--zone <zone>", "the zone of the schedule and of times without an offset (default: UTC)")
    .option("--start <time>", "no date is earlier; what the schedule leaves out comes from here (default: --after)");
  period(next).action(async (text: string, flags: Flags, command: Command) =>
    answer(command, await previewHere(text, flags), describe),
  );

  const preview = program.command("preview").description("print the dates of submit's schedule flags, with calendars");
  addAnyField(addFields(period(preview), SCHEDULE_FIELDS), false).action(
    async ({ after, count }: Flags, command: Command) => {
      const request = requestBodyOf<{ schedule: object }>(command, { schedule: {}, after, count });
      answer(command, await connect(command).preview(request), describe);
    },
  );
}

async function previewHere(text: string, { zone, start, after: since, count }: Flags): Promise<PreviewView> {
  const calendar = await import("../../../shared/calendar/index.js");
  const timeZone = calendar.assertZone(zone ?? "UTC");
  const after = since === undefined ? Date.now() : calendar.parseInstant(since, timeZone);
  const schedule = { ...calendar.guessSchedule(text), timeZone: zone, start };
  try {
    const preview = calendar.previewSchedule(schedule, { after, count, anchor: after, calendars: {} });
    return { ...preview, dates: preview.dates.map(calendar.formatInstant) };
  } catch (error) {
    if (!(error instanceof calendar.ScheduleError && error.code === "unknown-calendar")) throw error;
    throw withCause(
      refusal(`${error.message} Named calendars are on the server; "belfry preview" knows them.`, error.code),
      error,
    );
  }
}

function describe({ description, dates, warnings, timeZone }: PreviewView): string {
  const lines = dates.map((date) => time(date, timeZone)).map((text) => `  ${weekdayOf(text)} ${text}`);
  const notes = warnings.map(({ code, detail }) => `Warning: ${detail} [${code}]`);
  return [description, ...(lines.length > 0 ? lines : ["  No further dates."]), ...notes].join("\n");
}

function weekdayOf(wallTime: string): string | undefined {
  return WEEKDAYS[new Date(wallTime.slice(0, 10)).getUTCDay()];
}
