import { type ReactNode, useState } from "react";
import type { Chain } from "../../../../shared/model/definitions/chain.js";
import type { Program } from "../../../../shared/model/definitions/program.js";
import type { Parameter } from "../../../../shared/model/parameters/index.js";
import { Checkbox } from "../../form/fields.js";
import { chainEdges } from "../../graph/chain-edges.js";
import { Graph, type Node } from "../../graph/graph.js";
import { mayDevelop, mayUse, useMe } from "../../session/rights.js";
import { PLACEMENT_LABELS } from "../../submit/option-fields.js";
import { SubmitButton } from "../../tasks/submit-button.js";
import { TaskTable } from "../../tasks/task-table.js";
import { count, inWords } from "../../text/words.js";
import { Badge } from "../../ui/badge.js";
import { Card, Code, type Fact, Facts } from "../../ui/layout.js";
import { DataTable } from "../../ui/table.js";
import { GrantsCard } from "../access.js";
import { DisableButton, disabledBadge } from "../disabling.js";
import type { KindView } from "../kind.js";
import { PROGRAM_TYPES } from "./program-fields.js";
import { ScriptFields } from "./script-fields.js";

function ChainPlan({ chain }: { chain: Chain }): ReactNode {
  const [selected, select] = useState<string>();
  const nodes = Object.entries(chain.steps).map(([name, { script }]): Node => {
    const id = name.toUpperCase();
    return { id, title: id, note: script ?? "Waits for an event", tone: "grey", icon: script ? "scripts" : "triggers" };
  });
  const rules = chain.rules.filter(
    (rule) =>
      !selected ||
      `${rule.when} ${rule.do}`
        .toUpperCase()
        .split(/[^\w$#]/)
        .includes(selected),
  );
  return (
    <>
      <Graph
        nodes={nodes}
        edges={chainEdges(chain)}
        selected={selected}
        onSelect={(id) => select(id === selected ? undefined : id)}
      />
      <DataTable
        label="Rules"
        rows={rules}
        keyOf={(_, index) => index}
        columns={[
          { title: "When", look: "main", cell: (rule) => <code>{rule.when}</code> },
          { title: "Do", look: "long", cell: (rule) => <code>{rule.do}</code> },
        ]}
      />
    </>
  );
}

function ProgramBody({ program }: { program: Program }): ReactNode {
  if (program.type === "chain") return <ChainPlan chain={program} />;
  const text = program.type === "sql" ? program.statement : program.type === "shell" ? program.script : undefined;
  const fields = { ...program, ...(program.type === "sql" && program.session) };
  const facts = Object.entries(fields).filter(([key]) => !/^(type|statement|script|session)$/.test(key));
  return (
    <>
      <Facts
        of={facts
          .filter(([key, value]) => value !== "" || key === "sqlMode")
          .map(([key, value]): Fact => [inWords(key), <code>{String(value) || "None"}</code>])}
      />
      {text && (
        <div className="card-body">
          <Code>{text}</Code>
        </div>
      )}
    </>
  );
}

function traitsOf({ mandatory, hidden, nullable, visible, values, valuesFrom }: Parameter): string[] {
  const traits = {
    Required: mandatory,
    Hidden: hidden,
    Nullable: nullable,
    Fixed: visible === false,
    List: values ?? valuesFrom,
  };
  return Object.entries(traits).flatMap(([trait, holds]) => (holds ? trait : []));
}

export const scripts: KindView<"scripts"> = {
  noun: "script",
  purpose: "A script is what a task runs: a program, its parameters and its defaults.",
  mayChange: (me, it) => mayDevelop(me) && (!it || me.administrator || it.owner === me.name),
  state: (it) => (
    <>
      {disabledBadge(it)}
      {it.blocked && <Badge tone="red">Blocked</Badge>}
    </>
  ),
  columns: [
    { title: "Program", cell: ({ program }) => PROGRAM_TYPES[program.type] },
    { title: "Owner", cell: ({ owner }) => owner },
    { title: "Queue", cell: ({ queue }) => queue },
  ],
  facts: (it) => [
    ["Priority", it.priority],
    ["Load", it.load],
    ["Exclusive", it.exclusive && "Runs alone in its queue"],
    ["Tasks kept for", count(it.keepDays, "day")],
    ["Locked", it.locked.map((field) => PLACEMENT_LABELS[field]).join(", ")],
    ["Check", it.check?.procedure],
    ["Access", it.public ? "Everyone may run it" : it.publicRead ? "Everyone may look" : "By grant"],
    ["Sealed", it.sealed && "Only its owner reads the program"],
  ],
  Actions: ({ it, name, mayChange }) => (
    <>
      {mayUse(useMe(), it) && <SubmitButton script={name} />}
      {mayChange && <DisableButton kind="scripts" name={name} disabled={it.disabled} />}
    </>
  ),
  Panels: ({ it, name, mayChange }) => (
    <>
      <Card title="Program">
        {useMe().name !== it.owner && it.sealed ? (
          <p className="card-body muted">It is sealed: only {it.owner} may read it.</p>
        ) : (
          <ProgramBody program={it.program} />
        )}
      </Card>
      {it.parameters.length > 0 && (
        <Card title="Parameters">
          <DataTable
            label="Parameters"
            rows={it.parameters}
            keyOf={(parameter) => parameter.name}
            columns={[
              {
                title: "Name",
                look: "main",
                cell: (parameter) => (
                  <div className="row">
                    <span className="name">{parameter.name}</span>
                    {traitsOf(parameter).map((trait) => (
                      <Badge key={trait}>{trait}</Badge>
                    ))}
                  </div>
                ),
              },
              { title: "Type", cell: ({ type }) => inWords(type) },
              {
                title: "Default",
                cell: (parameter) =>
                  parameter.default !== undefined && <code className="clip">{String(parameter.default)}</code>,
              },
              {
                title: "Description",
                look: "long",
                cell: ({ description }) => description && <p className="summary">{description}</p>,
              },
            ]}
          />
        </Card>
      )}
      <Card title="Tasks">
        <TaskTable query={{ script: name }} none="It has no tasks yet" />
      </Card>
      <GrantsCard kind="scripts" name={name} grants={it.grants} mayChange={mayChange} />
    </>
  ),
  deleteFields: <Checkbox path="finishedTasks" label="Also delete its ended tasks and their output" wide />,
  blank: { program: { type: "procedure" }, queue: "DEFAULT", priority: 50, load: 1, keepDays: 365, child: "allowed" },
  Fields: ScriptFields,
};
