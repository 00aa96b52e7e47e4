import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { CompositeEngine, TemplateFile } from "@aws/cloudformation-validate";
import { Duration, Stack } from "aws-cdk-lib";
import { Match, Template } from "aws-cdk-lib/assertions";
import { ApiMapping, DomainName } from "aws-cdk-lib/aws-apigatewayv2";
import { Certificate } from "aws-cdk-lib/aws-certificatemanager";
import { Vpc } from "aws-cdk-lib/aws-ec2";
import { Role } from "aws-cdk-lib/aws-iam";
import { Function as Lambda } from "aws-cdk-lib/aws-lambda";
import { Bucket } from "aws-cdk-lib/aws-s3";
import { Secret } from "aws-cdk-lib/aws-secretsmanager";
import { EmailIdentity } from "aws-cdk-lib/aws-ses";
import { Topic } from "aws-cdk-lib/aws-sns";
import { AwsSolutionsChecks } from "cdk-nag";
import { Construct } from "constructs";
import { beforeAll, expect, test } from "vitest";
import { createDomain } from "../../infra/domain.js";
import { Belfry } from "../../infra/index.js";
import { suppressNag } from "../../infra/suppress-nag.js";
import { newApp } from "./synthesize.js";

const arn = (service: string, resource: string) => `arn:aws:${service}:eu-west-1:111122223333:${resource}`;
const OLD_KEY = arn("secretsmanager", "secret:old-key-AbCdEf");
const LONG = "AVeryLongNameThatTheLimitOnNamesWillCutShort".repeat(2);

const app = newApp();
const [plain, full] = [new Stack(app, "Plain"), new Stack(app, "Full")];
let templates: { plain: Template; full: Template };

beforeAll(() => {
  new Belfry(plain, "Scheduler");
  const existing = {
    stateTableName: "restored-state",
    outputTableName: "restored-output",
    dataKeyArn: OLD_KEY,
    stopTick: true,
  };
  new Belfry(new Construct(plain, LONG), "Scheduler", { existing, monitoring: false });

  const topic = Topic.fromTopicArn(full, "Topic", arn("sns", "operators"));
  const network = { vpcId: "vpc-0123456789abcdef0", availabilityZones: ["eu-west-1a"] };
  const certificate = Certificate.fromCertificateArn(full, "Certificate", arn("acm", "certificate/0123"));
  const vpc = Vpc.fromVpcAttributes(full, "Vpc", { ...network, privateSubnetIds: ["subnet-0123456789abcdef0"] });
  const belfry = new Belfry(full, "Scheduler", {
    domain: { name: "jobs.example.com", certificate },
    deletionProtection: true,
    functions: [Lambda.fromFunctionName(full, "Target", "close-books")],
    secrets: [Secret.fromSecretCompleteArn(full, "Secret", arn("secretsmanager", "secret:dwh-AbCdEf"))],
    buckets: [Bucket.fromBucketName(full, "Bucket", "inbox")],
    topics: [topic],
    mailIdentities: [EmailIdentity.fromEmailIdentityName(full, "Mail", "example.com")],
    runner: { vpc, timeout: Duration.minutes(5), maxConcurrency: 7 },
    containers: { vpc },
    jwt: { issuer: "https://issuer.example.com", audience: ["belfry"], scopes: ["belfry/call"] },
    throttle: { rateLimit: 20 },
    monitoring: { topic, dashboard: true, latenessLimit: Duration.seconds(30) },
  });
  const domainName = new DomainName(full, "Own", { domainName: "own.example.com", certificate });
  new ApiMapping(full, "OwnMapping", { api: belfry.httpApi, domainName });
  const caller = Role.fromRoleName(full, "Caller", "loader");
  belfry.grantCall(caller);
  suppressNag(caller, "IAM5", "It may call every route under /iam.");
  // This refuses a template whose resources depend on each other in a circle.
  templates = { plain: Template.fromStack(plain), full: Template.fromStack(full) };
}, 240_000);

