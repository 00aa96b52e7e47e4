import type { ReactNode } from "react";
import { Checkbox, List, Text } from "../../form/fields.js";
import { FormSection } from "../../form/frame.js";
import { Variants } from "../../form/variants.js";
import { useZone } from "../../session/preferences.js";
import { SchedulePreview } from "../../submit/schedule-preview.js";
import { dayOf } from "../../text/time.js";
import { count } from "../../text/words.js";
import type { KindView } from "../kind.js";

function Dates({ name }: { name: string }): ReactNode {
  const timeZone = useZone();
  // A date without a time takes that of the start, so the start is a midnight.
  return <SchedulePreview schedule={{ calendar: name, timeZone }} from={dayOf(Date.now(), timeZone)} />;
}

export const calendars: KindView<"calendars"> = {
  noun: "calendar",
  purpose: "A calendar names a set of dates, such as holidays, for schedules to run on or to avoid.",
  columns: [
    {
      title: "Dates",
      cell: ({ rule, dates = [] }) => (rule ? <code className="clip">{rule}</code> : count(dates.length, "date")),
    },
  ],
  facts: ({ start, until }) => [
    ["From", start],
    ["Until", until],
  ],
  Panels: ({ name }) => <Dates name={name} />,
  deleteFields: <Checkbox path="force" label="Also if tasks use it" hint="They are held until it is back." wide />,
  blank: {},
  Fields: () => (
    <FormSection title="Dates" hint="A change moves the waiting tasks that use it">
      <Variants
        label="Given as"
        of={[
          {
            label: "A list",
            paths: ["dates"],
            fields: (
              <List path="dates" label="Dates" rows={8} placeholder="2027-12-25" hint="One on each line." required />
            ),
          },
          {
            label: "A rule",
            paths: ["rule"],
            fields: (
              <Text
                path="rule"
                label="Rule"
                placeholder="FREQ=YEARLY;BYDATE=1225"
                hint="A calendar rule, or other calendars' names."
                required
                mono
                wide
              />
            ),
          },
        ]}
      />
      <Text path="start" label="From" placeholder="2027-01-01" hint="Also gives the parts that a rule leaves out." />
      <Text path="until" label="Until" placeholder="No end" />
    </FormSection>
  ),
};
