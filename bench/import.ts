// npx tsx bench/import.ts: reads 1,000 and 10,000 jobs into a report, a YAML file and the parts for a server.
import { execFileSync } from "node:child_process";
import { cpus } from "node:os";
import { partsOf } from "../clients/cli/manifests/parts.js";
import { toYaml } from "../clients/cli/manifests/yaml.js";
import { readSources } from "../shared/import/index.js";

const ROUNDS = 3;

function statement(n: number): string {
  const [hour, minute] = [n % 24, n % 60];
  if (n % 3 === 0) {
    return `begin
  dbms_scheduler.create_job('"JOB_${n}"', job_type => 'PLSQL_BLOCK', job_action => 'begin load(${n}); end;',
    start_date => to_timestamp_tz('12-APR-2022 04.17.09 PM EUROPE/DUBLIN', 'DD-MON-RRRR HH.MI.SS AM TZR'),
    repeat_interval => 'freq=daily;byhour=${hour};byminute=${minute};bysecond=0');
  dbms_scheduler.set_attribute('"JOB_${n}"', 'restartable', true);
  dbms_scheduler.enable('"JOB_${n}"');
end;\n/`;
  }
  if (n % 3 === 1) return `exec dbms_job.isubmit(${n}, 'load(${n});', sysdate, 'trunc(sysdate) + 1 + ${minute}/1440')`;
  return `CREATE EVENT e${n} ON SCHEDULE EVERY ${minute + 1} MINUTE STARTS '2024-02-11 09:03:27' DO CALL load(${n});`;
}

function measure(count: number): { ms: number; cpuMs: number; megabytes: number } {
  const content = Array.from({ length: count }, (_, n) => statement(n)).join("\n");
  const [start, before] = [performance.now(), process.cpuUsage()];
  const { manifest, report } = readSources([{ name: "jobs.sql", content }], {}, Date.UTC(2027, 0, 6));
  const isWhole = toYaml(manifest).length > 0 && partsOf(manifest, "ADMIN").length > 0 && report.jobs.length === count;
  if (!isWhole) throw new Error(`Only ${report.jobs.length} of ${count} jobs were read`);
  const { user, system } = process.cpuUsage(before);
  const figures = { ms: performance.now() - start, cpuMs: (user + system) / 1000 };
  return { ...figures, megabytes: process.resourceUsage().maxRSS / 1024 };
}

/** Each round has a process of its own, as each import does. */
function median(count: number): ReturnType<typeof measure> {
  const run = (): string =>
    execFileSync(process.execPath, [...process.execArgv, process.argv[1] ?? "", `${count}`]).toString();
  const rounds = Array.from({ length: ROUNDS }, () => JSON.parse(run())).sort((a, b) => a.ms - b.ms);
  return rounds[Math.floor(ROUNDS / 2)];
}

if (process.argv[2]) console.log(JSON.stringify(measure(Number(process.argv[2]))));
else {
  const [small, large] = [median(1000), median(10_000)];
  console.log(`Node ${process.version}, ${cpus().length} x ${cpus()[0]?.model}; the median of ${ROUNDS} rounds`);
  const rounded = (figures: typeof small): object =>
    Object.fromEntries(Object.entries(figures).map(([name, value]) => [name, Math.round(value)]));
  console.table({ "1,000 jobs": rounded(small), "10,000 jobs": rounded(large) });
  const [time, cpu] = [large.ms / small.ms, large.cpuMs / small.cpuMs].map((ratio) => ratio.toFixed(1));
  console.log(`Ten times the jobs take ${time} times as long, and ${cpu} times the CPU time.`);
}
