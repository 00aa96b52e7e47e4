// A dynamic import of the package itself would put all of its commands in the bundles.
export { SendMessageCommand, SQSClient } from "@aws-sdk/client-sqs";
