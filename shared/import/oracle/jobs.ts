import type { Body } from "../../model/manifest.js";
import { ImportRefusal, type Subject } from "../findings.js";
import { originOf } from "../identity.js";
import { NEVER_GIVE_UP } from "../import-result.js";
import { labelsFor } from "../labels.js";
import { baseName, fitName, MAX_NAME_LENGTHS } from "../names.js";
import { seemsToHoldPassword } from "../passwords.js";
import { storedSqlScript } from "../stored-jobs.js";
import type { JobSession } from "./body.js";
import { type Catalog, type CatalogItem, objectName } from "./catalog.js";
import { LOGGING } from "./constants.js";
import { listenerOf } from "./events.js";
import type { Attributes } from "./fields.js";
import { convertMails } from "./mail.js";
import type { Names } from "./names-in-belfry.js";
import {
  argumentsOf,
  convertProgram,
  type ProgramArgument,
  runsOnAgent,
  storedArgumentsOf,
  valuesOf,
} from "./programs.js";
import { resourcesOf } from "./resources.js";
import { ownTiming, type Timing, timingOf } from "./timing.js";

export const ORACLE_RETRY = { attempts: 6, delay: "1s", factor: 10 };

/** Belfry raises every event and keeps all output, and all of its jobs are of one style. */
export const NOT_NEEDED = ["raise_events", "store_output", "job_style", "number_of_arguments", "number_of_argument"];

const PRIORITIES = [90, 70, 50, 30, 10];
const LEVELS = new Map([
  [LOGGING.OFF, "off"],
  [LOGGING.FAILED_RUNS, "failed"],
  [LOGGING.RUNS, "runs"],
  [LOGGING.FULL, "full"],
]);

export function loggingOf(fields: Attributes): string | undefined {
  const level = fields.number("logging_level");
  if (level !== undefined && !LEVELS.has(level))
    throw new ImportRefusal(`logging_level ${level} is not one of Oracle's.`);
  return level === undefined ? undefined : LEVELS.get(level);
}

/** A program of an earlier import is not made again, so it keeps the schema that it has. */
function noteStoredSchema({ imported }: Catalog, { fields, owner }: CatalogItem, script: string): void {
  const program = storedSqlScript(imported, script)?.program as
    | { connection?: string; session?: JobSession }
    | undefined;
  const schema = program?.session?.schema;
  if (!owner || !program?.connection || schema === owner) return;
  const where = schema ? `the schema ${schema}` : "the connection's schema";
  const detail = `Its script ${script} looks up names in ${where}, and not in ${owner}${schema ? ", so it comes in held" : ""}. Import the program together with the job.`;
  fields.note({ place: fields.place, detail, mustHold: schema !== undefined });
}

/** A job runs a program, a chain, or an action that becomes a script of its own. */
function scriptOf(
  catalog: Catalog,
  names: Names,
  job: CatalogItem,
  session: JobSession,
  about: Subject,
): { script: string; expected: ProgramArgument[] } {
  const { imported } = catalog;
  const { fields } = job;
  const destination = fields.text("destination_name")?.replace(/^[^@]*@/, "");
  const isChain = fields.word("job_type") === "CHAIN";
  const named = isChain ? fields.need("job_action") : fields.text("program_name");
  const program = named === undefined ? job : catalog.find(named, ["program", "chain"], job);
  const isRemote = destination !== undefined && objectName(destination) !== "LOCAL";
  if (named !== undefined && !isRemote) {
    const script = program ? names.scriptFor(program, session) : names.referredTo(named, ["program", "chain"], job);
    if (!program) noteStoredSchema(catalog, job, script);
    return {
      script,
      expected: program?.kind === "program" ? argumentsOf(program) : storedArgumentsOf(imported, script),
    };
  }
  if (!program || program.kind === "chain")
    throw new ImportRefusal("Only a program in these files can go to a destination.");
  const target = isRemote ? names.referredTo(destination, ["destination", "group"], job) : undefined;
  const isGroup = target && (catalog.find(target, ["group"]) ?? imported.existing("groups", target));
  if (target && runsOnAgent(program) && !isGroup) imported.ensure("agents", target, fields.place);
  const name = imported.claim("scripts", names.of(job), fields.place);
  const source = {
    name: job.givenName,
    connection: target ?? imported.settings.connection,
    schema: job.owner,
    place: fields.place,
  };
  // A sealed script shows no program, so a later import can recognise it only by its description.
  const isSealed = program === job && !runsOnAgent(job) && seemsToHoldPassword(fields.need("job_action"));
  convertProgram(catalog, program, {
    name,
    session,
    target,
    about,
    description: isSealed ? originOf(source) : undefined,
  });
  if (program !== job) fields.note(...program.fields.notes);
  return { script: name, expected: argumentsOf(program) };
}

