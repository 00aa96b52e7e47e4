import * as z from "zod";
import { demand } from "../../model/access.js";
import { BelfryError, notFound } from "../../model/errors.js";
import { listedValues, type Parameter, parameterSchema } from "../../model/parameters/index.js";
import type { ListedValue } from "../../model/parameters/schema.js";
import type { Request } from "../context.js";
import { callRunner, fetchValues } from "../tasks/parameters.js";
import { readableDefinition } from "./read.js";

export async function listValues(request: Request, scriptName: string, name: string): Promise<ListedValue[]> {
  const script = await readableDefinition(request, "scripts", scriptName);
  const parameter = script.spec.parameters.find((each) => each.name.toUpperCase() === name.toUpperCase());
  if (!parameter) throw notFound("OSC-10009", `Script ${script.name} has no parameter ${name}.`);
  // Fetching the values runs the owner's code or query, so the caller needs the right to use the script, not only to
  // see it.
  if (parameter.valuesFrom) demand(request.caller, { to: "use", script });
  return listedValues(parameter, await fetchValues(request, parameter));
}

export async function testConnection(request: Request, given: string): Promise<{ ok: boolean; detail: string }> {
  const { name } = await readableDefinition(request, "connections", given);
  try {
    return { ok: true, detail: await callRunner(request, { ask: "connection", connection: name }, z.string()) };
  } catch (error) {
    if (error instanceof BelfryError) return { ok: false, detail: error.detail };
    throw error;
  }
}

export async function readProcedureSignature(
  request: Request,
  given: string,
  procedure: string,
): Promise<{ parameters: Parameter[] }> {
  const { name } = await readableDefinition(request, "connections", given);
  return {
    parameters: await callRunner(request, { ask: "signature", connection: name, procedure }, z.array(parameterSchema)),
  };
}
