import { demand } from "../../model/access.js";
import { checkChain } from "../../model/chain/index.js";
import type { Chain } from "../../model/definitions/chain.js";
import type { Definition } from "../../model/definitions/kinds.js";
import type { Script } from "../../model/definitions/script.js";
import { invalid } from "../../model/errors.js";
import { qualify, splitName } from "../../model/names.js";
import { isHidden, pickDeclared } from "../../model/task/parameters.js";
import type { Request } from "../context.js";
import { type Lookups, requireDefinition } from "../lookups.js";
import { checkTemplateValues } from "./references.js";

/**
 * Returns the full names of the scripts that a chain's steps run. A name without an owner means a script of the chain's
 * owner.
 */
export function stepScriptsOf({ name, spec: { program } }: Pick<Definition<"scripts">, "name" | "spec">): string[] {
  const steps = program.type === "chain" ? Object.values(program.steps) : [];
  return steps.flatMap(({ script }) => (script === undefined ? [] : [qualify(script, splitName(name).owner)]));
}

export async function checkSteps(
  { caller }: Request,
  lookups: Lookups,
  name: string,
  spec: Script,
  chain: Chain,
): Promise<void> {
  checkChain(chain);
  const seen = new Set<string>();
  const contains = async (script: string): Promise<boolean> => {
    if (script === name || seen.has(script)) return script === name;
    seen.add(script);
    const found = await lookups.find("scripts", script);
    for (const inner of found ? stepScriptsOf(found) : []) if (await contains(inner)) return true;
    return false;
  };

  for (const [step, { script: given, parameters = {} }] of Object.entries(chain.steps)) {
    if (given === undefined) continue;
    const path = `program.steps.${step}`;
    const full = qualify(given, splitName(name).owner);
    if (await contains(full)) throw invalid(`${path}.script`, `Chain ${name} would contain itself.`, "chain-cycle");
    const script = await requireDefinition(lookups, "scripts", full, `${path}.script`);
    demand(caller, { to: "use", script });
    if (script.spec.child === "never")
      throw invalid(`${path}.script`, `Script ${full} is never a child, so it cannot be a step.`);
    const handed = spec.parameters.filter((each) => !each.hidden || isHidden(script.spec, each.name));
    const own = Object.fromEntries(handed.map((each) => [each.name, null]));
    checkTemplateValues(script, parameters, Object.keys(pickDeclared(own, script.spec)), `${path}.parameters`);
  }
}
