import * as z from "zod";
import { replyOf } from "../shared/aws/invoker.js";
import { submitRequest } from "../shared/model/api/agent-protocol.js";
import { inboxCallSchema } from "../shared/model/inbox/protocol.js";
import { submitChild } from "../shared/operations/3-run/submit-child.js";
import { answerRunner } from "../shared/operations/inbox/answer.js";
import { engineFunction, type Handler } from "./invocation.js";
import { createServices, type Platform } from "./services.js";

const eventSchema = z.union([submitRequest, z.object({ inbox: z.string(), call: inboxCallSchema })]);

/** Submits tasks for the runner, which holds users' code and so may not write to the state table itself. */
export function create(platform: Platform): Handler {
  return engineFunction(createServices(platform), eventSchema, (context, event) =>
    replyOf("inbox" in event ? answerRunner(context, event.inbox, event.call) : submitChild(context, event)),
  );
}
