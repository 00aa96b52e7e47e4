import { LineBuffer, linesOf, MAX_CARRIED_LINE_LENGTH } from "./line-buffer.js";
import type { RunReport, RunSetup } from "./protocol.js";
import { RunError, textOf } from "./run-error.js";

/** The destinations of one call, and where its console goes. */
export class RunOutput {
  private readonly known: Set<string>;
  private readonly consoleLine = new LineBuffer();
  private consoleDestination: string;
  private consoleEnabled = true;

  constructor(
    private readonly setup: RunSetup,
    private readonly report: (report: RunReport) => void,
  ) {
    this.consoleDestination = setup.rules.defaultDestination;
    this.known = new Set([this.consoleDestination, ...setup.destinations]);
  }

  write(text: string, destination: string): void {
    const pieces = text.length > MAX_CARRIED_LINE_LENGTH ? linesOf(text) : [text];
    for (const piece of pieces)
      this.report({ type: "output", text: piece.slice(0, MAX_CARRIED_LINE_LENGTH), destination });
  }

  resolve(destination: unknown): string {
    return destination === undefined || destination === null
      ? this.setup.rules.defaultDestination
      : this.create(destination);
  }

  create(destination: unknown): string {
    const name = this.checkName(destination);
    if (!this.known.has(name)) this.report({ type: "destination", name });
    this.known.add(name);
    return name;
  }

  find(destination: unknown): string {
    const name = this.checkName(destination);
    if (this.known.has(name)) return name;
    throw new RunError("OSC-10071", `The task has no destination "${name}"`);
  }

  writeConsole(chunk: string): void {
    const lines = this.consoleEnabled ? this.consoleLine.push(chunk) : "";
    if (lines) this.write(lines, this.consoleDestination);
  }

  flushConsole(): void {
    const partial = this.consoleLine.take();
    if (partial) this.write(partial, this.consoleDestination);
  }

  redirectConsole(destination: unknown): void {
    this.flushConsole();
    this.consoleDestination = this.resolve(destination);
  }

  switchConsole(enabled: boolean): void {
    if (!enabled) this.flushConsole();
    this.consoleEnabled = enabled;
  }

  private checkName(name: unknown): string {
    const longest = this.setup.rules.longestDestinationName;
    if (name === undefined || name === null || (typeof name === "string" && !name.trim())) {
      throw new RunError("OSC-10069", "A destination needs a name");
    }
    if (typeof name !== "string") {
      throw new RunError("OSC-10072", `${textOf(name)} is no destination: give a destination's name`);
    }
    if (name.length > longest) {
      throw new RunError("OSC-10070", `A destination's name has at most ${longest} characters, unlike "${name}"`);
    }
    return name;
  }
}
