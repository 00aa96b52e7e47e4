import { ArnFormat, CfnOutput, Names, Stack } from "aws-cdk-lib";
import type { DomainName, HttpApi } from "aws-cdk-lib/aws-apigatewayv2";
import type { Alarm } from "aws-cdk-lib/aws-cloudwatch";
import { EventBus } from "aws-cdk-lib/aws-events";
import { Grant, type IGrantable } from "aws-cdk-lib/aws-iam";
import type { IFunction } from "aws-cdk-lib/aws-lambda";
import { type ISecret, Secret } from "aws-cdk-lib/aws-secretsmanager";
import { Construct } from "constructs";
import { AUTHORIZERS } from "../functions/api/authorizers.js";
import type { Environment } from "../functions/services.js";
import { createAlarmQueue } from "./alarm-queue.js";
import { ProgramContainers } from "./containers.js";
import { createDeadLetters } from "./dead-letters.js";
import { createDomain } from "./domain.js";
import { createFunctions } from "./functions.js";
import { grant, grantOutside } from "./grants.js";
import { createHttpApi } from "./http-api.js";
import { createLogs } from "./logs.js";
import { createAlarmMachine, createTaskMachine } from "./machines.js";
import { monitor } from "./monitoring.js";
import type { BelfryProps, ExistingData } from "./props.js";
import { createRules } from "./rules.js";
import { suppressNag } from "./suppress-nag.js";
import { createTables, KEEP_DATA } from "./tables.js";

/** A batch scheduler: its tables, API, event bus, functions and state machines. */
export class Belfry extends Construct {
  /** The API's base URL. */
  readonly url: string;
  readonly httpApi: HttpApi;
  /** Set with the prop `domain`. It is the target for an alias record. */
  readonly domainName: DomainName | undefined;
  /** Holds the token of the user ADMIN. */
  readonly adminToken: ISecret;
  /** Carries each task's lifecycle events. */
  readonly bus: EventBus;
  /** The function in which procedures run. Grant it what they need. */
  readonly runner: IFunction;
  /** Set with the prop `containers`. It has the role and the security groups of the programs that run there. */
  readonly containers: ProgramContainers | undefined;
  readonly alarms: Alarm[];

  constructor(scope: Construct, id: string, props: BelfryProps = {}) {
    super(scope, id);
    // It holds the stack's name and a hash of the construct's path, so no two Belfries in a region share it.
    const prefix = Names.uniqueResourceName(this, { maxLength: 48, allowedSpecialCharacters: "-" });
    const { names, arns } = fixedNames(Stack.of(this), prefix);
    const tables = createTables(this, props);
    const { adminToken, dataKey } = createSecrets(this, props.existing);
    const bus = new EventBus(this, "Bus", { eventBusName: prefix });
    const logs = createLogs(this, prefix, props.logRetention);
    const deadLetters = createDeadLetters(this);
    const alarmQueue = createAlarmQueue(this);

    const maxRunners = props.runner?.maxConcurrency;
    if (maxRunners !== undefined && !(Number.isInteger(maxRunners) && maxRunners >= 1))
      throw new Error(`runner.maxConcurrency must be a whole number of at least 1, not ${maxRunners}.`);
    const environment: Environment = {
      BELFRY_STATE_TABLE: tables.state.tableName,
      BELFRY_OUTPUT_TABLE: tables.output.tableName,
      BELFRY_BUS: bus.eventBusName,
      BELFRY_TASK_MACHINE: arns.taskMachine,
      BELFRY_ALARM_MACHINE: arns.alarmMachine,
      BELFRY_ALARM_QUEUE: alarmQueue.queueUrl,
      BELFRY_RUNNER: names.runner,
      BELFRY_CHILDREN: names.children,
      BELFRY_ADMIN_TOKEN: adminToken.secretArn,
      BELFRY_DATA_KEY: dataKey.secretArn,
      ...(maxRunners !== undefined && { BELFRY_MAX_RUNNERS: String(maxRunners) }),
      ...(props.existing && { BELFRY_RESTORED: "true" }),
    };
    const functions = createFunctions(this, props, { environment, names, logs, deadLetters, alarmQueue });
    grant(functions, { tables, bus, alarmQueue, adminToken, dataKey, arns });
    grantOutside(functions, props, arns);

    this.httpApi = createHttpApi(this, props, { name: prefix, functions, logs });
    const wiring = { procedures: props.procedures, functions, httpApi: this.httpApi, logs };
    this.containers = props.containers && new ProgramContainers(this, props.containers, wiring);
    const taskMachine = createTaskMachine(this, names.task, functions, this.containers?.runTask);
    createAlarmMachine(this, names.alarm, functions);
    createRules(this, props, { bus, functions, deadLetters });
    this.alarms =
      props.monitoring === false
        ? []
        : monitor(this, props.monitoring ?? {}, { name: prefix, functions, logs, deadLetters, taskMachine });

    this.domainName = props.domain && createDomain(this, props.domain, this.httpApi);
    this.url = props.domain ? `https://${props.domain.name}` : this.httpApi.apiEndpoint;
    this.adminToken = adminToken;
    this.bus = bus;
    this.runner = functions.runner;

    const secret = `--region ${Stack.of(this).region} --secret-id ${adminToken.secretArn}`;
    new CfnOutput(this, "Url", { value: this.url, description: "BELFRY_URL" });
    new CfnOutput(this, "Token", {
      value: `aws secretsmanager get-secret-value ${secret} --query SecretString --output text`,
      description: "Prints BELFRY_TOKEN",
    });
    new CfnOutput(this, "TickName", { value: functions.tick.functionName, description: "Needed for a restore" });
  }

