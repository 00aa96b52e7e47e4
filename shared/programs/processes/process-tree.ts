import type { ChildProcess } from "node:child_process";
import { randomUUID } from "node:crypto";
import { type Clock, SECOND } from "../../model/clock.js";
import { messageOf } from "../../model/errors.js";
import { type ProcessInfo, type ProcessTable, systemTable } from "./process-table.js";

const MARK_VARIABLE = "BELFRY_PROCESS_TREE";
const POLL_MS = 25;
/** A process outlives SIGKILL when it belongs to another user, or hangs in the kernel, as on a dead network share. */
export const MAX_KILL_WAIT_MS = 10 * SECOND;
/** The clock can jump, so a process is not given up before it has had this many polls to end. */
const MIN_KILLS = 20;
const MAX_NAMED_PROCESSES = 20;

/** What is left of a tree after `kill`. Each field is a sentence for the user. */
export interface Leftovers {
  /** Set when some process was not seen to end. */
  notStopped?: string;
  /** Set when processes have left for sessions of their own. */
  detached?: string;
}

/** Goes into the environment of a tree's first process. It identifies descendants whose parents have gone. */
export function newMark(): Record<typeof MARK_VARIABLE, string> {
  return { [MARK_VARIABLE]: randomUUID() };
}

/**
 * A child that was spawned with `detached`, and its descendants. The child leads a session, and the tree's members are
 * the processes of that session, whatever their process groups. A descendant that calls `setsid` is never signalled.
 */
export class ProcessTree {
  /** The leader's id, which is also that of its session and of its process group. */
  readonly id: number;
  readonly start: number | undefined;
  private readonly mark: string;
  private readonly output: string | undefined;
  /** The start of each descendant that the last look found, by its id. */
  private known = new Map<number, number>();
  /** The groups that were last found to be in the session. */
  private signalled = new Set<number>();
  /** Once the session is empty, its id can be given to any new process. */
  private isOver = false;

  constructor(
    private readonly leader: Pick<ChildProcess, "pid" | "exitCode" | "signalCode">,
    mark: ReturnType<typeof newMark>,
    private readonly table: ProcessTable = systemTable(),
  ) {
    if (!leader.pid) throw new Error("The process did not start");
    this.id = leader.pid;
    this.mark = `${MARK_VARIABLE}=${mark[MARK_VARIABLE]}`;
    this.start = table.get(this.id)?.start;
    this.output = table.outputOf(this.id);
  }

  /** Sends SIGTERM to all members, and SIGCONT so that a stopped one can act on it. Never rejects. */
  async terminate(): Promise<void> {
    const { members } = await this.look().catch(() => ({ members: [] }));
    // SIGCONT goes first, because the kernel sends SIGHUP to a group that is still stopped when its parent ends.
    this.signal(members, "SIGCONT");
    this.signal(members, "SIGTERM");
  }

  /** Lets the members run until the grace is over, then sends SIGKILL until none is left. Never rejects. */
  async kill(clock: Clock, isGraceOver = (): boolean => true): Promise<Leftovers> {
    let giveUpAt: number | undefined;
    for (let kills = 0; ; await nextPoll()) {
      const { members, detached, fault } = await this.look().then(
        (found) => ({ ...found, fault: undefined }),
        (error) => ({ members: [], detached: [], fault: messageOf(error) }),
      );
      const running = members.filter(({ hasEnded }) => !hasEnded);
      const isEmpty = running.length === 0 && fault === undefined;
      if (!isEmpty && !isGraceOver()) continue;
      // This also goes to a session that looks empty, as a signal to a group reaches a process that is just being forked.
      this.signal(members, "SIGKILL");
      giveUpAt ??= clock.now() + MAX_KILL_WAIT_MS;
      if (!isEmpty && (++kills < MIN_KILLS || clock.now() < giveUpAt)) continue;
      this.isOver = true;
      return { notStopped: describeSurvivors(running, fault), detached: describeDetached(detached) };
    }
  }

  private get hasLeaderExited(): boolean {
    return this.leader.exitCode !== null || this.leader.signalCode !== null;
  }

