import { toWall } from "../../calendar/index.js";
import { asDate, evaluateSql, parseSql, Rational, wallOf } from "../../sql/index.js";
import type { Place } from "../findings.js";
import { nameJobs, originOf, type SourceJob } from "../identity.js";
import { type ImportResult, numberer } from "../import-result.js";
import { type SourceTime, spanOf } from "../moment.js";
import { baseName, fitName, tagOf } from "../names.js";
import { seemsToHoldPassword } from "../passwords.js";
import { dropStored, StoredJobs } from "../stored-jobs.js";
import { readBody, sqlProgram } from "./body.js";
import type { PackageCall, Procedures } from "./call.js";
import { MissingObject } from "./catalog.js";
import type { Attributes } from "./fields.js";

interface DbmsJob extends SourceJob {
  fields: Attributes;
  /** Its number is the one that it would get in a database without jobs. */
  isNumberGuessed: boolean;
  number: number;
}

/** Oracle's next date for a job that is not to run. */
export const NEVER = Date.UTC(4000, 0, 1);

/** The procedures that change a job, with their parameters. */
export const DBMS_JOB_CHANGES: Record<string, string> = {
  CHANGE: "job what next_date interval instance force",
  WHAT: "job what",
  NEXT_DATE: "job next_date",
  INTERVAL: "job interval",
  INSTANCE: "job instance force",
  BROKEN: "job broken next_date",
};

const USES_JOB_VARIABLES = /\b(next_date|broken)\s*:=|(?:[(,=]|=>|\|\|)\s*(next_date|broken)\s*[,);]/i;
const READS_JOB = /(?:[(,=]|=>|\|\|)\s*job\s*(?:[,);]|\|\||$)|\b(?:SELECT|IF)\s+job\b|=\s*job\b/i;

const NO_RETRY =
  "DBMS_JOB tries a failed run again within minutes, where Belfry waits for the next date. Give a job a retry if it needs one.";

export class DbmsJobs {
  private readonly jobs = new Map<number, DbmsJob>();
  private readonly removed: { job: DbmsJob; place: Place }[] = [];
  private readonly numbered = numberer();
  private lastNumber = 0;

  constructor(private readonly imported: ImportResult) {}

  procedures(isInternal: boolean): Procedures {
    const submit = (order: string, givesNumber: boolean) => (call: PackageCall) =>
      this.submit(call, call.bind(order), givesNumber);
    const change = (order: string) => (call: PackageCall) => this.change(call, call.bind(order));
    return {
      SUBMIT: isInternal
        ? submit("job luser puser cuser next_date interval broken what nlsenv env", true)
        : submit("job what next_date interval no_parse instance force", false),
      ISUBMIT: submit("job what next_date interval no_parse", true),
      ...Object.fromEntries(Object.entries(DBMS_JOB_CHANGES).map(([name, order]) => [name, change(order)])),
      REMOVE: (call) => {
        const [number, job] = this.find(call, call.bind("job"));
        this.jobs.delete(number);
        this.removed.push({ job, place: call.place });
      },
    };
  }

  private submit(call: PackageCall, fields: Attributes, takesNumber: boolean): void {
    const { session, place } = call;
    // A number that comes from a sequence or a query is as good as none.
    const givesNumber = takesNumber && fields.values.get("job")?.fault === undefined;
    const variable = givesNumber ? undefined : call.outVariable("JOB");
    if (!givesNumber)
      do this.lastNumber++;
      while (this.jobs.has(this.lastNumber));
    const number = givesNumber ? Number(fields.need("job")) : this.lastNumber;
    if (variable) session.variables.set(variable, session.known(Rational.of(number), place.line));
    const name = givesNumber ? `JOB_${number}` : this.numbered(nameFor(fields.need("what")));
    const earlier = this.jobs.get(number);
    if (earlier?.isNumberGuessed) this.jobs.set(-number, earlier);
    else if (earlier) {
      const detail = `It is submitted again, and replaces the job of ${earlier.place.file}:${earlier.place.line}. If both are needed, give one another number.`;
      fields.note({ place, detail });
    }
    // DBMS_IJOB names the job's default schema, the user whose rights it has, and the user who submitted it.
    const user = ["cuser", "puser", "luser"].map((field) => fields.values.get(field)?.value).find(Boolean);
    const schema = typeof user === "string" ? user : session.schema;
    if (!schema && session.schemaDoubt) fields.note(session.schemaDoubt);
    const { connection } = this.imported.settings;
    this.jobs.set(number, { name, fields, schema, connection, place, number, isNumberGuessed: !givesNumber });
    call.targets.add(fields);
  }

  private find(call: PackageCall, fields: Attributes): [number, DbmsJob] {
    const number = Number(fields.need("job"));
    const job = this.jobs.get(number);
    if (!job) throw new MissingObject(`JOB_${number}`, `No statement before it submits job ${number}.`);
    call.targets.add(job.fields);
    if (job.isNumberGuessed && !call.outVariable("JOB")) {
      const detail = `It is taken to be job ${number}, as in a database that had no jobs. Check that this call means it.`;
      job.fields.note({ place: call.place, detail });
    }
    return [number, job];
  }

