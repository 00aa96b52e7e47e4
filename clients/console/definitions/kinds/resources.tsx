import { Num } from "../../form/fields.js";
import { FormSection } from "../../form/frame.js";
import type { KindView } from "../kind.js";

export const resources: KindView<"resources"> = {
  noun: "resource",
  purpose: "A resource keeps tasks from running together, whatever queues they are in.",
  columns: [{ title: "Units", cell: ({ units }) => String(units) }],
  blank: { units: 1 },
  Fields: () => (
    <FormSection title="Limit">
      <Num path="units" label="Units" placeholder="1" hint="How many the running tasks can hold together." />
    </FormSection>
  ),
};
