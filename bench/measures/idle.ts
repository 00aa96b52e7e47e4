import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { setTimeout as pause } from "node:timers/promises";
import { MINUTE, SECOND } from "../../shared/model/clock.js";
import { startLocalServer } from "../harness/local-server.js";
import { figure, MB, type Report, type Settings, sum, table } from "../harness/report.js";
import { scoped } from "../harness/scope.js";
import { until } from "../harness/until.js";

const MAX_MB = 300;
const MAX_PERCENT = 1;

interface Process {
  name: string;
  cpuSeconds: number;
  resident: number;
  /** Resident, with each shared page divided among those that share it. */
  proportional: number;
}

export function idle(settings: Settings): Promise<Report> {
  return scoped(async (scope) => {
    const { pid, submit, starts } = await startLocalServer(scope, settings);
    // A server that has run a task keeps a process for procedures warm, and that counts.
    await submit([{ script: "STAMP" }]);
    await until("a task to start", MINUTE, async () => (await starts()).length > 0);
    await pause(settings.small ? SECOND : 15 * SECOND);

    // A whole minute holds exactly one tick.
    const seconds = settings.small ? 3 : 60;
    const cpuOf = (family: Process[]): number => sum(family.map(({ cpuSeconds }) => cpuSeconds));
    const before = cpuOf(familyOf(pid));
    await pause(seconds * SECOND);
    const family = familyOf(pid);
    const percent = (100 * (cpuOf(family) - before)) / seconds;
    const megabytes = sum(family.map(({ resident }) => resident)) / MB;
    const rows = family.map(({ name, resident, proportional }) => [name, resident / MB, proportional / MB]);
    return {
      sections: [table("Local mode when idle", ["Process", "Resident, MB", "Proportional share, MB"], rows)],
      targets: [
        {
          measure: `Local mode idle for ${seconds} s, all processes`,
          target: `Under ${MAX_MB} MB and ${MAX_PERCENT}% of a core`,
          result: `${figure(megabytes)} MB resident, ${figure(percent, 2)}%`,
          isMet: megabytes < MAX_MB && percent < MAX_PERCENT,
        },
      ],
    };
  });
}

/** The process and all its descendants, from Linux's /proc. */
function familyOf(root: number): Process[] {
  const listing = execFileSync("ps", ["-A", "-o", "pid=,ppid=,comm="], { encoding: "utf8" });
  const family = new Map([[root, "belfry local"]]);
  for (const parent of family.keys())
    for (const [, pid, ppid, name] of listing.matchAll(/^ *(\d+) +(\d+) +(.*)$/gm))
      if (Number(ppid) === parent) family.set(Number(pid), `its child ${name}`);

  const ticksPerSecond = Number(execFileSync("getconf", ["CLK_TCK"]));
  return [...family].map(([pid, name]) => {
    const memory = readFileSync(`/proc/${pid}/smaps_rollup`, "utf8");
    const bytesOf = (field: string): number => 1024 * Number(new RegExp(`^${field}: +(\\d+)`, "m").exec(memory)?.[1]);
    // After the name: its own user and system time, then those of its children that have ended.
    const times = readFileSync(`/proc/${pid}/stat`, "utf8")
      .replace(/^.*\) /, "")
      .split(" ")
      .slice(11, 15);
    return {
      name,
      cpuSeconds: sum(times.map(Number)) / ticksPerSecond,
      resident: bytesOf("Rss"),
      proportional: bytesOf("Pss"),
    };
  });
}
