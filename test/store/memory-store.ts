import { DynamoDBClient } from "@aws-sdk/client-dynamodb";
import { onTestFinished } from "vitest";
import * as z from "zod";
import { environmentSchema } from "../../functions/services.js";
import { Database } from "../../infra/local/dynamodb.js";
import { Template } from "../../infra/local/template.js";
import { type AwsCall, sdkOptions } from "../../infra/local/transport.js";
import { openStore } from "../../shared/store/store.js";

const template = new Template();
const [anyFunction] = template.all(
  "AWS::Lambda::Function",
  z.object({ Environment: z.object({ Variables: environmentSchema }) }),
);
const { BELFRY_STATE_TABLE, BELFRY_OUTPUT_TABLE } = anyFunction.properties.Environment.Variables;
export const TABLES = { state: BELFRY_STATE_TABLE, output: BELFRY_OUTPUT_TABLE };

type Handler = (send: () => Promise<unknown>) => Promise<unknown>;

/** Matches a write to an item whose partition key or sort key begins with `prefix`. */
export function writeTo(prefix: string) {
  return ({ action, input }: AwsCall) => {
    const key = /^(Put|Update|Delete)Item$/.test(action) ? (input.Item ?? input.Key) : undefined;
    return [key?.pk.S, key?.sk.S].some((part) => part?.startsWith(prefix));
  };
}

/** The real store on empty tables in memory, with ways to put other work between two of its calls. */
export async function memoryStore() {
  const database = await Database.open(template, {});
  const calls: AwsCall[] = [];
  const traps = new Map<(call: AwsCall) => unknown, Handler>();
  const dispatch = (call: AwsCall) => {
    calls.push(call);
    const send = () => database.call(call.action, call.input);
    for (const [matches, handle] of traps) {
      if (!matches(call)) continue;
      traps.delete(matches);
      return handle(send);
    }
    return send();
  };
  onTestFinished(async () => {
    await database.close();
    if (traps.size > 0) throw new Error("A call that the test meant to intercept was never made");
  });

  /** Hands the next call that matches to `handle`. */
  const intercept = (matches: (call: AwsCall) => unknown, handle: Handler) => void traps.set(matches, handle);
  return {
    store: openStore(new DynamoDBClient(sdkOptions("test", dispatch)), TABLES),
    database,
    calls,
    intercept,
    /** Does `work` just before the next call that matches. */
    before(matches: (call: AwsCall) => unknown, work: () => unknown) {
      intercept(matches, async (send) => {
        await work();
        return send();
      });
    },
    /** The next call that matches takes effect, and is then sent again, as the SDK does when a reply is lost. */
    loseReply(matches: (call: AwsCall) => unknown, meanwhile?: () => unknown) {
      intercept(matches, async (send) => {
        await send();
        await meanwhile?.();
        return send();
      });
    },
    fail(matches: (call: AwsCall) => unknown) {
      intercept(matches, () => Promise.reject(new Error("The call failed")));
    },
  };
}
