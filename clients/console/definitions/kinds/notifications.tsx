import type { ReactNode } from "react";
import type { JobEvent, Notification } from "../../../../shared/model/definitions/notification.js";
import { listing } from "../../../sdk/listing.js";
import { Several } from "../../form/collections.js";
import { List, Named, Num, Text } from "../../form/fields.js";
import { FormSection } from "../../form/frame.js";
import { Variants } from "../../form/variants.js";
import { api } from "../../session/api.js";
import { mayDevelop } from "../../session/rights.js";
import { inWords } from "../../text/words.js";
import { Badge } from "../../ui/badge.js";
import { Button } from "../../ui/button.js";
import { Card } from "../../ui/layout.js";
import { PAGE_SIZE, Paged } from "../../ui/paged.js";
import { Empty } from "../../ui/states.js";
import { DataTable } from "../../ui/table.js";
import { Time } from "../../ui/time.js";
import { toast } from "../../ui/toasts.js";
import { DisableButton, disabledBadge } from "../disabling.js";
import type { KindView } from "../kind.js";

const JOB_EVENTS: Record<JobEvent, string> = {
  JOB_STARTED: "Started",
  JOB_SUCCEEDED: "Succeeded",
  JOB_FAILED: "Failed",
  JOB_STOPPED: "Stopped",
  JOB_RUN_COMPLETED: "Any end",
  JOB_BROKEN: "Held after failures",
  JOB_COMPLETED: "Series complete",
  JOB_SCH_LIM_REACHED: "Too late to start",
  JOB_OVER_MAX_DUR: "Runs too long",
  JOB_CHAIN_STALLED: "Chain stalled",
  JOB_DISABLED: "Held",
  JOB_ALL_EVENTS: "Everything",
};

type EventName = Notification["events"][number];

const EVENT_TYPES: Record<Exclude<EventName, JobEvent>, string> = {
  "job.missed": "Dates were missed",
  "job.recovered": "Job recovered",
  "job.created": "Job created",
  "job.changed": "Job changed",
  "job.disabled": "Job disabled",
  "job.enabled": "Job enabled",
  "job.renamed": "Job renamed",
  "job.deleted": "Job deleted",
  "task.started": "Task started",
  "task.finished": "Task finished",
  "task.error": "Task in error",
  "task.unknown": "Task ended unknown",
  "task.killed": "Task killed",
  "task.passed": "Task passed",
  "task.retrying": "Task will be retried",
  "task.restarted": "Task restarted",
  "task.resolved": "Task resolved by hand",
  "task.held": "Task held",
  "task.broken": "Task held after failures",
  "task.completed": "Series ended",
  "task.overtime": "Task too late to start",
  "task.overran": "Task runs too long",
  "task.late": "Task late",
  "task.at-risk": "Deadline at risk",
  "task.deadline-missed": "Deadline missed",
  "task.unusual-duration": "Unusual duration",
  "task.stalled": "Task stalled",
  "task.suspended": "Task suspended",
  "task.resumed": "Task resumed",
};

const EVENTS: Record<EventName, string> = { ...JOB_EVENTS, ...EVENT_TYPES };

const DELIVERY_TONES = { pending: "amber", delivered: "green", failed: "red" } as const;

function Deliveries({ name }: { name: string }): ReactNode {
  return (
    <Card title="Messages">
      <Paged
        name={["deliveries", name]}
        list={(signal) => listing(api.call, "listDeliveries", { path: { name }, query: { limit: PAGE_SIZE }, signal })}
        empty={
          <Empty icon="notifications" title="No messages yet">
            Each one appears here, with whether it arrived.
          </Empty>
        }
      >
        {(deliveries) => (
          <DataTable
            label="Messages"
            rows={deliveries}
            keyOf={({ id }) => id}
            columns={[
              { title: "Status", cell: ({ status }) => <Badge tone={DELIVERY_TONES[status]}>{inWords(status)}</Badge> },
              { title: "Time", cell: ({ at }) => <Time at={at} /> },
              { title: "Tries", cell: ({ attempts }) => attempts },
              {
                title: "Subject",
                look: "long",
                cell: ({ subject, error }) => (
                  <>
                    {subject}
                    {error && <p className="summary">{error}</p>}
                  </>
                ),
              },
            ]}
          />
        )}
      </Paged>
    </Card>
  );
}

async function test(name: string): Promise<void> {
  const { ok, detail } = await api.testNotification(name);
  toast(detail, ok ? "green" : "red");
}

