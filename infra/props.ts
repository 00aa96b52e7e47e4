import type { Duration } from "aws-cdk-lib";
import type { ThrottleSettings } from "aws-cdk-lib/aws-apigatewayv2";
import type { ICertificate } from "aws-cdk-lib/aws-certificatemanager";
import type { ISecurityGroup, IVpc, SubnetSelection } from "aws-cdk-lib/aws-ec2";
import type { ContainerImage, CpuArchitecture } from "aws-cdk-lib/aws-ecs";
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
  runner?: RunnerProps;
  /** Lets scripts have `runOn: "container"`. Each such run gets a Fargate task, and has no time limit. */
  containers?: ContainerProps;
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

export interface RunnerProps
  extends Pick<
    FunctionOptions,
    "vpc" | "vpcSubnets" | "securityGroups" | "memorySize" | "ephemeralStorageSize" | "environment"
  > {
  /** The function's time limit, of at least a minute. A program is stopped 20 seconds before it. 15 minutes unless given. */
  timeout?: Duration;
  /**
   * The most runners at work at once, over all queues. Unless given, it is the account's unreserved concurrency less a
   * fifth, and less 5 at least. That leaves room for the API and the tick.
   */
  maxConcurrency?: number;
}

export interface ContainerProps {
  /** Containers need a route to the internet from here, for their image and for Belfry's API. */
  vpc: IVpc;
  /** The private subnets unless given. In public subnets, each container gets a public address. */
  subnets?: SubnetSelection;
  /** Unless given, one group that lets everything out and nothing in. */
  securityGroups?: ISecurityGroup[];
  /** In units of 1/1024 of a core. 512 unless given. */
  cpu?: number;
  /** In MB. 1024 unless given. */
  memorySize?: number;
  /** An image with `node` 20.19 or later on its path, and the tools that shell jobs need. node:24-slim unless given. */
  image?: ContainerImage;
  /** That of the image. ARM64 unless given. */
  architecture?: CpuArchitecture;
  /** Variables for the programs. They are part of the task definition, so put no secret here. */
  environment?: Record<string, string>;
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
