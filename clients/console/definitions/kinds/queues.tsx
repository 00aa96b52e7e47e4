import type { ReactNode } from "react";
import { Checkbox, Choice, Num, optionsOf } from "../../form/fields.js";
import { FormSection } from "../../form/frame.js";
import { QueueMeter } from "../../overview/queue-use.js";
import { api } from "../../session/api.js";
import { useQueueUse } from "../../session/reads.js";
import { LOG_LEVELS } from "../../submit/option-fields.js";
import { TaskTable } from "../../tasks/task-table.js";
import { count } from "../../text/words.js";
import { ask, perform } from "../../ui/ask.js";
import { Badge } from "../../ui/badge.js";
import { Button } from "../../ui/button.js";
import { Card } from "../../ui/layout.js";
import type { KindView } from "../kind.js";

function Use({ name }: { name: string }): ReactNode {
  const use = useQueueUse().data?.find(({ queue }) => queue === name);
  return use && <QueueMeter use={use} />;
}

export const queues: KindView<"queues"> = {
  noun: "queue",
  purpose: "A queue limits how many tasks run at once, and starts the highest priority first.",
  state: ({ open }) => !open && <Badge tone="amber">Closed</Badge>,
  columns: [
    { title: "In use", cell: ({ name }) => <Use name={name} /> },
    { title: "Priorities", cell: ({ minPriority, maxPriority }) => `${minPriority} to ${maxPriority}` },
  ],
  facts: ({ dispatch, logging, logDays }) => [
    ["Dispatch", dispatch === "direct" && "Direct, without an execution"],
    ["Logs", LOG_LEVELS.find(([level]) => level === logging)?.[1]],
    ["Log kept for", logDays !== undefined && count(logDays, "day")],
  ],
  Actions({ it: { open }, name, mayChange }) {
    const flip = (): Promise<unknown> => api.definitions("queues").edit(name, { open: !open });
    const close = (): void =>
      ask({
        title: `Close ${name}`,
        text: "It still takes tasks, but starts none until it is opened again.",
        confirm: "Close queue",
        danger: true,
        run: () => flip().then(() => `Closed ${name}.`),
      });
    return (
      mayChange && (
        <Button icon={open ? "pause" : "play"} onClick={open ? close : () => perform(flip(), `Opened ${name}.`)}>
          {open ? "Close" : "Open"}
        </Button>
      )
    );
  },
  Panels: ({ name }) => (
    <Card title="Open tasks">
      <TaskTable
        query={{ queue: name, status: ["running", "suspended", "scheduled", "held"], order: "asc" }}
        none="No task runs or waits here"
      />
    </Card>
  ),
  blank: { open: true },
  Fields: () => (
    <FormSection title="Limits">
      <Num path="limit" label="Tasks at once" placeholder="No limit" />
      <Checkbox path="open" label="Open" hint="A closed queue takes tasks but starts none." />
      <Num path="minPriority" label="Lowest priority" placeholder="0" />
      <Num path="maxPriority" label="Highest priority" placeholder="99" />
      <Choice
        path="dispatch"
        label="Dispatch"
        placeholder="Default: workflow"
        hint="Direct is cheaper and quicker for frequent jobs."
        options={optionsOf("workflow", "direct")}
      />
      <Choice path="logging" label="Log" placeholder="Default: every run" options={LOG_LEVELS} />
      <Num path="logDays" label="Days to keep the log" placeholder="As in the settings" />
    </FormSection>
  ),
};
