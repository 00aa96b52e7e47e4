import { hasDates, type TaskSchedule } from "../../model/task/schedule.js";
import { ImportRefusal } from "../findings.js";
import { labelsFor, type Source } from "../labels.js";
import { dropStored, isDefined, type StoredJob, StoredJobs } from "../stored-jobs.js";
import type { Catalog } from "./catalog.js";
import { Attributes } from "./fields.js";
import { applyCall, type JobDraft } from "./job-draft.js";
import type { Names } from "./names-in-belfry.js";
import type { LaterChange } from "./omissions.js";

function sourceOf({ call }: LaterChange): Source {
  return call.path[0] === "DBMS_SCHEDULER" ? "oracle" : "dbms_job";
}

/** Applies calls to the jobs of earlier imports, and lists those that cannot be applied. */
export function changeStoredJobs(catalog: Catalog, names: Names, changes: LaterChange[]): void {
  const { imported } = catalog;
  if (changes.length === 0) return;
  const [schedulerJobs, dbmsJobs] = [new StoredJobs(imported, "oracle"), new StoredJobs(imported, "dbms_job")];
  const byJob = new Map<StoredJob, LaterChange[]>();
  for (const change of changes) {
    const { call, name, schema, place, detail, isDrop } = change;
    imported.attempt(place, call.name, () => {
      const isOfJob = !isDrop || /^(DROP_JOB|REMOVE)$/.test(call.path[1] ?? "");
      const job = isOfJob ? (sourceOf(change) === "oracle" ? schedulerJobs : dbmsJobs).find(name, schema) : undefined;
      // A file may drop a job that a later file makes again.
      if (job && !isDefined(imported, job.name)) byJob.set(job, [...(byJob.get(job) ?? []), change]);
      else if (/^DROP_(RESOURCE|INCOMPATIBILITY)$/.test(call.path[1] ?? "") && imported.existing("resources", name))
        imported.skip(
          place,
          `${call.name}: the resource ${name} stays in Belfry. Take it off its jobs, and delete it.`,
        );
      else if (isDrop) imported.ignore(place, detail);
      else imported.skip(place, `${detail} Import it together with the file that does.`);
    });
  }
  for (const [job, own] of byJob) {
    const drop = own.find(({ isDrop }) => isDrop);
    if (drop) dropStored(imported, job, drop.place);
    else changeJob(catalog, names, job, own);
  }
}

function changeJob(catalog: Catalog, names: Names, job: StoredJob, changes: LaterChange[]): void {
  const { imported } = catalog;
  const { name, section } = job;
  let draft: JobDraft = { name, body: { ...job.body, hold: undefined }, computed: {}, notes: [] };
  const applied = changes.filter(({ call, place }) => {
    const apply = (): JobDraft => {
      if (section !== "triggers") return applyCall(catalog, names, draft, call);
      throw new ImportRefusal("An earlier release imported it as a trigger. Import it together with its CREATE_JOB.");
    };
    const next = imported.attempt(place, `${call.name} of ${name}`, apply, name);
    draft = next ?? draft;
    return next !== undefined;
  });
  const [first] = applied;
  if (!first) return;
  const { place } = first;
  const { body, script, computed } = draft;
  const about = { section, name: imported.claim(section, name, place) };
  const notes = new Attributes(imported, place);
  notes.note(...draft.notes);
  if (section === "jobs" && body.hold === false && !body.trigger && !hasDates(body.schedule as TaskSchedule)) {
    const detail = `It has no schedule, so Oracle runs it once when it is enabled. Start it with "belfry jobs run ${name}".`;
    notes.note({ place, detail });
  }
  if (script) {
    const scriptName = imported.claim("scripts", String(body.script), place);
    imported.add({ section: "scripts", name: scriptName, place, dialect: "oracle", body: script });
  }
  const labels = labelsFor(sourceOf(first), undefined, body.labels);
  const mustHold = notes.report(name, about);
  imported.add({ ...about, place, body: { ...body, labels }, computed, mustHold, isAmendment: true });
}
