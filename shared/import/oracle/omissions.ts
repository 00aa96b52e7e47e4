import { ImportRefusal, type Place, reasonOf, UNNAMED_JOB } from "../findings.js";
import { baseName, fitName, fitSeriesName, MAX_NAME_LENGTHS } from "../names.js";
import type { PackageCall } from "./call.js";
import { type Catalog, MissingObject, namesIn, objectName } from "./catalog.js";
import { CREATES, DROPS, LEAVES_JOBS_ALONE } from "./constants.js";
import type { Unreached } from "./unreached.js";

interface Omission {
  place: Place;
  detail: string;
  isDrop?: boolean;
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
  private readonly changes = new Map<string, Omission[]>();
  /** Calls that would have made an object. */
  private readonly creations: (Omission & { name: string; isJob: boolean; isRefused: boolean })[] = [];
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

  private listChange({ path, session }: PackageCall, fullName: string, omission: Omission): void {
    const { imported } = this.catalog;
    const name = baseName(fullName);
    const isDrop = DROPS.test(path[1] ?? "");
    if (isDrop) this.dismiss(name, () => true);
    // An import takes nothing out of Belfry, so a job of an earlier import would go on running.
    const isStored = [fullName, `${session.schema}.${name}`].some(
      (each) =>
        imported.existing("series", fitSeriesName(each)) ??
        imported.existing("triggers", fitName(each, MAX_NAME_LENGTHS.other)),
    );
    const advice = isDrop
      ? "Belfry has a job of that name, which stays. Delete it there."
      : "Import it together with the file that does.";
    const change = { ...omission, isDrop, detail: `${omission.detail} ${advice}` };
    if ((isDrop && !isStored) || BUILT_IN.test(name)) imported.ignore(omission.place, omission.detail);
    else if (this.changes.has(name)) this.changes.get(name)?.push(change);
    else this.changes.set(name, [change]);
  }

  private dismiss(name: string, isMeant: (omission: Omission) => boolean): void {
    const changes = this.changes.get(name) ?? [];
    for (const { place, detail } of changes.filter(isMeant)) this.catalog.imported.ignore(place, detail);
    const left = changes.filter((each) => !isMeant(each));
    if (changes.length > 0) this.changes.set(name, left);
  }

  /** What a file did to an object before it makes that object anew has no effect. */
  noteCreated(name: string, { file }: Place): void {
    this.dismiss(baseName(name), ({ place }) => place.file === file);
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
      else imported.ignore(omission.place, omission.detail);
    }
  }

  switchScheduler(isOff: boolean, place: Place): void {
    this.switchedOff = isOff ? place : undefined;
  }

  finish(): void {
    const { catalog } = this;
    const { imported } = catalog;
    for (const { place, detail, name, isJob, isRefused } of this.creations) {
      const isMade = catalog.find(name) !== undefined;
      if (isMade && !isRefused) imported.ignore(place, detail);
      else imported.skip(place, isJob ? `The job ${name}: ${detail}` : detail, isJob ? fitSeriesName(name) : undefined);
      // One line is enough for an object that does not come in.
      if (!isMade) this.dismiss(baseName(name), () => true);
    }
    for (const [name, changes] of this.changes) {
      // A file may drop a job that a later file makes again.
      if (catalog.find(name)) this.dismiss(name, ({ isDrop }) => isDrop === true);
      for (const { place, detail } of this.changes.get(name) ?? changes) imported.skip(place, detail);
    }
    const detail =
      "This switches the old scheduler off, but its enabled jobs will run in Belfry. Use --hold to keep them from running.";
    if (this.switchedOff) imported.warn(this.switchedOff, detail);
  }
}

export function subjectOf({ path, name, isWellFormed }: PackageCall): string {
  return path.length > 0 && (isWellFormed || path.length > 1) ? name : "A statement";
}
