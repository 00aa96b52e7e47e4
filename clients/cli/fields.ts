import { type Command, Option } from "commander";
import { refusal } from "./failure.js";
import { collect, jsonOrText, number, type Reader } from "./values.js";

export type RequestBody = Record<string, unknown>;

/**
 * A flag, and the field of the request that it sets. A flag without a value also comes as --no-NAME. If the path ends in
 * `.*`, the reader gives an object, and the flag sets only those members of the field.
 */
export type FieldOption = [flags: string, path: string, description: string, read?: Reader];

type Change = [path: string, value: unknown];

/** What the flags have set, in the order of the command line. */
const changes = new WeakMap<Command, Change[]>();

export function addFields(command: Command, fields: FieldOption[]): Command {
  for (const [flags, path, description, read = String] of fields) {
    const note = (value: unknown): void => {
      const members = path.endsWith(".*") && isBody(value) ? Object.entries(value) : undefined;
      const given = members?.map(([key, each]): Change => [path.slice(0, -1) + key, each]) ?? [[path, value]];
      changes.set(command, [...(changes.get(command) ?? []), ...given]);
    };
    const option = new Option(flags, description);
    if (option.required) {
      command.addOption(option.argParser((text) => note(read(text))));
      continue;
    }
    command.addOption(option).on(`option:${option.name()}`, () => note(true));
    const negated = new Option(`--no-${option.name()}`).hideHelp();
    command.addOption(negated).on(`option:${negated.name()}`, () => note(false));
  }
  return command;
}

/** Makes every field of the request reachable, also one that has no flag. */
export function addAnyField(command: Command, canUnset: boolean): Command {
  command.option("--set <path=value>", "any field, by its path in the API; the value is JSON, or else text", collect);
  return canUnset ? command.option("--unset <path>", "remove a field, or restore its default", collect) : command;
}

export function addIfMatch(command: Command): Command {
  return command.option("--if-match <revision>", "refuse unless it still has this revision", number);
}

export const DRY_RUN: FieldOption = ["--dry-run", "dryRun", "change nothing, and say what it would do"];

/** Refuses those of the flags that were given, so that none is accepted and then ignored. */
export function refuseFlags(command: Command, flags: string[], why: string): void {
  const given = command.options.find(
    (option) => flags.includes(option.long ?? "") && command.getOptionValueSource(option.attributeName()) === "cli",
  );
  if (given) throw refusal(`${given.long} ${why}.`, "usage");
}

/** The value that the flags give to each path. A list's flag may be repeated. */
export function changesOf(command: Command): Map<string, unknown> {
  const { set = [], unset = [] } = command.opts<{ set?: string[]; unset?: string[] }>();
  const given = new Map<string, unknown>(unset.map((path) => [path, null]));
  for (const [path, value] of changes.get(command) ?? []) {
    const earlier = given.get(path);
    given.set(path, Array.isArray(earlier) && Array.isArray(value) ? [...earlier, ...value] : value);
  }
  for (const [path, text] of set.map((each) => assignment(each, "--set"))) given.set(path, jsonOrText(text));
  return given;
}

/** The request that the flags describe, laid over `base`. */
export function requestBodyOf<Request = RequestBody>(command: Command, base: RequestBody = {}): Request {
  // The server checks the request, so that no rule is written twice.
  return [...changesOf(command)].reduce((body, [path, value]) => withField(body, path, value), base) as Request;
}

export function assignment(text: string, flag: string): [name: string, value: string] {
  const at = text.indexOf("=");
  // The text is not quoted, as it may be a secret whose name was forgotten.
  if (at < 1) throw refusal(`${flag} takes name=value.`, "usage");
  return [text.slice(0, at), text.slice(at + 1)];
}

export function isBody(value: unknown): value is RequestBody {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function withField(target: unknown, path: string, value: unknown): RequestBody {
  const [key = "", ...rest] = path.split(".");
  const body = isBody(target) ? target : {};
  return { ...body, [key]: rest.length === 0 ? value : withField(body[key], rest.join("."), value) };
}

export function fieldAt(value: unknown, path: string): unknown {
  return path.split(".").reduce((inner, key) => (isBody(inner) ? inner[key] : undefined), value);
}
