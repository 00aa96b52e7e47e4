// A dynamic import of the package itself would put all of its commands in the bundles.
export { DescribeTasksCommand, ECSClient, StopTaskCommand } from "@aws-sdk/client-ecs";
