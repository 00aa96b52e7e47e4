import type { ReactNode } from "react";
import type { Kind } from "../../sdk/index.js";
import { useDefinition } from "../session/reads.js";
import { Button } from "../ui/button.js";
import { PageLayout } from "../ui/layout.js";
import { Empty, Loaded } from "../ui/states.js";
import { DetailPage } from "./detail-page.js";
import { FormPage } from "./form-page.js";
import type { KindView } from "./kind.js";
import { agents, groups } from "./kinds/agents.js";
import { calendars } from "./kinds/calendars.js";
import { connections } from "./kinds/connections.js";
import { notifications } from "./kinds/notifications.js";
import { queues } from "./kinds/queues.js";
import { resources } from "./kinds/resources.js";
import { scripts } from "./kinds/scripts.js";
import { triggers } from "./kinds/triggers.js";
import { users } from "./kinds/users.js";
import { windows } from "./kinds/windows.js";
import { ListPage } from "./list-page.js";

const VIEWS: { [K in Kind]: KindView<K> } = {
  scripts,
  queues,
  resources,
  calendars,
  windows,
  triggers,
  notifications,
  connections,
  agents,
  groups,
  users,
};

function isKind(text: string): text is Kind {
  return Object.hasOwn(VIEWS, text);
}

export default function Definitions({ kind, name, view }: { kind: string; name?: string; view?: string }): ReactNode {
  if (isKind(kind) && (!view || view === "edit")) return <OfKind kind={kind} name={name} isForm={view === "edit"} />;
  return (
    <PageLayout title="Not found">
      <Empty
        icon="search"
        title="There is no page at this address"
        action={<Button href="/">Go to the overview</Button>}
      />
    </PageLayout>
  );
}

function OfKind<K extends Kind>({ kind, name, isForm }: { kind: K; name?: string; isForm: boolean }): ReactNode {
  if (name) return <Existing kind={kind} name={name} isForm={isForm} />;
  return isForm ? <FormPage kind={kind} view={VIEWS[kind]} /> : <ListPage kind={kind} view={VIEWS[kind]} />;
}

function Existing<K extends Kind>({ kind, name, isForm }: { kind: K; name: string; isForm: boolean }): ReactNode {
  const Shown = isForm ? FormPage : DetailPage;
  return (
    <Loaded query={useDefinition(kind, name, !isForm)}>
      {(it) => <Shown kind={kind} view={VIEWS[kind]} it={it} />}
    </Loaded>
  );
}
