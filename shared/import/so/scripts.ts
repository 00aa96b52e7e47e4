import type { Body } from "../../model/manifest.js";
import { ImportRefusal, type Place } from "../findings.js";
import { nameJobs } from "../identity.js";
import type { ImportResult } from "../import-result.js";
import { fitName, MAX_NAME_LENGTHS } from "../names.js";
import type { PackageCall, Procedures } from "../oracle/call.js";
import { MissingObject } from "../oracle/catalog.js";
import type { Attributes } from "../oracle/fields.js";
import type { ValueNote } from "../oracle/value.js";
import { storedSqlScript } from "../stored-jobs.js";
import { type Check, checkIn, programOf, runsOnOracle } from "./checks.js";
import { fitDefaults } from "./defaults.js";
import { PARAMETER_SIGNATURES, parameterOf, type SoParameter } from "./parameters.js";
import { queueIn } from "./queues.js";
import { signature } from "./signature.js";

interface Script {
  name: string;
  place: Place;
  body: Body & { parameters?: SoParameter[] };
  grants: Set<string>;
  owner: string | undefined;
  procedure: string;
  fields: Attributes;
  /** The parameters whose default is left out. */
  lostDefaults: string[];
  /** A procedure of its own name submits it. */
  hasProcedure: boolean;
  isDeleted?: boolean;
}

export interface KnownScript {
  /** In Belfry. */
  name: string;
  /** Missing for a script that is neither in these files nor in Belfry. */
  parameters?: SoParameter[];
}

/** What waits for the next CREATE_OR_REPLACE. */
interface Pending {
  parameters: SoParameter[];
  checks: Check[];
  notes: ValueNote[];
  fault?: string;
}

const DEFAULTS = ["priority", "keep_days", "run_exclusive", "hold_exclusive", "load"];
const CREATE = [
  ...["name", "description", "public", "public_read", "disabled", "blocked"].map((name) => `script_${name}`),
  ...["script_procedure", "check_procedure", "check_runtime", "create_procedure"].map((name) => `plsql_${name}`),
  ...["queue_name", "queue_updatable", ...DEFAULTS.flatMap((name) => [name, `${name}_updatable`])],
  ...["childtask_never", "childtask_always", "childtask_queue"],
];
const LOCKS = {
  queue: "queue",
  priority: "priority",
  keepDays: "keep_days",
  exclusive: "run_exclusive",
  holdExclusive: "hold_exclusive",
  load: "load",
};

/** SO_SCRIPT. */
export class SoScripts {
  /** Whether a file so far calls the SO packages. */
  isInUse = false;
  /** By the name that they were given, which each owner can have once. */
  private readonly namesakes = new Map<string, Script[]>();
  /** By their name in Belfry. A deleted one stays, to keep that name for its successor. */
  private readonly scripts = new Map<string, Script>();
  private pending: Pending = { parameters: [], checks: [], notes: [] };

  constructor(private readonly imported: ImportResult) {}

  find(given: string, owner: string | undefined): KnownScript {
    // An earlier import gave a script its owner's name if another owner's had the plain one.
    const owned = owner && fitName(`${owner}_${given}`, MAX_NAME_LENGTHS.scripts);
    const stored = owned && this.imported.existing("scripts", owned) ? owned : fitName(given, MAX_NAME_LENGTHS.scripts);
    const name = this.own(given, owner)?.name ?? stored;
    return { name, parameters: this.parametersOf(name) };
  }

  parametersOf(name: string): SoParameter[] | undefined {
    const body = this.scripts.get(name)?.body ?? this.imported.existing("scripts", name);
    return body && ((body.parameters ?? []) as SoParameter[]);
  }

  lostDefaultsOf(name: string): string[] {
    return this.scripts.get(name)?.lostDefaults ?? [];
  }

