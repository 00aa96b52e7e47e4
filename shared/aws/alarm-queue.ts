import type { SQSClient, SQSClientConfig } from "@aws-sdk/client-sqs";
import { type Clock, SECOND } from "../model/clock.js";
import type { Alarm } from "../model/wake.js";

/** A message takes a moment to reach the tick, so it is delivered at least this much early. */
const DELIVERY_MS = 100;

/**
 * Sends alarms as delayed SQS messages, which cost about a hundredth of an execution that waits. A delay is a whole
 * number of seconds, so an alarm arrives up to a second early, and the tick waits for the rest.
 */
export class AlarmQueue {
  private client: SQSClient | undefined;

  constructor(
    private readonly config: SQSClientConfig,
    private readonly url: string,
    private readonly clock: Clock,
  ) {}

  async send(alarm: Alarm): Promise<void> {
    const { SQSClient, SendMessageCommand } = await import("./sqs-client.js");
    this.client ??= new SQSClient({ ...this.config, md5: false, useQueueUrlAsEndpoint: false });
    const DelaySeconds = Math.max(0, Math.floor((Date.parse(alarm.at) - DELIVERY_MS - this.clock.now()) / SECOND));
    await this.client.send(
      new SendMessageCommand({ QueueUrl: this.url, MessageBody: JSON.stringify(alarm), DelaySeconds }),
    );
  }
}
