import { ImportRefusal, type Place, reasonOf, UNNAMED_JOB } from "../findings.js";
import { baseName, fitSeriesName } from "../names.js";
import { StoredJobs } from "../stored-jobs.js";
import type { PackageCall } from "./call.js";
import { type Catalog, MissingObject, namesIn, objectName } from "./catalog.js";
import { CREATES, DROPS, LEAVES_JOBS_ALONE } from "./constants.js";
import type { Unreached } from "./unreached.js";

interface Omission {
  place: Place;
  detail: string;
}

/** A call that changes or drops an object which the files do not make. It may be a job of an earlier import. */
export interface LaterChange extends Omission {
  call: PackageCall;
  /** Without its schema. */
  name: string;
  schema: string | undefined;
  isDrop: boolean;
}

function mayBeIn({ schema }: LaterChange, other: string | undefined): boolean {
  return !schema || !other || schema.toUpperCase() === other.toUpperCase();
}

/** Every Oracle database has these, and a full export sets their attributes. */
const BUILT_IN =
  /^((MON|TUES|WEDNES|THURS|FRI|SATUR|SUN)DAY_WINDOW|WEEK(NIGHT|END)_WINDOW|MAINTENANCE_WINDOW_GROUP|DEFAULT_JOB_CLASS|ORA\$.*)$/;

/**
 * The scheduler calls that do not apply. Whether one of them loses or changes a job often shows only later, when the
 * files go on to drop or make its object.
 */
export class Omissions {
  /** Changes of objects that no statement before them makes, by the object's name without its schema. */
  private readonly changes = new Map<string, LaterChange[]>();
  /** Calls that would have made an object. */
  private readonly creations: (Omission & { name: string; isJob: boolean; isRefused: boolean })[] = [];
  /** Calls that are not reached. That can be wrong where their condition asks for a job of an earlier import. */
  private readonly conditional: { names: string[]; omission: Omission }[] = [];
  private switchedOff: Place | undefined;

  constructor(private readonly catalog: Catalog) {}

  /** Lists the call if the work refuses it. */
  attempt(call: PackageCall, work: () => void): void {
    try {
      work();
    } catch (error) {
      const place = (error instanceof ImportRefusal && error.place) || call.place;
      const omission = { place, detail: `${subjectOf(call)}: ${reasonOf(error)}` };
      if (error instanceof MissingObject) this.listChange(call, error.objectName, omission);
      else this.listRefused(call, omission);
    }
  }

  private listChange(call: PackageCall, fullName: string, omission: Omission): void {
    const name = baseName(fullName);
    const schema = fullName === name ? call.session.schema : fullName.slice(0, fullName.lastIndexOf("."));
    const isDrop = DROPS.test(call.path[1] ?? "");
    if (isDrop) this.dismiss(name, (change) => mayBeIn(change, schema));
    const change = { ...omission, call, name, schema, isDrop };
    if (BUILT_IN.test(name)) this.catalog.imported.ignore(omission.place, omission.detail);
    else if (this.changes.has(name)) this.changes.get(name)?.push(change);
    else this.changes.set(name, [change]);
  }

  private dismiss(name: string, isMeant: (change: LaterChange) => boolean): void {
    const changes = this.changes.get(name) ?? [];
    for (const { place, detail } of changes.filter(isMeant)) this.catalog.imported.ignore(place, detail);
    const left = changes.filter((each) => !isMeant(each));
    if (changes.length > 0) this.changes.set(name, left);
  }

  /** What a file did to an object before it makes that object anew has no effect. */
  noteCreated(name: string, { file }: Place, owner?: string): void {
    this.dismiss(baseName(name), (change) => change.place.file === file && mayBeIn(change, owner));
  }

  private listRefused(call: PackageCall, omission: Omission): void {
    const procedure = call.path[1] ?? "";
    if (CREATES.test(procedure)) this.listCreation(call, omission, true);
    else if (this.holdTargets(call, omission)) return;
    else if (DROPS.test(procedure)) this.catalog.imported.ignore(omission.place, omission.detail);
    else this.catalog.imported.skip(omission.place, omission.detail);
  }

