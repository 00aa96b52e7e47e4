import { replyOf } from "../shared/aws/invoker.js";
import { submitRequest } from "../shared/model/api/agent-protocol.js";
import { submitChild } from "../shared/operations/3-run/submit-child.js";
import { engineFunction, type Handler } from "./invocation.js";
import { createServices, type Platform } from "./services.js";

/** Submits tasks for the runner, which holds users' code and so may not write to the state table itself. */
export function create(platform: Platform): Handler {
  return engineFunction(createServices(platform), submitRequest, (context, call) =>
    replyOf(submitChild(context, call)),
  );
}
