import { Rational } from "../../sql/index.js";
import { ImportRefusal, type Place } from "../findings.js";
import type { StoredProgram } from "../identity.js";
import { type ImportResult, numberer } from "../import-result.js";
import { tagOf } from "../names.js";
import type { PackageCall, Procedures } from "../oracle/call.js";
import { Attributes } from "../oracle/fields.js";
import type { Value, ValueNote } from "../oracle/value.js";
import { convertTask } from "./convert-task.js";
import { editTask, type SoTask, skipTask } from "./edits.js";
import { ADJUSTMENTS, LEADER, SCHEDULE } from "./schedule.js";
import type { KnownScript, SoScripts } from "./scripts.js";
import { signature } from "./signature.js";

/** The ids of the tasks in these files. A number that is written out never matches one. */
const FIRST_ID = -1_000_000;
/** Each copy of a flow can double it. */
const MAX_COPIES = 10_000;

/** What waits for the next submit. */
interface Pending {
  schedule?: PackageCall;
  values: Map<string, Value>;
  fault?: string;
}

/** SO_TASK. */
export class SoTasks {
  private readonly tasks = new Map<number, SoTask>();
  private readonly deleted: { task: SoTask; place: Place }[] = [];
  private readonly numbered = numberer();
  private submitted = 0;
  private copies = 0;
  private pending: Pending = { values: new Map() };
  /** A call of an unknown name that was taken for a submit, and what it took. */
  private guess: { call: PackageCall; id: number; took: Pending } | undefined;

  constructor(
    private readonly imported: ImportResult,
    private readonly scripts: SoScripts,
  ) {}

  procedures(): Procedures {
    return {
      // Its arguments are worked out now. If that fails, so does the submit: the task must not run at once instead.
      SCHEDULE_CREATE: (call) => {
        this.listUnused();
        [this.pending.schedule, this.guess] = [call, undefined];
        call.bind(SCHEDULE);
      },
      PARAMETERS_INIT: () => void this.takeValues(),
      PARAMETER: (call) => this.addValue(call),
      SUBMIT: (call) => {
        const fields = call.bind(signature("script_name script_owner"));
        this.withdrawGuess();
        const owner = fields.word("p_script_owner") ?? call.session.schema;
        this.submit(call, this.scripts.find(fields.need("p_script_name"), owner));
      },
      PARAMETERS_CHANGE: (call) => {
        const { values, fault } = this.takeValues();
        const task = this.target(call, call.bind("p_task_id"));
        if (fault) throw new ImportRefusal(fault);
        for (const [name, value] of values) task.values.values.set(name, value);
        task.values.note(...notesOn(values));
      },
      SCHEDULE_EDIT: (call) => {
        const changes = call.bind(`p_task_id ${SCHEDULE}`, ADJUSTMENTS);
        editTask(this.imported.settings, this.target(call, changes), changes);
      },
      SCHEDULE_SKIP: (call) => {
        const isCount = (call.positional[1]?.value ?? Rational.of(1)) instanceof Rational;
        const how = isCount ? "p_skip_tasks" : "p_skip_till";
        const fields = call.bind(`p_task_id ${how} p_adjust_maximum_tasks`, "p_skip_till");
        skipTask(this.imported.settings, this.target(call, fields), fields);
      },
      TASK_DELETE: (call) => {
        const fields = call.bind("p_task_id");
        this.deleted.push({ task: this.target(call, fields), place: call.place });
        this.tasks.delete(fields.number("p_task_id") ?? 0);
      },
      COMMITTASKS: () => {
        this.guess = undefined;
      },
    };
  }

  /** A script can have a procedure of its own name, which submits it. False if the call is not of one. */
  submitByName(call: PackageCall): boolean {
    const script = call.isWellFormed ? this.scripts.behind(call, this.pending.schedule !== undefined) : undefined;
    if (!script) return false;
    const { parameters } = script;
    if (parameters) this.withdrawGuess();
    const took = this.pending;
    this.pending = { values: new Map() };
    const positional = call.positional.map((value, at) => [parameters?.[at]?.name ?? `arg${at + 1}`, value] as const);
    const values = new Map([...positional, ...call.named].map(([key, value]) => [key.toUpperCase(), value]));
    const id = this.submit(call, script, { schedule: took.schedule, values });
    if (!parameters) this.guess = { call, id, took };
    return true;
  }

  /** A real submit follows, so the schedule was meant for that, which must not run at once for want of it. */
  private withdrawGuess(): void {
    if (!this.guess) return;
    const { call, id, took } = this.guess;
    this.tasks.delete(id);
    const detail =
      "It is no known script, so the schedule goes to the submit after it. If it is one, import its script too.";
    this.imported.skip(call.place, `${call.name}: ${detail}`);
    const { values, fault = took.fault } = this.pending;
    this.pending = { schedule: took.schedule, values: new Map([...took.values, ...values]), fault };
    this.guess = undefined;
  }

  private takeValues(): Pending {
    const taken = this.pending;
    this.pending = { schedule: taken.schedule, values: new Map() };
    return taken;
  }

