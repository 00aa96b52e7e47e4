import { execFile } from "node:child_process";
import { existsSync, readdirSync, readFileSync, readlinkSync } from "node:fs";
import { basename } from "node:path";
import { promisify } from "node:util";

const MAX_LISTINGS = 20;
const MAX_PS_OUTPUT_BYTES = 256_000_000;
const MAX_PS_MS = 5000;
const PS_COLUMNS = ["pid", "ppid", "pgid", "stat", "lstart", "command"].flatMap((name) => ["-o", `${name}=`]);
const PS_LINE = /^\s*(\d+)\s+(\d+)\s+(\d+)\s+(\S+)\s+(\w+ \w+ +\d+ [\d:]+ \d+)\s+(\S*)(.*)$/;

export interface ProcessInfo {
  pid: number;
  parent: number;
  group: number;
  /** `ps` on macOS tells the session only of the process that leads it. */
  session: number | undefined;
  /** Tells two processes with the same id apart. A later process has a larger value. */
  start: number;
  name: string;
  /** A zombie has ended, and only waits for its parent to collect it. */
  hasEnded: boolean;
  /** Whether its environment holds this `NAME=value`. */
  hasVariable(entry: string): boolean;
}

export interface ProcessTable {
  list(): Promise<ProcessInfo[]>;
  /** Reads one process at once. Undefined if it is gone, or if this table cannot. */
  get(pid: number): ProcessInfo | undefined;
  /** Names what the process writes its standard output to, if this table can. */
  outputOf(pid: number): string | undefined;
}

export const procTable: ProcessTable = {
  list: shared(async () => listProc()),
  get: readStat,
  outputOf: (pid) => unlessGone(() => readlinkSync(`/proc/${pid}/fd/1`)),
};

export const psTable: ProcessTable = { list: shared(listPs), get: () => undefined, outputOf: () => undefined };

export function systemTable(): ProcessTable {
  return existsSync("/proc/self/stat") ? procTable : psTable;
}

/** Callers in the same turn of the event loop share one reading, which begins after all of them have asked. */
function shared(read: () => Promise<ProcessInfo[]>): () => Promise<ProcessInfo[]> {
  let next: Promise<ProcessInfo[]> | undefined;
  return () => {
    next ??= new Promise((resolve) => setImmediate(resolve)).then(() => {
      next = undefined;
      return read();
    });
    return next;
  };
}

/** A process that ended before it was read may have forked after the listing, so the listing is then repeated. */
function listProc(): ProcessInfo[] {
  const seen = new Map<number, ProcessInfo | undefined>();
  for (let listings = 0, isComplete = false; !isComplete && listings < MAX_LISTINGS; listings++) {
    isComplete = true;
    for (const pid of readdirSync("/proc").map(Number).reverse()) {
      if (!pid || seen.has(pid)) continue;
      const info = readStat(pid);
      seen.set(pid, info);
      if (!info || info.hasEnded) isComplete = false;
    }
  }
  return [...seen.values()].filter((info) => info !== undefined);
}

function readStat(pid: number): ProcessInfo | undefined {
  const stat = unlessGone(() => readFileSync(`/proc/${pid}/stat`, "utf8"));
  if (!stat) return undefined;
  // The name stands in parentheses, and can itself hold any character.
  const nameEnd = stat.lastIndexOf(")");
  const fields = stat.slice(nameEnd + 2).split(" ");
  const [state = "", parent, group, session] = fields;
  const [threads, , start] = fields.slice(17);
  return {
    pid,
    parent: Number(parent),
    group: Number(group),
    session: Number(session),
    start: Number(start),
    name: stat.slice(stat.indexOf("(") + 1, nameEnd),
    // A process shows as a zombie once its first thread has ended, although other threads may still run.
    hasEnded: /[ZX]/.test(state) && Number(threads) <= 1,
    hasVariable: (entry) => unlessGone(() => readFileSync(`/proc/${pid}/environ`).includes(entry)) ?? false,
  };
}

/** Any other fault, such as too many open files, must not be taken for the end of a process. */
function unlessGone<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch (error) {
    if (["ENOENT", "ESRCH", "EACCES", "EPERM"].includes(Object(error).code)) return undefined;
    throw error;
  }
}

/** The option `e` appends each process's environment to its command. */
async function listPs(): Promise<ProcessInfo[]> {
  const env = { PATH: "/bin:/usr/bin", LC_ALL: "C", TZ: "UTC" };
  const options = { env, maxBuffer: MAX_PS_OUTPUT_BYTES, timeout: MAX_PS_MS };
  const { stdout } = await promisify(execFile)("ps", ["axeww", ...PS_COLUMNS], options);
  return stdout.split("\n").flatMap((line) => {
    const [, pid, parent, group, state = "", start, command = "", rest = ""] = PS_LINE.exec(line) ?? [];
    if (!pid) return [];
    return {
      pid: Number(pid),
      parent: Number(parent),
      group: Number(group),
      session: state.includes("s") ? Number(pid) : undefined,
      start: Date.parse(`${start} UTC`),
      name: basename(command),
      hasEnded: state.startsWith("Z"),
      hasVariable: (entry: string) => rest.includes(entry),
    };
  });
}
