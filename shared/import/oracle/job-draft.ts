import { fromWall, parseInstant, toWall } from "../../calendar/index.js";
import type { Body } from "../../model/manifest.js";
import { ImportRefusal } from "../findings.js";
import { type ImportResult, NEVER_GIVE_UP } from "../import-result.js";
import { localText, type SourceTime } from "../moment.js";
import { fitName, MAX_NAME_LENGTHS } from "../names.js";
import { readBody } from "./body.js";
import type { PackageCall } from "./call.js";
import type { Catalog, CatalogItem } from "./catalog.js";
import { DBMS_JOB_CHANGES, NEVER } from "./dbms-job.js";
import { Attributes } from "./fields.js";
import { NOT_NEEDED, optionsOf } from "./jobs.js";
import type { Names } from "./names-in-belfry.js";
import { storedArgumentsOf } from "./programs.js";
import { constrainStored, isConstraintCall } from "./resources.js";
import { argumentKeyOf, bindArgument } from "./scheduler.js";
import { timingOf } from "./timing.js";
import type { ValueNote } from "./value.js";

/** The job of an earlier import, as the calls so far have left it. */
export interface JobDraft {
  name: string;
  body: Body;
  /** Its script, if a call has changed that. */
  script?: Body;
  computed: Record<string, string>;
  notes: ValueNote[];
}

const WHOLE_JOB = "Import it together with the file that makes the job.";

/** The fields of a job that each of these attributes sets. */
const OPTIONS = new Map(
  Object.entries({
    comments: ["comment"],
    job_class: ["queue"],
    job_priority: ["priority"],
    restartable: ["retry", "recover"],
    restart_on_failure: ["retry"],
    restart_on_recovery: ["recover"],
    schedule_limit: ["overtime"],
    max_run_duration: ["maxDuration"],
    logging_level: ["logging"],
  }),
);

const NO_RECURRENCE = Object.fromEntries(
  ["rule", "expression", "calendar", "window", "stopOnClose", "cron", "every"].map((field) => [field, undefined]),
);

function withFields(draft: JobDraft, fields: Body): JobDraft {
  return { ...draft, body: { ...draft.body, ...fields } };
}

function scheduleOf({ body }: JobDraft): Body {
  return (body.schedule ?? {}) as Body;
}

function withSchedule(draft: JobDraft, fields: Body): JobDraft {
  return withFields(draft, { schedule: { ...scheduleOf(draft), ...fields } });
}

function withDate(draft: JobDraft, field: "start" | "until", time: SourceTime | undefined): JobDraft {
  const zone = String(scheduleOf(draft).timeZone ?? "UTC");
  const { [`schedule.${field}`]: _, ...others } = draft.computed;
  const computed = time?.computed ? { ...others, [`schedule.${field}`]: time.computed } : others;
  const wall = time && (time.zone === zone ? time.wall : toWall(fromWall(time.wall, time.zone), zone));
  return withSchedule({ ...draft, computed }, { [field]: wall === undefined ? undefined : localText(wall) });
}

/** Changes the program of the job's own script. */
function withProgram(imported: ImportResult, draft: JobDraft, change: (program: Body) => Body): JobDraft {
  const name = String(draft.body.script).toUpperCase();
  const script = draft.script ?? imported.existing("scripts", name);
  if (!script || name !== fitName(draft.name, MAX_NAME_LENGTHS.scripts))
    throw new ImportRefusal(`It runs ${name}, which other jobs may run too. ${WHOLE_JOB}`);
  if (script.sealed) throw new ImportRefusal(`Its script ${name} is sealed. ${WHOLE_JOB}`);
  const program = script.program as Body;
  return { ...draft, script: { ...script, program: { ...program, ...change(program) } } };
}

/** Returns the draft as a call of DBMS_SCHEDULER or DBMS_JOB leaves it, or refuses the call. */
export function applyCall(catalog: Catalog, names: Names, draft: JobDraft, call: PackageCall): JobDraft {
  const { imported } = catalog;
  const [owner, procedure = ""] = call.path;
  const noted = { ...draft, notes: [...draft.notes, ...call.notes] };
  if (owner !== "DBMS_SCHEDULER") return changeDbmsJob(imported, noted, call);
  if (procedure === "ENABLE" || procedure === "DISABLE") return withFields(noted, { hold: procedure === "DISABLE" });
  if (/^(SET_JOB_(ARGUMENT|ANYDATA)|RESET_JOB_ARGUMENT)_VALUE$/.test(procedure))
    return setArgument(imported, noted, call);
  if (isConstraintCall(call)) {
    const { resources, notes } = constrainStored(catalog, names, noted.body, call);
    return { ...withFields(noted, { resources }), notes: [...noted.notes, ...notes] };
  }
  if (!/^SET_ATTRIBUTE(_NULL)?$/.test(procedure)) throw new ImportRefusal(`It needs the whole job. ${WHOLE_JOB}`);

  const given = call.bind("name attribute value value2");
  const attribute = given.need("attribute").trim().toLowerCase();
  const value = given.values.get("value");
  const fields = new Attributes(imported, call.place, new Map(value && [[attribute, value]]));
  const lists = { parts: new Map(), rules: [], members: [], mails: [], constraints: new Map() };
  const owned = (draft.body.labels as Record<string, string | undefined> | undefined)?.schema;
  const item: CatalogItem = {
    kind: "job",
    name: draft.name,
    givenName: draft.name,
    owner: owned,
    enabled: true,
    fields,
    ...lists,
  };
  const changed = setAttribute(catalog, names, noted, item, attribute);
  return { ...changed, notes: [...changed.notes, ...fields.notes] };
}

