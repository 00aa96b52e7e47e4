import { ImportRefusal, UNNAMED_JOB } from "../findings.js";
import type { Procedures } from "./call.js";
import type { Catalog } from "./catalog.js";
import { Attributes } from "./fields.js";
import type { Composite, Value } from "./value.js";

/** A loop could pass a full array in each of its turns. */
const MAX_ELEMENTS = 100_000;
/** The older type JOB has other names for these. */
const SYNONYMS = new Map([
  ["job_template", "program_name"],
  ["program_action", "job_action"],
  ["action_type", "job_type"],
  ["schedule", "schedule_name"],
  ["priority", "job_priority"],
  ["stop_on_window_exit", "stop_on_window_close"],
]);

function compositeIn(value: Value | undefined, what: string): Composite {
  if (value?.composite) return value.composite;
  throw new ImportRefusal(
    `${what} cannot be worked out. ${value?.fault ?? "No statement before it gives it a value."}`,
  );
}

/** CREATE_JOBS. */
export function batchProcedures(catalog: Catalog): Procedures {
  const { imported } = catalog;
  let elements = 0;
  const elementsOf = (array: Value | undefined, what: string): Composite["items"] => {
    const { items } = compositeIn(array, what);
    elements += items.length;
    if (elements > MAX_ELEMENTS) throw new ImportRefusal(`The arrays of one import may have ${MAX_ELEMENTS} elements.`);
    return [...items];
  };
  const fieldsOf = (object: Value | undefined, what: string, positions: string[]): Attributes => {
    const { items, attributes } = compositeIn(object, what);
    if (!object || items.length > positions.length)
      throw new ImportRefusal(`Only ${positions.join(" and ")} can be given by position. Name the other attributes.`);
    const values = new Map(items.flatMap((item, at) => (item ? [[positions[at] ?? "", item] as const] : [])));
    for (const [name, value] of attributes) values.set(SYNONYMS.get(name) ?? name, value);
    return new Attributes(imported, object.place, values);
  };
  const argumentOf = (object: Value | undefined): [position: string, Attributes] => {
    const fields = fieldsOf(object, "An argument", ["arg_position", "arg_value"]);
    const given = [...fields.values].findLast(([name]) => /^arg_(\w+_)?value$/.test(name))?.[1];
    if (given) fields.values.set("argument_value", given);
    return [fields.need("arg_position"), fields];
  };
  const create = (object: Value | undefined): void => {
    const fields = fieldsOf(object, "It", ["job_name"]);
    const list = fields.has("arguments") ? elementsOf(fields.values.get("arguments"), "arguments") : [];
    const parts = new Map(list.map(argumentOf));
    fields.pass("arguments");
    for (const { values } of [fields, ...parts.values()]) {
      for (const [name, { notes = [] }] of values) if (name !== "comments") fields.note(...notes);
    }
    catalog.create("job", fields, "job_name", fields.flag("enabled") ?? false).parts = parts;
  };

  return {
    CREATE_JOBS: (call) => {
      const { values } = call.bind("jobdef_array commit_semantics", "job_array");
      const jobs = elementsOf(values.get("jobdef_array") ?? values.get("job_array"), "Its array");
      if (jobs.length === 0) throw new ImportRefusal("No statement that is followed puts a job in its array.");
      for (const [at, job] of jobs.entries())
        imported.attempt(job?.place ?? call.place, `Job ${at + 1} of ${call.name}`, () => create(job), UNNAMED_JOB);
    },
  };
}
