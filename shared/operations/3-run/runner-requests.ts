import * as z from "zod";
import { ownerOf } from "../../model/definitions/kinds.js";
import { connectionOf } from "../../model/definitions/notification.js";
import { BelfryError } from "../../model/errors.js";
import { parameterValueSchema } from "../../model/parameters/index.js";
import type { ListedValue } from "../../model/parameters/schema.js";
import type { RunnerRequest } from "../../model/runner-request.js";
import { askCatalog } from "../../programs/catalog/index.js";
import { testHttp } from "../../programs/http/index.js";
import { callMonitor, sendMessage, testSmtp } from "../../programs/notify/index.js";
import { callProcedure } from "../../programs/procedure/call.js";
import { queryValues, readSignature, testDatabase } from "../../programs/sql/index.js";
import type { Services } from "../context.js";
import { workOnInbox } from "../inbox/in-runner.js";
import { Lookups } from "../lookups.js";
import { connectionFor, openNamed } from "../open-connection.js";
import type { RunnerDeps } from "./run-leg.js";

const valuesSchema = z
  .array(z.union([parameterValueSchema, z.object({ value: parameterValueSchema, display: z.string().optional() })]))
  .max(1000);

/**
 * Handles the requests that other functions send to the runner, because only the runner has the users' code and can
 * reach their network. A fault in a user's code or server is thrown as a BelfryError. Belfry's own faults are thrown
 * unchanged.
 */
export async function handleRunnerRequest(
  services: Services,
  { hosts, sdk }: RunnerDeps,
  request: RunnerRequest,
): Promise<unknown> {
  const { clock, store } = services;
  const lookups = new Lookups(store);
  switch (request.ask) {
    case "check": {
      const result = await callProcedure(hosts, clock, request);
      return "error" in result ? result.error.message : null;
    }
    case "warm":
      // A module that does not load is reported by each task that needs it.
      return hosts.warm().catch(() => {});
    case "procedure-values":
      return valuesFromProcedure(services, hosts, request.procedure);
    case "deliver": {
      const { notification, secret, message } = request;
      const name = connectionOf(notification)?.name;
      const connection =
        name === undefined ? undefined : await connectionFor(services, lookups, ownerOf(notification), name);
      const routingKey = secret === undefined ? undefined : await services.vault.open<string>(secret);
      return sendMessage(message, notification, { connection, routingKey, sdk, now: clock.now() });
    }
    case "heartbeat":
      return callMonitor(await openNamed(services, lookups, request.connection), request.path);
    case "query-values":
      return queryValues(await openNamed(services, lookups, request.connection), request.query);
    case "signature":
      return readSignature(await openNamed(services, lookups, request.connection), request.procedure);
    case "install-sql":
    case "uninstall-sql":
    case "drain-inbox":
    case "refresh-views":
      return workOnInbox(services, lookups, request);
    case "catalog":
      return askCatalog(await openNamed(services, lookups, request.connection), request.request);
    case "connection": {
      const connection = await openNamed(services, lookups, request.connection);
      if (connection.type === "smtp") return testSmtp(connection);
      return connection.type === "http" ? testHttp(connection) : testDatabase(connection);
    }
  }
}

async function valuesFromProcedure(
  { clock }: Services,
  hosts: RunnerDeps["hosts"],
  procedure: string,
): Promise<ListedValue[]> {
  const result = await callProcedure(hosts, clock, { procedure, parameters: {}, secrets: [] });
  const values = "error" in result ? undefined : valuesSchema.safeParse(result.value).data;
  if (values) return values.map(listed);
  const cause =
    "error" in result ? result.error.message : "it must return at most 1,000 values, or objects with value and display";
  throw new BelfryError(400, "values-failed", `The procedure ${procedure} gave no list of values: ${cause}`);
}

function listed(entry: z.infer<typeof valuesSchema>[number]): ListedValue {
  const { value, display } = typeof entry === "object" && entry !== null ? entry : { value: entry, display: undefined };
  return { value, display: display ?? String(value) };
}