  private async look(): Promise<{ members: ProcessInfo[]; detached: ProcessInfo[] }> {
    const hadExited = this.hasLeaderExited;
    const all = await this.table.list();
    // No new process gets the id while the session has a member. So if one has it, the session has ended.
    if (hadExited && all.some(({ pid }) => pid === this.id)) this.isOver = true;
    const byId = new Map(all.map((info) => [info.pid, info]));
    const descendants = this.descendantsIn(all);
    const isMember = (info: ProcessInfo): boolean => !this.isOver && this.isInSession(info, byId, descendants);
    this.known = new Map([...descendants].map(({ pid, start }) => [pid, start]));
    return {
      members: [...descendants].filter(isMember),
      detached: [...descendants].filter((info) => !info.hasEnded && !isMember(info)),
    };
  }

  private descendantsIn(all: ProcessInfo[]): Set<ProcessInfo> {
    const younger = all.filter(({ start }) => start >= (this.start ?? 0));
    const found = new Set(
      younger.filter(
        (info) =>
          (!this.isOver && (info.session ?? info.group) === this.id) ||
          this.known.get(info.pid) === info.start ||
          info.hasVariable(this.mark) ||
          (this.output?.startsWith("socket:") && this.table.outputOf(info.pid) === this.output),
      ),
    );
    // The loop also visits the processes that it adds.
    for (const { pid } of found) {
      for (const info of younger) if (info.parent === pid) found.add(info);
    }
    return found;
  }

  /** Where the table does not tell the session, it is that of the group's leader, or else that of the parent. */
  private isInSession(info: ProcessInfo, byId: Map<number, ProcessInfo>, descendants: Set<ProcessInfo>): boolean {
    const visited = new Set<ProcessInfo>();
    for (let current = info; !visited.has(current); ) {
      visited.add(current);
      if (current.session !== undefined) return current.session === this.id;
      if (current.group === this.id) return true;
      const leadsGroup = current.group === current.pid;
      const next = (leadsGroup ? undefined : byId.get(current.group)) ?? byId.get(current.parent);
      // An orphan that leads a group is a background command. One whose leader has gone may be a daemon that forked twice.
      if (!next || !descendants.has(next)) return leadsGroup || this.signalled.has(current.group);
      current = next;
    }
    return false;
  }

  /** A process group lies within one session, and signalling it as a whole leaves no time to fork. */
  private signal(members: ProcessInfo[], signal: NodeJS.Signals): void {
    if (this.isOver) return;
    this.signalled = new Set([this.id, ...members.map(({ group }) => group)]);
    for (const group of this.signalled) {
      try {
        if (group > 1 && !this.isReused(group)) process.kill(-group, signal);
      } catch {
        // The group is empty, or all that is left of it belongs to another user. The next look shows which.
      }
    }
  }

  /** Whether the group's id has gone to another process since the last look. */
  private isReused(group: number): boolean {
    if (group === this.id && !this.hasLeaderExited) return false;
    const now = this.table.get(group);
    return now !== undefined && (group === this.id || now.session !== this.id);
  }
}

let poll: Promise<void> | undefined;

/** All trees wake together, so that they share one reading of the process table. */
function nextPoll(): Promise<void> {
  poll ??= new Promise((resolve) => setTimeout(resolve, POLL_MS)).then(() => {
    poll = undefined;
  });
  return poll;
}

function describeSurvivors(running: ProcessInfo[], fault: string | undefined): string | undefined {
  if (fault !== undefined) return `Its processes could not be listed, so some may still be running: ${fault}`;
  return running.length > 0
    ? `These processes could not be ended, and may still be running: ${named(running)}`
    : undefined;
}

function describeDetached(detached: ProcessInfo[]): string | undefined {
  if (detached.length === 0) return undefined;
  return `== These processes moved to a session of their own (setsid), and were left running: ${named(detached)}`;
}

/** The arguments are left out, as they can hold secrets. */
function named(processes: ProcessInfo[]): string {
  const sorted = processes.toSorted((one, other) => one.pid - other.pid);
  const names = sorted
    .slice(0, MAX_NAMED_PROCESSES)
    .map(({ pid, name }) => `${pid} (${name.replace(/\p{Cc}/gu, "?")})`);
  const more = processes.length - names.length;
  return names.join(", ") + (more > 0 ? ` and ${more} more` : "");
}
