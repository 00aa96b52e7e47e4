import type { Command } from "commander";
import type { Job, JobRequest } from "../../sdk/index.js";
import { connect } from "../connect.js";
import { ifFound, refusal } from "../failure.js";
import { addAnyField, addFields, addIfMatch, isBody, type RequestBody, requestBodyOf, withField } from "../fields.js";
import { ENCODING_OPTION, readFields } from "../input-file.js";
import { addLabelFlags, withLabels } from "../labels.js";
import { addParameterFlags, scriptOf, withParameters } from "../parameters.js";
import { answer } from "../print.js";
import { addJobFields } from "../task-fields.js";
import { jobDetails, loadScheduleWords } from "./view.js";

interface Flags {
  file?: string;
  encoding?: string;
  ifMatch?: number;
  unset?: string[];
}

/** The revision of a job that does not exist yet. */
const NO_REVISION = 0;

export function registerSet(jobs: Command): void {
  const set = jobs
    .command("set")
    .summary("create or change a job")
    .description(
      "Creates the job, or changes the given fields from its next run on. " +
        "A job without a schedule, --after or a trigger runs only when asked.",
    )
    .argument("<name>")
    .option("-f, --file <file>", "the whole job, as JSON or YAML, to replace what is there; - is standard input")
    .option(...ENCODING_OPTION);
  addFields(set, [["--script <name>", "script", "NAME, or OWNER.NAME; a new job needs it"]]);
  addLabelFlags(addParameterFlags(addIfMatch(set)), true);
  addAnyField(addJobFields(set), true).action(async (name: string, flags: Flags, command: Command) => {
    const words = await loadScheduleWords();
    answer(command, await save(name, flags, command), (job) => jobDetails(job, words));
  });
  // These flags come from the trigger's schema, which only this command has to load.
  jobs.hook("preSubcommand", async (_, subcommand) => {
    if (subcommand !== set) return;
    const { jobTriggerSchema } = await import("../../../shared/model/definitions/trigger.js");
    const { fieldsOfSchema } = await import("../schema-fields.js");
    addFields(set.optionsGroup("Trigger, in place of a schedule:"), fieldsOfSchema(jobTriggerSchema, ["trigger"]));
  });
}

async function save(name: string, { file, encoding, ifMatch, unset = [] }: Flags, command: Command): Promise<Job> {
  const given = withLabels(requestBodyOf(command, await readFields(file, encoding)), command);
  const client = connect(command);
  const current = file === undefined ? await ifFound(client.jobs.get(name)) : undefined;
  const script = given.script ?? (current && scriptOf(current));
  if (script === undefined) {
    const cause = file === undefined ? `There is no job ${name}` : `${file} names no script`;
    throw refusal(`${cause}. Give --script to create the job.`, "usage");
  }
  const body = await withParameters(given, command, client, () => String(script));
  if (current && Object.keys(body).length === 0) {
    throw refusal('Say what to change; "belfry jobs set --help" lists it.', "usage");
  }
  if (current) return client.jobs.edit(name, body, { ifMatch });
  // Flags alone must not replace a job that someone else has just created.
  const revision = ifMatch ?? (file === undefined ? NO_REVISION : undefined);
  return client.jobs.put(name, withoutRemoved(body, unset) as JobRequest, { ifMatch: revision });
}

/** Only a patch says "remove" with null. A whole job leaves the field out. */
function withoutRemoved(body: RequestBody, unset: string[]): RequestBody {
  const whole = unset.reduce((rest, path) => withField(rest, path, undefined), body);
  if (!isBody(whole.labels)) return whole;
  return { ...whole, labels: Object.fromEntries(Object.entries(whole.labels).filter(([, value]) => value !== null)) };
}
