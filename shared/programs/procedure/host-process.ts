import { type ChildProcess, spawn } from "node:child_process";
import { Socket } from "node:net";
import { setTimeout as delay } from "node:timers/promises";
import { systemClock } from "../../model/clock.js";
import { messageOf } from "../../model/errors.js";
import { type Leftovers, newMark, ProcessTree } from "../processes/process-tree.js";
import type { Reaper } from "../reaper.js";
import { heapOptions } from "./heap-size.js";
import { LineBuffer } from "./line-buffer.js";
import {
  type CallResult,
  END_OF_CALL,
  type HostCall,
  type HostCommand,
  type HostReport,
  type RunReport,
} from "./protocol.js";
import { RunError } from "./run-error.js";

const MAX_LOAD_SECONDS = 60;
/** A subprocess that left the session can hold a dead host's stdout open for ever. */
const LAST_OUTPUT_MS = 250;
const MAX_LAST_OUTPUT_LENGTH = 1000;

export interface HostListener {
  /** The next report waits for the promise, and once the pipe is full so does the host. */
  report(report: RunReport): Promise<void> | void;
  /** Text that went straight to the host's stdout or stderr. */
  printed(text: string): Promise<void> | void;
}

export type HostEnding = CallResult | { how: "died"; message: string };

interface OpenCall {
  listener: HostListener;
  resolve(ending: HostEnding): void;
  ending?: CallResult;
  marks: number;
}

/** The supervisor's end of one host. */
export class HostProcess {
  /** Resolves with the names of the module's hooks. */
  readonly loaded: Promise<string[]>;
  readonly closed: Promise<void>;
  alive = true;
  /** What outlived the host. It is known once the host has closed. */
  leftovers: Leftovers = {};
  private readonly tree: ProcessTree | undefined;
  private killed: Promise<Leftovers> | undefined;
  private readonly child: ChildProcess;
  private readonly pipes: Socket[];
  private open: OpenCall | undefined;
  private lastPrinted: Promise<void> = Promise.resolve();
  /** Shown if the host dies before its module has loaded. */
  private lastWords = "";
  private load = { resolve: (_hooks: string[]): void => {}, reject: (_why: string): void => {} };

  constructor(hostFile: string, env: NodeJS.ProcessEnv, reaper: Reaper) {
    const mark = newMark();
    this.child = spawn(process.execPath, ["--enable-source-maps", ...heapOptions(env), hostFile], {
      env: { ...env, ...mark },
      detached: true,
      stdio: ["ignore", "pipe", "pipe", "pipe", "ipc"],
      serialization: "advanced",
    });
    this.tree = this.child.pid ? new ProcessTree(this.child, mark) : undefined;
    this.pipes = (this.child.stdio ?? []).filter((pipe) => pipe instanceof Socket);
    // Counted second by second, because Lambda can freeze a host that is loading for any length of time.
    let seconds = 0;
    const tooSlow = setInterval(() => {
      if (++seconds === MAX_LOAD_SECONDS) this.load.reject(`it took over ${MAX_LOAD_SECONDS} s`);
    }, 1000);
    this.loaded = new Promise<string[]>((resolve, reject) => {
      const fail = (why: string): void =>
        reject(new RunError("procedures-not-loaded", `The procedures module did not load: ${why}`));
      this.load = { resolve, reject: fail };
    }).finally(() => clearInterval(tooSlow));
    this.closed = this.follow(reaper);
  }

  /** Resolves when the call's code has stopped and all that it wrote has been heard. */
  call(call: HostCall, listener: HostListener): Promise<HostEnding> {
    return new Promise((resolve) => {
      this.open = { listener, resolve, marks: 0 };
      this.send({ type: "call", call });
    });
  }

  send(command: HostCommand): void {
    // It fails only when the host is dead, which `follow` reports.
    this.child.send(command, () => {});
  }

  keepParentAlive(keep: boolean): void {
    for (const handle of [this.child, this.child.channel, ...this.pipes]) handle?.[keep ? "ref" : "unref"]();
  }

  kill(): void {
    if (!this.alive) return;
    this.alive = false;
    this.keepParentAlive(true);
    this.killed = this.tree?.kill(systemClock);
  }

  private async follow(reaper: Reaper): Promise<void> {
    const { tree } = this;
    if (tree) reaper.watch(tree);
    const [stdout, stderr, reports] = this.pipes;
    const printed = Promise.all([stdout, stderr].map((pipe) => this.read(pipe, (text) => this.readPrinted(text))));
    const reported = this.read(reports, (text) => this.readReports(text), Number.POSITIVE_INFINITY);
    const how = await new Promise<string>((resolve) => {
      this.child.on("error", (error) => resolve(`could not be started (${messageOf(error)})`));
      this.child.on("exit", (code, signal) => resolve(signal ? `was ended by ${signal}` : `exited with code ${code}`));
    });
    this.kill();
    this.leftovers = (await this.killed) ?? {};
    if (tree) reaper.forget(tree);
    await reported;
    await Promise.race([printed, this.lastPrinted.then(() => delay(LAST_OUTPUT_MS, undefined, { ref: false }))]);
    for (const pipe of this.pipes) pipe.destroy();
    if (this.leftovers.detached) void this.open?.listener.printed(`${this.leftovers.detached}\n`);
    this.load.reject(`its process ${how}. ${this.lastWords}`.trim());
    this.finish(this.open?.ending ?? { how: "died", message: `The process that ran it ${how}` });
  }

  private async read(
    pipe: Socket | undefined,
    hear: (lines: string) => Promise<void>,
    longest?: number,
  ): Promise<void> {
    const buffer = new LineBuffer(longest);
    try {
      for await (const chunk of pipe?.setEncoding("utf8") ?? []) await hear(buffer.push(chunk));
      await hear(buffer.take());
    } catch {
      this.kill();
    }
  }

  private async readPrinted(text: string): Promise<void> {
    const { open } = this;
    if (!open) return this.remember(text);
    const [own = "", after] = text.split(END_OF_CALL);
    if (own) this.lastPrinted = Promise.resolve(open.listener.printed(own));
    if (after !== undefined) this.mark(open);
    if (this.alive) await this.lastPrinted;
  }

  private async readReports(lines: string): Promise<void> {
    // What follows the last line end is a report that the host's death cut short.
    for (const line of lines.split("\n").slice(0, -1)) {
      const handled = this.handle(JSON.parse(line));
      if (handled) await handled;
    }
  }

  private handle(report: HostReport): Promise<void> | void {
    if (report.type === "loading") return this.remember(report.text);
    if (report.type === "loaded") return this.load.resolve(report.hooks);
    if (report.type === "not-loaded") return this.load.reject(report.error.stack ?? report.error.message);
    if (!this.open) return;
    if (report.type !== "ended") return this.open.listener.report(report);
    this.open.ending = report.ending;
    return report.reusable ? this.mark(this.open) : this.kill();
  }

  private remember(text: string): void {
    this.lastWords = (this.lastWords + text).slice(0, MAX_LAST_OUTPUT_LENGTH);
  }

  /** A call is over when each of the three pipes has said so. A killed host's is over when the host is gone. */
  private mark(open: OpenCall): void {
    if (++open.marks === this.pipes.length && open.ending && this.alive) this.finish(open.ending);
  }

  private finish(ending: HostEnding): void {
    this.open?.resolve(ending);
    this.open = undefined;
  }
}
