import type { ImportResult } from "../import-result.js";
import { fitName, MAX_NAME_LENGTHS } from "../names.js";
import type { Procedures } from "../oracle/call.js";
import type { Attributes } from "../oracle/fields.js";
import { signature } from "./signature.js";

export function queueIn(imported: ImportResult, fields: Attributes): string | undefined {
  const name = fields.word("p_queue_name");
  return name && imported.ensure("queues", fitName(name, MAX_NAME_LENGTHS.queues), fields.place);
}

/** SO_QUEUE. */
export function queueProcedures(imported: ImportResult): Procedures {
  return {
    QUEUE_CREATE_OR_REPLACE: (call) => {
      const order = "queue_name queue_description queue_limit minimum_priority maximum_priority open_on_creation";
      const fields = call.bind(signature(order));
      const body = {
        description: fields.text("p_queue_description"),
        limit: fields.number("p_queue_limit"),
        minPriority: fields.number("p_minimum_priority"),
        maxPriority: fields.number("p_maximum_priority"),
        open: fields.flag("p_open_on_creation"),
      };
      const name = fitName(fields.need("p_queue_name"), MAX_NAME_LENGTHS.queues);
      imported.add({ section: "queues", name, place: call.place, body });
    },
  };
}
