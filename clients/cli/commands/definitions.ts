import type { Command } from "commander";
import type { CallOptions, Definition, Kind, Spec } from "../../sdk/index.js";
import { connect } from "../connect.js";
import { ifFound } from "../failure.js";
import {
  addAnyField,
  addFields,
  addIfMatch,
  changesOf,
  fieldAt,
  isBody,
  type RequestBody,
  requestBodyOf,
  withField,
} from "../fields.js";
import { ENCODING_OPTION, readFields } from "../input-file.js";
import type { Family } from "../kinds/family.js";
import { families } from "../kinds/index.js";
import { type Columns, flattened, readable, record, table } from "../layout.js";
import { answer, print, printJson, wantsJson } from "../print.js";
import { listByDefault } from "../subcommands.js";

interface SetFlags {
  file?: string;
  encoding?: string;
  ifMatch?: number;
  unset?: string[];
}

export function register(program: Command): void {
  for (const kind of Object.keys(families) as Kind[]) registerFamily(program, kind, families[kind] as Family);
}

function registerFamily(program: Command, kind: Kind, family: Family): void {
  const noun = kind.slice(0, -1);
  const listAll = (command: Command): Promise<void> => list(command, kind, family);
  const root = program.command(kind).summary(family.summary).description(`Lists the ${kind}: ${family.summary}.`);
  root
    .command("list")
    .description(`list the ${kind}`)
    .action((_, command: Command) => listAll(command));

  root
    .command("show")
    .description(`show one ${noun}`)
    .argument("<name>")
    .action(async (name: string, _, command: Command) =>
      answer(command, await connect(command).definitions(kind).get(name), (found) => record(flattened(found))),
    );

  const set = root
    .command("set")
    .summary(`create or change one ${noun}`)
    .description(`Creates the ${noun}, or changes the given fields. A switch such as --x is turned off by --no-x.`)
    .argument("<name>")
    .option("-f, --file <file>", `the whole ${noun}, as JSON or YAML, to replace what is there; - is standard input`)
    .option(...ENCODING_OPTION)
    .action(async (name: string, _, command: Command) =>
      answer(command, await save(command, kind, family, name), (saved) => record(flattened(saved))),
    );
  addAnyField(addIfMatch(set), true);
  // The flags come from the kind's schema, which only this command has to load.
  root.hook("preSubcommand", async (_, subcommand) => {
    if (subcommand !== set) return;
    const { kindSchemas } = await import("../../../shared/model/definitions/kinds.js");
    const { fieldsOfSchema } = await import("../schema-fields.js");
    addFields(set.optionsGroup("Fields:"), fieldsOfSchema(kindSchemas[kind]));
  });

  const remove = root.command("delete").description(`delete one ${noun}`).argument("<name>");
  addFields(addIfMatch(remove), family.deleteFields ?? []).action(
    async (name: string, { ifMatch }: CallOptions, command: Command) => {
      await connect(command).definitions(kind).delete(name, requestBodyOf(command), { ifMatch });
      answer(command, { deleted: name }, () => `Deleted the ${noun} ${name.toUpperCase()}.`);
    },
  );
  family.extend?.(root, set);
  listByDefault(root, listAll);
}

async function list(command: Command, kind: Kind, family: Family): Promise<void> {
  const client = connect(command);
  const items = await client.definitions(kind).list({ limit: 1000 }).all();
  if (wantsJson(command)) return printJson({ items, nextCursor: null });
  const columns: Columns<Definition> = { name: (row) => row.name };
  for (const [heading, path] of Object.entries(family.columns)) {
    columns[heading] = (row) => readable(path, fieldAt(row, path));
  }
  print(table((await family.annotate?.(client, items)) ?? items, columns, `No ${kind}.`));
}

async function save(command: Command, kind: Kind, family: Family, name: string): Promise<Definition> {
  const { file, encoding, ifMatch, unset = [] } = command.opts<SetFlags>();
  const given = requestBodyOf(command, await readFields(file, encoding));
  const client = connect(command);
  const body = (await family.prepare?.(given, command, client)) ?? given;
  const current = file === undefined ? await ifFound(client.definitions(kind).get(name)) : undefined;
  const definitions = client.definitions(kind);
  if (current)
    return definitions.edit(name, patchFor(body, [...changesOf(command).keys()], current, family), { ifMatch });
  // Only a patch says "unset" with null. A whole definition leaves the field out.
  const whole = unset.reduce((rest, path) => withField(rest, path, undefined), body);
  return definitions.put(name, whole as Spec<Kind>, { ifMatch });
}

/** The merge patch that sets the given fields, and removes the stored ones that cannot stay beside them. */
export function patchFor(given: RequestBody, givenPaths: string[], current: Definition, family: Family): RequestBody {
  const { alternatives = [], displaced } = family;
  const isGiven = (path: string): boolean => (fieldAt(given, path) ?? undefined) !== undefined;
  const gone = [...alternatives.filter((paths) => paths.some(isGiven)).flat(), ...(displaced?.(given, current) ?? [])];
  let patch = given;
  for (const path of givenPaths)
    patch = withField(patch, path, replacing(fieldAt(current, path), fieldAt(patch, path)));
  for (const path of gone) if (!isGiven(path)) patch = withField(patch, path, null);
  return patch;
}

/** A flag such as --pattern gives its field whole, but a merge would keep the members that it leaves out. */
function replacing(stored: unknown, value: unknown): unknown {
  if (!isBody(stored) || !isBody(value)) return value;
  const keys = Object.keys({ ...stored, ...value });
  return Object.fromEntries(keys.map((key) => [key, key in value ? replacing(stored[key], value[key]) : null]));
}
