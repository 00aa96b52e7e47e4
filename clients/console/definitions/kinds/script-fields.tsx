import type { ReactNode } from "react";
import type { Definition } from "../../../sdk/index.js";
import { Rows, Several } from "../../form/collections.js";
import { isFields } from "../../form/draft.js";
import { Checkbox, Choice, Named, Num, type Option, optionsOf, Text } from "../../form/fields.js";
import { useForm } from "../../form/form.js";
import { Fold, FormSection } from "../../form/frame.js";
import { type Variant, Variants } from "../../form/variants.js";
import { useMe } from "../../session/rights.js";
import { PLACEMENT_LABELS, PlacementFields } from "../../submit/option-fields.js";
import { inWords } from "../../text/words.js";
import { ProgramFields } from "./program-fields.js";

const AS_CHILD: Option[] = [
  ["allowed", "May be a child"],
  ["never", "Is never a child"],
  ["always", "Is always a child"],
];

export function ScriptFields({ it }: { it?: Definition<"scripts"> }): ReactNode {
  const isClosed = useMe().name !== it?.owner && it?.sealed;
  return (
    <>
      <FormSection title="Program">
        {isClosed ? <p className="muted wide">It is sealed: only {it.owner} may change it.</p> : <ProgramFields />}
      </FormSection>
      <FormSection title="Parameters">
        <Rows path="parameters" label="What a task gives the program" noun="parameter" blank={{ type: "string" }}>
          {(path) => <ParameterDefinition path={path} />}
        </Rows>
      </FormSection>
      <FormSection title="Defaults for its tasks">
        <PlacementFields />
        <Several path="locked" label="A task may not override" options={Object.entries(PLACEMENT_LABELS)} />
      </FormSection>
      <div className="card folds">
        <Fold title="Access" hint="Who may run, see and read it">
          <Checkbox path="public" label="Public" hint="Every user may submit and change its tasks." />
          <Checkbox path="publicRead" label="Visible to all" hint="Every user may see its tasks." />
          <Checkbox path="sealed" label="Sealed" hint="Only its owner may read the program." />
          <Checkbox path="blocked" label="Blocked" hint="Tasks cannot be submitted or changed." />
        </Fold>
        <Fold title="Check and children">
          <CheckFields path="check" />
          <Choice path="child" label="Submitted by a running task, it" options={AS_CHILD} />
          <Checkbox path="childQueue" label="As a child, it takes a slot in its queue" />
        </Fold>
      </div>
    </>
  );
}

function CheckFields({ path }: { path: string }): ReactNode {
  return (
    <>
      <Text path={`${path}.procedure`} leads label="Check procedure" hint="It refuses by throwing." mono />
      <Checkbox path={`${path}.atStart`} label="Check again before the start" usual />
    </>
  );
}

const readValues = (text: string): unknown[] =>
  text
    .split("\n")
    .filter((line) => line.trim())
    .map((line) => {
      const [value = "", ...display] = line.split(" = ");
      return display.length > 0 ? { value, display: display.join(" = ") } : value;
    });

const writeValues = (values: unknown): string =>
  [values]
    .flat()
    .map((entry) => (isFields(entry) ? [entry.value, entry.display ?? []].flat().join(" = ") : entry))
    .join("\n");

function ParameterDefinition({ path }: { path: string }): ReactNode {
  const at = (key: string): string => `${path}.${key}`;
  const listed = ["values", "valuesFrom", "editable"];
  const ofType = (type: string, keys: string[], fields: ReactNode): Variant => ({
    label: inWords(type),
    tag: [at("type"), type],
    paths: keys.map(at),
    fields,
  });
  const hidden = <Checkbox path={at("hidden")} label="Hidden" hint="Encrypted, and never shown." />;
  const sources: Variant[] = [
    { label: "None", paths: [] },
    {
      label: "From a procedure",
      paths: [at("valuesFrom.procedure")],
      fields: <Text path={at("valuesFrom.procedure")} label="Procedure" mono wide />,
    },
    {
      label: "From a query",
      paths: [at("valuesFrom.connection"), at("valuesFrom.query")],
      fields: (
        <>
          <Named path={at("valuesFrom.connection")} label="Connection" kind="connections" />
          <Text path={at("valuesFrom.query")} label="Query" mono />
        </>
      ),
    },
  ];
  const types = [
    ofType(
      "string",
      ["length", "case", "trimLeft", "trimRight", "hidden", ...listed],
      <>
        <Num path={at("length")} label="Most characters" />
        <Choice path={at("case")} label="Case" placeholder="As typed" options={optionsOf("upper", "lower")} />
        <Checkbox path={at("trimLeft")} label="Trim the start" />
        <Checkbox path={at("trimRight")} label="Trim the end" />
        {hidden}
      </>,
    ),
    ofType(
      "number",
      ["digits", "decimals", "hidden", ...listed],
      <>
        <Num path={at("digits")} label="Most digits" />
        <Num path={at("decimals")} label="Most decimals" />
        {hidden}
      </>,
    ),
    ofType("date", ["timePart", ...listed], <Checkbox path={at("timePart")} label="With a time of day" usual />),
    ofType(
      "boolean",
      ["display"],
      <>
        <Text path={at("display.true")} label="Shown for true" />
        <Text path={at("display.false")} label="Shown for false" />
      </>,
    ),
  ];
  const type = useForm().get(at("type"));
  return (
    <>
      <Text path={at("name")} label="Parameter name" required />
      <Text path={at("default")} label="Default" placeholder="10, 'EU', TRUNC(SYSDATE)-1" mono />
      <Fold title="Type and rules" hint={inWords(String(type))}>
        <Variants label="Type" of={types} />
        <Checkbox path={at("mandatory")} label="A task must give a value" />
        <Checkbox path={at("nullable")} label="It may be null" />
        <Checkbox path={at("visible")} label="A task may give a value" usual />
        <Text path={at("description")} label="Help text" wide />
        <CheckFields path={at("check")} />
      </Fold>
      {type !== "boolean" && (
        <Fold title="List of values">
          <Text
            path={at("values")}
            label="Fixed values"
            rows={3}
            hint="One on each line, or as EU = Europe."
            read={readValues}
            write={writeValues}
          />
          <Variants label="Further values" of={sources} />
          <Checkbox path={at("editable")} label="Other values are allowed too" wide />
        </Fold>
      )}
    </>
  );
}