/** `item` is a job that has only this attribute. */
function setAttribute(catalog: Catalog, names: Names, draft: JobDraft, item: CatalogItem, attribute: string): JobDraft {
  const { imported } = catalog;
  const { fields } = item;
  const { trigger } = draft.body;
  const targets = OPTIONS.get(attribute);
  if (targets) {
    const options = optionsOf(catalog, names, item);
    return withFields(draft, Object.fromEntries(targets.map((field) => [field, options[field]])));
  }
  if (NOT_NEEDED.includes(attribute)) return draft;
  switch (attribute) {
    case "enabled":
      return withFields(draft, { hold: !fields.flag(attribute) });
    case "max_failures":
      return withFields(draft, { maxFailures: fields.number(attribute) ?? NEVER_GIVE_UP });
    case "max_runs":
      return withSchedule(draft, { maxRuns: fields.number(attribute) });
    case "auto_drop":
      return withFields(draft, { dropWhenComplete: fields.flag(attribute) || undefined });
    case "stop_on_window_close":
      return scheduleOf(draft).window
        ? withSchedule(draft, { stopOnClose: fields.flag(attribute) || undefined })
        : draft;
    case "parallel_instances": {
      const whileRunning = fields.flag(attribute) ? "parallel" : "ignore";
      return trigger ? withFields(draft, { trigger: { ...trigger, whileRunning } }) : draft;
    }
    case "end_date":
      return withDate(draft, "until", fields.moment(attribute));
    case "start_date":
      return setStart(imported, draft, fields);
    case "repeat_interval":
    case "schedule_name": {
      if (!fields.has(attribute)) return withSchedule(draft, NO_RECURRENCE);
      const { timeZone: _, start: __, until: ___, ...recurrence } = timingOf(catalog, names, item).schedule;
      return withSchedule(withFields(draft, { trigger: undefined }), { ...NO_RECURRENCE, ...recurrence });
    }
    case "job_action":
      return withProgram(imported, draft, (program) => actionFor(program, fields));
    default:
      throw new ImportRefusal(`${attribute.slice(0, 40)} cannot be changed by itself. ${WHOLE_JOB}`);
  }
}

/** A start that names its zone also sets the zone of the schedule. */
function setStart({ settings }: ImportResult, draft: JobDraft, fields: Attributes): JobDraft {
  const start = fields.moment("start_date");
  const { timeZone = "UTC", until } = scheduleOf(draft);
  if (!start || start.zone === timeZone || (!start.hasZone && start.zone === settings.zone))
    return withDate(draft, "start", start);
  const detail = `Its schedule moves to the zone ${start.zone}, but its script keeps the zone of its session. If the body reads the time, import it together with the file that makes the job.`;
  fields.note({ place: fields.place, detail });
  const end =
    typeof until === "string"
      ? { wall: toWall(parseInstant(until, String(timeZone)), start.zone), zone: start.zone }
      : undefined;
  return withDate(withDate(withSchedule(draft, { timeZone: start.zone }), "until", end), "start", start);
}

function actionFor(program: Body, fields: Attributes): Body {
  if (program.statement !== undefined) return { statement: readBody(fields, "job_action") };
  if (program.procedure !== undefined) return { procedure: readBody(fields, "job_action").trim().replace(/;$/, "") };
  if (program.executable !== undefined) return { executable: fields.need("job_action") };
  throw new ImportRefusal(`Belfry cannot tell the job's type from its script. ${WHOLE_JOB}`);
}

function setArgument(imported: ImportResult, draft: JobDraft, call: PackageCall): JobDraft {
  const isReset = call.path[1]?.startsWith("RESET");
  const fields = bindArgument(call, "job", "argument_value");
  const key = argumentKeyOf(fields);
  const { parameter } =
    storedArgumentsOf(imported, String(draft.body.script).toUpperCase()).find(({ position, parameter }) =>
      [`${position}`, parameter.name.toUpperCase()].includes(key),
    ) ?? {};
  if (!parameter) throw new ImportRefusal(`Its script has no argument ${key.slice(0, 128)}. ${WHOLE_JOB}`);
  if (isReset && parameter.hidden)
    throw new ImportRefusal("An import cannot take away a hidden value. Change the job in Belfry.");
  const value = isReset ? undefined : fields.parameter("argument_value", parameter.type ?? "string");
  const formula = fields.values.get("argument_value")?.computed;
  const { [`parameters.${parameter.name}`]: _, ...others } = draft.computed;
  return {
    ...withFields(draft, { parameters: { ...(draft.body.parameters as Body), [parameter.name]: value } }),
    computed: formula ? { ...others, [`parameters.${parameter.name}`]: formula } : others,
    notes: [...draft.notes, ...fields.notes],
  };
}

/** NULL leaves a field as it is, but for the procedure INTERVAL, where it makes the job run once. */
function changeDbmsJob(imported: ImportResult, draft: JobDraft, call: PackageCall): JobDraft {
  const procedure = call.path[1] ?? "";
  const fields = call.bind(DBMS_JOB_CHANGES[procedure] ?? "job");
  if (fields.number("instance")) throw new ImportRefusal("instance has no equal in Belfry.");
  let next = draft;
  if (fields.has("what")) next = withProgram(imported, next, () => ({ statement: readBody(fields, "what") }));
  if (fields.has("interval") || procedure === "INTERVAL")
    next = withSchedule(next, { expression: fields.text("interval")?.trim() || undefined });
  if (fields.has("broken")) next = withFields(next, { hold: fields.flag("broken") });
  const date = fields.moment("next_date");
  if (date && date.wall >= NEVER) next = withFields(next, { hold: true });
  // Its dates are compared with SYSDATE, which no session's zone moves.
  else if (date) next = withDate(next, "start", { ...date, zone: String(scheduleOf(next).timeZone ?? "UTC") });
  return { ...next, notes: [...next.notes, ...fields.notes] };
}
