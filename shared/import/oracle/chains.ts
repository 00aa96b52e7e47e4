import { ImportRefusal } from "../findings.js";
import type { PackageCall, Procedures } from "./call.js";
import { type Catalog, type CatalogItem, namesIn, objectName } from "./catalog.js";
import type { Attributes } from "./fields.js";

export function chainProcedures(catalog: Catalog): Procedures {
  const open = (call: PackageCall, rest: string, others?: string): [CatalogItem, Attributes] => {
    const fields = call.bind(`chain_name ${rest}`, others);
    return [catalog.get(fields.need("chain_name"), ["chain"]), fields];
  };
  const defineStep = ([chain, fields]: [CatalogItem, Attributes]): void =>
    void chain.parts.set(objectName(fields.need("step_name")), fields);
  const dropRule = (chain: CatalogItem, name: string | undefined): void => {
    if (name) chain.rules = chain.rules.filter((rule) => objectName(rule.text("rule_name") ?? "") !== objectName(name));
  };
  return {
    DEFINE_CHAIN_STEP: (call) => defineStep(open(call, "step_name program_name")),
    DEFINE_CHAIN_EVENT_STEP: (call) => {
      const isInline = typeof call.positional[3]?.value === "string" || call.named.has("queue_spec");
      const event = isInline ? "event_condition queue_spec" : "event_schedule_name";
      defineStep(open(call, `step_name ${event} timeout`));
    },
    DEFINE_CHAIN_RULE: (call) => {
      const [chain, fields] = open(call, "condition action rule_name comments");
      dropRule(chain, fields.text("rule_name"));
      chain.rules.push(fields);
    },
    ALTER_CHAIN: (call) => {
      const [chain, fields] = open(call, "step_name attribute value", "char_value");
      const value = fields.values.get("value") ?? fields.values.get("char_value");
      for (const name of namesIn(fields.need("step_name"))) {
        const step = chain.parts.get(name);
        if (!step || !value)
          throw new ImportRefusal(value ? `${chain.name} has no step ${name}.` : "value is missing.");
        step.values.set(fields.need("attribute").toLowerCase(), value);
      }
    },
    DROP_CHAIN_STEP: (call) => {
      const [chain, fields] = open(call, "step_name force");
      chain.parts.delete(objectName(fields.need("step_name")));
    },
    DROP_CHAIN_RULE: (call) => {
      const [chain, fields] = open(call, "rule_name force");
      dropRule(chain, fields.need("rule_name"));
    },
  };
}
