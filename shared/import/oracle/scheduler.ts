import { isSqlDate, sqlZone } from "../../sql/index.js";
import { ImportRefusal } from "../findings.js";
import type { PackageCall, Procedures } from "./call.js";
import { type Catalog, type CatalogItem, type ItemKind, namesIn } from "./catalog.js";
import type { Attributes } from "./fields.js";
import type { Omissions } from "./omissions.js";

const JOB_TYPE = /^\s*(PLSQL_BLOCK|STORED_PROCEDURE|EXECUTABLE|CHAIN|(EXTERNAL|SQL|BACKUP)_SCRIPT)\s*$/i;
const INLINE = "job_type job_action number_of_arguments";
const TIMED = "start_date repeat_interval end_date";
const ON_EVENT = "start_date event_condition queue_spec end_date";
const COMMON = "job_class enabled auto_drop comments";
const REMOTE = "credential_name destination_name";
const BY_NAME = `${INLINE} ${TIMED} ${ON_EVENT} program_name schedule_name job_style number_of_argument max_run_duration`;

/** Setting one of these takes the others away. */
const RIVALS = [
  [["schedule_name"], ["repeat_interval"], ["event_condition", "queue_spec"]],
  [["program_name"], ["job_type", "job_action"]],
];

/** CREATE_JOB has six forms. The types of the arguments that are given by position tell them apart. */
function jobSignature({ positional }: PackageCall): string {
  const values = positional.map(({ value }) => value);
  const isType = (at: number): boolean => JOB_TYPE.test(String(values[at]));
  const isName = (at: number): boolean => typeof values[at] === "string" && /^\s*["a-z]/i.test(String(values[at]));
  const when = (at: number): string => (isName(at + 2) ? ON_EVENT : TIMED);
  if (isType(1)) return `job_name ${INLINE} ${when(4)} ${COMMON} ${REMOTE} max_run_duration`;
  if (isType(2)) return `job_name schedule_name ${INLINE} ${COMMON} ${REMOTE}`;
  return `job_name program_name ${isName(2) ? "schedule_name" : when(2)} ${COMMON} job_style ${REMOTE} max_run_duration`;
}

function setAttribute(item: CatalogItem, attribute: string, given: Attributes): void {
  const { fields } = item;
  const name = attribute.trim().toLowerCase();
  if (name === "enabled") item.enabled = given.flag("value") ?? false;
  const changes = name === "event_spec" ? { event_condition: "value", queue_spec: "value2" } : { [name]: "value" };
  for (const [field, source] of Object.entries(changes)) {
    const value = given.values.get(source);
    if (value) fields.values.set(field, value);
    else fields.values.delete(field);
    const rivals = given.has(source) ? RIVALS.find((sides) => sides.flat().includes(field)) : undefined;
    for (const rival of rivals?.filter((side) => !side.includes(field)).flat() ?? []) fields.values.delete(rival);
  }
}

/** A call names an argument by its position or by its name. `rest` gives the parameters after that. */
export function bindArgument(call: PackageCall, kind: "job" | "program", rest: string): Attributes {
  const byName = typeof call.positional[1]?.value === "string" && !/^\d+$/.test(call.positional[1].value);
  return call.bind(`${kind}_name argument_${byName ? "name" : "position"} ${rest}`, "argument_name argument_position");
}

export function argumentKeyOf(fields: Attributes): string {
  return fields.text("argument_position") ?? fields.need("argument_name").toUpperCase();
}

function firstParameterOf(order: string): string {
  return order.replace(/ .*/, "");
}

/** DBMS_SCHEDULER's procedures, but for those of chains, mail, resources and batches. */
export function schedulerProcedures(catalog: Catalog, omissions: Omissions): Procedures {
  const { imported } = catalog;
  const create = (call: PackageCall, kind: ItemKind, order: string, enabled: boolean, others?: string): CatalogItem => {
    const fields = call.bind(order, others);
    const item = catalog.create(kind, fields, firstParameterOf(order), fields.flag("enabled") ?? enabled);
    omissions.noteCreated(item.name, call.place, item.owner);
    return item;
  };
  const each = (
    call: PackageCall,
    order: string,
    kinds: ItemKind[] | undefined,
    work: (item: CatalogItem) => void,
  ): void => {
    for (const name of namesIn(call.bind(order).need(firstParameterOf(order)))) {
      omissions.attempt(call, () => work(catalog.get(name, kinds)));
    }
  };
  const drop = (kind: ItemKind, parameter: string) => (call: PackageCall) =>
    each(call, `${parameter} force defer commit_semantics`, [kind], (item) => catalog.drop(item, call.place));
  const enable = (order: string, enabled: boolean) => (call: PackageCall) =>
    each(call, order, undefined, (item) => {
      item.enabled = enabled;
      if (item.kind !== "job class") return;
      for (const job of catalog.items) {
        if (job.kind === "job" && catalog.find(job.fields.text("job_class") ?? "") === item) job.enabled = enabled;
      }
    });
  const members = (list: string, adds: boolean) => (call: PackageCall) => {
    const fields = call.bind(`group_name ${list}`);
    const group = catalog.get(fields.need("group_name"), ["group"]);
    const named = namesIn(fields.need(list).replace(/[^,@]*@/g, ""));
    group.members = [...group.members.filter((member) => !named.includes(member)), ...(adds ? named : [])];
  };
  const argument =
    (kind: "job" | "program", rest: string, keeps = true) =>
    (call: PackageCall) => {
      const fields = bindArgument(call, kind, rest);
      const { parts } = catalog.get(fields.need(`${kind}_name`), [kind]);
      const key = argumentKeyOf(fields);
      for (const [at, part] of parts) if (at === key || part.word("argument_name") === key) parts.delete(at);
      if (keeps) parts.set(key, fields);
    };
  const attribute = (order: string) => (call: PackageCall) => {
    const fields = call.bind(order);
    setAttribute(catalog.get(fields.need("name")), fields.need("attribute"), fields);
  };

  return {
    CREATE_JOB: (call) => create(call, "job", jobSignature(call), false, BY_NAME),
    CREATE_PROGRAM: (call) => {
      const order = "program_name program_type program_action number_of_arguments enabled comments";
      create(call, "program", order, false, "number_of_argument");
    },
    CREATE_SCHEDULE: (call) => create(call, "schedule", `schedule_name ${TIMED} comments`, true),
    CREATE_EVENT_SCHEDULE: (call) => create(call, "schedule", `schedule_name ${ON_EVENT} comments`, true),
    CREATE_JOB_CLASS: (call) =>
      create(
        call,
        "job class",
        "job_class_name resource_consumer_group service logging_level log_history comments",
        true,
      ),
    CREATE_WINDOW: (call) => {
      const third = call.positional[2]?.value ?? null;
      const when = third === null || isSqlDate(third) || /^\s*\d/.test(String(third)) ? TIMED : "schedule_name";
      const order = `window_name resource_plan ${when} duration window_priority comments`;
      create(call, "window", order, true, `${TIMED} schedule_name`);
    },
    CREATE_WINDOW_GROUP: (call) => {
      const group = create(call, "group", "group_name window_list comments", true);
      group.members = namesIn(group.fields.text("window_list"));
    },
    CREATE_GROUP: (call) => {
      const group = create(call, "group", "group_name group_type member comments", true);
      group.members = namesIn(group.fields.text("member")?.replace(/[^,@]*@/g, ""));
    },
    CREATE_CHAIN: (call) => create(call, "chain", "chain_name rule_set_name evaluation_interval comments", false),
    CREATE_FILE_WATCHER: (call) => {
      const what = "directory_path file_name credential_name destination min_file_size steady_state_duration";
      create(call, "file watcher", `file_watcher_name ${what} comments enabled`, true);
    },
    CREATE_DATABASE_DESTINATION: (call) =>
      create(call, "destination", "destination_name agent tns_name comments", true),
    COPY_JOB: (call) => {
      const fields = call.bind("old_job new_job");
      const old = catalog.get(fields.need("old_job"), ["job"]);
      const copy = catalog.create("job", fields, "new_job", false);
      fields.pass("job_name", "enabled");
      for (const [name, value] of old.fields.values) fields.values.set(name, value);
      fields.note(...old.fields.notes);
      copy.parts = new Map(old.parts);
    },

    SET_ATTRIBUTE: attribute("name attribute value value2"),
    SET_ATTRIBUTE_NULL: attribute("name attribute"),
    ENABLE: enable("name commit_semantics", true),
    DISABLE: enable("name force commit_semantics", false),
    ADD_WINDOW_GROUP_MEMBER: members("window_list", true),
    REMOVE_WINDOW_GROUP_MEMBER: members("window_list", false),
    ADD_GROUP_MEMBER: members("member", true),
    REMOVE_GROUP_MEMBER: members("member", false),
    DEFINE_PROGRAM_ARGUMENT: argument("program", "argument_name argument_type default_value out_argument"),
    DEFINE_ANYDATA_ARGUMENT: argument("program", "argument_name argument_type default_value out_argument"),
    DROP_PROGRAM_ARGUMENT: argument("program", "", false),
    SET_JOB_ARGUMENT_VALUE: argument("job", "argument_value"),
    SET_JOB_ANYDATA_VALUE: argument("job", "argument_value"),
    RESET_JOB_ARGUMENT_VALUE: argument("job", "", false),
    DEFINE_METADATA_ARGUMENT: (call) => {
      const fields = call.bind("program_name metadata_attribute argument_position argument_name");
      catalog.get(fields.need("program_name"), ["program"]).parts.set(fields.need("argument_position"), fields);
    },
    SET_SCHEDULER_ATTRIBUTE: (call) => {
      const fields = call.bind("attribute value");
      const name = fields.need("attribute").toLowerCase();
      if (name === "default_timezone") catalog.defaultZone = sqlZone(fields.need("value"));
      else if (name === "email_sender") catalog.sender = fields.text("value");
      else if (name === "scheduler_disabled") omissions.switchScheduler(fields.flag("value") ?? false, call.place);
      else if (name === "max_job_slave_processes" && fields.has("value")) {
        throw new ImportRefusal(`${name} is left out, so more jobs may run at once. Give their queue a limit.`);
      } else if (name !== "log_history") imported.ignore(call.place, `${call.name}: ${name} has no equal in Belfry.`);
      else {
        const days = fields.number("value") ?? 30;
        if (!Number.isInteger(days) || days < 0) throw new ImportRefusal("log_history is not a number of days.");
        imported.belfrySettings.logDays = Math.min(days, 36_500);
      }
    },

    DROP_JOB: drop("job", "job_name"),
    DROP_PROGRAM: drop("program", "program_name"),
    DROP_SCHEDULE: drop("schedule", "schedule_name"),
    DROP_JOB_CLASS: drop("job class", "job_class_name"),
    DROP_WINDOW: drop("window", "window_name"),
    DROP_WINDOW_GROUP: drop("group", "group_name"),
    DROP_GROUP: drop("group", "group_name"),
    DROP_CHAIN: drop("chain", "chain_name"),
    DROP_FILE_WATCHER: drop("file watcher", "file_watcher_name"),
    DROP_DATABASE_DESTINATION: drop("destination", "destination_name"),
    DROP_RESOURCE: drop("resource", "resource_name"),
    DROP_INCOMPATIBILITY: drop("incompatibility", "incompatibility_name"),
    // Exports start with this. It only relaxes Oracle's own checks.
    DISABLE1_CALENDAR_CHECK: () => {},
  };
}
