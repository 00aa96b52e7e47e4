import * as z from "zod";
import { assertZone, formatInstant, type Instant, parseInstant, ScheduleError } from "../../calendar/index.js";
import { SECOND } from "../clock.js";
import { atField, parse } from "../errors.js";
import { mergePatch } from "../merge-patch.js";
import { type GivenOptions, optionsSchema, patchOptions } from "../task/options.js";
import { hasRecurrence } from "../task/schedule.js";

/** What dbms_job and dbms_scheduler ask of a job. A field that is left out stays as it is. */
export const jobChangeSchema = z
  .strictObject({
    number: z.int().nullable().describe("Set for a job of dbms_job"),
    zone: z.string(),
    offset: z.string().describe("Used if Belfry does not know the zone by that name"),
    what: z.string(),
    start: z.string().nullable().describe("Null is now"),
    repeat: z.string().nullable().describe("A date expression or a calendar rule. Null runs the job once"),
    until: z.string().nullable(),
    enabled: z.boolean(),
    autoDrop: z.boolean(),
    comment: z.string().nullable(),
    queue: z.string().nullable(),
    priority: z.number().nullable(),
    maxRuns: z.number().nullable(),
    maxFailures: z.number().nullable(),
    maxDuration: z.string().nullable(),
  })
  .partial();

export type SqlJobChange = z.infer<typeof jobChangeSchema>;

const NO_FAILURE_LIMIT = 1_000_000;
/** DBMS_JOB tries a failed job 16 times in all, and doubles the wait each time. */
const DBMS_JOB_RETRY = { attempts: 15, delay: "1m", factor: 2, maxDelay: "1d" };
const CALENDAR_RULE = /^\s*FREQ\s*=/i;

export interface JobMoment {
  now: Instant;
  /** When the job would run next, as it is. */
  nextRunAt: Instant | undefined;
  isDbmsJob: boolean;
}

/** Returns the options with which a job does what Oracle's would do after this change. */
export function optionsAfter(options: GivenOptions, change: SqlJobChange, moment: JobMoment): GivenOptions {
  const { autoDrop, comment, queue, priority, maxFailures, maxDuration } = change;
  const patched = patchOptions(options, { schedule: schedulePatchOf(options, change, moment) });
  const patch = {
    ...{ comment, queue, priority, maxDuration, dropWhenComplete: autoDrop },
    maxFailures: maxFailures === null ? NO_FAILURE_LIMIT : maxFailures,
    ...(moment.isDbmsJob &&
      change.repeat !== undefined && { retry: hasRecurrence(patched.schedule) ? null : DBMS_JOB_RETRY }),
  };
  return parse(optionsSchema, mergePatch(patched, withoutUndefined(patch)));
}

function schedulePatchOf({ schedule }: GivenOptions, change: SqlJobChange, { now, nextRunAt }: JobMoment): object {
  const repeat = change.repeat === undefined ? undefined : change.repeat?.trim().replace(/^null$/i, "") || null;
  const isRule = repeat === undefined ? schedule?.rule !== undefined : CALENDAR_RULE.test(repeat ?? "");
  const timeZone = schedule?.timeZone ?? (change.zone === undefined ? undefined : zoneOf(change));
  const instantOf = (field: string, text: string): Instant =>
    atField(field, () => parseInstant(text.replace(/\.\d+/, ""), timeZone ?? "UTC"));
  const thisSecond = now - (now % SECOND);

  let start: Instant | undefined;
  if (change.start === null) start = thisSecond;
  // A rule takes the parts that it leaves out from its start. Any other job whose date has passed runs at once.
  else if (change.start !== undefined)
    start = Math.max(instantOf("start", change.start), isRule ? -Infinity : thisSecond);
  // A new interval applies after the next run.
  else if (repeat !== undefined && !isRule) start = nextRunAt;

  const recurrence =
    repeat === null ? { rule: null, expression: null } : repeat && { [isRule ? "rule" : "expression"]: repeat };
  return withoutUndefined({
    ...recurrence,
    timeZone,
    start: start === undefined ? undefined : formatInstant(start),
    until: change.until && formatInstant(instantOf("until", change.until)),
    maxRuns: change.maxRuns,
  });
}

/** PostgreSQL also takes POSIX names such as UTC+3, whose sign is the reverse of an offset's. */
function zoneOf({ zone = "", offset = "UTC" }: SqlJobChange): string {
  try {
    return /^[A-Za-z]+(\/[\w+/-]+)?$/.test(zone) ? assertZone(zone) : offset;
  } catch (error) {
    if (error instanceof ScheduleError) return offset;
    throw error;
  }
}

function withoutUndefined(fields: object): Record<string, unknown> {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));
}
