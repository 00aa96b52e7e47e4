import { setTimeout as pause } from "node:timers/promises";
import { deflateSync, inflateSync } from "node:zlib";
import { isOnline } from "../../model/definitions/agent.js";
import { foreignCode } from "../../model/error-codes.js";
import { BelfryError, conflict, isPermanent } from "../../model/errors.js";
import { randomId } from "../../model/ids.js";
import type { AgentAnswer, AgentQuestion, CatalogRequest } from "../../model/migration/catalog.js";
import type { Question } from "../../store/questions.js";
import type { Context } from "../context.js";
import { Lookups } from "../lookups.js";
import { openNamed } from "../open-connection.js";

// An agent only ever calls Belfry. So a question is stored, the agent's next poll takes it, and the request that asked
// waits for the answer to be stored in its place.

interface Asked {
  connection: string;
  request: CatalogRequest;
}

const POLL_MS = 150;

function pack({ vault }: Context, value: Asked | AgentAnswer): Promise<string> {
  return vault.seal(deflateSync(JSON.stringify(value)).toString("base64"));
}

async function unpack<Value>({ vault }: Context, { sealed }: Question): Promise<Value> {
  return JSON.parse(inflateSync(Buffer.from(await vault.open<string>(sealed), "base64")).toString()) as Value;
}

/** Returns the agent's answer, or throws its refusal. It gives up at the request's deadline. */
export async function askAgent(context: Context, agent: string, asked: Asked): Promise<unknown> {
  const { store, clock, deadline } = context;
  const silent = conflict("agent-offline", `The agent ${agent} is not asking for work. Start it, and try again.`);
  if (!isOnline(await store.offers.seenAt(agent), clock.now())) throw silent;
  const [questions, id] = [store.questions(agent), randomId()];
  let question: Question | undefined = { id, state: "asked", sealed: await pack(context, asked), expiresAt: deadline };
  await questions.create(id, question);
  while (question && question.state !== "answered" && clock.now() < deadline) {
    await pause(POLL_MS);
    question = await questions.get(id);
  }
  await questions.discard(id);
  if (question?.state === "asked") throw silent;
  if (question?.state !== "answered") {
    const detail = `The agent ${agent} did not answer in time. If it is of an earlier release, upgrade it.`;
    throw new BelfryError(429, "too-busy", detail);
  }
  const { value, refusal } = await unpack<AgentAnswer>(context, question);
  if (refusal) throw new BelfryError(refusal.status, foreignCode(refusal.code), refusal.detail);
  return value;
}

/** Hands the agent one of its questions, and removes those whose request has died. */
export async function takeQuestion(
  context: Context,
  agent: string,
  open: Question[],
): Promise<AgentQuestion | undefined> {
  const { store, clock } = context;
  const questions = store.questions(agent);
  for (const question of open) {
    const { id, state, expiresAt } = question;
    if (expiresAt < clock.now()) await questions.discard(id);
    else if (state === "asked") {
      const take = (each: Question | undefined): Question | undefined =>
        each?.state === "asked" ? { ...each, state: "taken" } : undefined;
      if (!(await questions.update(id, take)).written) continue;
      const { connection, request } = await unpack<Asked>(context, question);
      try {
        return { id, request, connection: await openNamed(context, new Lookups(store), connection) };
      } catch (error) {
        if (!isPermanent(error)) throw error;
        // A secret that cannot be read is the asker's problem. The agent would take a refusal as its own, and stop.
        const { status, code, detail } = error;
        await storeAnswer(context, agent, { id, refusal: { status, code, detail } });
      }
    }
  }
  return undefined;
}

/** An answer that comes too late is dropped. */
export async function storeAnswer(context: Context, agent: string, answer: AgentAnswer): Promise<void> {
  const sealed = await pack(context, answer);
  await context.store
    .questions(agent)
    .update(answer.id, (question) =>
      question?.state === "taken" ? { ...question, state: "answered", sealed } : undefined,
    );
}
