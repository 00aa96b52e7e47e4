import * as z from "zod";
import { alarmSchema, WAKE_SOURCE, wakeSchema } from "../shared/model/wake.js";
import { logMinuteTick } from "../shared/operations/metrics.js";
import { pingMonitor } from "../shared/operations/monitoring/heartbeat.js";
import { onAlarm, onMinute, onWake } from "../shared/operations/tick/tick.js";
import { engineFunction, type Handler } from "./invocation.js";
import { createServices, type Platform } from "./services.js";

const queuedAlarmSchema = z.object({
  body: z
    .string()
    .transform((text): unknown => JSON.parse(text))
    .pipe(alarmSchema),
});

const eventSchema = z.union([
  z.object({ source: z.literal(WAKE_SOURCE), detail: wakeSchema }),
  z.object({ "detail-type": z.literal("Scheduled Event") }),
  z.object({ recover: z.literal(true) }),
  alarmSchema,
  z.object({ Records: z.tuple([queuedAlarmSchema]) }).transform(({ Records: [{ body }] }) => body),
]);

export function create(platform: Platform): Handler {
  return engineFunction(createServices(platform), eventSchema, async (context, event) => {
    if ("detail" in event) return onWake(context, event.detail);
    if ("at" in event) return onAlarm(context, event);
    await onMinute(context, "recover" in event ? context.clock.now() + 1 : undefined);
    logMinuteTick(context);
    await pingMonitor(context);
  });
}
