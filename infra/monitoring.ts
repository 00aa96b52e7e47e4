import { Duration } from "aws-cdk-lib";
import {
  type Alarm,
  AlarmStatusWidget,
  ComparisonOperator,
  type CreateAlarmOptions,
  Dashboard,
  GraphWidget,
  type IMetric,
  type Metric,
  TreatMissingData,
} from "aws-cdk-lib/aws-cloudwatch";
import { SnsAction } from "aws-cdk-lib/aws-cloudwatch-actions";
import { FilterPattern } from "aws-cdk-lib/aws-logs";
import type { StateMachine } from "aws-cdk-lib/aws-stepfunctions";
import { Construct } from "constructs";
import { MEASURED } from "../shared/operations/metrics.js";
import type { DeadLetters } from "./dead-letters.js";
import type { Functions } from "./functions.js";
import type { Logs } from "./logs.js";
import type { MonitoringProps } from "./props.js";

interface Watched {
  name: string;
  functions: Functions;
  logs: Logs;
  deadLetters: DeadLetters;
  taskMachine: StateMachine;
}

type Metrics = Record<"sweeps" | "lateness" | "faults" | "notStarted", Metric>;

const period = Duration.minutes(5);

export function monitor(parent: Construct, props: MonitoringProps, watched: Watched): Alarm[] {
  const scope = new Construct(parent, "Monitoring");
  const metrics = createMetrics(watched);
  const alarm = (id: string, metric: Metric, alarmDescription: string, more?: Partial<CreateAlarmOptions>): Alarm =>
    metric.createAlarm(scope, id, {
      alarmDescription,
      threshold: 0,
      comparisonOperator: ComparisonOperator.GREATER_THAN_THRESHOLD,
      evaluationPeriods: 1,
      treatMissingData: TreatMissingData.NOT_BREACHING,
      ...more,
    });
  const waiting = (queue: keyof DeadLetters): Metric =>
    watched.deadLetters[queue].metricApproximateNumberOfMessagesVisible({ period });

  const alarms = [
    alarm("SilentTick", metrics.sweeps, "The minute tick has stopped finishing, so tasks may not start.", {
      comparisonOperator: ComparisonOperator.LESS_THAN_OR_EQUAL_TO_THRESHOLD,
      treatMissingData: TreatMissingData.BREACHING,
    }),
    alarm("Lateness", metrics.lateness, "A task started late: its queue was full, or Belfry is behind.", {
      threshold: (props.latenessLimit ?? Duration.minutes(5)).toMilliseconds(),
    }),
    alarm("Faults", metrics.faults, "Belfry keeps logging errors of its own.", { evaluationPeriods: 3 }),
    alarm("NotStarted", metrics.notStarted, "A runner or container could not start a program. The task says why."),
    alarm("TickDeadLetters", waiting("tick"), "The tick missed events. Find the cause, then purge the queue."),
    alarm("EventsDeadLetters", waiting("events"), "Events from outside have reached no trigger. Send them again."),
  ];
  if (props.topic) {
    const action = new SnsAction(props.topic);
    for (const each of alarms) {
      each.addAlarmAction(action);
      each.addOkAction(action);
    }
  }
  if (props.dashboard) createDashboard(scope, alarms, metrics, watched);
  return alarms;
}

/** CloudWatch reads these off the log, so the functions load no code and make no call for them. */
function createMetrics({ name, logs }: Watched): Metrics {
  const measure = (metricName: string, field: string, text: string, metricValue: string, statistic: string): Metric =>
    logs.engine
      .addMetricFilter(metricName, {
        filterPattern: FilterPattern.stringValue(`$.${field}`, "=", text),
        metricNamespace: `Belfry/${name}`,
        metricName,
        metricValue,
      })
      .metric({ statistic, period });
  return {
    sweeps: measure("Sweeps", "message", MEASURED.sweep, "1", "Sum"),
    lateness: measure("Lateness", "message", MEASURED.start, "$.latenessMs", "Maximum"),
    notStarted: measure("NotStarted", "message", MEASURED.notStarted, "1", "Sum"),
    faults: measure("Faults", "level", "ERROR", "1", "Sum"),
  };
}

function createDashboard(scope: Construct, alarms: Alarm[], metrics: Metrics, watched: Watched): void {
  const { functions, taskMachine } = watched;
  const graph = (title: string, left: IMetric[]): GraphWidget => new GraphWidget({ title, left, width: 8 });
  const throttles = Object.entries(functions).map(([label, each]) => each.metricThrottles({ label }));
  const lateness = ["p50", "p99", "Maximum"].map((statistic) => metrics.lateness.with({ statistic, label: statistic }));
  new Dashboard(scope, "Dashboard", {
    widgets: [
      [new AlarmStatusWidget({ alarms, width: 24 })],
      [
        graph("Tasks started", [metrics.lateness.with({ statistic: "SampleCount", label: "Starts" })]),
        graph("Lateness, in milliseconds", lateness),
        graph("Executions", [taskMachine.metricSucceeded(), taskMachine.metricFailed()]),
      ],
      [
        graph("Minute ticks and faults", [metrics.sweeps, metrics.faults]),
        graph("Runners at work", [functions.runner.metric("ConcurrentExecutions", { statistic: "Maximum" })]),
        graph("Throttled invocations", throttles),
      ],
    ],
  });
}
