import { join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { DynamoDBClient } from "@aws-sdk/client-dynamodb";
import * as z from "zod";
import { BelfryClient } from "../../clients/sdk/index.js";
import { environmentSchema } from "../../functions/services.js";
import { Cloud, type CloudOptions } from "../../infra/local/cloud.js";
import { Database } from "../../infra/local/dynamodb.js";
import { Template } from "../../infra/local/template.js";
import { sdkOptions } from "../../infra/local/transport.js";
import { MINUTE } from "../../shared/model/clock.js";
import { bundleProcedures } from "../../shared/programs/procedure/bundle.js";
import { HOST_FILE } from "../../shared/programs/procedure/host-file.js";
import { openStore, type Store } from "../../shared/store/store.js";
import { TestClock } from "../../test/support/clock.js";
import { PROCEDURES } from "./local-server.js";
import type { Scope } from "./scope.js";
import { until } from "./until.js";

const TOKEN = "the-admin-token";

export interface Rig {
  template: Template;
  database: Database;
  clock: TestClock;
  client: BelfryClient;
  clientWith(token: string): BelfryClient;
  /** For seeding. Its calls go straight to the tables, so no watcher sees them. */
  store: Store;
  /** The minute rule is off, so that a measure knows how many ticks there were. */
  tick(): Promise<unknown>;
  /** Resolves when all is done that can be done before the clock moves. `kept` counts the runs that the measure keeps waiting. */
  rest(kept?: () => number): Promise<void>;
}

type Watchers = Pick<CloudOptions, "intercept" | "onState"> & { onLog?(line: object): void };

/** Local mode in this process, on a clock that stands still, for the measures that must see every call. */
export async function openRig(
  scope: Scope,
  watchersOf: (rig: Pick<Rig, "template" | "database">) => Watchers,
): Promise<Rig> {
  const [folder, template, clock] = [scope.folder(), new Template(), new TestClock(Date.UTC(2027, 0, 6, 12))];
  const database = await Database.open(template, { path: join(folder, "tables") });
  scope.defer(() => database.close());
  bundleProcedures(PROCEDURES, join(folder, HOST_FILE));
  const { onLog, ...watchers } = watchersOf({ template, database });
  const faults: Error[] = [];
  const cloud = new Cloud({
    ...watchers,
    template,
    database,
    clock,
    isolated: true,
    log: {
      info: (message, fields) => onLog?.({ message, ...fields }),
      error: (message, cause) => void faults.push(new Error(message, { cause })),
    },
    runnerRoot: folder,
    env: { PATH: process.env.PATH },
    secrets: { adminToken: TOKEN, dataKey: "the-data-key" },
  });
  scope.defer(() => cloud.close());

  const fetch = async (url: string, init: RequestInit): Promise<Response> => {
    const { statusCode, headers, body } = await cloud.gateway.handle({
      method: init.method ?? "GET",
      url: url.slice(new URL(url).origin.length),
      headers: Object.fromEntries(new Headers(init.headers)),
      body: Buffer.from(String(init.body ?? "")),
    });
    return new Response(body || null, { status: statusCode, headers: headers as Record<string, string> });
  };
  const isBusy = (kept: number): boolean => {
    const { activity } = cloud;
    const [runners, executions] = [activity.count("runner"), activity.count("execution")];
    return runners > kept || executions > kept || activity.count() > runners + executions + clock.shortSleeps;
  };
  const isAtRest = async (kept: () => number): Promise<boolean> => {
    // Work passes from one function to the next in a later turn of the event loop.
    for (let turn = 0; turn < 5; turn++, await nextTurn()) if (isBusy(kept())) return false;
    return !clock.wakeNext();
  };
  const clientWith = (token: string): BelfryClient => new BelfryClient({ url: "http://127.0.0.1", token, fetch });
  const client = clientWith(TOKEN);
  await client.definitions("scripts").put("HELLO", { program: { type: "procedure", name: "hello" } });
  return {
    template,
    database,
    clock,
    client,
    clientWith,
    store: storeOn(template, database),
    tick: () => cloud.invoke("tick", { "detail-type": "Scheduled Event" }),
    async rest(kept = () => 0) {
      await until("Belfry to come to rest", 3 * MINUTE, () => isAtRest(kept), 2);
      if (faults[0]) throw faults[0];
    },
  };
}

function storeOn(template: Template, database: Database): Store {
  const shape = z.object({ Environment: z.object({ Variables: environmentSchema }) });
  const variables = template.all("AWS::Lambda::Function", shape)[0]?.properties.Environment.Variables;
  if (!variables) throw new Error("The template has no function.");
  const dynamo = new DynamoDBClient(sdkOptions("bench", ({ action, input }) => database.call(action, input)));
  return openStore(dynamo, { state: variables.BELFRY_STATE_TABLE, output: variables.BELFRY_OUTPUT_TABLE });
}
