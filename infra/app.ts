import { Annotations, App, Stack } from "aws-cdk-lib";
import { Vpc } from "aws-cdk-lib/aws-ec2";
import * as z from "zod";
import { Belfry } from "./belfry.js";
import type { ContainerProps } from "./props.js";

// npx cdk deploy -c procedures=path/to/procedures.ts -c stack=BelfryTest
// For containers, add: -c vpc=vpc-123 -c subnets=subnet-1,subnet-2
const app = new App({ outdir: process.env.CDK_OUTDIR ?? "cdk.out", analyticsReporting: false });
const setting = (name: string): string | undefined => z.string().optional().parse(app.node.tryGetContext(name));
const stack = new Stack(app, setting("stack") ?? "Belfry");

function containersIn(vpcId: string): ContainerProps {
  const privateSubnetIds = setting("subnets")?.split(",");
  if (!privateSubnetIds) throw new Error("With -c vpc, also give the ids of private subnets: -c subnets=ID,ID");
  // The zones are only needed to sort the subnets, and ECS is given them all.
  const availabilityZones = stack.availabilityZones.slice(0, 1);
  const vpc = Vpc.fromVpcAttributes(stack, "Vpc", { vpcId, availabilityZones, privateSubnetIds });
  for (const subnet of vpc.privateSubnets)
    Annotations.of(subnet).acknowledgeWarning("@aws-cdk/aws-ec2:noSubnetRouteTableId");
  return { vpc };
}

const vpcId = setting("vpc");
new Belfry(stack, "Scheduler", {
  procedures: setting("procedures"),
  containers: vpcId === undefined ? undefined : containersIn(vpcId),
});
app.synth();
