import type { Duration } from "aws-cdk-lib";
import type { ThrottleSettings } from "aws-cdk-lib/aws-apigatewayv2";
import type { ICertificate } from "aws-cdk-lib/aws-certificatemanager";
import type { FunctionOptions, IFunction } from "aws-cdk-lib/aws-lambda";
import type { RetentionDays } from "aws-cdk-lib/aws-logs";
import type { IBucket } from "aws-cdk-lib/aws-s3";
import type { ISecret } from "aws-cdk-lib/aws-secretsmanager";
import type { IEmailIdentity } from "aws-cdk-lib/aws-ses";
import type { ITopic } from "aws-cdk-lib/aws-sns";

export interface BelfryProps {
  /** The path of the module whose exports are the procedures. It is bundled with its dependencies, without Docker. */
  procedures?: string;
  /** The functions that `lambda` programs may invoke. */
  functions?: IFunction[];
  /** The secrets that connections may name in `secretArn`. */
  secrets?: ISecret[];
  /** The buckets that triggers may watch. Each must send its events to EventBridge. */
  buckets?: IBucket[];
  /** The topics that notifications may publish to. */
  topics?: ITopic[];
  /** The SES identities that notifications may send mail from. */
  mailIdentities?: IEmailIdentity[];
  /** Settings of the function in which programs run. Give it a VPC to reach a private database. */
  runner?: Pick<
    FunctionOptions,
    "vpc" | "vpcSubnets" | "securityGroups" | "memorySize" | "ephemeralStorageSize" | "environment"
  >;
  /** Serves the API under `/jwt` to callers with this issuer's tokens. */
  jwt?: JwtProps;
  /** Requests a second, for each route of the gateway. 500, in bursts of 1,000, unless given. */
  throttle?: ThrottleSettings;
  /** Three months unless given. */
  logRetention?: RetentionDays;
  /** False leaves out the metrics and alarms, which CloudWatch charges for by the month. */
  monitoring?: MonitoringProps | false;
  /** Serves the API and the console under a name of your own. */
  domain?: DomainProps;
  /** Makes DynamoDB refuse to delete the tables, whoever asks. Off unless given. */
  deletionProtection?: boolean;
  /** Works on these tables, as after a restore, and makes none. */
  existing?: ExistingData;
}

export interface DomainProps {
  /** Such as jobs.example.com. */
  name: string;
  /** It must be in the stack's region. */
  certificate: ICertificate;
}

export interface JwtProps {
  /** For Cognito, the user pool's `userPoolProviderUrl`. */
  issuer: string;
  audience: string[];
  /** A token needs one of these. Without any, an ID token passes as well as an access token. */
  scopes?: string[];
}

export interface MonitoringProps {
  /** Told when an alarm goes off, and when it is over. */
  topic?: ITopic;
  /** How late a task may start before the alarm goes off, its wait for a slot included. Five minutes unless given. */
  latenessLimit?: Duration;
  dashboard?: boolean;
}

export interface ExistingData {
  stateTableName: string;
  outputTableName: string;
  /** The whole ARN of the secret that the data is encrypted with. Leave it out only if that is this construct's own. */
  dataKeyArn?: string;
  /** Keeps the tick from running, while you look through the restored tasks. */
  stopTick?: boolean;
}
