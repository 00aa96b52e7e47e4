import { type Message, oneLine, shortened } from "../../model/notify/index.js";
import type { Envelope } from "./smtp.js";

const MAX_SNS_SUBJECT_LENGTH = 99;

export async function sendBySes(message: Message, email: Envelope, sdk: object, signal: AbortSignal): Promise<void> {
  const { SESv2Client, SendEmailCommand } = await import("@aws-sdk/client-sesv2");
  const text = (Data: string): { Data: string; Charset: string } => ({ Data, Charset: "UTF-8" });
  const command = new SendEmailCommand({
    FromEmailAddress: email.from,
    Destination: { ToAddresses: email.to },
    Content: { Simple: { Subject: text(message.subject), Body: { Text: text(message.body) } } },
  });
  const client = new SESv2Client(sdk);
  await client.send(command, { abortSignal: signal }).finally(() => client.destroy());
}

export async function publish(message: Message, topicArn: string, sdk: object, signal: AbortSignal): Promise<void> {
  const { SNSClient, PublishCommand } = await import("@aws-sdk/client-sns");
  const command = new PublishCommand({
    TopicArn: topicArn,
    Subject: shortened(oneLine(message.subject), MAX_SNS_SUBJECT_LENGTH),
    // SNS refuses an empty message.
    Message: message.body || message.subject,
    MessageAttributes: {
      id: { DataType: "String", StringValue: message.id },
      type: { DataType: "String", StringValue: message.change.type },
    },
  });
  // A topic is reached only in its own region.
  const client = new SNSClient({ ...sdk, region: topicArn.split(":")[3] });
  await client.send(command, { abortSignal: signal }).finally(() => client.destroy());
}
