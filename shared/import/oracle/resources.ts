import type { PackageCall, Procedures } from "./call.js";
import { type Catalog, type CatalogItem, namesIn } from "./catalog.js";
import type { Omissions } from "./omissions.js";

/** Resources and incompatibilities. Belfry has neither, so all that counts is which jobs and programs they limit. */
export function resourceProcedures(catalog: Catalog, omissions: Omissions): Procedures {
  const limit = (call: PackageCall, list: string, constraint: CatalogItem, applies: boolean): void => {
    for (const name of namesIn(list)) {
      omissions.attempt(call, () => {
        const { constraints } = catalog.get(name, ["job", "program", "chain"]);
        if (applies) constraints.add(constraint);
        else constraints.delete(constraint);
      });
    }
  };
  const changeMembers = (applies: boolean) => (call: PackageCall) => {
    const fields = call.bind("incompatibility_name object_name");
    const incompatibility =
      catalog.find(fields.need("incompatibility_name"), ["incompatibility"]) ??
      catalog.create("incompatibility", fields, "incompatibility_name", true);
    limit(call, fields.need("object_name"), incompatibility, applies);
  };
  return {
    CREATE_RESOURCE: (call) =>
      catalog.create(
        "resource",
        call.bind("resource_name units status constraint_level comments"),
        "resource_name",
        true,
      ),
    SET_RESOURCE_CONSTRAINT: (call) => {
      const fields = call.bind("object_name resource_name units");
      // A resource that these files do not make limits the job all the same.
      const resource =
        catalog.find(fields.need("resource_name"), ["resource"]) ??
        catalog.create("resource", fields, "resource_name", true);
      limit(call, fields.need("object_name"), resource, fields.values.get("units")?.value?.toString() !== "0");
    },
    CREATE_INCOMPATIBILITY: (call) => {
      const fields = call.bind("incompatibility_name object_name constraint_level enabled comments");
      const incompatibility = catalog.create(
        "incompatibility",
        fields,
        "incompatibility_name",
        fields.flag("enabled") ?? true,
      );
      limit(call, fields.need("object_name"), incompatibility, true);
    },
    ADD_TO_INCOMPATIBILITY: changeMembers(true),
    REMOVE_FROM_INCOMPATIBILITY: changeMembers(false),
  };
}

/** Holds a job that Oracle kept from running beside others, by its own constraints or by those of its programs. */
export function noteConstraints(catalog: Catalog, job: CatalogItem, programs: CatalogItem[]): void {
  for (const constraint of [job, ...programs].flatMap(({ constraints }) => [...constraints])) {
    const { kind, name, fields, enabled } = constraint;
    const isIgnored = /^\s*IGNORE/i.test(String(fields.values.get("status")?.value));
    if (!enabled || isIgnored || !catalog.items.has(constraint)) continue;
    const detail = `It shares the ${kind} ${name} with other jobs. Belfry would run them together, so it comes in held. Put these jobs in a queue with a limit, and then release them.`;
    job.fields.note({ place: fields.place, detail, mustHold: true });
  }
}