const resources = (template: Template, type: string) => Object.values(template.findResources(`AWS::${type}`));
const settings = (template: Template, type: string) => resources(template, type).map(({ Properties }) => Properties);

test("cdk-nag finds nothing that has no reason on record", () => {
  const { violations } = new AwsSolutionsChecks(app).validateScope(app);
  expect(violations.map(({ ruleName, violatingResources }) => [ruleName, violatingResources])).toEqual([]);

  const careless = newApp();
  new Bucket(new Stack(careless, "Careless"), "Bucket");
  expect(new AwsSolutionsChecks(careless).validateScope(careless).violations).not.toEqual([]);
});

test("with every prop, the template passes CloudFormation's validation", () => {
  const file = join(app.outdir, "full.json");
  writeFileSync(file, JSON.stringify(templates.full.toJSON()));
  const engine = new CompositeEngine();
  const { diagnostics } = engine.validateTemplate(new TemplateFile(file));
  engine.free();
  expect(diagnostics.filter(({ severity }) => ["FATAL", "ERROR"].includes(severity))).toEqual([]);
});

test("two in one stack and one in another share no name", () => {
  const NAMED = {
    "Lambda::Function": "FunctionName",
    "StepFunctions::StateMachine": "StateMachineName",
    "Events::EventBus": "Name",
    "Logs::LogGroup": "LogGroupName",
  };
  const names = Object.values(templates).flatMap((template) =>
    Object.entries(NAMED).flatMap(([type, key]) => settings(template, type).flatMap((each) => each[key] ?? [])),
  );
  expect(new Set(names).size).toBe(3 * 6);
  expect(names.filter((name) => !/^(\/aws\/vendedlogs\/)?[\w-]{1,64}$/.test(name))).toEqual([]);
  expect(settings(templates.full, "CloudWatch::Dashboard")).toEqual([{ DashboardBody: expect.anything() }]);
});

test("nothing needs reserved concurrency, or costs money when idle but secrets, monitoring and the alarm queue", () => {
  const text = JSON.stringify(templates.full.toJSON());
  expect(text).not.toMatch(/ReservedConcurrent|Provisioned|AWS::KMS|Custom::|CustomResource/);
  // With a ScalingConfig, Lambda would not poll an idle queue less often.
  templates.full.resourcePropertiesCountIs("AWS::Lambda::EventSourceMapping", { ScalingConfig: Match.absent() }, 1);
  templates.full.resourceCountIs("AWS::SecretsManager::Secret", 2);
  templates.full.resourceCountIs("AWS::Lambda::Function", 8);
});

test("the data and its key outlive the stack but not a failed first deployment, and logs do not last for ever", () => {
  const kept = { DeletionPolicy: "RetainExceptOnCreate", UpdateReplacePolicy: "Retain" };
  const Properties = {
    SSESpecification: { SSEEnabled: true },
    PointInTimeRecoverySpecification: { PointInTimeRecoveryEnabled: true },
  };
  templates.full.allResources("AWS::DynamoDB::Table", { ...kept, Properties });
  templates.full.allResourcesProperties("AWS::Logs::LogGroup", { RetentionInDays: 90 });
  // A change to any of these would give a deployed stack an empty table or a new key.
  const retained = Object.entries(templates.plain.toJSON().Resources).filter(
    ([, { DeletionPolicy }]) => DeletionPolicy === kept.DeletionPolicy,
  );
  expect(retained.map(([id]) => id)).toEqual([
    "SchedulerState7D69C5FA",
    "SchedulerOutput85C667AB",
    "SchedulerDataKeyB0ACC6AC",
  ]);
  expect(retained[2][1].Properties.GenerateSecretString).toEqual({ ExcludePunctuation: true, PasswordLength: 48 });
});