  private addValue(call: PackageCall): void {
    // A task that lacks one of its values must not run with the default.
    const { pending } = this;
    const earlier = pending.fault;
    pending.fault = `Its parameter on line ${call.place.line} cannot be read.`;
    const others = signature("value_date value_varchar2 value_boolean");
    const fields = call.bind(signature("parameter_name value_number"), others);
    const value = [...fields.values].find(([name]) => name.startsWith("p_value"))?.[1];
    if (!value) throw new ImportRefusal("It has no value.");
    pending.values.set(fields.need("p_parameter_name").toUpperCase(), value);
    pending.fault = earlier;
  }

  private submit(call: PackageCall, script: KnownScript, { schedule, values, fault } = this.pending): number {
    const { imported } = this;
    const { place, session } = call;
    const id = FIRST_ID - this.submitted++;
    this.pending = { values: new Map() };
    session.variables.set("SO_TASK.TASK_SUBMIT_ID", session.known(Rational.of(id), place.line));
    if (fault) throw new ImportRefusal(fault);
    const options = schedule?.bind(SCHEDULE) ?? new Attributes(imported, place);
    options.note(...(schedule?.notes ?? []), ...notesOn(values));
    call.targets.add(options);
    const shown = [...values].filter(([key]) =>
      script.parameters?.some((each) => each.name.toUpperCase() === key && !each.hidden),
    );
    const tag = tagOf(
      schedule?.spelling,
      shown.map(([key, { value, computed }]) => [key, computed ?? spell(value)]),
    );
    const task = { script: script.name, zone: session.zone, options, values: new Attributes(imported, place, values) };
    const model = options.has("p_copy_flow_from_task") && this.idIn(options, "p_copy_flow_from_task");
    this.tasks.set(id, { ...task, name: this.numbered(`${script.name}_${tag}`) });
    if (model) this.copyFlow(model, id);
    return id;
  }

  /** Copies all that is beneath one task, to follow another. */
  private copyFlow(from: number, to: number): void {
    const copied = new Map([[from, to]]);
    // A task is submitted after the one that it follows.
    for (const [id, task] of [...this.tasks]) {
      const link = task.options.values.get(LEADER);
      const leader = link && id !== to ? copied.get(Number(String(link.value))) : undefined;
      if (!link || leader === undefined) continue;
      if (++this.copies > MAX_COPIES) throw new ImportRefusal(`Copies of flows may make ${MAX_COPIES} tasks.`);
      const [options, values] = [task.options.copy(), task.values.copy()];
      options.values.set(LEADER, { ...link, value: Rational.of(leader) });
      options.pass("p_copy_flow_from_task");
      const copy = FIRST_ID - this.submitted++;
      copied.set(id, copy);
      this.tasks.set(copy, { ...task, options, values, name: this.numbered(task.name) });
    }
  }

  private idIn(fields: Attributes, field: string): number {
    const id = Number(fields.need(field));
    if (this.tasks.has(id)) return id;
    throw new ImportRefusal(`${field} is not a task that these files submit.`, fields.placeOf(field));
  }

  private find(fields: Attributes, field = "p_task_id"): SoTask {
    return this.tasks.get(this.idIn(fields, field)) as SoTask;
  }

  /** The task that a call changes. */
  private target(call: PackageCall, fields: Attributes): SoTask {
    const task = this.find(fields);
    call.targets.add(task.options);
    return task;
  }

  private listUnused(): void {
    const { schedule } = this.pending;
    if (schedule) this.imported.skip(schedule.place, `${schedule.name}: No submit that is imported follows it.`);
  }

  finish(): void {
    const { imported } = this;
    this.listUnused();
    const followed = new Set([...this.tasks.values()].map(({ options }) => String(options.values.get(LEADER)?.value)));
    for (const [id, task] of this.tasks) {
      const add = (): void => {
        const leader = task.options.has(LEADER) ? this.find(task.options, LEADER).name : undefined;
        const [declared, lostDefaults] = [
          this.scripts.parametersOf(task.script),
          this.scripts.lostDefaultsOf(task.script),
        ];
        const script =
          imported.entries.get(`scripts/${task.script}`)?.body ?? imported.existing("scripts", task.script);
        const schema = (script?.program as StoredProgram | undefined)?.session?.schema;
        convertTask(imported, task, { declared, leader, isFollowed: followed.has(String(id)), lostDefaults, schema });
      };
      imported.attempt(task.values.place, task.name, add, task.name);
    }
    for (const { task, place } of this.deleted) {
      const { file, line } = task.values.place;
      const detail = `The task ${task.name} is submitted at ${file}:${line} and deleted here. To import it, take this statement out.`;
      imported.skip(place, detail, task.name);
    }
  }
}

function notesOn(values: Map<string, Value>): ValueNote[] {
  return [...values.values()].flatMap(({ notes = [] }) => notes);
}

function spell(value: Value["value"]): string {
  return value instanceof Rational ? String(value) : JSON.stringify(value).toUpperCase();
}
