import { ImportRefusal, type Place } from "../findings.js";
import type { ImportResult } from "../import-result.js";
import { queueProcedures } from "../so/queues.js";
import { SoScripts } from "../so/scripts.js";
import { SoTasks } from "../so/tasks.js";
import type { PackageCall, Procedures } from "./call.js";
import { Catalog } from "./catalog.js";
import { chainProcedures } from "./chains.js";
import { changeStoredJobs } from "./change-stored.js";
import { LEAVES_JOBS_ALONE, SCHEDULER } from "./constants.js";
import { convertCatalog } from "./convert-catalog.js";
import { DbmsJobs } from "./dbms-job.js";
import type { Attributes } from "./fields.js";
import { batchProcedures } from "./job-batch.js";
import { mailProcedures } from "./mail.js";
import { Names } from "./names-in-belfry.js";
import { Omissions, subjectOf } from "./omissions.js";
import { resourceProcedures } from "./resources.js";
import { Routines } from "./routines.js";
import { schedulerProcedures } from "./scheduler.js";
import type { Variables } from "./session.js";

/** The schedulers that are driven by PL/SQL calls. Their state carries over from file to file. */
export class Packages {
  readonly variables: Variables = { variables: new Map(), substitutions: new Map() };
  readonly routines = new Routines();
  readonly omissions: Omissions;
  /** The jobs that DBMS_JOB and SO_TASK have made or changed since the last commit. */
  private readonly uncommitted = new Set<Attributes>();
  private readonly catalog: Catalog;
  private readonly jobs: DbmsJobs;
  private readonly scripts: SoScripts;
  private readonly tasks: SoTasks;
  private readonly packages: Map<string, Procedures>;

  constructor(private readonly imported: ImportResult) {
    this.catalog = new Catalog(imported);
    this.omissions = new Omissions(this.catalog);
    this.jobs = new DbmsJobs(imported);
    this.scripts = new SoScripts(imported);
    this.tasks = new SoTasks(imported, this.scripts);
    const { catalog, omissions } = this;
    const scheduler = {
      ...schedulerProcedures(catalog, omissions),
      ...resourceProcedures(catalog, omissions),
      ...batchProcedures(catalog),
      ...chainProcedures(catalog),
      ...mailProcedures(catalog),
    };
    this.packages = new Map(
      Object.entries({
        DBMS_SCHEDULER: scheduler,
        DBMS_CREDENTIAL: scheduler,
        DBMS_JOB: this.jobs.procedures(false),
        DBMS_IJOB: this.jobs.procedures(true),
        SO_SCRIPT: this.scripts.procedures(),
        SO_QUEUE: queueProcedures(imported),
        SO_TASK: this.tasks.procedures(),
      }),
    );
  }

  /** Only among calls of the SO packages does a call of a stored script's name submit that script. */
  startFile(text: string): void {
    this.commit();
    this.scripts.isInUse ||= /\bso_(?:task|script|queue)\s?\./i.test(text);
  }

  /** Whether a statement so far has made one of DBMS_SCHEDULER's objects of this name. */
  has(name: string): boolean {
    return this.catalog.find(name) !== undefined;
  }

  isSchedulerPackage({ path }: PackageCall): boolean {
    return path.length > 1 && this.packages.has(path[0] ?? "");
  }

  /** Whether the call could do something to a job. Among SO calls, any procedure may submit a script. */
  takes(call: PackageCall): boolean {
    return this.isSchedulerPackage(call) || (this.scripts.isInUse && !/^(DBMS|UTL)_/.test(call.name));
  }

  apply(call: PackageCall): void {
    const { imported, catalog } = this;
    const [name = "", procedure = ""] = call.path;
    const apply = this.packages.get(name)?.[procedure];
    catalog.call = call;
    try {
      if (apply) apply(call);
      else if (this.packages.has(name)) {
        if (!LEAVES_JOBS_ALONE.test(procedure))
          throw new ImportRefusal("It is not followed. Make its change in Belfry.");
        imported.ignore(call.place, `${call.name}: It defines nothing that can be imported.`);
      } else if (!this.tasks.submitByName(call)) {
        const reason = "It is not a scheduler call, nor a script that these files define.";
        if (this.takes(call) || SCHEDULER.test(call.spelling.replaceAll(" ", ""))) throw new ImportRefusal(reason);
        imported.ignore(call.place, `${subjectOf(call)}: ${reason}`);
      }
    } finally {
      catalog.call = undefined;
    }
    if (/^DBMS_(JOB\.I|IJOB\.)SUBMIT$/.test(call.name))
      this.omissions.noteCreated(`JOB_${call.positional[0]?.value ?? call.named.get("job")?.value}`, call.place);
    if (name === "DBMS_SCHEDULER" || procedure === "COMMITTASKS") this.commit();
    else for (const fields of call.targets) this.uncommitted.add(fields);
  }

  commit(): void {
    this.uncommitted.clear();
  }

  rollBack(place: Place): void {
    const detail =
      "This ROLLBACK undoes a call that makes or changes it, so it comes in held. Check that it is wanted.";
    for (const fields of this.uncommitted) fields.note({ place, detail, mustHold: true });
    this.commit();
  }

  finish(): void {
    this.routines.listUncalled(this.imported);
    const changes = this.omissions.finish();
    const names = new Names(this.catalog);
    convertCatalog(this.catalog, names);
    this.jobs.finish();
    changeStoredJobs(this.catalog, names, changes);
    this.scripts.finish();
    this.tasks.finish();
  }
}