  /** The script that a call of a procedure submits. A call of the procedure that the script runs submits nothing. */
  behind({ path, name: called, session }: PackageCall, isScheduled: boolean): KnownScript | undefined {
    const [given = "", owner = session.schema] = path.toReversed();
    const [own, known] = [this.own(given, owner), this.find(given, owner)];
    if (!known.parameters) return isScheduled && path.length === 1 ? known : undefined;
    const stored = this.imported.existing("scripts", known.name)?.program as Body | undefined;
    const runs = String(own?.procedure ?? stored?.procedure).toUpperCase();
    if (path.length > 1 && `.${runs}`.endsWith(`.${called}`)) return undefined;
    return isScheduled || (own ? own.hasProcedure : this.isInUse) ? known : undefined;
  }

  /** The owner's, or else the only one of its name. */
  private own(given: string, owner: string | undefined): Script | undefined {
    const all = this.namesakes.get(given.trim().toUpperCase())?.filter(({ isDeleted }) => !isDeleted) ?? [];
    if (all.length <= 1) return all[0];
    const script = all.find((each) => each.owner?.toUpperCase() === owner?.toUpperCase());
    if (!script) throw new ImportRefusal(`Several owners have a script ${given.toUpperCase()}. Say whose is meant.`);
    return script;
  }

  procedures(): Procedures {
    const change = (order: string, work: (script: Script, fields: Attributes) => unknown) => (call: PackageCall) => {
      const fields = call.bind(signature(order));
      const script = this.own(fields.need("p_script_name"), fields.word("p_script_owner") ?? call.session.schema);
      const name = fields.word("p_script_name") ?? "";
      if (!script) throw new MissingObject(name, `No statement before it makes the script ${name}.`);
      call.targets.add(script.fields);
      work(script, fields);
    };
    const user = (fields: Attributes): string => fitName(fields.need("p_user_name"), MAX_NAME_LENGTHS.other);
    const flag = (name: string) =>
      change(`script_name script_owner script_${name}`, ({ body }, fields) => {
        body[name] = (fields.flag(`p_script_${name}`) ?? true) || undefined;
      });
    const parameters = Object.entries(PARAMETER_SIGNATURES).flatMap(([type, order]) => [
      [`PARAMETER_${type.toUpperCase()}`, (call: PackageCall) => this.addParameter(call, type, signature(order))],
      [`PARAMETER_VALUES_${type.toUpperCase()}`, (call: PackageCall) => this.addValue(call, type)],
    ]);
    return {
      ...Object.fromEntries(parameters),
      INIT_CREATE: () => this.takePending(),
      CREATE_OR_REPLACE: (call) => this.create(call),
      DELETE_SCRIPT: change("script_name delete_finished_tasks", (script) => {
        script.isDeleted = true;
      }),
      GRANT_SCRIPT: change("user_name script_name script_owner", ({ grants }, fields) => grants.add(user(fields))),
      REVOKE_SCRIPT: change("user_name script_name script_owner", ({ grants }, fields) => grants.delete(user(fields))),
      BLOCK_SCRIPT: flag("blocked"),
      DISABLE_SCRIPT: flag("disabled"),
    };
  }

  private takePending(): Pending {
    const taken = this.pending;
    this.pending = { parameters: [], checks: [], notes: [] };
    return taken;
  }

  private addParameter(call: PackageCall, type: string, order: string): void {
    // A script that lacks one of its parameters must not be made.
    const { pending } = this;
    const earlier = pending.fault;
    pending.fault = `Its parameter on line ${call.place.line} cannot be read.`;
    const fields = call.bind(order);
    const parameter = parameterOf(this.imported, fields, type);
    pending.parameters.push(parameter);
    pending.checks.push(...checkIn(fields, "p_parameter", parameter));
    fields.report(`The parameter ${parameter.name}`);
    pending.notes.push(...call.notes);
    pending.fault = earlier;
  }

  private addValue(call: PackageCall, type: string): void {
    const fields = call.bind(`p_value_${type} p_value_display`);
    const parameter = this.pending.parameters.at(-1);
    if (!parameter) throw new ImportRefusal("No parameter comes before it.");
    const [value, display] = [fields.parameter(`p_value_${type}`, parameter.type), fields.text("p_value_display")];
    parameter.values ??= [];
    parameter.values.push(display === undefined ? value : { value, display });
  }