test("restored tables and their key take the place of new ones", () => {
  templates.plain.resourceCountIs("AWS::DynamoDB::Table", 2);
  const Variables = {
    BELFRY_STATE_TABLE: "restored-state",
    BELFRY_OUTPUT_TABLE: "restored-output",
    BELFRY_DATA_KEY: OLD_KEY,
    BELFRY_RESTORED: "true",
  };
  templates.plain.resourcePropertiesCountIs("AWS::Lambda::Function", { Environment: { Variables } }, 8);
  expect(JSON.stringify(settings(templates.plain, "IAM::Policy"))).toContain("table/restored-state/index/due");
});

test("an event that cannot be delivered, or that its function fails on, is kept and raises an alarm", () => {
  const { full } = templates;
  const DeadLetterConfig = Match.anyValue();
  full.allResourcesProperties("AWS::Events::Rule", { Targets: [Match.objectLike({ DeadLetterConfig })] });
  for (const Handler of ["tick.handler", "events.handler"])
    full.hasResourceProperties("AWS::Lambda::Function", { Handler, DeadLetterConfig, RecursiveLoop: "Allow" });
  full.resourcePropertiesCountIs("AWS::CloudWatch::Alarm", { Namespace: "AWS/SQS", Threshold: 0 }, 2);
});

test("a silent tick and a late start raise alarms, which the topic hears", () => {
  const { full, plain } = templates;
  full.hasResourceProperties("AWS::CloudWatch::Alarm", { MetricName: "Sweeps", TreatMissingData: "breaching" });
  full.hasResourceProperties("AWS::CloudWatch::Alarm", { MetricName: "Lateness", Threshold: 30_000 });
  full.allResourcesProperties("AWS::CloudWatch::Alarm", { AlarmActions: [arn("sns", "operators")] });
  plain.resourceCountIs("AWS::CloudWatch::Alarm", 6);
  plain.resourceCountIs("AWS::CloudWatch::Dashboard", 0);
});

test("every route behind a gate has that gate's authorizer, and the API is throttled", () => {
  const routes = settings(templates.full, "ApiGatewayV2::Route");
  const guards = routes.map(({ RouteKey, AuthorizationType, AuthorizationScopes = "" }) =>
    `${RouteKey.split("/")[1] ?? RouteKey} ${AuthorizationType} ${AuthorizationScopes}`.trim(),
  );
  expect([...new Set(guards)].sort()).toEqual(["$default NONE", "iam AWS_IAM", "jwt JWT belfry/call", "v1 NONE"]);
  templates.full.hasResourceProperties("AWS::ApiGatewayV2::Stage", {
    StageName: "$default",
    DefaultRouteSettings: { ThrottlingRateLimit: 20, ThrottlingBurstLimit: 1000 },
  });
  const [{ PolicyDocument }] = settings(templates.full, "IAM::Policy").filter(({ Roles }) => Roles[0] === "loader");
  expect(JSON.stringify(PolicyDocument)).toMatch(/execute-api:Invoke.*\/\*\/\*\/iam\/\*/);
});

test("a runner in a VPC can be given network interfaces, but its code cannot make any", () => {
  const Action = Match.arrayWith(["ec2:CreateNetworkInterface"]);
  const Condition = { ArnEquals: { "lambda:SourceFunctionArn": Match.anyValue() } };
  const Statement = Match.arrayWith([
    Match.objectLike({ Action, Effect: "Allow" }),
    Match.objectLike({ Action, Effect: "Deny", Condition }),
  ]);
  templates.full.resourcePropertiesCountIs("AWS::IAM::Policy", { PolicyDocument: { Statement } }, 1);
  templates.full.resourcePropertiesCountIs("AWS::Lambda::Function", { VpcConfig: Match.anyValue() }, 1);
});

test("a restore's deployment can itself keep the tick stopped", () => {
  const stopped = settings(templates.plain, "Lambda::Function").filter(
    (each) => "ReservedConcurrentExecutions" in each,
  );
  expect(stopped).toMatchObject([{ Handler: "tick.handler", ReservedConcurrentExecutions: 0 }]);
});

