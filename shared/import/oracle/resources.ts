import type { WantedResources } from "../../model/definitions/resource.js";
import type { Body } from "../../model/manifest.js";
import { ImportRefusal } from "../findings.js";
import type { PackageCall, Procedures } from "./call.js";
import { type Catalog, type CatalogItem, namesIn, programsRunBy } from "./catalog.js";
import type { Attributes } from "./fields.js";
import type { Names } from "./names-in-belfry.js";
import type { Omissions } from "./omissions.js";
import type { ValueNote } from "./value.js";

// Oracle's resources and incompatibilities both become resources. An incompatibility has one unit, which each member needs.

const CONSTRAINT_CALLS: Record<string, string> = {
  SET_RESOURCE_CONSTRAINT: "object_name resource_name units",
  CREATE_INCOMPATIBILITY: "incompatibility_name object_name constraint_level enabled comments",
  ADD_TO_INCOMPATIBILITY: "incompatibility_name object_name",
  REMOVE_FROM_INCOMPATIBILITY: "incompatibility_name object_name",
};

/** What a call asks of its jobs or programs. */
interface Constraint {
  fields: Attributes;
  kind: "resource" | "incompatibility";
  units: number;
}

export function isConstraintCall({ path }: PackageCall): boolean {
  return Object.hasOwn(CONSTRAINT_CALLS, path[1] ?? "");
}

function constraintOf(call: PackageCall): Constraint {
  const procedure = call.path[1] ?? "";
  const fields = call.bind(CONSTRAINT_CALLS[procedure] ?? "");
  const units = procedure.startsWith("REMOVE") ? 0 : (fields.number("units") ?? 1);
  if (!Number.isInteger(units) || units < 0) throw new ImportRefusal("units is not a whole number from 0 up.");
  return { fields, kind: procedure.startsWith("SET") ? "resource" : "incompatibility", units };
}

export function resourceProcedures(catalog: Catalog, omissions: Omissions): Procedures {
  const constrain = (call: PackageCall): void => {
    const { fields, kind, units } = constraintOf(call);
    const nameField = `${kind}_name`;
    const isNew = call.path[1] === "CREATE_INCOMPATIBILITY";
    // One that these files do not make limits its jobs all the same.
    const resource =
      (isNew ? undefined : catalog.find(fields.need(nameField), [kind])) ??
      catalog.create(kind, isNew ? fields : fields.only(nameField), nameField, fields.flag("enabled") ?? true);
    for (const name of namesIn(fields.need("object_name")))
      omissions.attempt(call, () => catalog.get(name, ["job", "program", "chain"]).constraints.set(resource, units));
  };
  return {
    CREATE_RESOURCE: (call) => {
      const fields = call.bind("resource_name units status constraint_level comments");
      catalog.create("resource", fields, "resource_name", true);
    },
    ...Object.fromEntries(Object.keys(CONSTRAINT_CALLS).map((procedure) => [procedure, constrain])),
  };
}

function isEnforced(catalog: Catalog, resource: CatalogItem): boolean {
  const isIgnored = resource.fields.word("status")?.startsWith("IGNORE");
  return resource.enabled && !isIgnored && catalog.items.has(resource);
}

/** Undefined if neither the files nor Belfry say how many units it has. */
function unitsOf({ imported }: Catalog, names: Names, resource: CatalogItem): number | undefined {
  const stored = imported.existing("resources", names.of(resource));
  if (resource.fields.has("object_name")) return 1;
  const known = resource.fields.number("units") ?? (stored && Number(stored.units ?? 1));
  return known ?? (resource.kind === "incompatibility" ? 1 : undefined);
}

export function convertResource(catalog: Catalog, names: Names, resource: CatalogItem): void {
  const { imported } = catalog;
  const { kind, fields } = resource;
  const about = { section: "resources", name: names.of(resource) } as const;
  const subject = `The ${kind} ${resource.name}`;
  const stored = imported.existing("resources", about.name);
  const units = unitsOf(catalog, names, resource);
  if (!isEnforced(catalog, resource)) imported.ignore(fields.place, `${subject} is not enforced, so no job needs it.`);
  else if (units === undefined) {
    const detail = `These files do not say how many units it has, so its jobs run one at a time. Set its units, and import them again.`;
    fields.note({ place: fields.place, detail, kind: "changes-effect" });
  }
  const body = { description: fields.comments() ?? stored?.description, units: units ?? 1 };
  fields.pass("constraint_level");
  fields.report(subject, about);
  imported.add({ ...about, place: fields.place, body });
}

