import { Pairs } from "../../form/collections.js";
import { draftValueAt } from "../../form/draft.js";
import { Checkbox, Choice, Duration, Num, optionsOf } from "../../form/fields.js";
import { FormSection } from "../../form/frame.js";
import { api } from "../../session/api.js";
import { BROWSER_ZONE } from "../../session/preferences.js";
import { LivePreview, ScheduleFields } from "../../submit/schedule-fields.js";
import { SchedulePreview } from "../../submit/schedule-preview.js";
import { inWords } from "../../text/words.js";
import { ask } from "../../ui/ask.js";
import { Badge } from "../../ui/badge.js";
import { Button } from "../../ui/button.js";
import type { Fact } from "../../ui/layout.js";
import { Time } from "../../ui/time.js";
import { DisableButton, disabledBadge } from "../disabling.js";
import type { KindView } from "../kind.js";

function open(name: string): void {
  ask({
    title: `Open ${name} now`,
    text: "Its limits take effect, and the tasks that are scheduled on it start.",
    fields: (
      <>
        <Duration path="duration" label="For" placeholder="Its own duration" wide />
        <Checkbox path="force" label="Close the window that is open, if any" wide />
      </>
    ),
    confirm: "Open",
    run: (body) => api.call("openWindow", { path: { name }, body }).then(() => `Opened ${name}.`),
  });
}

function close(name: string): void {
  ask({
    title: `Close ${name} now`,
    text: "It stays closed until its next date. Tasks that stop with their window are killed.",
    confirm: "Close window",
    danger: true,
    run: () => api.call("closeWindow", { path: { name } }).then(() => `Closed ${name}.`),
  });
}

export const windows: KindView<"windows"> = {
  noun: "window",
  purpose: "A window is a stretch of time with limits of its own, on which tasks can be scheduled.",
  state: (it) => (it.open ? <Badge tone="green">Open</Badge> : disabledBadge(it)),
  columns: [
    { title: "Next opening", cell: ({ nextOpening }) => <Time at={nextOpening} /> },
    { title: "Lasts", cell: ({ duration }) => duration },
    { title: "Priority", cell: ({ priority }) => inWords(priority) },
  ],
  facts: ({ closesAt, plan }) => [
    ["Closes", closesAt && <Time at={closesAt} />],
    ["Server load", plan?.serverLoad],
    ...Object.entries(plan?.queues ?? {}).map(([queue, { limit }]): Fact => [`Limit of ${queue}`, limit]),
  ],
  Panels: ({ it }) => <SchedulePreview title="Openings" schedule={it.schedule} from={it.nextOpening ?? undefined} />,
  Actions: ({ it, name, mayChange }) =>
    mayChange && (
      <>
        <Button icon={it.open ? "stop" : "play"} onClick={() => (it.open ? close : open)(name)}>
          {it.open ? "Close now" : "Open now"}
        </Button>
        <DisableButton kind="windows" name={name} disabled={it.disabled} />
      </>
    ),
  blank: {
    schedule: { timeZone: BROWSER_ZONE, days: { weekdays: ["mon", "tue", "wed", "thu", "fri"], time: "22:00" } },
    duration: "8h",
    priority: "low",
  },
  Aside: LivePreview,
  Fields: () => (
    <>
      <FormSection title="When it opens">
        <ScheduleFields of="window" />
      </FormSection>
      <FormSection title="While it is open">
        <Duration path="duration" label="Lasts" required />
        <Choice
          path="priority"
          label="Priority"
          hint="A high window closes an open low one."
          options={optionsOf("low", "high")}
        />
        <Num path="plan.serverLoad" label="Server load" placeholder="As in the settings" />
        <Pairs
          path="plan.queues"
          label="Queue limits"
          names={["Queue", "Limit"]}
          read={(text) => ({ limit: /^\d+$/.test(text) ? Number(text) : text })}
          write={(value) => String(draftValueAt(value, "limit"))}
        />
      </FormSection>
    </>
  ),
};