export function optionsOf({ imported }: Catalog, names: Names, { fields }: CatalogItem): Body {
  const jobClass = fields.text("job_class") ?? "DEFAULT_JOB_CLASS";
  const isUsual = baseName(objectName(jobClass)) === "DEFAULT_JOB_CLASS";
  const rank = fields.number("job_priority");
  const priority = rank === undefined ? undefined : PRIORITIES[rank - 1];
  if (rank !== undefined && !priority)
    throw new ImportRefusal("job_priority is not 1 to 5.", fields.placeOf("job_priority"));
  const restartable = fields.flag("restartable");
  const limit = fields.duration("schedule_limit");
  return {
    comment: fields.comments(),
    queue: isUsual ? undefined : imported.ensure("queues", names.referredTo(jobClass, ["job class"]), fields.place),
    priority,
    retry: (fields.flag("restart_on_failure") ?? restartable) ? ORACLE_RETRY : undefined,
    recover: (fields.flag("restart_on_recovery") ?? restartable) ? {} : undefined,
    overtime: limit && { after: limit, action: "pass" },
    maxDuration: fields.duration("max_run_duration"),
    logging: loggingOf(fields),
  };
}

/** What only a job that waits for an event has. */
function triggerOf(catalog: Catalog, job: CatalogItem, event: Attributes, expected: ProgramArgument[]): Body {
  const { fields } = job;
  const { filter, watcher } = listenerOf(catalog, event, job);
  fields.note(...event.notes, ...(watcher?.fields.notes ?? []));
  const message = expected.find(({ metadata }) => metadata === "EVENT_MESSAGE")?.parameter.name;
  if (watcher?.enabled === false) job.enabled = false;
  return {
    ...filter,
    parameters: message && { [message]: watcher ? "$.detail.file" : "$.detail" },
    whileRunning: fields.flag("parallel_instances") ? "parallel" : "ignore",
  };
}

/** The time in which a job listens for its event. A named schedule gives it, unless the job has dates of its own. */
function listeningTimeOf(catalog: Catalog, { fields }: CatalogItem, event: Attributes): Timing {
  const [own, named] = [ownTiming(catalog, fields), ownTiming(catalog, event)];
  return fields.has("start_date") || fields.has("end_date") ? own : named;
}

/** What limits the runs that a job starts by itself. */
function limitsOf({ imported }: Catalog, { fields }: CatalogItem, schedule: Body): Body {
  const maxRuns = fields.number("max_runs");
  const start = fields.moment("start_date");
  if (maxRuns !== undefined && start && !start.computed && start.wall < imported.settings.now) {
    const detail = `Its max_runs of ${maxRuns} counts from the import. Take off the runs that it has had.`;
    fields.note({ place: fields.placeOf("max_runs"), detail });
  }
  // In Oracle too, these apply only to a job that waits for an event or a window.
  fields.pass("parallel_instances", "stop_on_window_close");
  return {
    schedule: { ...schedule, maxRuns },
    maxFailures: fields.number("max_failures") ?? NEVER_GIVE_UP,
    dropWhenComplete: (fields.flag("auto_drop") ?? true) || undefined,
  };
}

/** Once enabled, a job without a schedule runs at once. While it is disabled, only RUN_JOB starts it. */
function isRunByHand({ fields, enabled }: CatalogItem): boolean {
  return !enabled && !["start_date", "repeat_interval", "schedule_name"].some((field) => fields.has(field));
}

export function convertJob(catalog: Catalog, names: Names, job: CatalogItem): void {
  const { imported } = catalog;
  const { fields } = job;
  const { place } = fields;
  const schedule = catalog.find(fields.text("schedule_name") ?? "", ["schedule"], job);
  const event = [fields, schedule?.fields].find((each) => each?.has("queue_spec"));
  const timing = event ? listeningTimeOf(catalog, job, event) : timingOf(catalog, names, job);
  const section = event || isRunByHand(job) ? "jobs" : "series";
  const name = imported.claim(section, names.of(job), place);
  const about: Subject = { section, name };
  const options = optionsOf(catalog, names, job);
  const session = { schema: job.owner, timeZone: timing.sessionZone };
  const { script, expected } = scriptOf(catalog, names, job, session, about);
  const { parameters, computed } = valuesOf(job, expected);
  // Earlier releases imported an event job as a trigger.
  const triggerName = fitName(names.of(job), MAX_NAME_LENGTHS.other);
  const former = imported.existing("triggers", triggerName)?.task as Body | undefined;
  const replacesTrigger = former !== undefined && (event !== undefined || former.script === script);
  if (timing.endsAtStart) {
    const reason = "Its end_date is its start_date, so Oracle never runs it.";
    // The job of an earlier import is held, so that it does not go on.
    if (!imported.existingJob(name) && !replacesTrigger)
      throw new ImportRefusal(`${reason} Only its script is imported.`);
    fields.note({ place, detail: `${reason} It is now held. Delete it.`, mustHold: true });
  }
  const trigger = event && triggerOf(catalog, job, event, expected);
  const body = {
    ...{ script, parameters, ...options, trigger, hold: !job.enabled || undefined },
    ...limitsOf(catalog, job, timing.schedule),
    resources: resourcesOf(catalog, names, job, imported.existingJob(name)),
    labels: labelsFor("oracle", job.owner, (imported.existingJob(name) ?? former)?.labels),
  };

  fields.noteNls("nls_env");
  fields.pass(...NOT_NEEDED);
  const mustHold = fields.report(name, about);
  const formerly = replacesTrigger ? `triggers/${triggerName}` : undefined;
  imported.add({ ...about, place, body, mustHold, formerly, computed: { ...timing.computed, ...computed } });
  convertMails(catalog, job, about);
}