  private create(call: PackageCall): void {
    const { imported } = this;
    const { place, session } = call;
    const { parameters: declared, checks, notes, fault } = this.takePending();
    if (fault) throw new ImportRefusal(fault);
    const fields = call.bind(signature(CREATE));
    const given = fields.need("p_script_name").trim().toUpperCase();
    checks.push(...checkIn(fields, "p_plsql"));
    const flag = (name: string): true | undefined => fields.flag(`p_${name}`) || undefined;
    const locked = Object.entries(LOCKS).filter(([, name]) => fields.flag(`p_${name}_updatable`) === false);
    const procedure = fields.text("p_plsql_script_procedure") ?? given;
    const others = this.namesakes.get(given) ?? [];
    const earlier = others.find(({ owner }) => !owner || !session.schema || owner === session.schema);
    const name = earlier?.name ?? this.claim(others[0] ? `${session.schema}.${given}` : given, procedure, call);
    const { parameters, databaseDefaults, lostDefaults, differences } = fitDefaults(declared, runsOnOracle(imported));
    fields.note(...notes, ...differences.map((detail) => ({ place, detail })));
    const calls = { procedure, parameters, checks, databaseDefaults };
    const body = {
      description: fields.text("p_script_description"),
      program: programOf(imported, { section: "scripts", name }, session.schema, calls),
      parameters:
        parameters.length > 0 ? parameters.map((each) => ({ ...each, editable: editableOf(each) })) : undefined,
      queue: queueIn(this.imported, fields),
      ...{
        priority: fields.number("p_priority"),
        load: fields.number("p_load"),
        keepDays: fields.number("p_keep_days"),
      },
      ...{ exclusive: flag("run_exclusive"), holdExclusive: flag("hold_exclusive") },
      locked: locked.length > 0 ? locked.map(([field]) => field) : undefined,
      child: flag("childtask_never") ? "never" : flag("childtask_always") && "always",
      childQueue: flag("childtask_queue"),
      ...{ public: flag("script_public"), publicRead: flag("script_public_read") },
      ...{ disabled: flag("script_disabled"), blocked: flag("script_blocked") },
    };
    const hasProcedure = fields.flag("p_plsql_create_procedure") ?? false;
    const grants = earlier && !earlier.isDeleted ? earlier.grants : new Set<string>();
    const script = { name, owner: session.schema, place, body, grants, procedure, hasProcedure, fields, lostDefaults };
    this.namesakes.set(given, [...others.filter((each) => each !== earlier), script]);
    this.scripts.set(name, script);
    call.targets.add(fields);
  }

  /** A name that keeps the script apart from those of other owners and connections in Belfry. */
  private claim(name: string, procedure: string, { place, session }: PackageCall): string {
    const { imported } = this;
    const source = {
      name,
      connection: imported.settings.connection,
      schema: session.schema,
      statement: procedure,
      place,
    };
    const scriptOf = (each: string): Body | undefined =>
      storedSqlScript(imported, fitName(each, MAX_NAME_LENGTHS.scripts));
    const names = nameJobs(imported, [source], { section: "scripts", scriptOf });
    return imported.claim("scripts", names.get(source) ?? name, place);
  }

  finish(): void {
    for (const { name, place, body, grants, isDeleted, fields } of this.scripts.values()) {
      if (isDeleted) {
        this.imported.ignore(place, `The script ${name} is made here, and deleted later.`);
        continue;
      }
      const mustHold = fields.report(name, { section: "scripts", name });
      const users = [...grants].map((user) => this.imported.ensure("users", user, place));
      this.imported.add({ section: "scripts", name, place, mustHold, body: { ...body, grants: users[0] && users } });
    }
  }
}

function editableOf({ editable, values, valuesFrom }: SoParameter): true | undefined {
  return (editable === true && (values ?? valuesFrom) !== undefined) || undefined;
}