  /** Lets a role or user send signed requests under `/iam`. Its rights there are those of the user that lists it. */
  grantCall(grantee: IGrantable): Grant {
    const resourceArns = [this.httpApi.arnForExecuteApi("*", `${AUTHORIZERS.iam}/*`)];
    return Grant.addToPrincipal({ grantee, actions: ["execute-api:Invoke"], resourceArns });
  }
}

/**
 * The functions and state machines refer to each other in circles, which fixed names break. A fixed name blocks a
 * replacement, but these are replaced only for a new name, package type or type of machine.
 */
function fixedNames(
  stack: Stack,
  prefix: string,
): {
  names: Record<"task" | "alarm" | "runner" | "children", string>;
  arns: Record<"taskMachine" | "alarmMachine" | "runner" | "children", string>;
} {
  const names = {
    task: `${prefix}-task`,
    alarm: `${prefix}-alarm`,
    runner: `${prefix}-runner`,
    children: `${prefix}-children`,
  };
  const arnOf = (service: string, resource: string, resourceName: string): string =>
    stack.formatArn({ service, resource, resourceName, arnFormat: ArnFormat.COLON_RESOURCE_NAME });
  const arns = {
    taskMachine: arnOf("states", "stateMachine", names.task),
    alarmMachine: arnOf("states", "stateMachine", names.alarm),
    runner: arnOf("lambda", "function", names.runner),
    children: arnOf("lambda", "function", names.children),
  };
  return { names, arns };
}

export function createSecrets(scope: Construct, existing?: ExistingData): { adminToken: ISecret; dataKey: ISecret } {
  const adminToken = randomSecret(scope, "AdminToken", "The token of Belfry's user ADMIN");
  suppressNag(adminToken, "SMG4", "People and programs hold copies, so an operator chooses when it changes.");
  if (existing?.dataKeyArn)
    return { adminToken, dataKey: Secret.fromSecretCompleteArn(scope, "DataKey", existing.dataKeyArn) };

  const dataKey = randomSecret(scope, "DataKey", "Encrypts Belfry's hidden values and credentials; never change it");
  dataKey.applyRemovalPolicy(KEEP_DATA);
  suppressNag(
    dataKey,
    "SMG4",
    "Stored values and their backups are encrypted with it, and a new one could not open them.",
  );
  return { adminToken, dataKey };
}

// CloudFormation makes a new value when these settings change, which would lose the data key.
function randomSecret(scope: Construct, id: string, description: string): Secret {
  return new Secret(scope, id, { description, generateSecretString: { passwordLength: 48, excludePunctuation: true } });
}
