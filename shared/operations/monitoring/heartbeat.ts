import * as z from "zod";
import { type Context, logFailure } from "../context.js";

/** Tells an outside monitor that the minute tick has done its work. The runner calls, as it can reach the users' network. */
export async function pingMonitor(context: Context): Promise<void> {
  const { lookups, invoker, names } = context;
  await logFailure(context, "send the heartbeat", {}, async () => {
    const { heartbeat } = await lookups.ownSettings();
    if (heartbeat) await invoker.call(names.runner, { ask: "heartbeat", ...heartbeat }, z.unknown());
  });
}