  private listCreation(call: PackageCall, omission: Omission, isRefused: boolean): void {
    const name = call.path[0] === "DBMS_SCHEDULER" && call.path[1] !== "COPY_JOB" ? call.objectName : undefined;
    const job = /^(CREATE_JOBS?|COPY_JOB|I?SUBMIT)$/.test(call.path[1] ?? "") ? UNNAMED_JOB : undefined;
    if (name === undefined) this.catalog.imported.skip(omission.place, omission.detail, job);
    else this.creations.push({ ...omission, name: objectName(name), isJob: call.path[1] === "CREATE_JOB", isRefused });
  }

  /** A job that lacks a change must not run as it was. False if the call's object is not known. */
  private holdTargets(call: PackageCall, { place, detail }: Omission): boolean {
    const names = call.path[0] === "DBMS_SCHEDULER" ? namesIn(call.objectName) : [];
    const targets = [...call.targets, ...names.flatMap((name) => this.catalog.find(name)?.fields ?? [])];
    const note = `A call that changes it is left out, so it comes in held. ${detail} Make that change in Belfry.`;
    for (const fields of targets) fields.note({ place, detail: note, mustHold: true });
    return targets.length > 0;
  }

  /** Lists a scheduler call that stands where the reader does not go. */
  listUnreached(call: PackageCall, { kind, reason }: Unreached): void {
    const { imported, items } = this.catalog;
    const procedure = call.path[1] ?? "";
    const omission = { place: call.place, detail: `${subjectOf(call)}: ${reason}` };
    const matters = kind !== "never" && !LEAVES_JOBS_ALONE.test(procedure);
    if (matters && (CREATES.test(procedure) || call.path.length === 1)) this.listCreation(call, omission, false);
    else if (matters && kind === "unknown" && this.holdTargets(call, omission)) return;
    else {
      // Install scripts start with a loop that takes away the jobs of the last install.
      const isCleanUp = DROPS.test(procedure) || (/^(DISABLE|BROKEN)$/.test(procedure) && items.size === 0);
      if (matters && kind === "unknown" && !isCleanUp) imported.skip(omission.place, omission.detail);
      else if (call.path[0] === "DBMS_SCHEDULER" && !LEAVES_JOBS_ALONE.test(procedure) && imported.settings.existing)
        this.conditional.push({ names: namesIn(call.objectName), omission });
      else imported.ignore(omission.place, omission.detail);
    }
  }

  switchScheduler(isOff: boolean, place: Place): void {
    this.switchedOff = isOff ? place : undefined;
  }

  /** Returns the changes that are left for the jobs of earlier imports, in order for each name. */
  finish(): LaterChange[] {
    const { catalog } = this;
    const { imported } = catalog;
    for (const { place, detail, name, isJob, isRefused } of this.creations) {
      const isMade = catalog.find(name) !== undefined;
      if (isMade && !isRefused) imported.ignore(place, detail);
      else imported.skip(place, isJob ? `The job ${name}: ${detail}` : detail, isJob ? fitSeriesName(name) : undefined);
      // One line is enough for an object that does not come in.
      if (!isMade) this.dismiss(baseName(name), () => true);
    }
    const storedJobs = new StoredJobs(imported, "oracle");
    for (const { names, omission } of this.conditional) {
      const isInDoubt = names.some(
        (name) => !catalog.find(name) && storedJobs.matching(baseName(name), undefined).length > 0,
      );
      const advice = "Belfry has a job of that name, which is unchanged. Import the call without its condition.";
      if (isInDoubt) imported.skip(omission.place, `${omission.detail} ${advice}`);
      else imported.ignore(omission.place, omission.detail);
    }
    const detail =
      "This switches the old scheduler off, but its enabled jobs will run in Belfry. Use --hold to keep them from running.";
    if (this.switchedOff) imported.warn(this.switchedOff, detail);
    return [...this.changes.values()].flat();
  }
}

export function subjectOf({ path, name, isWellFormed }: PackageCall): string {
  return path.length > 0 && (isWellFormed || path.length > 1) ? name : "A statement";
}
