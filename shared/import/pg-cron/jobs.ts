import type { Schedule } from "../../calendar/index.js";
import type { CronRow } from "../../model/migration/catalog.js";
import { ImportRefusal, type Place } from "../findings.js";
import { nameJobs, originOf, type SourceJob, targetOf } from "../identity.js";
import { type ImportResult, NEVER_GIVE_UP } from "../import-result.js";
import { tagOf } from "../names.js";
import { dropStored, StoredJobs } from "../stored-jobs.js";

interface CronJob {
  row: CronRow;
  place: Place;
  /** The file makes it under a condition that only the database can decide. */
  isConditional: boolean;
}

const SECONDS = /^\s*([1-9]|[1-5]\d)\s+seconds?\s*$/i;

function nameOf({ id, name, schedule, command }: CronRow): string {
  return (name ?? `JOB_${id ?? tagOf(schedule, command)}`).toUpperCase();
}

/** pg_cron's jobs, as the statements so far have left them. */
export class CronJobs {
  /** A second job of one name and user replaces the first. */
  private readonly jobs = new Map<string | symbol, CronJob>();
  private readonly removed: { name: string; place: Place }[] = [];

  constructor(private readonly imported: ImportResult) {}

  add(row: CronRow, place: Place, isConditional = false): void {
    this.jobs.set(row.name === undefined ? Symbol() : JSON.stringify([row.name, row.user]), {
      row,
      place,
      isConditional,
    });
  }

  alter(reference: string, changes: Partial<CronRow>): void {
    const [, job] = this.find(reference) ?? [];
    if (!job)
      throw new ImportRefusal(`No statement before it makes the job ${reference.slice(0, 100)}. Change it in Belfry.`);
    job.row = { ...job.row, ...changes };
  }

  remove(reference: string, place: Place): void {
    const [key] = this.find(reference) ?? [];
    const isId = /^\d+$/.test(reference);
    if (key !== undefined) this.jobs.delete(key);
    else if (isId) throw new ImportRefusal(`Which job has the number ${reference} is not known.`);
    if (!isId) this.removed.push({ name: reference.toUpperCase(), place });
  }

  finish(): void {
    const { imported } = this;
    const { connection, namesakes } = imported.settings;
    const uses = new Map<string, number>();
    for (const { row } of this.jobs.values()) uses.set(nameOf(row), (uses.get(nameOf(row)) ?? 0) + 1);
    const sources = [...this.jobs.values()].map((job): SourceJob & CronJob => {
      const { row } = job;
      const isShared = (uses.get(nameOf(row)) ?? 0) > 1 || namesakes?.includes(nameOf(row));
      const name = isShared && row.user ? `${row.user.toUpperCase()}.${nameOf(row)}` : nameOf(row);
      return { ...job, name, connection, statement: row.command };
    });
    const names = nameJobs(imported, sources);
    for (const job of sources) {
      const given = names.get(job) ?? job.name;
      imported.attempt(job.place, `The job ${given}`, () => this.convert(job, given), given);
    }
    const stored = this.removed.length > 0 ? new StoredJobs(imported, "pg_cron") : undefined;
    for (const { name, place } of this.removed) {
      const found = imported.attempt(place, "cron.unschedule", () => stored?.find(name, undefined));
      if (found) dropStored(imported, found, place);
    }
  }

  private find(reference: string): [string | symbol, CronJob] | undefined {
    return [...this.jobs].find(([, { row }]) => row.name === reference || row.id === reference);
  }

  private convert(job: SourceJob & CronJob, given: string): void {
    const { imported } = this;
    const { row, place, connection } = job;
    const { zone, maxFailures = NEVER_GIVE_UP } = imported.settings;
    const { recurrence, difference } = recurrenceOf(row.schedule);
    const [name, script] = [imported.claim("series", given, place), imported.claim("scripts", given, place)];
    const warn = (detail: string): void => imported.warn(place, `${name} ${detail}`, { section: "series", name });
    if (difference) warn(difference);
    if (job.isConditional)
      warn("is scheduled under a condition, which is taken to be true. Check that the server has it.");

    const reached = /^postgres [^/]*\/(.+)$/.exec(targetOf(imported, connection).server ?? "")?.[1];
    const mustHold = row.database !== undefined && reached !== undefined && reached !== encodeURI(row.database);
    if (mustHold) {
      warn(
        `ran in the database ${row.database}, but ${connection} leads to ${reached}, so it comes in held. Give its script a connection to the right database.`,
      );
    }
    const program = { type: "sql", connection, statement: row.command };
    imported.add({
      section: "scripts",
      name: script,
      place,
      dialect: "postgres",
      body: { description: originOf(job), program },
    });
    const labels = imported.labels(name, "pg_cron", row.database);
    const body = {
      script,
      hold: !row.active || undefined,
      schedule: { timeZone: zone, ...recurrence },
      maxFailures,
      labels,
    };
    imported.add({ section: "series", name, place, body, mustHold });
  }
}

function recurrenceOf(text: string): { recurrence: Schedule; difference?: string } {
  const seconds = SECONDS.exec(text)?.[1];
  if (seconds) return { recurrence: { every: `${seconds} SECOND` } };
  const fields = text.trim().split(/\s+/);
  const [first = ""] = fields;
  if (/^@(reboot|restart)/i.test(first)) throw new ImportRefusal(`${first} has no equal in Belfry.`);
  const length = first.startsWith("@") ? 1 : 5;
  if (fields.length < length)
    throw new ImportRefusal('Its schedule has neither five fields nor the form "30 seconds".');
  const cron = fields.slice(0, length).map((field, index) => (index === 2 ? field.replaceAll("$", "L") : field));
  return {
    // A run time that comes during a run is run afterwards.
    recurrence: { cron: cron.join(" ").replace(/^@midnight$/i, "@daily"), catchUp: true },
    difference:
      fields.length > length
        ? `has more than five fields in its schedule. Like pg_cron, Belfry reads only "${cron.join(" ")}".`
        : undefined,
  };
}
