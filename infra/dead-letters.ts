import { Duration } from "aws-cdk-lib";
import { Queue, QueueEncryption } from "aws-cdk-lib/aws-sqs";
import type { Construct } from "constructs";
import { suppressNag } from "./suppress-nag.js";

/**
 * The events that EventBridge could not deliver, or that a function failed on. The tick's can be thrown away, as the
 * next minute does their work. Those from outside are the only copy, and are to be sent again.
 */
export type DeadLetters = Record<"tick" | "events", Queue>;

export function createDeadLetters(scope: Construct): DeadLetters {
  const create = (id: string): Queue => {
    const queue = new Queue(scope, id, {
      retentionPeriod: Duration.days(14),
      encryption: QueueEncryption.SQS_MANAGED,
      enforceSSL: true,
    });
    suppressNag(queue, "SQS3", "It is a dead-letter queue itself.");
    return queue;
  };
  return { tick: create("TickDeadLetters"), events: create("EventsDeadLetters") };
}
