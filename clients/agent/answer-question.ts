import { BelfryError, messageOf } from "../../shared/model/errors.js";
import type { AgentAnswer, AgentQuestion } from "../../shared/model/migration/catalog.js";
import { askCatalog } from "../../shared/programs/catalog/index.js";
import type { AgentDeps } from "./agent-leg.js";

/** Asks a database about its scheduler for Belfry. It never rejects. If the answer is lost, Belfry asks again. */
export async function answerQuestion(
  { link, log }: AgentDeps,
  { id, connection, request }: AgentQuestion,
): Promise<void> {
  const refusalOf = (error: unknown): AgentAnswer => {
    const { status = 400, code = "internal" } = error instanceof BelfryError ? error : {};
    return { id, refusal: { status, code, detail: messageOf(error) } };
  };
  const body = await askCatalog(connection, request).then((value): AgentAnswer => ({ id, value }), refusalOf);
  await link.once("agentAnswer", { body }).catch((error: unknown) => {
    log({ event: "warning", message: `Could not report on the jobs of ${connection.name}: ${messageOf(error)}` });
  });
}
