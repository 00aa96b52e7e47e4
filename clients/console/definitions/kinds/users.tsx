import { Checkbox } from "../../form/fields.js";
import { FormSection } from "../../form/frame.js";
import { roleOf, useMe } from "../../session/rights.js";
import { Badge } from "../../ui/badge.js";
import { TokensCard } from "../access.js";
import type { KindView } from "../kind.js";

export const users: KindView<"users"> = {
  noun: "user",
  purpose: "A user signs in with a token, and may run the scripts that are granted to them.",
  state: ({ blocked }) => blocked && <Badge tone="red">Blocked</Badge>,
  columns: [
    { title: "Role", cell: roleOf },
    {
      title: "Shell scripts",
      cell: ({ shell, administrator, readOnly }) => ((shell || administrator) && !readOnly ? "Allowed" : "No"),
    },
  ],
  Panels({ name, mayChange }) {
    const me = useMe();
    return <TokensCard kind="users" name={name} mayChange={mayChange || (me.name === name && !me.readOnly)} />;
  },
  blank: {},
  Fields: () => (
    <FormSection title="Privileges">
      <Checkbox path="developer" label="Developer" hint="May define scripts, triggers and notifications." />
      <Checkbox path="shell" label="Shell" hint="May define scripts that run commands on agents." />
      <Checkbox path="administrator" label="Administrator" hint="May see and change everything." />
      <Checkbox path="readOnly" label="Read-only" hint="May change nothing, whatever else is set." />
      <Checkbox path="blocked" label="Blocked" hint="May not sign in." />
    </FormSection>
  ),
};
