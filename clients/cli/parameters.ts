import type { Command } from "commander";
import type { Parameter, ParameterValue, ParameterValues } from "../../shared/model/parameters/schema.js";
import type { BelfryClient, Task } from "../sdk/index.js";
import { refusal } from "./failure.js";
import { assignment, isBody, type RequestBody } from "./fields.js";
import { collect } from "./values.js";

export function addParameterFlags(command: Command): Command {
  return command
    .option("-p, --parameter <name=value>", "a parameter's value", collect)
    .option("--null <name>", "a parameter that is null", collect);
}

export function scriptOf({ scriptOwner, script }: Pick<Task, "script" | "scriptOwner">): string {
  return `${scriptOwner}.${script}`;
}

/** The request with the parameters of the command line, each in the type that its script gives it. */
export async function withParameters(
  body: RequestBody,
  command: Command,
  client: BelfryClient,
  scriptName: () => string | Promise<string>,
): Promise<RequestBody> {
  const { parameter = [], null: nulls = [] } = command.opts<{ parameter?: string[]; null?: string[] }>();
  const given = [...parameter.map((text) => assignment(text, "-p")), ...nulls.map((name) => [name, null] as const)];
  if (given.length === 0) return body;
  const names = given.map(([name]) => name.toUpperCase());
  const twice = names.find((name, index) => names.indexOf(name) !== index);
  if (twice) throw refusal(`The parameter ${twice} is given twice.`, "duplicate-parameter");

  const { parameters } = await client.definitions("scripts").get(await scriptName());
  const types = new Map(parameters.map(({ name, type }) => [name.toUpperCase(), type]));
  const values: ParameterValues = Object.fromEntries(
    given.map(([name, text]) => [name, text === null ? null : typed(text, types.get(name.toUpperCase()))]),
  );
  const earlier = Object.entries(isBody(body.parameters) ? body.parameters : {});
  const kept = earlier.filter(([name]) => !names.includes(name.toUpperCase()));
  return { ...body, parameters: { ...Object.fromEntries(kept), ...values } };
}

/** A number goes as its decimal text, which keeps every digit. What does not fit is the server's to refuse. */
function typed(text: string, type: Parameter["type"] | undefined): ParameterValue {
  if (type !== "boolean") return text;
  if (/^(true|yes|y|on|1)$/i.test(text)) return true;
  return /^(false|no|n|off|0)$/i.test(text) ? false : text;
}
