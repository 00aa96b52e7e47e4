import middy from "@middy/core";
import type { Context as LambdaContext } from "aws-lambda";
import * as z from "zod";
import { SECOND } from "../shared/model/clock.js";
import { finishInvocation } from "../shared/operations/5-follow-up/outbox.js";
import { type Context, contextOf, type Services } from "../shared/operations/context.js";

export type Handler = (event: unknown, lambda: LambdaContext) => Promise<unknown>;

/** Left at the end of an invocation for what is in flight. */
const MARGIN_MS = 5 * SECOND;

/** Middy would otherwise throw shortly before the time limit, while the work goes on behind it. */
export const MIDDY_OPTIONS = { timeoutEarlyInMillis: 0 };

export interface WithWork extends LambdaContext {
  work: Context;
}

/** Gives each invocation a context, and does the follow-ups of its writes before it returns, also after an error. */
export function followUps(services: Services): middy.MiddlewareObj<unknown, unknown, Error, WithWork> {
  const end = ({ context }: { context: WithWork }): Promise<void> => finishInvocation(context.work);
  return {
    before: ({ context }) => {
      context.work = contextOf(services, services.clock.now() + context.getRemainingTimeInMillis() - MARGIN_MS);
    },
    after: end,
    onError: end,
  };
}

const aboutTask = z.object({ taskId: z.string() });

/** Lambda logs a failure too, but cannot say which task it was for. */
export function failures({ log }: Pick<Services, "log">): middy.MiddlewareObj {
  return {
    onError: ({ event, error, context: { functionName, awsRequestId: requestId } }) =>
      log.error(`The function ${functionName} failed`, { ...aboutTask.safeParse(event).data, requestId, error }),
  };
}

/** A function that takes one shape of event. */
export function engineFunction<Schema extends z.ZodType>(
  services: Services,
  schema: Schema,
  operation: (context: Context, event: z.output<Schema>) => Promise<unknown>,
): Handler {
  const handler = middy<unknown, unknown, Error, WithWork>(MIDDY_OPTIONS)
    .use(failures(services))
    .use(followUps(services))
    .handler((event, { work }) => operation(work, schema.parse(event)));
  return (event, lambda) => handler(event, lambda as WithWork);
}
