import type { EventRequest } from "../../../../shared/model/definitions/event.js";
import type { Definition } from "../../../sdk/index.js";
import { Pairs } from "../../form/collections.js";
import { Checkbox, Choice, Duration, Json, Named, Num, type Option, Text } from "../../form/fields.js";
import { FormSection } from "../../form/frame.js";
import { Variants } from "../../form/variants.js";
import { api } from "../../session/api.js";
import { mayDevelop, useMe } from "../../session/rights.js";
import { TaskTable } from "../../tasks/task-table.js";
import { ask } from "../../ui/ask.js";
import { Button } from "../../ui/button.js";
import { Card, Code, Facts } from "../../ui/layout.js";
import { DisableButton, disabledBadge } from "../disabling.js";
import type { KindView } from "../kind.js";

const WHILE_RUNNING: Option[] = [
  ["queue", "Waits its turn"],
  ["ignore", "Is ignored"],
  ["parallel", "Starts another task"],
];

export const PATTERN_EXAMPLE = '{ "source": ["shop"], "detail-type": ["order.closed"] }';

function sendEvent(): void {
  ask<EventRequest>({
    title: "Send an event",
    text: "It is a real event: every trigger and chain that it matches acts on it.",
    fields: (
      <>
        <Text path="source" label="Source" placeholder="shop" required />
        <Text path="type" label="Type" placeholder="order.closed" required />
        <Json path="detail" label="Detail" placeholder='{ "orderId": 17 }' rows={4} />
      </>
    ),
    confirm: "Send",
    run: (body) => api.call("publishEvent", { body }).then(() => "Sent the event."),
  });
}

const FILE = ["watch.name", "watch.minSize", "watch.steadyFor"];
const fileFields = (
  <>
    <Text path="watch.name" label="File name" placeholder="*" hint="* and ? are wildcards." />
    <Num path="watch.minSize" label="Least size in bytes" placeholder="0" />
    <Duration path="watch.steadyFor" label="Unchanged for" />
  </>
);

function causeOf({ watch, pattern }: Definition<"triggers">): string {
  if (watch) return `${watch.bucket ?? watch.folder}/${watch.name}`;
  const types = [pattern?.["detail-type"] ?? pattern?.source].flat();
  return types.every((type) => typeof type === "string") ? types.join(", ") : "An event";
}

export const triggers: KindView<"triggers"> = {
  noun: "trigger",
  purpose: "A trigger submits a task when an event or a file arrives.",
  mayChange: mayDevelop,
  state: disabledBadge,
  columns: [
    {
      title: "Fires on",
      cell: (it) => <span className="clip">{causeOf(it)}</span>,
    },
    { title: "Runs", cell: ({ task }) => task.script },
  ],
  facts: ({ whileRunning, rateLimit, owner, watch }) => [
    ["Agent", watch?.agent],
    ["An event meanwhile", WHILE_RUNNING.find(([key]) => key === whileRunning)?.[1]],
    ["Rate limit", `${rateLimit} a minute`],
    ["Acts as", owner],
  ],
  ListActions: () =>
    !useMe().readOnly && (
      <Button icon="triggers" onClick={sendEvent}>
        Send an event
      </Button>
    ),
  Actions: ({ it, name, mayChange }) =>
    mayChange && <DisableButton kind="triggers" name={name} disabled={it.disabled} />,
  Panels: ({ it }) => (
    <>
      <Card title="Fires on" padded>
        <Code>{JSON.stringify(it.pattern ?? it.watch, null, 2)}</Code>
        {it.condition && <Code>{`Only when ${it.condition}`}</Code>}
      </Card>
      {Object.keys(it.parameters ?? {}).length > 0 && (
        <Card title="Parameters from the event">
          <Facts
            of={Object.entries(it.parameters ?? {}).map(([name, path]) => [name, <code key={name}>{path}</code>])}
          />
        </Card>
      )}
      <Card title="Tasks">
        <TaskTable query={{ series: it.series }} none="It has not fired yet" />
      </Card>
    </>
  ),
  blank: { whileRunning: "queue" },
  Fields: () => (
    <>
      <FormSection title="Fires on">
        <Variants
          label="Fires on"
          of={[
            {
              label: "An event",
              paths: ["pattern"],
              fields: (
                <Json path="pattern" label="Pattern" placeholder={PATTERN_EXAMPLE} hint="As in EventBridge." required />
              ),
            },
            {
              label: "A file in S3",
              paths: ["watch.bucket", ...FILE],
              fields: (
                <>
                  <Text path="watch.bucket" label="Bucket" required />
                  {fileFields}
                </>
              ),
            },
            {
              label: "A file on an agent",
              paths: ["watch.agent", "watch.folder", "watch.arrivalsOnly", ...FILE],
              fields: (
                <>
                  <Named path="watch.agent" label="Agent" kind="agents" required />
                  <Text path="watch.folder" label="Folder" required />
                  {fileFields}
                  <Checkbox
                    path="watch.arrivalsOnly"
                    label="Only files that arrive"
                    hint="Leaves out the files that are already there."
                  />
                </>
              ),
            },
          ]}
        />
        <Text
          path="condition"
          label="Only when"
          placeholder="detail.amount > 100"
          hint="SQL over the event."
          mono
          wide
        />
      </FormSection>
      <FormSection title="Submits">
        <Named path="task.script" label="Script" kind="scripts" required />
        <Named path="task.queue" label="Queue" kind="queues" placeholder="The script's" />
        <Pairs
          path="parameters"
          label="Parameters from the event"
          names={["Parameter", "Path"]}
          hint="A path looks like $.detail.orderId."
        />
        <Pairs path="task.parameters" label="Fixed parameters" names={["Parameter", "Value"]} />
        <Choice path="whileRunning" label="An event while its task is open" options={WHILE_RUNNING} />
        <Num path="rateLimit" label="Most tasks in a minute" placeholder="60" />
        <Num path="task.retry.attempts" leads label="Retries" placeholder="0" />
        <Duration path="task.timeout" label="Timeout" />
      </FormSection>
    </>
  ),
};
