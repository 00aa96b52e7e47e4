import type { Command } from "commander";
import type { Job } from "../../sdk/index.js";
import { labelList } from "../labels.js";
import { type Columns, duration, lines, record, table, time } from "../layout.js";
import { scriptOf } from "../parameters.js";
import { answer, oneLine } from "../print.js";
import { fieldLines, optionsOf, queueOf, valueList } from "../task-view.js";

type ScheduleWords = (job: Job) => string;

/** The schedule dialects take long to load, so only the commands that describe a schedule load them. */
export async function loadScheduleWords(): Promise<ScheduleWords> {
  return (await import("./schedule-words.js")).scheduleWords;
}

function stateOf({ state, running }: Job): string {
  return running.length > 0 ? `${state}, running` : state;
}

export function jobColumns(words: ScheduleWords): Columns<Job> {
  return {
    name: (job) => job.name,
    state: stateOf,
    "last result": (job) => job.lastRun?.status,
    "next run": (job) => time(job.nextRunAt),
    labels: (job) => labelList(job.labels).join(","),
    "disabled for": (job) => job.disabled?.reason,
    schedule: words,
  };
}

function disablingOf({ disabled, schedule }: Job): string {
  if (!disabled) return "";
  const until = disabled.until ? `, until ${time(disabled.until, schedule?.timeZone)}` : "";
  return `by ${disabled.by}${until}${disabled.reason ? `: ${disabled.reason}` : ""}`;
}

/** Prints a job that has been changed, in one line. */
export function answerJob(command: Command, job: Job): void {
  const state = job.state === "disabled" ? `disabled ${disablingOf(job)}` : job.state;
  const next = job.nextRunAt && `next run ${time(job.nextRunAt, job.schedule?.timeZone)}`;
  const running = job.running.length > 0 && `under way: ${job.running.join(", ")}`;
  answer(command, job, () => oneLine([job.name, state, next, running].filter(Boolean).join("  ")));
}

export function jobDetails(job: Job, words: ScheduleWords): string {
  const at = (instant: string | null): string => time(instant, job.schedule?.timeZone);
  const recent: Columns<Job["recent"][number]> = {
    "as of": ({ asOf }) => at(asOf),
    status: ({ status }) => status,
    took: ({ durationMs }) => duration(durationMs),
    task: ({ id }) => id,
  };
  return record([
    ["Job", job.name],
    ["Script", scriptOf(job)],
    ["State", job.state],
    ["Disabled", job.disabled && oneLine(`${at(job.disabled.at)} ${disablingOf(job)}`)],
    ["Schedule", oneLine(words(job))],
    ["Next run", at(job.nextRunAt)],
    ["Running", job.running],
    ["Labels", labelList(job.labels)],
    ["Queue", queueOf(job)],
    ["Parameters", lines(valueList(job.parameters), String)],
    ["Comment", job.comment],
    ["Created", `${at(job.createdAt)} by ${job.owner}`],
    ["Revision", job.revision],
    ["Trigger", job.trigger && fieldLines(job.trigger)],
    ["Options", optionsOf(job)],
    ["Runs", job.runs],
    ["Failures", job.failures > 0 ? `${job.failures}, ${job.failuresInARow} in a row now` : ""],
    ["Usually takes", duration(job.usualDurationMs)],
    ["Recent", table(job.recent, recent, "")],
  ]);
}
