import type { EventRequest } from "../../../../shared/model/definitions/event.js";
import { Pairs } from "../../form/collections.js";
import { Duration, Json, Named, Num, Text } from "../../form/fields.js";
import { FormSection } from "../../form/frame.js";
import { api } from "../../session/api.js";
import { mayDevelop, useMe } from "../../session/rights.js";
import { LabelFields } from "../../submit/option-fields.js";
import { EventTaskFields, FiringFields, WHILE_RUNNING } from "../../submit/trigger-fields.js";
import { TaskTable } from "../../tasks/task-table.js";
import { firesOn } from "../../text/trigger.js";
import { ask } from "../../ui/ask.js";
import { Button } from "../../ui/button.js";
import { Card, Code, Facts } from "../../ui/layout.js";
import { DisableButton, disabledBadge } from "../disabling.js";
import type { KindView } from "../kind.js";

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

export const triggers: KindView<"triggers"> = {
  noun: "trigger",
  purpose: "A trigger submits a task when an event or a file arrives.",
  mayChange: mayDevelop,
  state: disabledBadge,
  columns: [
    {
      title: "Fires on",
      cell: (it) => <span className="clip">{firesOn(it)}</span>,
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
        <FiringFields />
      </FormSection>
      <FormSection title="Submits">
        <Named path="task.script" label="Script" kind="scripts" required />
        <Named path="task.queue" label="Queue" kind="queues" placeholder="The script's" />
        <EventTaskFields />
        <Pairs path="task.parameters" label="Fixed parameters" names={["Parameter", "Value"]} />
        <LabelFields path="task.labels" />
        <Num path="task.retry.attempts" leads label="Retries" placeholder="0" />
        <Duration path="task.timeout" label="Timeout" />
      </FormSection>
    </>
  ),
};