export const notifications: KindView<"notifications"> = {
  noun: "notification",
  purpose: "A notification tells people or programs when something happens to a task or a job.",
  mayChange: mayDevelop,
  state: disabledBadge,
  columns: [
    {
      title: "Watches",
      cell: ({ task, script, queue, label = [] }) =>
        [task, script, queue, ...label].filter(Boolean).join(", ") || "All tasks",
    },
    {
      title: "Sends to",
      cell: ({ email, sns, webhook, slack, teams, pagerDuty }) => (
        <span className="clip">
          {email?.to.join(", ") ??
            sns?.topicArn ??
            `${slack ? "Slack" : teams ? "Teams" : pagerDuty ? "PagerDuty" : "Webhook"} ${(slack ?? teams ?? pagerDuty ?? webhook)?.connection}`}
        </span>
      ),
    },
  ],
  facts: ({ events, filter, subject, owner }) => [
    ["When", events.map((event) => EVENTS[event]).join(", ")],
    ["Only if", filter && <code>{filter}</code>],
    ["Subject", subject],
    ["Owner", owner],
  ],
  Actions: ({ it, name, mayChange }) =>
    mayChange && (
      <>
        <Button icon="triggers" onClick={() => test(name)}>
          Test
        </Button>
        <DisableButton kind="notifications" name={name} disabled={it.disabled} />
      </>
    ),
  Panels: ({ name }) => <Deliveries name={name} />,
  blank: { events: ["JOB_FAILED", "JOB_BROKEN", "JOB_SCH_LIM_REACHED", "JOB_CHAIN_STALLED", "JOB_OVER_MAX_DUR"] },
  Fields: () => (
    <>
      <FormSection title="Watches">
        <Several
          path="events"
          label="Events"
          options={Object.entries(EVENTS)}
          hint="With none chosen, it reports every kind of trouble."
        />
        <Named path="script" label="Script" kind="scripts" placeholder="Any" />
        <Named path="queue" label="Queue" kind="queues" placeholder="Any" />
        <Text path="task" label="Job or task" placeholder="Any" />
        <List path="label" label="Labels" placeholder="Any, or app=billing" hint="All of them must match." />
        <Text path="filter" label="Only if" placeholder=":event.error_code = 600" mono />
      </FormSection>
      <FormSection title="Sends">
        <Variants
          label="Sends by"
          of={[
            {
              label: "Mail",
              paths: ["email"],
              fields: (
                <>
                  <List path="email.to" label="To" hint="With commas between the addresses." required wide />
                  <Text path="email.from" label="From" required />
                  <Named path="email.connection" label="By way of" kind="connections" placeholder="Amazon SES" />
                </>
              ),
            },
            {
              label: "SNS",
              paths: ["sns"],
              fields: <Text path="sns.topicArn" label="Topic's ARN" required mono wide />,
            },
            {
              label: "Webhook",
              paths: ["webhook"],
              fields: (
                <>
                  <Named
                    path="webhook.connection"
                    label="Connection"
                    kind="connections"
                    hint="HTTP, with a signing key."
                    required
                  />
                  <Text path="webhook.path" label="Path" mono />
                </>
              ),
            },
            {
              label: "Slack",
              paths: ["slack"],
              fields: (
                <Named
                  path="slack.connection"
                  label="Connection"
                  kind="connections"
                  hint="HTTP, to an incoming webhook."
                  required
                />
              ),
            },
            {
              label: "Teams",
              paths: ["teams"],
              fields: (
                <Named
                  path="teams.connection"
                  label="Connection"
                  kind="connections"
                  hint="HTTP, to a Workflows webhook."
                  required
                />
              ),
            },
            {
              label: "PagerDuty",
              paths: ["pagerDuty"],
              fields: (
                <>
                  <Named
                    path="pagerDuty.connection"
                    label="Connection"
                    kind="connections"
                    hint="HTTP, to the Events API."
                    required
                  />
                  <Text path="pagerDuty.routingKey" label="Integration key" type="password" required />
                </>
              ),
            },
          ]}
        />
        <Num path="outputLines" label="Last lines of output" placeholder="None" />
        <Text
          path="subject"
          label="Subject"
          placeholder="The standard subject"
          hint="May hold variables such as %job_name%."
          wide
        />
        <Text path="body" label="Body" placeholder="The standard text" rows={4} />
      </FormSection>
    </>
  ),
};