test("the tables have deletion protection if that is asked for", () => {
  const protection = (template) => settings(template, "DynamoDB::Table").map((each) => each.DeletionProtectionEnabled);
  expect([protection(templates.full), protection(templates.plain)]).toEqual([
    [true, true],
    [undefined, undefined],
  ]);
  const existing = { stateTableName: "state", outputTableName: "output" };
  expect(() => new Belfry(new Stack(newApp()), "It", { existing, deletionProtection: true })).toThrow(
    /existing tables/,
  );
});

test("the prop domain, and a mapping of one's own, lead to the API's stage", () => {
  const { full } = templates;
  const ApiId = { Ref: Object.keys(full.findResources("AWS::ApiGatewayV2::Api"))[0] };
  full.resourcePropertiesCountIs("AWS::ApiGatewayV2::ApiMapping", { ApiId, Stage: "$default" }, 2);
  full.hasResourceProperties("AWS::ApiGatewayV2::DomainName", { DomainName: "jobs.example.com" });
  full.hasOutput("*", { Description: "BELFRY_URL", Value: "https://jobs.example.com" });
  full.hasOutput("*", { Value: { "Fn::GetAtt": [Match.anyValue(), "RegionalDomainName"] } });
  expect(() => createDomain(full, { name: "https://jobs.example.com" })).toThrow(/must be a host name/);
});

test("mail may be sent with the identity's configuration set, but only if there is an identity", () => {
  const statements = settings(templates.full, "IAM::Policy").flatMap((each) => each.PolicyDocument.Statement);
  const onSets = statements.filter(({ Resource }) => JSON.stringify(Resource).includes(":configuration-set/*"));
  expect(onSets).toMatchObject([{ Action: "ses:SendEmail", Effect: "Allow" }]);
  expect(JSON.stringify(settings(templates.plain, "IAM::Policy"))).not.toContain("ses:");
});

test("the runner's timeout and concurrency reach the functions and the state machine", () => {
  templates.full.hasResourceProperties("AWS::Lambda::Function", { Handler: "runner.handler", Timeout: 300 });
  const Environment = { Variables: Match.objectLike({ BELFRY_MAX_RUNNERS: "7" }) };
  templates.full.hasResourceProperties("AWS::Lambda::Function", { Handler: "tick.handler", Environment });
  expect(JSON.stringify(settings(templates.full, "StepFunctions::StateMachine"))).toMatch(/TimeoutSeconds\W+360\b/);
  const withRunner = (runner) => () => new Belfry(new Stack(newApp()), "Scheduler", { runner });
  expect(withRunner({ maxConcurrency: 0 })).toThrow("runner.maxConcurrency");
  expect(withRunner({ timeout: Duration.seconds(20) })).toThrow("runner.timeout");
});

test("a container's role reaches its bundle and its own routes, and nothing else", () => {
  const policies = Object.entries(templates.full.findResources("AWS::IAM::Policy"));
  const [, { Properties }] = policies.find(([id]) => /ContainersTaskTaskRole/.test(id));
  const { Statement } = Properties.PolicyDocument;
  expect(Statement.map(({ Action }) => Action)).toEqual(["execute-api:Invoke", "s3:GetObject"]);
  expect(JSON.stringify(Statement[0].Resource).match(/POST[^"]*/g)).toEqual(
    ["claim", "output", "pulse", "session", "children", "finish"].map((route) => `POST/iam/v1/agent/${route}`),
  );
  const [{ ContainerDefinitions }] = settings(templates.full, "ECS::TaskDefinition");
  expect(ContainerDefinitions[0].Environment.map(({ Name }) => Name)).toEqual(["BELFRY_URL", "BELFRY_BUNDLE_URL"]);
  templates.plain.resourceCountIs("AWS::ECS::Cluster", 0);
});
