import { Duration } from "aws-cdk-lib";
import { Queue, QueueEncryption } from "aws-cdk-lib/aws-sqs";
import type { Construct } from "constructs";
import { STEP_TIME_LIMIT, TICK_EVENT_LIFE } from "./functions.js";
import { suppressNag } from "./suppress-nag.js";

/** Holds a delayed message for each second at which tasks are due. The tick receives them. */
export function createAlarmQueue(scope: Construct): Queue {
  const queue = new Queue(scope, "AlarmQueue", {
    retentionPeriod: TICK_EVENT_LIFE,
    visibilityTimeout: STEP_TIME_LIMIT.plus(Duration.minutes(1)),
    encryption: QueueEncryption.SQS_MANAGED,
    enforceSSL: true,
  });
  suppressNag(queue, "SQS3", "An alarm that fails is worth nothing later: the minute tick has done its work.");
  return queue;
}
