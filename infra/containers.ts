import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ArnFormat, Duration, Stack } from "aws-cdk-lib";
import type { HttpApi } from "aws-cdk-lib/aws-apigatewayv2";
import { Connections, SecurityGroup } from "aws-cdk-lib/aws-ec2";
import * as ecs from "aws-cdk-lib/aws-ecs";
import { type IRole, PolicyStatement } from "aws-cdk-lib/aws-iam";
import { Asset } from "aws-cdk-lib/aws-s3-assets";
import { IntegrationPattern, JsonPath } from "aws-cdk-lib/aws-stepfunctions";
import { EcsFargateLaunchTarget, type EcsRunTaskProps } from "aws-cdk-lib/aws-stepfunctions-tasks";
import { Construct } from "constructs";
import { AUTHORIZERS } from "../functions/api/authorizers.js";
import type { Environment } from "../functions/services.js";
import { type RouteName, splitRoute } from "../shared/model/api/routes.js";
import { LEG_VARIABLE } from "../shared/model/container.js";
import { bundleProcedures } from "../shared/programs/procedure/bundle.js";
import { HOST_FILE } from "../shared/programs/procedure/host-file.js";
import { packContainerBundle } from "./container-bundle.js";
import type { Functions } from "./functions.js";
import type { Logs } from "./logs.js";
import { built } from "./package-files.js";
import type { ContainerProps } from "./props.js";
import { suppressNag } from "./suppress-nag.js";

/** All that a container may ask of the API. Each route checks that the leg is the container's own. */
const ROUTES: RouteName[] = ["agentClaim", "agentWrite", "agentPulse", "agentSession", "agentSubmit", "agentFinish"];

interface Wiring {
  procedures: string | undefined;
  functions: Functions;
  httpApi: HttpApi;
  logs: Logs;
}

/** The Fargate task definition in which programs with `runOn: "container"` run. Nothing of it costs money when idle. */
export class ProgramContainers extends Construct {
  /** The role that programs have. Grant it what they need. */
  readonly role: IRole;
  /** The containers' security groups, for a database to let in. */
  readonly connections: Connections;
  /** @internal How the state machine starts a container. */
  readonly runTask: EcsRunTaskProps;

  constructor(scope: Construct, props: ContainerProps, { procedures, functions, httpApi, logs }: Wiring) {
    super(scope, "Containers");
    const { vpc } = props;
    const cluster = new ecs.Cluster(this, "Cluster", { vpc });
    suppressNag(cluster, "ECS4", "Container Insights is charged by the month, and each task has its own record.");
    const bundle = new Asset(this, "Bundle", { path: bundleFile(procedures) });
    const taskDefinition = new ecs.FargateTaskDefinition(this, "Task", {
      cpu: props.cpu ?? 512,
      memoryLimitMiB: props.memorySize ?? 1024,
      runtimePlatform: {
        cpuArchitecture: props.architecture ?? ecs.CpuArchitecture.ARM64,
        operatingSystemFamily: ecs.OperatingSystemFamily.LINUX,
      },
    });
    const containerDefinition = taskDefinition.addContainer("program", {
      image: props.image ?? ecs.ContainerImage.fromRegistry("node:24-slim"),
      entryPoint: ["node", "--input-type=module", "--eval"],
      command: [readFileSync(built("container", "bootstrap.js"), "utf8")],
      environment: {
        ...props.environment,
        BELFRY_URL: httpApi.apiEndpoint + AUTHORIZERS.iam,
        BELFRY_BUNDLE_URL: bundle.httpUrl,
      },
      // The init process collects the processes that a script leaves behind.
      linuxParameters: new ecs.LinuxParameters(this, "Linux", { initProcessEnabled: true }),
      stopTimeout: Duration.minutes(2),
      logging: ecs.LogDrivers.awsLogs({ logGroup: logs.runner, streamPrefix: "container" }),
    });
    suppressNag(taskDefinition, "ECS2", "Its variables are two addresses, and no secret.");

    this.role = taskDefinition.taskRole;
    const routes = ROUTES.map((name) => httpApi.arnForExecuteApi("POST", AUTHORIZERS.iam + splitRoute(name).path));
    this.role.addToPrincipalPolicy(new PolicyStatement({ actions: ["execute-api:Invoke"], resources: routes }));
    const object = bundle.bucket.arnForObjects(bundle.s3ObjectKey);
    this.role.addToPrincipalPolicy(new PolicyStatement({ actions: ["s3:GetObject"], resources: [object] }));
    suppressNag(this.role, "IAM5", "The only wildcard is for the API's stage.");
    connectFunctions(functions, cluster, this.role);

    const securityGroups = props.securityGroups ?? [new SecurityGroup(this, "SecurityGroup", { vpc })];
    this.connections = new Connections({ securityGroups });
    const { subnets, hasPublic } = vpc.selectSubnets(props.subnets);
    const leg = JsonPath.format("{}.{}", JsonPath.stringAt("$.taskId"), JsonPath.stringAt("$.leg"));
    this.runTask = {
      ...{ cluster, taskDefinition, securityGroups, subnets: { subnets }, assignPublicIp: hasPublic },
      integrationPattern: IntegrationPattern.RUN_JOB,
      launchTarget: new EcsFargateLaunchTarget(),
      containerOverrides: [{ containerDefinition, environment: [{ name: LEG_VARIABLE, value: leg }] }],
    };
  }
}

/** The API asks ECS which leg a container is for. The tick asks whether a silent one still runs, and stops it. */
function connectFunctions(functions: Functions, cluster: ecs.ICluster, role: IRole): void {
  const stack = Stack.of(cluster);
  const arnFormat = ArnFormat.SLASH_RESOURCE_NAME;
  const session = {
    service: "sts",
    region: "",
    resource: "assumed-role",
    resourceName: `${role.roleName}/`,
    arnFormat,
  };
  const environment: Partial<Environment> = {
    BELFRY_CONTAINER_CLUSTER: cluster.clusterName,
    BELFRY_CONTAINER_IDENTITY: stack.formatArn(session),
  };
  for (const each of Object.values(functions))
    for (const [name, value] of Object.entries(environment)) each.addEnvironment(name, value);
  const resources = [stack.formatArn({ service: "ecs", resource: "task", resourceName: `${cluster.clusterName}/*` })];
  functions.api.addToRolePolicy(new PolicyStatement({ actions: ["ecs:DescribeTasks"], resources }));
  functions.tick.addToRolePolicy(new PolicyStatement({ actions: ["ecs:DescribeTasks", "ecs:StopTask"], resources }));
}

function bundleFile(procedures: string | undefined): string {
  const folder = mkdtempSync(join(tmpdir(), "belfry-container-"));
  process.once("exit", () => rmSync(folder, { recursive: true, force: true }));
  bundleProcedures(procedures, join(folder, HOST_FILE));
  const file = join(folder, "bundle.json.gz");
  writeFileSync(file, packContainerBundle(join(folder, HOST_FILE)));
  return file;
}
