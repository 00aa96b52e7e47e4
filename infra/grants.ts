import type { EventBus } from "aws-cdk-lib/aws-events";
import { Effect, PolicyStatement } from "aws-cdk-lib/aws-iam";
import type { Function as Lambda } from "aws-cdk-lib/aws-lambda";
import type { ISecret } from "aws-cdk-lib/aws-secretsmanager";
import type { IQueue } from "aws-cdk-lib/aws-sqs";
import { KINDS, type StoredKind } from "../shared/model/definitions/kinds.js";
import { INDEXES, PREFIX } from "../shared/store/schema.js";
import type { Functions } from "./functions.js";
import type { FunctionName } from "./package-files.js";
import type { BelfryProps } from "./props.js";
import { suppressNag } from "./suppress-nag.js";
import type { Tables } from "./tables.js";

export interface Resources {
  tables: Tables;
  bus: EventBus;
  alarmQueue: IQueue;
  adminToken: ISecret;
  dataKey: ISecret;
  arns: Record<"taskMachine" | "alarmMachine" | "runner" | "children", string>;
}

function dynamo(...actions: string[]): string[] {
  return actions.map((action) => `dynamodb:${action}`);
}

function definitions(...kinds: StoredKind[]): string[] {
  return kinds.map((kind) => PREFIX.definition + kind);
}

const READ = dynamo("GetItem", "BatchGetItem", "Query");
const WRITE = dynamo("PutItem", "UpdateItem", "DeleteItem", "BatchWriteItem");

/** Tasks, ledgers, the log: every partition that is no definition. */
const WORK = Object.values(PREFIX).flatMap((prefix) => (prefix === PREFIX.definition ? [] : [`${prefix}*`]));
const ALL_BUT_TOKENS = [...WORK, ...definitions(...KINDS, "settings", "openings")];

/** Any of these may have to do a write's follow-ups, which can fire a trigger and so submit a task. */
const ENGINE: FunctionName[] = ["api", "submit", "tick", "settle", "children", "events"];

export function grant(functions: Functions, resources: Resources): void {
  const { tables, bus, alarmQueue, adminToken, dataKey, arns } = resources;
  const [state, output] = [tables.state.tableArn, tables.output.tableArn];
  const allow = (names: FunctionName[], actions: string[], on: string[], partitions?: string[]): void => {
    // ForAllValues is true of a request that has no such key at all.
    const conditions = partitions && {
      "ForAllValues:StringLike": { "dynamodb:LeadingKeys": partitions },
      Null: { "dynamodb:LeadingKeys": "false" },
    };
    for (const name of names)
      functions[name].addToRolePolicy(new PolicyStatement({ actions, resources: on, conditions }));
  };

  // The tick finishes any definition's follow-ups and removes its tombstone, a token's too.
  allow(["api", "tick"], [...READ, ...WRITE], [state]);
  allow(["submit"], READ, [state]);
  allow(["settle", "children", "events"], READ, [state], ALL_BUT_TOKENS);
  allow(["submit", "children", "events"], WRITE, [state], WORK);
  // A restart is admitted in settle, and admitting turns a window whose time has come.
  allow(["settle"], WRITE, [state], [...WORK, ...definitions("openings")]);
  // An index holds keys, and no document.
  const indexes = Object.keys(INDEXES).map((index) => `${state}/index/${index}`);
  allow(ENGINE, dynamo("Query"), indexes);
  allow(ENGINE, [...READ, ...dynamo("BatchWriteItem")], [output]);
  allow(["api", "tick"], dynamo("PutItem", "DeleteItem"), [output]);
  // It writes a run record to take back a leg that could not start.
  allow(["settle"], dynamo("PutItem"), [output]);

  // The runner holds users' code. It reads tasks and what they refer to, and writes only output and run records.
  const referred = definitions("scripts", "users", "connections", "agents", "groups");
  allow(["runner"], dynamo("GetItem", "BatchGetItem"), [state], [`${PREFIX.task}*`, ...referred]);
  allow(["runner"], [...READ, ...dynamo("PutItem", "BatchWriteItem")], [output]);
  allow(["runner"], ["lambda:InvokeFunction"], [arns.children, functions.settle.functionArn]);

  allow(ENGINE, ["events:PutEvents"], [bus.eventBusArn]);
  allow(ENGINE, ["lambda:InvokeFunction"], [arns.runner]);
  allow(["api", "tick", "settle"], ["states:StartExecution"], [arns.taskMachine]);
  allow(["tick", "settle"], ["states:StartExecution"], [arns.alarmMachine]);
  allow(["tick", "settle"], ["sqs:SendMessage"], [alarmQueue.queueArn]);
  allow(["tick"], ["sqs:ReceiveMessage", "sqs:DeleteMessage", "sqs:GetQueueAttributes"], [alarmQueue.queueArn]);
  const readers: FunctionName[] = ["api", "tick", "settle"];
  allow(readers, ["lambda:GetAccountSettings"], ["*"]);
  for (const { role } of readers.map((name) => functions[name]))
    if (role) suppressNag(role, "IAM5", "The account's concurrency is no resource, and containers have no fixed name.");
  allow(["api", "submit"], ["secretsmanager:GetSecretValue"], [adminToken.secretArn]);
  allow([...ENGINE, "runner"], ["secretsmanager:GetSecretValue"], [dataKey.secretArn]);
}

