import type { Job } from "../../model/job/job.js";
import type { JobMigration } from "../../model/migration/record.js";
import type { Request } from "../context.js";

/** They show later whether a job has been changed in Belfry. */
export async function digestsOf(
  { store, vault }: Request,
  { script, options }: Job,
): Promise<JobMigration["imported"]> {
  const { schedule = {} } = options;
  const { program } = (await store.definitions("scripts").find(script))?.spec ?? {};
  const work = program?.type === "sql" ? [program.statement, program.procedure] : program;
  return {
    script: await vault.digest({ work }),
    // Cut-over itself sets the start of a schedule that counts from the last run.
    schedule: await vault.digest(schedule.expression === undefined ? schedule : { ...schedule, start: undefined }),
  };
}
