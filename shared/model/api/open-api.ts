import * as z from "zod";
import { kindSchemas, singular } from "../definitions/kinds.js";
import { programSchema } from "../definitions/program.js";
import { patchShapeOf } from "../merge-patch.js";
import { type Endpoint, endpoints } from "./endpoints.js";
import { kindsIn } from "./route-kinds.js";
import { type RouteName, routes, splitRoute } from "./routes.js";
import { definitionFactsSchema, pageOf, problemSchema } from "./views.js";

type Json = Record<string, unknown>;

interface Operation extends Endpoint {
  id: string;
  method: string;
  path: string;
}

const SEALABLE = {
  program: z.union([programSchema, z.strictObject({ type: z.string() }).describe("Of a sealed script")]),
};

/** A route over `{kind}` appears once for each kind, with that kind's schema. */
function operationsOf(name: RouteName): Operation[] {
  const operation: Operation = { id: name, ...splitRoute(name), ...endpoints[name] };
  const { path } = operation;
  if (!path.includes("{kind}")) return [operation];
  return kindsIn(path).map((kind) => {
    const spec = kindSchemas[kind];
    const view = definitionFactsSchema.extend(spec.shape).extend(kind === "scripts" ? SEALABLE : {});
    const bodies: Partial<Record<RouteName, z.ZodType>> = {
      putDefinition: spec,
      editDefinition: z.strictObject(patchShapeOf(spec.shape)),
    };
    const noun = name === "listDefinitions" ? kind : singular(kind);
    return {
      ...operation,
      id: name.replace(/(Definitions?)?$/, noun.charAt(0).toUpperCase() + noun.slice(1)),
      summary: `${operation.summary}: ${noun}`,
      path: path.replace("{kind}", kind),
      body: bodies[name] ?? operation.body,
      reply:
        name === "listDefinitions" ? pageOf(view) : operation.reply === definitionFactsSchema ? view : operation.reply,
    };
  });
}

export function openApiDocument(): Json {
  const components: Json = {};
  const schemaOf = (schema: z.ZodType, io: "input" | "output"): Json => {
    const { $defs, properties } = z.toJSONSchema(z.object({ schema }), { io });
    Object.assign(components, $defs);
    return properties?.schema as Json;
  };
  const content = (schema: z.ZodType, io: "input" | "output", type = "application/json"): Json => ({
    content: { [type]: { schema: schemaOf(schema, io) } },
  });

  const paths: Record<string, Json> = {};
  for (const operation of (Object.keys(routes) as RouteName[]).flatMap(operationsOf)) {
    const { id, method, path, summary, access, query, body, dryRunReply, creates } = operation;
    const reply = dryRunReply && operation.reply ? z.union([operation.reply, dryRunReply]) : operation.reply;
    const fields = Object.entries((query && schemaOf(query, "input").properties) ?? {});
    const success = reply && { description: "Done", ...content(reply, "output", operation.contentType) };
    paths[path] = {
      ...paths[path],
      [method.toLowerCase()]: {
        operationId: id,
        summary,
        security: access === "anyone" ? [] : undefined,
        parameters: [
          ...[...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => ({ name, in: "path", required: true, schema: TEXT })),
          ...fields.map(([name, schema]) => ({ name, in: "query", schema })),
          ...headersOf(operation).map((name) => ({ name, in: "header", schema: TEXT })),
        ],
        requestBody: body && content(body, "input"),
        responses: {
          ...(success ? { 200: success, ...(creates && { 201: success }) } : { 204: { description: "Done" } }),
          default: { description: "Refused", ...content(problemSchema, "output", "application/problem+json") },
        },
      },
    };
  }
  const document = {
    openapi: "3.1.0",
    info: { title: "Belfry", version: "1" },
    security: [{ token: [] }],
    paths,
    components: { schemas: components, securitySchemes: { token: { type: "http", scheme: "bearer" } } },
  };
  return JSON.parse(JSON.stringify(document).replaceAll("#/$defs/", "#/components/schemas/")) as Json;
}

const TEXT = { type: "string" };

function headersOf({ id, method, path }: Operation): string[] {
  const makesNew = /^(submit|run|actOn|backfillJob|publishEvent|createToken)/.test(id);
  if (makesNew) return ["Idempotency-Key"];
  const changesOne = /^\/v1\/(tasks\/|settings|jobs\/\{name\}\/(disable|enable|rename)|\w+\/\{name\}($|\/grants))/.test(
    path,
  );
  return method !== "GET" && changesOne ? ["If-Match"] : [];
}