/** What the props name outside Belfry. */
export function grantOutside({ runner, api }: Functions, props: BelfryProps, arns: Resources["arns"]): void {
  const { functions = [], secrets = [], topics = [], mailIdentities = [] } = props;
  for (const target of functions) target.grantInvoke(runner);
  if (functions.length > 0) {
    runner.addEnvironment("BELFRY_ALLOWED_FUNCTIONS", functions.map(({ functionArn }) => functionArn).join());
    if (runner.role)
      suppressNag(runner.role, "IAM5", "A lambda program may name any version or alias of a granted function.");
  }
  // The API reads a connection's secret for an agent, which has no AWS credentials of its own.
  for (const secret of secrets) for (const reader of [runner, api]) secret.grantRead(reader);
  for (const topic of topics) topic.grantPublish(runner);
  for (const identity of mailIdentities) identity.grantSendEmail(runner);
  if (mailIdentities.length > 0) grantConfigurationSets(runner);
  if (props.runner?.vpc) grantNetwork(runner, arns.runner);
}

/**
 * SES authorizes a mail against its identity and also against that identity's default configuration set. The set's name
 * is not known for an imported identity, and can change outside the stack. This grant alone allows no mail.
 */
function grantConfigurationSets(runner: Lambda): void {
  const sets = runner.stack.formatArn({ service: "ses", resource: "configuration-set", resourceName: "*" });
  runner.addToRolePolicy(new PolicyStatement({ actions: ["ses:SendEmail"], resources: [sets] }));
  if (runner.role) suppressNag(runner.role, "IAM5", "A mail identity may have any configuration set.");
}

const NETWORK = [
  "ec2:CreateNetworkInterface",
  "ec2:DescribeNetworkInterfaces",
  "ec2:DescribeSubnets",
  "ec2:DeleteNetworkInterface",
  "ec2:AssignPrivateIpAddresses",
  "ec2:UnassignPrivateIpAddresses",
];

/** Lambda makes network interfaces with the function's role. Only calls from the function's code carry its ARN. */
function grantNetwork({ role }: Lambda, arn: string): void {
  if (!role) return;
  const statement = { actions: NETWORK, resources: ["*"] };
  const conditions = { ArnEquals: { "lambda:SourceFunctionArn": arn } };
  role.addToPrincipalPolicy(new PolicyStatement(statement));
  role.addToPrincipalPolicy(new PolicyStatement({ ...statement, effect: Effect.DENY, conditions }));
  suppressNag(role, "IAM5[Resource::*]", "Lambda needs these actions on all resources to join a VPC.");
}