/** The programs of a job, with a program that is several steps of a chain listed once for each. */
function programUsesOf(catalog: Catalog, job: CatalogItem): CatalogItem[] {
  const [first, ...others] = programsRunBy(catalog, job);
  if (!first) return [];
  const steps = [first, ...others]
    .filter(({ kind }) => kind === "chain")
    .flatMap((chain) =>
      [...chain.parts.values()].flatMap(({ values }) => {
        const name = values.get("program_name")?.value;
        return (typeof name === "string" && catalog.find(name, ["program", "chain"], chain)) || [];
      }),
    );
  return [first, ...steps];
}

/** A job that asks for more than there is would be refused, and take the whole import with it. */
function fitUnits(units: number, total: number | undefined): number | "all" {
  return units > (total ?? 1) ? "all" : units;
}

function noteOfShortage({ name, fields }: CatalogItem, units: number, total: number | undefined): ValueNote[] {
  const detail = `It needs ${units} of the resource ${name}, which has ${total}, so it comes in held. Correct one of them.`;
  return total !== undefined && units > total ? [{ place: fields.place, detail, mustHold: true }] : [];
}

/**
 * The resources that a job needs, by its own constraints and by those of its programs. `stored` is the job of an earlier
 * import, which keeps the resources that these files do not mention.
 */
export function resourcesOf(
  catalog: Catalog,
  names: Names,
  job: CatalogItem,
  stored: Body | undefined,
): WantedResources | undefined {
  const programs = programUsesOf(catalog, job);
  const wanted = new Map(Object.entries((stored?.resources ?? {}) as WantedResources));
  for (const name of wanted.keys()) if (isRedefined(catalog, names, name)) wanted.delete(name);
  for (const resource of new Set([job, ...programs].flatMap(({ constraints }) => [...constraints.keys()]))) {
    const { kind, name, fields } = resource;
    const needOf = ({ constraints }: CatalogItem): number => constraints.get(resource) ?? 0;
    const ofSteps = programs.slice(1).reduce((sum, step) => sum + needOf(step), 0);
    const largest = Math.max(needOf(job), ...programs.map(needOf));
    wanted.delete(names.of(resource));
    if (largest === 0 || !isEnforced(catalog, resource)) continue;
    const total = unitsOf(catalog, names, resource);
    wanted.set(names.of(resource), fitUnits(Math.max(largest, ofSteps), total));
    job.fields.note(...noteOfShortage(resource, largest, total));

    const note = (detail: string, mustHold = false): void =>
      job.fields.note({ place: fields.place, detail, mustHold, kind: "changes-effect" });
    if (ofSteps > (total ?? 1) && ofSteps > largest) {
      const detail = `The ${kind} ${name} keeps some of its steps from running together, which Belfry leaves to the chain's rules, so it comes in held. Check the rules, and then release it.`;
      note(detail, true);
    } else if (ofSteps > 0) note(`It holds the ${kind} ${name} for its whole chain, and not only for a step.`);
    else if (fields.word("constraint_level") === "PROGRAM_LEVEL" && needOf(job) === 0)
      note(`The ${kind} ${name} also counts jobs of the same program against each other, which Oracle did not.`);
  }
  return wanted.size > 0 ? Object.fromEntries(wanted) : undefined;
}

/** Whether the files give all members of this resource, as CREATE_INCOMPATIBILITY does. */
function isRedefined(catalog: Catalog, names: Names, name: string): boolean {
  const found = catalog.find(name, ["incompatibility"]);
  return found !== undefined && names.of(found) === name && found.fields.has("object_name");
}

/** The resources of a job of an earlier import after a call that constrains it, and what to say of them. */
export function constrainStored(
  catalog: Catalog,
  names: Names,
  body: Body,
  call: PackageCall,
): { resources: WantedResources | undefined; notes: ValueNote[] } {
  const notes: ValueNote[] = [];
  const { fields, kind, units } = constraintOf(call);
  const wanted = new Map(Object.entries((body.resources ?? {}) as WantedResources));
  const resource = catalog.find(fields.need(`${kind}_name`), [kind]);
  if (resource && units > 0 && isEnforced(catalog, resource)) {
    const total = unitsOf(catalog, names, resource);
    wanted.set(names.of(resource), fitUnits(units, total));
    notes.push(...noteOfShortage(resource, units, total));
  } else if (resource) wanted.delete(names.of(resource));
  return { resources: wanted.size > 0 ? Object.fromEntries(wanted) : undefined, notes };
}
