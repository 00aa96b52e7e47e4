import { randomUUID } from "node:crypto";
import * as z from "zod";
import { SECOND } from "../../shared/model/clock.js";
import type { RulesOptions } from "./event-bridge.js";
import type { Template } from "./template.js";
import { ServiceError } from "./transport.js";

const mappingSchema = z.object({ EventSourceArn: z.string(), FunctionName: z.string() });
const sendSchema = z.object({ QueueUrl: z.string(), MessageBody: z.string(), DelaySeconds: z.int().min(0).max(900) });

/** SQS: the template's queues that feed a function. Messages do not outlive the process. */
export class MessageQueues {
  private readonly mappings: z.infer<typeof mappingSchema>[];

  constructor(
    template: Template,
    private readonly options: RulesOptions,
  ) {
    this.mappings = template.all("AWS::Lambda::EventSourceMapping", mappingSchema).map(({ properties }) => properties);
  }

  sendMessage(request: unknown): object {
    const { clock, signal, deliver } = this.options;
    const { QueueUrl, MessageBody, DelaySeconds } = sendSchema.parse(request);
    const mapping = this.mappings.find(({ EventSourceArn }) => EventSourceArn.endsWith(`:${QueueUrl}`));
    if (!mapping) throw new ServiceError("QueueDoesNotExist", `Local mode has no queue ${QueueUrl}`);
    const messageId = randomUUID();
    void clock
      .sleepUntil(clock.now() + DelaySeconds * SECOND, signal)
      .then(() => deliver(mapping.FunctionName, { Records: [{ messageId, body: MessageBody }] }));
    return { MessageId: messageId };
  }
}
