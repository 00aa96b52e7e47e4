import * as z from "zod";
import { Template } from "../../infra/local/template.js";
import { sum } from "../harness/report.js";
import { KEPT_DAYS } from "./count.js";
import type { Usage } from "./usage.js";

const GB = 2 ** 30;

/** US dollars in us-east-1, with no free tier. */
const PRICE = {
  transition: 0.025 / 1000,
  writeUnit: 0.625 / 1e6,
  readUnit: 0.125 / 1e6,
  storedGbMonth: 0.25,
  backedUpGbMonth: 0.2,
  invocation: 0.2 / 1e6,
  gbSecond: 0.0000133334,
  event: 1 / 1e6,
  request: 1 / 1e6,
  sqsRequest: 0.4 / 1e6,
  loggedGb: 0.5,
  secretMonth: 0.4,
  alarmMonth: 0.1,
  metricMonth: 0.3,
  dashboardMonth: 3,
};

/** Assumed, as a local run says nothing of how long AWS takes. Calls are added up as if none overlapped. */
const SECONDS = { invocation: 0.02, storeCall: 0.01, otherCall: 0.04 };

/** Lambda polls a quiet queue with as few as two requests at a time, and each waits for 20 seconds. */
const IDLE_POLLS_A_MONTH = (2 * 30 * 24 * 3600) / 20;

export type Bill = Record<string, number>;

export function totalOf(bill: Bill): number {
  return sum(Object.values(bill));
}

/** Step Functions bills an execution's start and its end beside the states that it enters. */
export function transitionsOf(usage: Usage): number {
  return usage.of("states") + 2 * usage.of("executions");
}

export function lambdaSecondsOf(usage: Usage, name?: "runner"): number {
  return (
    usage.of("invocations", name) * SECONDS.invocation +
    usage.of("storeCalls", name) * SECONDS.storeCall +
    usage.of("otherCalls", name) * SECONDS.otherCall +
    usage.of("waitSeconds", name)
  );
}

export function billFor(usage: Usage): Bill {
  const runner = lambdaSecondsOf(usage, "runner");
  const gbSeconds = runner * memoryOf("runner") + (lambdaSecondsOf(usage) - runner) * memoryOf("tick");
  const storage =
    usage.of("storedBytes") * PRICE.storedGbMonth + usage.of("storedBytes", "tables") * PRICE.backedUpGbMonth;
  return {
    "Step Functions": transitionsOf(usage) * PRICE.transition,
    "DynamoDB requests": usage.of("writeUnits") * PRICE.writeUnit + usage.of("readUnits") * PRICE.readUnit,
    "DynamoDB storage and backup": (storage / GB) * (KEPT_DAYS / 30),
    Lambda: usage.of("invocations") * PRICE.invocation + gbSeconds * PRICE.gbSecond,
    "EventBridge and API Gateway": usage.of("events") * PRICE.event + usage.of("requests") * PRICE.request,
    // A message is sent, received and deleted.
    SQS: usage.of("messages") * 3 * PRICE.sqsRequest,
    Logs: (usage.of("logBytes") / GB) * PRICE.loggedGb,
  };
}

/** What the template's resources cost in a month by being there. */
export function standingBills(): { core: Bill; monitoring: Bill } {
  const template = new Template();
  const line = (label: string, type: string, price: number): Bill => {
    const { length } = template.all(type, z.unknown());
    return length > 0 ? { [`${label} (${length})`]: length * price } : {};
  };
  return {
    core: {
      ...line("Secrets", "AWS::SecretsManager::Secret", PRICE.secretMonth),
      ...line("Polled queues", "AWS::Lambda::EventSourceMapping", IDLE_POLLS_A_MONTH * PRICE.sqsRequest),
    },
    monitoring: {
      ...line("Alarms", "AWS::CloudWatch::Alarm", PRICE.alarmMonth),
      ...line("Metrics", "AWS::Logs::MetricFilter", PRICE.metricMonth),
      ...line("Dashboards", "AWS::CloudWatch::Dashboard", PRICE.dashboardMonth),
    },
  };
}

/** In GB. */
function memoryOf(role: string): number {
  const functions = new Template().all("AWS::Lambda::Function", z.object({ Handler: z.string(), MemorySize: z.int() }));
  const found = functions.find(({ properties }) => properties.Handler === `${role}.handler`);
  if (!found) throw new Error(`The template has no function ${role}.`);
  return found.properties.MemorySize / 1024;
}
