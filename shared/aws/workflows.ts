import type { SFNClient, SFNClientConfig } from "@aws-sdk/client-sfn";
import type { Instant } from "../calendar/index.js";
import { derivedId } from "../model/ids.js";
import { splitName } from "../model/names.js";
import type { ExecutionInput } from "../model/run.js";
import type { Alarm } from "../model/wake.js";

/** Starts executions. Each name follows from what it is for, so starting one twice starts it once. */
export class Workflows {
  private client: SFNClient | undefined;

  constructor(
    private readonly config: SFNClientConfig,
    private readonly arns: { task: string; alarm: string },
    /**
     * The name of the state table, if it was restored. Its tasks repeat legs that ran after the restore point, and Step
     * Functions would refuse those legs' names for 90 days. So the names get an ending that is derived from this.
     */
    private readonly restoredTable?: string,
  ) {}

  async startExecution(script: string, input: ExecutionInput): Promise<void> {
    const label = splitName(script).name.replaceAll(/\W/g, "_");
    const name = `${label}-${input.taskId}-${input.leg}${input.action === "settle" ? "-end" : ""}`;
    const ending = this.restoredTable ? `-${derivedId(this.restoredTable).slice(0, 6)}` : "";
    await this.start(this.arns.task, name + ending, input);
  }

  /** Has the tick run at `at`, and look at these tasks, deliveries and jobs whatever the indexes say. */
  async setAlarm(
    at: Instant,
    tasks: string[] = [],
    { deliveries, jobs }: Pick<Alarm, "deliveries" | "jobs"> = {},
  ): Promise<void> {
    const alarm: Alarm = { at: new Date(at).toISOString(), tasks, deliveries, jobs };
    const hasHints = tasks.length > 0 || deliveries || jobs;
    const name = alarm.at.replaceAll(/\W/g, "") + (hasHints ? `-${derivedId(tasks, deliveries ?? jobs)}` : "");
    await this.start(this.arns.alarm, name, alarm);
  }

  private async start(stateMachineArn: string, name: string, input: unknown): Promise<void> {
    // Most functions never start an execution, and need not load this.
    const { SFNClient, StartExecutionCommand } = await import("./sfn-client.js");
    this.client ??= new SFNClient(this.config);
    try {
      await this.client.send(new StartExecutionCommand({ stateMachineArn, name, input: JSON.stringify(input) }));
    } catch (error) {
      if (!(error instanceof Error && error.name === "ExecutionAlreadyExists")) throw error;
    }
  }
}
