import type { AwsCall, Send } from "../../../infra/local/transport.js";
import type { Fate } from "./random-faults.js";

/** The cursor of an empty first page. */
const BEGINNING = { beginning: { S: "-" } };

/** Has the service do only a part of what it is asked, and say so in a reply that counts as a success. */
export function partly(fate: Fate, call: AwsCall, send: Send) {
  const ask = (input) => send({ ...call, input });
  if (call.action === "Query") return page(fate, call.input, ask);
  if (call.action === "BatchGetItem" || call.action === "BatchWriteItem") return batch(fate, call.input, ask);
  return call.action === "PutEvents" ? entries(fate, call.input, ask) : send(call);
}

async function page(fate: Fate, input, ask) {
  const cursor = input.ExclusiveStartKey;
  if (fate.setsBack("emptyPage", input)) return { Items: [], Count: 0, LastEvaluatedKey: cursor ?? BEGINNING };
  const Limit = fate.strikes("shortPage") ? 1 + fate.below(Math.min(input.Limit ?? 3, 3)) : input.Limit;
  return ask({ ...input, Limit, ExclusiveStartKey: cursor?.beginning ? undefined : cursor });
}

/** DynamoDB does at least one of a batch's requests, or else it throttles the call. It keeps no order. */
async function batch(fate: Fate, input, ask) {
  const [[table, request]] = Object.entries(input.RequestItems);
  const all = request.Keys ?? request;
  const left = all.slice(1).filter(() => fate.strikes("unprocessed"));
  const only = (some) => ({ [table]: request.Keys ? { ...request, Keys: some } : some });
  const reply = await ask({ ...input, RequestItems: only(all.filter((each) => !left.includes(each))) });
  reply.Responses?.[table]?.reverse();
  return left.length === 0 ? reply : { ...reply, [request.Keys ? "UnprocessedKeys" : "UnprocessedItems"]: only(left) };
}

async function entries(fate: Fate, { Entries }, ask) {
  const taken = Entries.filter((entry) => !fate.setsBack("failedEntry", entry));
  const results = taken.length > 0 ? (await ask({ Entries: taken })).Entries : [];
  return {
    FailedEntryCount: Entries.length - taken.length,
    Entries: Entries.map((entry) => results[taken.indexOf(entry)] ?? { ErrorCode: "InternalFailure" }),
  };
}
