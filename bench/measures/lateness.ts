import { setTimeout as pause } from "node:timers/promises";
import { MINUTE, SECOND } from "../../shared/model/clock.js";
import { belfryWith } from "../contenders/belfry.js";
import { bullmq } from "../contenders/bullmq.js";
import type { Scheduler } from "../contenders/contender.js";
import { mariadb } from "../contenders/mariadb.js";
import { pgBoss } from "../contenders/pg-boss.js";
import { type Cell, figure, percentile, type Report, type Settings, table } from "../harness/report.js";
import { scoped } from "../harness/scope.js";
import { until } from "../harness/until.js";

export const CONTENDERS = {
  belfry: belfryWith("workflow"),
  direct: belfryWith("direct"),
  "pg-boss": pgBoss,
  bullmq,
  mariadb,
};
const WARM_UP = 100;

interface Load {
  perSecond: number;
  seconds: number;
}

export async function steady(settings: Settings): Promise<Report> {
  const seconds = settings.small ? 3 : 20;
  const title = "10 tasks due each second";
  const { section, p99 } = await compare(`${title}, for ${seconds} s`, { perSecond: 10, seconds }, settings);
  const bar = Math.min(p99("pg-boss"), p99("bullmq"));
  const measure = `p99 lateness, ${title}`;
  return {
    sections: [section],
    targets: [
      { measure, target: "No worse than pg-boss and BullMQ", ...against(p99("belfry"), bar) },
      { measure: `${measure}, direct`, target: "Half of the better of them", ...against(p99("direct"), bar / 2) },
    ],
  };
}

export async function burst(settings: Settings): Promise<Report> {
  const perSecond = settings.small ? 100 : 1000;
  const title = `${figure(perSecond)} due in one second`;
  const { section, p99 } = await compare(title, { perSecond, seconds: 1 }, settings);
  const [measure, bar] = [`p99 lateness, ${title}`, p99("mariadb")];
  return {
    sections: [section],
    targets: [
      { measure, target: "At most 10 times MariaDB's", ...against(p99("belfry"), 10 * bar) },
      { measure: `${measure}, direct`, target: "At most 3 times MariaDB's", ...against(p99("direct"), 3 * bar) },
    ],
  };
}

function against(own: number, bar: number): { result: string; isMet: boolean | undefined } {
  if (Number.isNaN(own + bar)) return { result: "A contender did not run", isMet: undefined };
  return { result: `${figure(own)} ms against ${figure(bar)} ms`, isMet: own <= bar };
}

/** The contenders run one after another, each alone on the machine. The p99 of one that did not run is NaN. */
async function compare(
  title: string,
  load: Load,
  settings: Settings,
): Promise<{ section: string; p99(name: keyof typeof CONTENDERS): number }> {
  const rows: Cell[][] = [];
  const p99s = new Map<string, number>();
  for (const [name, contender] of Object.entries(CONTENDERS)) {
    if (settings.only && !settings.only.includes(name)) continue;
    await scoped(async (scope) => {
      const scheduler = await contender(scope, settings);
      if ("missing" in scheduler) return rows.push([`${name}: missing, as ${scheduler.missing} is not installed`]);
      const { delays, lastEnd } = await latenessOf(scheduler, load);
      p99s.set(name, percentile(delays, 99));
      const percentiles = [50, 99, 100].map((p) => percentile(delays, p));
      return rows.push([scheduler.label, Math.min(...delays), ...percentiles, lastEnd ?? ""]);
    });
  }
  return {
    section: table(
      `Lateness: ${title}`,
      ["Scheduler", "Least, ms", "Median, ms", "p99, ms", "Most, ms", "Last end, ms"],
      rows,
    ),
    p99: (name) => p99s.get(name) ?? Number.NaN,
  };
}

/** `lastEnd` is the time from the last due instant until every task's end is recorded. */
async function latenessOf(
  scheduler: Scheduler,
  { perSecond, seconds }: Load,
): Promise<{ delays: number[]; lastEnd: number | undefined }> {
  const count = perSecond * seconds;
  const started = async (total: number): ReturnType<Scheduler["starts"]> =>
    until(`${scheduler.label} to start ${total} tasks`, 2 * MINUTE, async () => {
      const starts = await scheduler.starts();
      if (starts.length > total) throw new Error(`${scheduler.label} started ${starts.length} of ${total} tasks.`);
      return starts.length === total && starts;
    });

  // The warm-up is not counted. It also shows how long before they are due the tasks must be handed over.
  const began = Date.now();
  await scheduler.schedule(Array(WARM_UP).fill(wholeSecond(began + SECOND)));
  const lead = 2 * SECOND + (1.5 * (Date.now() - began) * count) / WARM_UP;
  await started(WARM_UP);

  const first = wholeSecond(Date.now() + Math.min(lead, 2 * MINUTE));
  await scheduler.schedule(Array.from({ length: count }, (_, n) => first + Math.floor(n / perSecond) * SECOND));
  if (Date.now() >= first) throw new Error(`${scheduler.label} was still taking tasks when the first fell due.`);
  const last = first + (seconds - 1) * SECOND;
  await pause(last - Date.now());
  const starts = await started(WARM_UP + count);
  const { isAtRest } = scheduler;
  if (isAtRest) await until(`${scheduler.label} to end its tasks`, 2 * MINUTE, isAtRest);
  return {
    delays: starts.filter(({ due }) => due >= first).map(({ due, at }) => at - due),
    lastEnd: isAtRest && Date.now() - last,
  };
}

function wholeSecond(at: number): number {
  return Math.ceil(at / SECOND) * SECOND;
}
