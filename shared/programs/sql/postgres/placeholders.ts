import type { Client, Connection } from "pg";
import * as z from "zod";
import type { Bind, Statement } from "../statements.js";
import { kindOf } from "./routines.js";

// A placeholder has one type, which its first mention decides. In `:d::timestamptz, :d::date` the date would be made
// from the instant, in the session's zone. A placeholder for each mention is no answer either: `:d is null` has no type
// of its own, and GROUP BY must repeat an expression exactly. So mentions share one unless they want different types.

export const TIMESTAMPTZ = 1184;
const INDETERMINATE_TYPE = "42P18";
const TOKENS_IN_A_CAST = 24;
const TYPE = String.raw`((?:\S+ \. )?\S+(?: precision| varying)?(?: \( [^)]*\))?(?: with(?:out)? time zone)?(?: \[ \])?)`;
const CAST = new RegExp(`^(?:: :|as) ${TYPE}`);

const errorSchema = z.object({ severity: z.string(), code: z.string(), message: z.string() });

interface Mention {
  bind: Bind;
  isCast: boolean;
  /** Mentions with the same key share a placeholder. */
  key: string;
}

export interface Placed {
  sql: string;
  /** One for each placeholder. `type` is the server's number for its type, where that was asked. */
  binds: (Bind & { type?: number })[];
}

export async function placeBinds(client: Client, statement: Statement): Promise<Placed> {
  const mentions = mentionsIn(statement);
  const dates = mentions.filter(({ bind }) => bind.isDate && bind.value !== null);
  // Without a cast only the server knows what type a mention wants. That matters for dates, whose types differ in zone.
  const later = dates.filter((mention) => !mention.isCast && firstLike(mention, mentions) !== mention);
  const hasDay = dates.some(({ bind }) => !String(bind.value).includes("T"));
  if (later.length === 0 && !hasDay) return place(statement, mentions);

  const types = (await typesOf(client, statement, mentions, later)) ?? (await typesOf(client, statement, mentions, []));
  const typed = mentions.map((mention) => {
    const type = later.includes(mention) ? types?.get(mention) : undefined;
    const differs = type !== undefined && kindOf(type) === "date" && type !== types?.get(firstLike(mention, mentions));
    if (differs) return { ...mention, key: `${mention.bind.name} ${type}`, bind: { ...mention.bind, type } };
    return { ...mention, bind: { ...mention.bind, type: types?.get(mention) } };
  });
  return place(statement, typed);
}

function firstLike(mention: Mention, mentions: Mention[]): Mention {
  return mentions.find(({ bind }) => bind.name === mention.bind.name) ?? mention;
}

function mentionsIn({ parts }: Statement): Mention[] {
  const words = parts.filter((part) => typeof part !== "string" || !/^(\s|--|\/\*)/.test(part));
  const textOf = (from: number, to: number): string =>
    words
      .slice(Math.max(from, 0), to)
      .map((word) => (typeof word === "string" ? word.toLowerCase() : "?"))
      .join(" ");
  const firstKeys = new Map<string, string>();
  return words.flatMap((bind, at) => {
    if (typeof bind === "string") return [];
    const after = textOf(at + 1, at + TOKENS_IN_A_CAST);
    const cast = after.startsWith(":") || textOf(at - 2, at) === "cast (" ? CAST.exec(after)?.[1] : undefined;
    const key = cast === undefined ? (firstKeys.get(bind.name) ?? bind.name) : `${bind.name}::${cast}`;
    if (!firstKeys.has(bind.name)) firstKeys.set(bind.name, key);
    return [{ bind, isCast: cast !== undefined, key }];
  });
}

function place({ parts }: Statement, mentions: Mention[]): Placed & { numbers: number[] } {
  const keys = [...new Set(mentions.map(({ key }) => key))];
  const numbers = mentions.map(({ key }) => keys.indexOf(key) + 1);
  let next = 0;
  return {
    sql: parts.map((part) => (typeof part === "string" ? part : `$${numbers[next++]}`)).join(""),
    binds: keys.flatMap((key) => mentions.find((mention) => mention.key === key)?.bind ?? []),
    numbers,
  };
}

/** The type of each mention when those in `apart` have placeholders of their own. Nothing if the server refuses that. */
async function typesOf(
  client: Client,
  statement: Statement,
  mentions: Mention[],
  apart: Mention[],
): Promise<Map<Mention, number | undefined> | undefined> {
  const trial = mentions.map((mention, index) =>
    apart.includes(mention) ? { ...mention, key: `#${index}` } : mention,
  );
  const { sql, numbers } = place(statement, trial);
  const answer = await describe(client, sql);
  if (Array.isArray(answer))
    return new Map(mentions.map((mention, index) => [mention, answer[(numbers[index] ?? 0) - 1]]));
  const number = answer.code === INDETERMINATE_TYPE ? Number(/\$(\d+)/.exec(answer.message)?.[1]) : 0;
  const rest = apart.filter((mention) => mention !== mentions[numbers.indexOf(number)]);
  return rest.length < apart.length ? typesOf(client, statement, mentions, rest) : undefined;
}

/** Has the server parse the statement without running it. Gives the placeholders' types, or the server's refusal. */
async function describe(client: Client, text: string): Promise<number[] | z.infer<typeof errorSchema>> {
  const inTransaction = client.getTransactionStatus() === "T";
  if (inTransaction) await client.query("savepoint belfry_describe");
  let types: number[] = [];
  const onTypes = ({ dataTypeIDs }: { dataTypeIDs: number[] }): void => {
    types = dataTypeIDs;
  };
  client.connection.on("parameterDescription", onTypes);
  const error = await new Promise((resolve) => {
    const request = {
      submit(connection: Connection): void {
        connection.parse({ name: "", text, types: [] }, true);
        connection.describe({ type: "S", name: "" }, true);
        connection.sync();
      },
      handleRowDescription: (): void => {},
      handleError: resolve,
      handleReadyForQuery: (): void => resolve(undefined),
    };
    client.query(request);
  });
  client.connection.off("parameterDescription", onTypes);
  const refusal = errorSchema.safeParse(error).data;
  // A lock that timed out or a cancel is not about the placeholders, and must end the work.
  if (error && !/^(42|22|0A)/.test(refusal?.code ?? "")) throw error;
  if (inTransaction) await client.query("rollback to belfry_describe; release belfry_describe");
  return refusal ?? types;
}
