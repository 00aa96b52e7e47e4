import { BelfryError } from "../../model/errors.js";
import { checkParameterDefinitions, defaultParameters, parameterSchema } from "../../model/parameters/index.js";
import type { SoParameter } from "./parameters.js";

export interface FittedDefaults {
  parameters: SoParameter[];
  /** By parameter, the defaults that the database works out at each run. */
  databaseDefaults: Map<string, string>;
  /** The parameters whose default is left out. */
  lostDefaults: string[];
  differences: string[];
}

const LITERAL = /^\s*(?:'(?:[^']|'')*'|[+-]?[\d.]+)\s*$/;

function isAccepted(parameter: SoParameter): boolean {
  const { data } = parameterSchema.safeParse(parameter);
  try {
    if (data) checkParameterDefinitions([data]);
    return data !== undefined;
  } catch (error) {
    if (error instanceof BelfryError) return false;
    throw error;
  }
}

/** A fixed default joins the list. One that changes from day to day can only be let in by opening the list. */
function withListedDefault(parameter: SoParameter): [SoParameter, difference: string] {
  const open = { ...parameter, editable: true };
  if (!LITERAL.test(parameter.default ?? "")) {
    return [open, "so the list now takes any value. Change the default, and then close the list."];
  }
  const context = { script: "", zone: "UTC", at: 0 };
  const value = defaultParameters([parameterSchema.parse(open)], [], context)[parameter.name];
  const listed = { ...parameter, values: [...(parameter.values ?? []), value] };
  return [listed, "so it is added to the list. If nobody is to choose it, change the default."];
}

/** PL/SQL Scheduler takes any PL/SQL expression as a default. No script is lost because Belfry takes fewer. */
export function fitDefaults(declared: SoParameter[], runsOnOracle: boolean): FittedDefaults {
  const fitted: FittedDefaults = { parameters: [], databaseDefaults: new Map(), lostDefaults: [], differences: [] };
  for (const parameter of declared) {
    const { name, default: expression, hidden, mandatory } = parameter;
    const subject = `The default of its parameter ${name}`;
    if (expression === undefined || isAccepted(parameter)) fitted.parameters.push(parameter);
    else if (mandatory) fitted.parameters.push({ ...parameter, default: undefined });
    else if (parameter.values && isAccepted({ ...parameter, editable: true })) {
      const [listed, difference] = withListedDefault(parameter);
      fitted.parameters.push(listed);
      fitted.differences.push(`${subject} is not in its list of values, ${difference}`);
    } else {
      fitted.parameters.push({ ...parameter, default: undefined, nullable: true });
      // Whoever reads the script would see a hidden parameter's default.
      if (runsOnOracle && !hidden) {
        fitted.databaseDefaults.set(name, expression);
        fitted.differences.push(
          `${subject} is worked out by the database at each run, as the connection's user, whenever the value is null. Give a value where that will not do.`,
        );
      } else {
        fitted.lostDefaults.push(name);
        const reason = hidden ? "anyone who reads the script would see it" : "it needs an Oracle database";
        fitted.differences.push(`${subject} is left out, as ${reason}. Give each task a value.`);
      }
    }
  }
  return fitted;
}
