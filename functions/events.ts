import { busEventSchema } from "../shared/model/definitions/event.js";
import { POSTED } from "../shared/model/wake.js";
import { dispatchEvent } from "../shared/operations/5-follow-up/listeners/dispatch.js";
import { engineFunction, type Handler } from "./invocation.js";
import { createServices, type Platform } from "./services.js";

/** Takes the events that others put on the bus, and S3's. Belfry's own reach their listeners without the bus. */
export function create(platform: Platform): Handler {
  return engineFunction(createServices(platform), busEventSchema, async (context, event) => {
    if (!event.resources.some((resource) => resource.startsWith(POSTED)))
      await dispatchEvent(context, event, { mayDefer: true });
  });
}
