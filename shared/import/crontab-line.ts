import { ImportRefusal } from "./findings.js";
import { tagOf } from "./names.js";

/** A minus before the minute only keeps cronie from logging the line. */
const ENTRY = /^\s*(?:-(?=[\d*~@]))?(@\w+|[\d*~]\S*(?:[ \t]+\S+){4})[ \t]+(\S.*)$/;
const NAMES_IN_A_TIME =
  /^@\w+$|(?:jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec|sun|mon|tue|wed|thu|fri|sat)[a-z]{0,6}/gi;
const WEEKDAYS = /(?:sun|mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?)(?:day)?/gi;
const WITH_USER = /^([a-z_][\w.-]*)(?::[\w.-]+(?:\/\w+)?)?[ \t]+((?:[^\s-]|-[nqs]+\s).*)$/i;
const FIELD_RANGES = [
  [0, 59],
  [0, 23],
  [1, 31],
  [1, 12],
  [0, 6],
] as const;

export interface CrontabLine {
  cron: string;
  /** The line leaves a time to chance, and `cron` has one that was chosen. */
  isRandom: boolean;
  user?: string;
  /** The letters of the options before the command. */
  options: string;
  command: string;
  /** All that follows the five time fields. */
  rest: string;
}

/** What follows the time on a line that has one. */
export function restOf(line: string): string | undefined {
  return ENTRY.exec(line)?.[2];
}

/** Splits what follows the time as a system crontab would, if its first word could be a user. */
export function splitUser(rest: string): { user: string; command: string } | undefined {
  const [, user, command] = WITH_USER.exec(rest) ?? [];
  return user === undefined || command === undefined ? undefined : { user, command };
}

function isTimeField(word: string, isSystem: boolean): boolean {
  if (isSystem && /^[a-z]+$/.test(word)) return false;
  return /^(?:L|[\d*?~][\d*?~,/#LW-]*)$/.test(word.replace(WEEKDAYS, "1"));
}

/** Cron picks from a range such as 15~45 when it reads the file. Here the choice follows from the command. */
function withoutChance(field: string, index: number, command: string): string {
  const [least, most] = FIELD_RANGES[index] ?? FIELD_RANGES[0];
  return field.replace(/(?<=^|,)(\d*)~(\d*)(?:\/(\d+))?(?=,|$)/g, (_, from: string, to: string, step?: string) => {
    const [first, last] = [from ? Number(from) : least, to ? Number(to) : most];
    if (first > last || last > most + Number(index === 4) || first < least || Number(step) === 0) {
      throw new ImportRefusal(`A random range in field ${index + 1} must run upwards, within ${least} to ${most}.`);
    }
    const choices = Math.min(last - first + 1, Number(step ?? Infinity));
    const chosen = first + (Number.parseInt(tagOf(command, index), 36) % choices);
    return step ? `${chosen}-${last}/${step}` : `${chosen}`;
  });
}

/** No refusal quotes the line: one that is a field short has part of its command among the times. */
export function parseCrontabLine(line: string, isSystem: boolean): CrontabLine {
  const [, when, rest = ""] = ENTRY.exec(line) ?? [];
  if (when === undefined || /[^\d\s*?~,/#LW-]/i.test(when.replace(NAMES_IN_A_TIME, "")))
    throw new ImportRefusal("Expected five fields and a command, or NAME=value.");
  if (/^@reboot$/i.test(when))
    throw new ImportRefusal("@reboot has no equal in Belfry. Start the command as a service.");
  if (/^@/.test(when) && !/^@(?:yearly|annually|monthly|weekly|daily|midnight|hourly)$/i.test(when))
    throw new ImportRefusal(
      "Only @yearly, @monthly, @weekly, @daily and @hourly are read. Write the time as five fields.",
    );
  if (isTimeField(rest.split(/\s/, 1)[0] ?? "", isSystem)) {
    throw new ImportRefusal(
      "It has more time fields than cron's five, and programs differ on whether those are seconds or a year. Write it with five, or submit it with --cron.",
    );
  }
  const { user, command: withOptions } = isSystem ? (splitUser(rest) ?? {}) : { user: undefined, command: rest };
  if (withOptions === undefined) throw new ImportRefusal("Expected a user and a command.");
  const [, options = "", command = ""] = /^((?:-[nqs]+[ \t]+)*)(.*)$/.exec(withOptions) ?? [];
  if (/^(?:-|#|$)/.test(command))
    throw new ImportRefusal("Expected a command. Before it, cron takes only the options -n, -q and -s.");
  const fields = when.replace(/^@midnight$/i, "@daily").split(/\s+/);
  const cron = fields.map((field, index) => withoutChance(field, index, command.trim())).join(" ");
  return { cron, isRandom: when.includes("~"), user, options, command, rest };
}
