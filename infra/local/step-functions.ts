import { StateMachine } from "aws-local-stepfunctions";
import * as z from "zod";
import type { Instant } from "../../shared/calendar/index.js";
import type { Clock } from "../../shared/model/clock.js";
import type { Activity } from "./activity.js";
import type { Template } from "./template.js";
import { ServiceError } from "./transport.js";

// aws-local-stepfunctions needs this, and Node 20 lacks it.
(Promise as { withResolvers?: () => object }).withResolvers ??= () => {
  const settlers = {};
  const promise = new Promise((resolve, reject) => Object.assign(settlers, { resolve, reject }));
  return { promise, ...settlers };
};

const definitionSchema = z.object({
  StartAt: z.string(),
  States: z.record(
    z.string(),
    z.looseObject({
      Type: z.string(),
      Resource: z.string().optional(),
      TimestampPath: z.string().optional(),
      Next: z.string().optional(),
    }),
  ),
});
const machineSchema = z.object({
  DefinitionString: z.string().transform((text) => definitionSchema.parse(JSON.parse(text))),
});
const startSchema = z.object({
  stateMachineArn: z.string(),
  name: z.string().regex(/^[\w-]{1,80}$/),
  input: z.string(),
});
const stopSchema = z.object({ executionArn: z.string() });
const pauseSchema = z.object({ waitUntil: z.string(), resumeAt: z.string(), input: z.json() });

type Definition = z.infer<typeof definitionSchema>;
type Json = Parameters<StateMachine["run"]>[0];

/** AWS remembers a name for 90 days. A repeated start comes within moments, and the claim would stop a later one. */
const ENDED_NAMES_REMEMBERED = 1000;

export interface MachineOptions {
  clock: Clock;
  activity: Activity;
  signal: AbortSignal;
  /** Carries out a Task state. */
  invoke(resource: string, event: unknown): Promise<unknown>;
  /** Told of each state that an execution enters. */
  onState?(execution: string, state: string, input: unknown): void;
  /** When a Wait for this time ends. By default, on the millisecond. */
  endOfWait?(at: Instant): Instant;
}

/** Step Functions: the template's definitions, run by aws-local-stepfunctions. Executions do not outlive the process. */
export class StateMachines {
  private readonly definitions: Map<string, Definition>;
  private readonly names = new Set<string>();
  private readonly ended: string[] = [];
  private readonly stopped = new Set<string>();

  constructor(
    template: Template,
    private readonly options: MachineOptions,
  ) {
    const machines = template.all("AWS::StepFunctions::StateMachine", machineSchema);
    this.definitions = new Map(machines.map(({ arn, properties }) => [arn, withPauses(properties.DefinitionString)]));
  }

  startExecution(request: unknown): object {
    const { stateMachineArn, name, input } = startSchema.parse(request);
    const definition = this.definitions.get(stateMachineArn);
    if (!definition) throw new ServiceError("StateMachineDoesNotExist", stateMachineArn);
    const executionArn = `${stateMachineArn.replace(":stateMachine:", ":execution:")}:${name}`;
    if (this.names.has(executionArn)) throw new ServiceError("ExecutionAlreadyExists", executionArn);
    this.names.add(executionArn);
    // An execution fails when its task does, and a function that fails has logged why.
    void this.execute(definition, name, JSON.parse(input))
      .catch(() => {})
      .then(() => {
        if (this.ended.push(executionArn) > ENDED_NAMES_REMEMBERED) this.names.delete(this.ended.shift() ?? "");
      });
    return { executionArn, startDate: this.options.clock.now() / 1000 };
  }

  /** As on AWS, a function that the execution has invoked goes on; no further one is invoked. */
  stopExecution(request: unknown): object {
    const { executionArn } = stopSchema.parse(request);
    if (!this.names.has(executionArn)) throw new ServiceError("ExecutionDoesNotExist", executionArn);
    this.stopped.add(executionArn.slice(executionArn.lastIndexOf(":") + 1));
    return { stopDate: this.options.clock.now() / 1000 };
  }

  private async execute(definition: Definition, name: string, first: Json): Promise<void> {
    const { clock, activity, signal, endOfWait = (at) => at } = this.options;
    for (let [state, input] = [definition.StartAt, first]; !signal.aborted && !this.stopped.has(name); ) {
      const pause = pauseSchema.safeParse(
        await activity.track("execution", () => this.runFrom(definition, state, name, input)),
      ).data;
      if (!pause) return;
      await clock.sleepUntil(endOfWait(Date.parse(pause.waitUntil)), signal);
      [state, input] = [pause.resumeAt, pause.input];
    }
  }

  private async runFrom(definition: Definition, StartAt: string, name: string, input: Json): Promise<unknown> {
    const { invoke, onState } = this.options;
    const call = async (resource: string, event: Json): Promise<Json> => {
      try {
        return (await invoke(resource, event)) as Json;
      } finally {
        if (this.stopped.has(name)) abort();
      }
    };
    const tasks = Object.entries(definition.States).flatMap(([state, { Resource }]) =>
      Resource ? [[state, (event: Json) => call(Resource, event)] as const] : [],
    );
    const asl = { ...definition, StartAt } as ConstructorParameters<typeof StateMachine>[0];
    const machine = new StateMachine(asl, { validationOptions: { noValidate: true } });
    const { result, eventLogs, abort } = machine.run(input, {
      overrides: { taskResourceLocalHandlers: Object.fromEntries(tasks) },
    });
    const observe = async (): Promise<void> => {
      for await (const event of eventLogs)
        if (event.type === "StateEntered") onState?.(name, event.state.name, event.state.input);
    };
    return (await Promise.all([result, onState && observe()]))[0];
  }
}

/** The library's Wait sleeps on one real timer, which overflows after 24 days. So a Wait ends the run, to be resumed. */
function withPauses({ StartAt, States }: Definition): Definition {
  const states = Object.entries(States).map(([name, state]) => {
    if (state.Type !== "Wait") return [name, state];
    return [
      name,
      {
        Type: "Pass",
        End: true,
        Parameters: { "waitUntil.$": state.TimestampPath, resumeAt: state.Next, "input.$": "$" },
      },
    ];
  });
  return { StartAt, States: Object.fromEntries(states) };
}