  /** NULL leaves a field as it is, but for the procedure INTERVAL, where it makes the job run once. */
  private change(call: PackageCall, changes: Attributes): void {
    const [, { fields }] = this.find(call, changes);
    if (changes.flag("broken") === false) fields.values.delete("next_date");
    for (const [name, value] of changes.values) {
      if (value.value !== null || value.fault || call.path[1] === "INTERVAL") fields.values.set(name, value);
    }
  }

  finish(): void {
    const { imported } = this;
    const jobs = [...this.jobs.values()];
    for (const job of jobs) job.statement = whatOf(job);
    const names = nameJobs(imported, jobs);
    for (const job of jobs) {
      const name = names.get(job) ?? job.name;
      imported.attempt(job.place, name, () => this.convertJob(job, name), name);
    }
    const subjects = jobs.flatMap((job) => imported.entries.get(`series/${names.get(job)}`) ?? []);
    if (subjects[0]) imported.warn(subjects[0].place, NO_RETRY, subjects, "general");
    const storedJobs = new StoredJobs(imported, "dbms_job");
    const kept = new Set(jobs.flatMap((job) => [job.name, `${job.schema} ${whatOf(job)}`]));
    for (const { job, place } of this.removed) {
      const detail = `The job ${job.name} is submitted at ${job.place.file}:${job.place.line} and removed here`;
      const [stored, other] = storedJobs.matching(job.name, job.schema);
      if (kept.has(job.name) || kept.has(`${job.schema} ${whatOf(job)}`)) {
        imported.ignore(place, `${detail}, but it comes in from another submit.`);
      } else if (stored && !other) dropStored(imported, stored, place);
      else imported.skip(place, `${detail}. To import it, take this statement out.`, job.name);
    }
  }

  private convertJob(job: DbmsJob, given: string): void {
    const { imported } = this;
    const { fields } = job;
    const { place } = fields;
    // Its dates are compared with SYSDATE, which no session's zone moves.
    const { zone } = imported.settings;
    const [statement, expression] = [readBody(fields, "what"), fields.text("interval")?.trim() || undefined];
    const next = fields.moment("next_date");
    const isParked = next !== undefined && next.wall >= NEVER;
    const start = isParked ? this.firstDate(expression, zone) : next && { ...next, zone };
    const { schedule, computed } = spanOf(imported.settings, zone, start);
    const hold = fields.flag("broken") || isParked || undefined;

    const [name, script] = [imported.claim("series", given, place), imported.claim("scripts", given, place)];
    const code = statement.replace(/'[^']*'/g, "''");
    const readsJob = READS_JOB.test(code);
    const withJob = `DECLARE job INTEGER := ${job.number}; BEGIN\n${statement}\nEND;`;
    const program = {
      ...sqlProgram(job.connection, { schema: job.schema }),
      statement: readsJob ? withJob : statement,
    };
    if (readsJob && job.isNumberGuessed) {
      const detail = `Its body reads job, which is taken to be ${job.number}. Check that the number does not matter.`;
      fields.note({ place: fields.placeOf("what"), detail });
    }
    // A sealed script shows no program, so a later import can recognise it only by its description.
    const description = seemsToHoldPassword(statement) ? originOf(job) : undefined;
    imported.add({ section: "scripts", name: script, place, dialect: "oracle", body: { description, program } });
    if (USES_JOB_VARIABLES.test(code)) {
      const detail = "Its body uses next_date or broken, which only DBMS_JOB provides. Take them out of the body.";
      fields.note({ place: fields.placeOf("what"), detail, kind: "changes-effect" });
    }
    fields.noteNls("nlsenv");
    fields.pass("job", "no_parse", "force", "luser", "puser", "cuser", "env");
    if (String(fields.values.get("instance")?.value) === "0") fields.pass("instance");
    const about = { section: "series", name } as const;
    const body = {
      script,
      hold,
      schedule: { ...schedule, expression },
      labels: imported.labels(name, "dbms_job", job.schema),
    };
    imported.add({ ...about, place, computed, body, mustHold: fields.report(name, about) });
  }

  private firstDate(expression: string | undefined, zone: string): SourceTime | undefined {
    const clock = { now: toWall(this.imported.settings.now, zone), zone };
    const date = expression === undefined ? null : evaluateSql(parseSql(expression), clock);
    return date === null ? undefined : { wall: wallOf(asDate(date, clock), zone), zone, computed: `(${expression})` };
  }
}

function whatOf({ fields }: DbmsJob): string | undefined {
  const what = fields.values.get("what")?.value;
  return typeof what === "string" ? what : undefined;
}

/** SUBMIT gives a job no lasting number, so it is named for what it calls. */
function nameFor(what: string): string {
  const called = /^(?:\s*(?:BEGIN|CALL)\b)?\s*([\w$#."]+)/i.exec(what)?.[1]?.replaceAll('"', "") ?? "";
  return `${fitName(baseName(called) || "JOB", 128).slice(0, 20)}_${tagOf(what.replace(/\s+/g, "").toUpperCase())}`;
}
