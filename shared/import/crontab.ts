import { assertZone } from "../calendar/index.js";
import type { Body } from "../model/manifest.js";
import { type CrontabFormat, seemsToNameUser } from "./crontab-format.js";
import { type CrontabLine, parseCrontabLine, splitUser } from "./crontab-line.js";
import { type Place, UNNAMED_JOB } from "./findings.js";
import { DEFAULT_AGENT, type ImportResult, NEVER_GIVE_UP, numberer } from "./import-result.js";
import { fitName, tagOf } from "./names.js";

const SETTING = /^\s*([A-Za-z_]\w*)\s*=(.*)$/;
const PROGRAM = /^(?:\(?\s*(?:cd|\.|source)\s+\S+\s*(?:&&|;)\s*|\w+=(?:'[^']*'|"[^"]*"|\S*)\s+)*([^\s;|&]*)/;
const ORIGIN_PREFIX = "Imported from a crontab for the agent ";

/** The settings above a line, with the place of each. */
type Environment = Map<string, { value: string; place: Place }>;

function shellQuoted(text: string): string {
  return `'${text.replaceAll("'", `'\\''`)}'`;
}

/** As in cron, the first bare % ends the command, and the rest is its input, with a new line for each further one. */
function withInput(line: string): string {
  const [command = "", ...input] = line.split(/(?<!\\)%/).map((part) => part.replaceAll("\\%", "%"));
  return input.length === 0 ? command : `printf '%s\\n' ${input.map(shellQuoted).join(" ")} | {\n${command}\n}`;
}

function scriptOf(command: string, environment: Environment): string {
  const exports = [...environment]
    .filter(([key]) => !/^(MAIL(TO|FROM)|CRON_TZ)$/.test(key))
    .map(([key, { value }]) => `export ${key}=${shellQuoted(value)}`);
  const shell = environment.get("SHELL")?.value || "/bin/sh";
  return [`#!${shell}`, ...exports, 'cd "$HOME"', withInput(command.trimEnd()), ""].join("\n");
}

/** Only the program's name shows in a job's name: an argument could be a password. */
function nameFor(command: string, ...agent: string[]): string {
  const program = PROGRAM.exec(command)?.[1] ?? "";
  const stem = fitName(program.replace(/^.*\//, "").replace(/\.\w+$/, "") || "CRON", 128).slice(0, 20);
  return `${stem}_${tagOf([command.trim().toUpperCase(), ...agent].join("\n"))}`;
}

/** A sealed script shows no program, so its description says which agent it is for. */
function isForAgent({ program, description }: Body, agent: string): boolean {
  const stored = (program as Body | undefined)?.agent;
  if (stored !== undefined) return stored === agent;
  return !String(description).startsWith(ORIGIN_PREFIX) || description === `${ORIGIN_PREFIX}${agent}.`;
}

/** Reads the crontabs of one import. */
export class Crontabs {
  private readonly numbered = numberer();

  constructor(private readonly imported: ImportResult) {}

  read(file: string, text: string, format: CrontabFormat): void {
    const environment: Environment = new Map();
    for (const [index, line] of text.split("\n").entries()) {
      const place = { file, line: index + 1 };
      const [, name, value = ""] = SETTING.exec(line) ?? [];
      if (name) environment.set(name, { value: value.trim().replace(/^(['"])(.*)\1$/, "$2"), place });
      if (name || /^\s*(#|$)/.test(line)) continue;
      const addJob = (): void =>
        this.addJob(parseCrontabLine(line, format === "system-crontab"), format, environment, place);
      this.imported.attempt(place, "A crontab line", addJob, UNNAMED_JOB);
    }
  }

  /**
   * The name follows from the command and the agent. A job that Belfry has for this agent keeps its name, also if that
   * was made without the agent, or from a command that still had its user or options.
   */
  private nameOf({ command, rest }: CrontabLine): string {
    const { imported } = this;
    const { agent } = imported.settings;
    const commands = [command, rest, splitUser(rest)?.command ?? rest];
    const names = commands.flatMap((each) => [nameFor(each), nameFor(each, agent)]);
    const candidates = [...new Set(names)].map(this.numbered);
    const known = candidates.find((name) => {
      const script = imported.existing("scripts", name);
      return script && isForAgent(script, agent);
    });
    const [plain = "", withAgent = ""] = candidates;
    return known ?? (agent === DEFAULT_AGENT && !imported.existing("scripts", plain) ? plain : withAgent);
  }

  private addJob(line: CrontabLine, format: CrontabFormat, environment: Environment, place: Place): void {
    const { imported } = this;
    const { cron, command, options } = line;
    const timeZone = assertZone(environment.get("CRON_TZ")?.value || imported.settings.zone);
    const name = imported.claim("series", this.nameOf(line), place);
    const agent = imported.ensure("agents", imported.settings.agent, place);
    const script = imported.claim("scripts", name, place);
    const program = { type: "shell", agent, script: scriptOf(command, environment) };
    imported.add({
      section: "scripts",
      name: script,
      place,
      body: { description: `${ORIGIN_PREFIX}${agent}.`, program },
    });
    // With -s, cron runs one at a time. -n and -q only concern its mail and its log.
    const schedule = { timeZone, cron, overlap: !options.includes("s") || undefined };
    const mustHold = format === "unsure" && seemsToNameUser(line.rest);
    const body = { script, schedule, maxFailures: NEVER_GIVE_UP, labels: imported.labels(name, "cron") };
    imported.add({ section: "series", name, place, mustHold, body });

    const warn = (detail: string): void => imported.warn(place, `${name} ${detail}`, { section: "series", name });
    if (format === "unsure") {
      const held = mustHold ? ", so it comes in held" : "";
      warn(
        `is read as a line of a user's crontab, but the format is in doubt${held}: its first word may be a user's name, as in /etc/cron.d. Import again with --format system-crontab or --format crontab.`,
      );
    }
    if (line.user) warn(`runs as the agent's user, not as ${line.user}. Start the agent as that user if it matters.`);
    if (line.isRandom)
      warn(`has a random time, for which Belfry chose "${cron}". Write a fixed time to choose another.`);
    if (environment.has("TZ") && !environment.has("CRON_TZ"))
      warn(`is scheduled in ${timeZone}. TZ only reaches the command; CRON_TZ or --zone sets this.`);
    if (Number(environment.get("RANDOM_DELAY")?.value) > 0)
      warn("starts on time, without RANDOM_DELAY. Give jobs that must not start together different times.");
    const mail = environment.get("MAILTO");
    if (mail?.value)
      imported.skip(mail.place, "MAILTO: output is kept with each task. Add a notification for mail.", name);
  }
}
