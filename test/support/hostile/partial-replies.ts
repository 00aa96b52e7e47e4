import type { AwsCall, Send } from "../../../infra/local/transport.js";
import type { FaultInjector } from "./random-faults.js";

/** The cursor of an empty first page. */
const BEGINNING = { beginning: { S: "-" } };

/** Has the service do only a part of what it is asked, and say so in a reply that counts as a success. */
export function partly(faults: FaultInjector, call: AwsCall, send: Send) {
  const ask = (input) => send({ ...call, input });
  if (call.action === "Query") return page(faults, call.input, ask);
  if (call.action === "BatchGetItem" || call.action === "BatchWriteItem") return batch(faults, call.input, ask);
  return call.action === "PutEvents" ? entries(faults, call.input, ask) : send(call);
}

async function page(faults: FaultInjector, input, ask) {
  const cursor = input.ExclusiveStartKey;
  if (faults.occursAtMostTwice("emptyPage", input))
    return { Items: [], Count: 0, LastEvaluatedKey: cursor ?? BEGINNING };
  const Limit = faults.occurs("shortPage") ? 1 + faults.below(Math.min(input.Limit ?? 3, 3)) : input.Limit;
  return ask({ ...input, Limit, ExclusiveStartKey: cursor?.beginning ? undefined : cursor });
}

/** DynamoDB does at least one of a batch's requests, or else it throttles the call. It keeps no order. */
async function batch(faults: FaultInjector, input, ask) {
  const [[table, request]] = Object.entries(input.RequestItems);
  const all = request.Keys ?? request;
  const left = all.slice(1).filter(() => faults.occurs("unprocessed"));
  const only = (some) => ({ [table]: request.Keys ? { ...request, Keys: some } : some });
  const reply = await ask({ ...input, RequestItems: only(all.filter((each) => !left.includes(each))) });
  reply.Responses?.[table]?.reverse();
  return left.length === 0 ? reply : { ...reply, [request.Keys ? "UnprocessedKeys" : "UnprocessedItems"]: only(left) };
}

async function entries(faults: FaultInjector, { Entries }, ask) {
  const taken = Entries.filter((entry) => !faults.occursAtMostTwice("failedEntry", entry));
  const results = taken.length > 0 ? (await ask({ Entries: taken })).Entries : [];
  return {
    FailedEntryCount: Entries.length - taken.length,
    Entries: Entries.map((entry) => results[taken.indexOf(entry)] ?? { ErrorCode: "InternalFailure" }),
  };
}
