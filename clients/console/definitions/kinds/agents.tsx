import type { ReactNode } from "react";
import { Link } from "wouter";
import type { Group } from "../../../../shared/model/definitions/group.js";
import { Several } from "../../form/collections.js";
import { Choice, Duration, optionsOf, useNames } from "../../form/fields.js";
import { useForm } from "../../form/form.js";
import { FormSection } from "../../form/frame.js";
import { useMe } from "../../session/rights.js";
import { inWords, pathTo } from "../../text/words.js";
import { Badge } from "../../ui/badge.js";
import { Card, Code } from "../../ui/layout.js";
import { Distance } from "../../ui/time.js";
import { TokensCard } from "../access.js";
import type { KindView } from "../kind.js";

export const agents: KindView<"agents"> = {
  noun: "agent",
  purpose: "An agent runs shell scripts, SQL and procedures on a host of your own.",
  state: ({ online }) => <Badge tone={online ? "green" : "grey"}>{online ? "Online" : "Offline"}</Badge>,
  columns: [
    { title: "Last seen", cell: ({ lastSeenAt }) => (lastSeenAt ? <Distance at={lastSeenAt} /> : "Never") },
    { title: "Silence limit", cell: ({ silenceLimit }) => silenceLimit },
  ],
  Panels: ({ name, mayChange }) => (
    <>
      {useMe().administrator && <TokensCard kind="agents" name={name} mayChange={mayChange} />}
      <Card title="Start it" padded>
        <p className="muted">On its host, with one of its tokens:</p>
        <Code>{`BELFRY_URL=${location.origin} BELFRY_TOKEN=… belfry agent`}</Code>
      </Card>
    </>
  ),
  blank: {},
  Fields: () => (
    <FormSection title="Contact">
      <Duration
        path="silenceLimit"
        label="Silence limit"
        placeholder="5m"
        hint="After this long without a word, its running tasks are unknown."
      />
    </FormSection>
  ),
};

function GroupFields(): ReactNode {
  const type = useForm().get("type") as Group["type"];
  return (
    <FormSection title="Members">
      <Choice path="type" label="A group of" options={optionsOf("connections", "agents", "windows")} />
      <Several path="members" label="Members" options={useNames(type ?? "connections")} />
    </FormSection>
  );
}

export const groups: KindView<"groups"> = {
  noun: "group",
  purpose: "A group runs one task on several connections or agents, or in any of several windows.",
  columns: [
    { title: "Of", cell: ({ type }) => type && inWords(type) },
    { title: "Members", cell: ({ members }) => <span className="clip">{members.join(", ") || "None"}</span> },
  ],
  Panels: ({ it: { type = "connections", members } }) => (
    <Card title="Members">
      {members.length === 0 && <p className="card-body muted">It has no members yet.</p>}
      <ul className="entries">
        {members.map((member) => (
          <li key={member}>
            <Link className="name" href={pathTo(type, member)}>
              {member}
            </Link>
          </li>
        ))}
      </ul>
    </Card>
  ),
  blank: { type: "connections", members: [] },
  Fields: GroupFields,
};
