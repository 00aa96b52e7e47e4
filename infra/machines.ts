import { Duration } from "aws-cdk-lib";
import type { IFunction } from "aws-cdk-lib/aws-lambda";
import * as sfn from "aws-cdk-lib/aws-stepfunctions";
import {
  EcsRunTask,
  type EcsRunTaskProps,
  LambdaInvoke,
  type LambdaInvokeProps,
} from "aws-cdk-lib/aws-stepfunctions-tasks";
import { Construct } from "constructs";
import { type Functions, RUNNER_TIME_LIMIT, STEP_TIME_LIMIT } from "./functions.js";
import { suppressNag } from "./suppress-nag.js";

/** The errors that show that the runner is gone. After any other, it may still be at work. */
const RUNNER_DIED = ["Sandbox.Timedout", "Lambda.Unknown", "Runtime.ExitError", "Runtime.OutOfMemory"];

const NOT_INVOKED = [
  "Lambda.TooManyRequestsException",
  // A function in a VPC goes inactive after weeks without use, and takes minutes to come back.
  "Lambda.ResourceNotReadyException",
  "Lambda.ServiceException",
  "Lambda.AWSLambdaException",
  "Lambda.SdkClientException",
  "Lambda.ClientExecutionTimeoutException",
];

const BACK_OFF = { interval: Duration.seconds(1), maxAttempts: 6, jitterStrategy: sfn.JitterType.FULL };

function invoke(
  scope: Construct,
  name: string,
  lambdaFunction: IFunction,
  limit: Duration,
  props: Partial<LambdaInvokeProps> = {},
): LambdaInvoke {
  return new LambdaInvoke(scope, name, {
    lambdaFunction,
    payloadResponseOnly: true,
    retryOnServiceExceptions: false,
    taskTimeout: sfn.Timeout.duration(limit.plus(Duration.minutes(1))),
    ...props,
  });
}

/** Belfry's own steps are idempotent, so any error is worth another try. */
function step(scope: Construct, name: string, lambdaFunction: IFunction): LambdaInvoke {
  const state = invoke(scope, name, lambdaFunction, STEP_TIME_LIMIT);
  state.addRetry({ errors: [sfn.Errors.ALL], ...BACK_OFF });
  return state;
}

function is(path: string, value: string): sfn.Condition {
  return sfn.Condition.stringEquals(path, value);
}

function machine(scope: Construct, stateMachineName: string, start: sfn.IChainable): sfn.StateMachine {
  const created = new sfn.StateMachine(scope, "Machine", {
    stateMachineName,
    definitionBody: sfn.DefinitionBody.fromChainable(start),
  });
  suppressNag(created, "SF1", "Step Functions keeps each execution's history for 90 days, and the task keeps its own.");
  suppressNag(created, "SF2", "An execution is a few steps in a row; its history has their times.");
  suppressNag(
    created.role,
    "IAM5",
    "The wildcards are for versions of functions and task definitions, and for containers that do not exist yet.",
  );
  return created;
}

/** Carries a task from its start to a recorded end, and through the restarts that its policy asks for. */
export function createTaskMachine(
  parent: Construct,
  stateMachineName: string,
  { runner, settle: settler }: Functions,
  container: EcsRunTaskProps | undefined,
): sfn.StateMachine {
  const scope = new Construct(parent, "Task");
  const activate = new sfn.Choice(scope, "Activate");
  const settle = step(scope, "Settle", settler);
  const handedOver = new sfn.Succeed(scope, "Handed over", { comment: "The task waits, or goes on elsewhere" });
  const unknown = new sfn.Pass(scope, "Unknown", { result: sfn.Result.fromBoolean(true), resultPath: "$.died" });

  // Invoking the runner again is safe: only the invocation that claims the leg starts the program.
  const inRunner = (name: string, comment: string): sfn.Chain =>
    invoke(scope, name, runner, runner.timeout ?? RUNNER_TIME_LIMIT, { comment, resultPath: sfn.JsonPath.DISCARD })
      // If these tries do not help, Settle puts the task back in its queue, where it says why it waits.
      .addRetry({ errors: NOT_INVOKED, ...BACK_OFF, maxAttempts: 3 })
      .addCatch(unknown, { errors: RUNNER_DIED, resultPath: "$.failure" })
      .addCatch(settle, { resultPath: "$.failure" })
      .next(settle);

  activate
    .when(is("$.action", "run"), inRunner("Run", "Runs the program, or offers it to an agent"))
    .when(is("$.action", "pass"), inRunner("Pass", "Its flow or overtime passes the task; only hooks run"))
    .when(is("$.action", "error"), inRunner("Error", "Its flow or overtime puts the task in error; only hooks run"))
    .when(is("$.action", "settle"), settle)
    .otherwise(handedOver);
  unknown.next(settle);
  if (container) {
    const result = { resultSelector: { "TaskArn.$": "$.TaskArn" }, resultPath: "$.container" };
    const run = new EcsRunTask(scope, "Run in a container", { ...container, ...result });
    activate.when(is("$.action", "container"), run.addCatch(settle, { resultPath: "$.container" }).next(settle));
  }

  const restart = new sfn.Wait(scope, "Wait", { time: sfn.WaitTime.timestampPath("$.restartAt") })
    .next(step(scope, "Restart", settler))
    .next(activate);
  const failed = (name: string, error: string): sfn.Fail =>
    new sfn.Fail(scope, name, { error, cause: "The task has the reason" });
  settle.next(
    new sfn.Choice(scope, "How did it end?")
      .when(is("$.next", "finished"), new sfn.Succeed(scope, "Finished"))
      .when(is("$.next", "passed"), new sfn.Succeed(scope, "Passed"))
      .when(is("$.next", "restart"), restart)
      .when(is("$.next", "error"), failed("Ended in error", "Belfry.Error"))
      .when(is("$.next", "unknown"), failed("Ended unknown", "Belfry.Unknown"))
      .when(is("$.next", "killed"), failed("Killed", "Belfry.Killed"))
      .otherwise(handedOver),
  );
  return machine(scope, stateMachineName, activate);
}

/** Runs the tick on a given second, which a rule cannot. */
export function createAlarmMachine(parent: Construct, stateMachineName: string, { tick }: Functions): sfn.StateMachine {
  const scope = new Construct(parent, "Alarm");
  const definition = new sfn.Wait(scope, "Wait", { time: sfn.WaitTime.timestampPath("$.at") }).next(
    step(scope, "Tick", tick),
  );
  return machine(scope, stateMachineName, definition);
}
