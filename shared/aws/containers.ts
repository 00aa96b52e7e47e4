import type { ECSClient, ECSClientConfig } from "@aws-sdk/client-ecs";
import { type ContainerState, LEG_VARIABLE, stopReasonOf } from "../model/container.js";

/** In these states the container's processes have ended, although ECS may still be tidying up. */
const STOPPED = ["DEPROVISIONING", "STOPPED", "DELETED"];

/** The stack's Fargate tasks. The state machine starts them; the functions only look at them and stop them. */
export class Containers {
  private client: ECSClient | undefined;

  /** `identity` is the beginning of the ARN with which a container signs its requests. */
  constructor(
    private readonly config: ECSClientConfig,
    private readonly cluster: string,
    private readonly identity: string,
  ) {}

  /** ECS names a container's role session after its task, and the container cannot choose another name. */
  idOfCaller(callerArn: string): string | undefined {
    return callerArn.startsWith(this.identity) ? callerArn.slice(this.identity.length) : undefined;
  }

  /** Returns undefined if ECS does not know the container. It forgets one about an hour after it has stopped. */
  async describe(id: string): Promise<(ContainerState & { leg: string | undefined }) | undefined> {
    const { DescribeTasksCommand } = await import("./ecs-client.js");
    const { tasks, failures } = await (await this.connect()).send(
      new DescribeTasksCommand({ cluster: this.cluster, tasks: [id] }),
    );
    const [task] = tasks ?? [];
    if (!task && failures?.[0]?.reason === "MISSING") return undefined;
    if (!task) throw new Error(`ECS could not describe container ${id}: ${failures?.[0]?.reason}`);
    const [container] = task.containers ?? [];
    const variables = task.overrides?.containerOverrides?.flatMap(({ environment = [] }) => environment);
    return {
      id,
      hasStopped: STOPPED.includes(task.lastStatus ?? ""),
      reason: stopReasonOf(task.stoppedReason, container?.reason, container?.exitCode),
      leg: variables?.find(({ name }) => name === LEG_VARIABLE)?.value,
    };
  }

  async stop(id: string, reason: string): Promise<void> {
    const { StopTaskCommand } = await import("./ecs-client.js");
    await (await this.connect()).send(new StopTaskCommand({ cluster: this.cluster, task: id, reason }));
  }

  private async connect(): Promise<ECSClient> {
    const { ECSClient } = await import("./ecs-client.js");
    this.client ??= new ECSClient(this.config);
    return this.client;
  }
}
