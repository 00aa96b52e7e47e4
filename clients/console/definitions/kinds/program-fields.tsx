import { type KeyboardEvent, type ReactNode, useState } from "react";
import type { Program } from "../../../../shared/model/definitions/program.js";
import { ListItem, Pairs, Rows } from "../../form/collections.js";
import { isFields } from "../../form/draft.js";
import { Checkbox, Choice, Duration, Json, Named, Num, Text } from "../../form/fields.js";
import { useForm } from "../../form/form.js";
import { FieldGroup, Fold } from "../../form/frame.js";
import { type Variant, Variants } from "../../form/variants.js";
import { api } from "../../session/api.js";
import { PATTERN_EXAMPLE } from "../../submit/trigger-fields.js";
import { count } from "../../text/words.js";
import { Button } from "../../ui/button.js";
import { toast } from "../../ui/toasts.js";

export const PROGRAM_TYPES: Record<Program["type"], string> = {
  procedure: "Procedure",
  sql: "SQL",
  shell: "Shell",
  http: "HTTP",
  lambda: "Lambda",
  chain: "Chain",
};

const METHODS = ["GET", "POST", "PUT", "PATCH", "DELETE"];
const STEP_NAME = /^[A-Za-z_][\w$#]*$/;

function program(type: Program["type"], keys: string[], fields: ReactNode): Variant {
  return {
    label: PROGRAM_TYPES[type],
    tag: ["program.type", type],
    paths: keys.map((key) => `program.${key}`),
    fields,
  };
}

function SessionFields(): ReactNode {
  const { get } = useForm();
  const onlyMysql = "MySQL and MariaDB only.";
  return (
    <Fold title="Session" hint="Schema, zone and autocommit" startsOpen={get("program.session") !== undefined}>
      <Text path="program.session.schema" label="Schema" hint="On MySQL, the database." mono />
      <Text path="program.session.timeZone" label="Session's time zone" placeholder="The server's" />
      <Text path="program.session.sqlMode" label="SQL mode" hint={onlyMysql} mono />
      <Text path="program.session.collation" label="Collation" hint={onlyMysql} mono />
      <Checkbox path="program.session.autocommit" label="Autocommit" hint="Commit each statement by itself." />
      <Checkbox
        path="program.session.asEvent"
        label="Run as an event"
        hint={`Use the time limits and sql_auto_is_null of an event. ${onlyMysql}`}
      />
    </Fold>
  );
}

/** An agent and a container exclude each other, so choosing one hides the other. */
function PlaceFields(agent: { label: string; placeholder?: string; required?: boolean }): ReactNode {
  const { get } = useForm();
  return (
    <>
      {get("program.runOn") === undefined && <Named path="program.agent" kind="agents" orGroups {...agent} />}
      {get("program.agent") === undefined && (
        <Choice
          path="program.runOn"
          label="Container"
          placeholder="None"
          hint="A run in a container has no time limit."
          options={[["container", "Start one for each run"]]}
        />
      )}
    </>
  );
}

export function ProgramFields(): ReactNode {
  const agent = <PlaceFields label="Runs on" placeholder="Belfry's own runner" />;
  const connection = <Named path="program.connection" label="Connection" kind="connections" orGroups required />;
  const sql: Variant[] = [
    {
      label: "A statement",
      paths: ["program.statement"],
      fields: (
        <Text path="program.statement" label="Statement" rows={7} hint=":name binds a parameter." required mono />
      ),
    },
    { label: "A stored procedure", paths: ["program.procedure"], fields: <StoredProcedure /> },
    {
      label: "SQL from a parameter",
      paths: ["program.statementFrom"],
      fields: <Text path="program.statementFrom" label="Parameter that holds the SQL" required mono />,
    },
  ];
  const shell: Variant[] = [
    {
      label: "A script",
      paths: ["program.script"],
      fields: (
        <Text
          path="program.script"
          label="Shell script"
          rows={7}
          hint="The parameter day is $BELFRY_PARAM_DAY."
          required
          mono
        />
      ),
    },
    {
      label: "An executable",
      paths: ["program.executable"],
      fields: (
        <Text
          path="program.executable"
          label="Executable"
          hint="It gets the parameters as arguments, in order."
          required
          mono
          wide
        />
      ),
    },
  ];
  return (
    <Variants
      label="Kind of program"
      of={[
        program(
          "procedure",
          ["name", "agent", "runOn"],
          <>
            <Text path="program.name" label="Procedure" hint="An export of the procedures module." required mono />
            {agent}
          </>,
        ),
        program(
          "sql",
          ["connection", "agent", "runOn", "statement", "procedure", "statementFrom", "session"],
          <>
            {connection}
            {agent}
            <Variants label="Runs" of={sql} />
            <SessionFields />
          </>,
        ),
        program(
          "shell",
          ["agent", "runOn", "script", "executable"],
          <>
            <PlaceFields label="Agent" required />
            <Variants label="Runs" of={shell} />
          </>,
        ),
        program(
          "http",
          ["connection", "method", "path"],
          <>
            {connection}
            <Choice
              path="program.method"
              label="Method"
              placeholder="Default: POST"
              options={METHODS.map((method) => [method, method])}
            />
            <Text
              path="program.path"
              label="Path"
              hint="Below the connection's URL. The parameters are the JSON body."
              mono
              wide
            />
          </>,
        ),
        program(
          "lambda",
          ["functionArn"],
          <Text path="program.functionArn" label="Function's ARN" required mono wide />,
        ),
        program("chain", ["steps", "rules", "evaluateEvery"], <ChainFields />),
      ]}
    />
  );
}

function StoredProcedure(): ReactNode {
  const { get, set } = useForm();
  const [name, procedure] = [get("program.connection"), get("program.procedure")];
  const hasParameters = get("parameters.0") !== undefined;
  async function read(): Promise<void> {
    const { parameters } = await api.call("readSignature", {
      path: { name: String(name), procedure: String(procedure) },
    });
    set("parameters", parameters);
    toast(`It takes ${count(parameters.length, "parameter")}.`);
  }
  return (
    <>
      <Text path="program.procedure" label="Stored procedure" placeholder="etl.load_day" required mono wide />
      {!hasParameters && (
        <div>
          <Button small icon="download" disabled={!name || !procedure} onClick={read}>
            Read its parameters from the database
          </Button>
        </div>
      )}
    </>
  );
}

function ChainFields(): ReactNode {
  const { get, set } = useForm();
  const given = get("program.steps");
  // A step whose fields are all empty is not in the draft, but keeps its place in the form.
  const [names, setNames] = useState(Object.keys(isFields(given) ? given : {}));
  const [next, setNext] = useState("");
  const isFree = STEP_NAME.test(next) && !names.some((name) => name.toUpperCase() === next.toUpperCase());
  function add(): void {
    setNames([...names, next]);
    set(`program.steps.${next}`, {});
    setNext("");
  }
  function press(event: KeyboardEvent): void {
    if (event.key !== "Enter") return;
    event.preventDefault();
    if (isFree) add();
  }
  function remove(name: string): void {
    setNames(names.filter((each) => each !== name));
    set(`program.steps.${name}`, undefined);
  }
  return (
    <>
      <FieldGroup
        path="program.steps"
        label="Steps"
        fault={next && !isFree ? "A step needs a name of its own, of letters, digits and _." : ""}
      >
        {names.map((name) => (
          <ListItem key={name} label={`step ${name}`} onRemove={() => remove(name)}>
            <StepFields name={name} path={`program.steps.${name}`} />
          </ListItem>
        ))}
        <div className="row">
          <input
            aria-label="The new step's name"
            placeholder="The new step's name"
            value={next}
            onChange={({ target }) => setNext(target.value)}
            onKeyDown={press}
          />
          <Button icon="plus" disabled={!isFree} onClick={add}>
            Add a step
          </Button>
        </div>
      </FieldGroup>
      <Rows path="program.rules" label="Rules" noun="rule" hint="Begin with TRUE and START a step; finish with END.">
        {(path) => (
          <>
            <Text path={`${path}.when`} label="When" placeholder="a SUCCEEDED" mono />
            <Text path={`${path}.do`} label="Do" placeholder="START b" mono />
          </>
        )}
      </Rows>
      <Duration
        path="program.evaluateEvery"
        label="Also weigh the rules every"
        hint="For rules that depend on the time."
      />
    </>
  );
}

function StepFields({ name, path }: { name: string; path: string }): ReactNode {
  const { get } = useForm();
  const does = get(`${path}.event`) ? "Waits for an event" : get(`${path}.script`);
  const script = (
    <>
      <Named path={`${path}.script`} label="Script" kind="scripts" />
      <Num path={`${path}.retry.attempts`} leads label="Retries" placeholder="0" />
      <Pairs path={`${path}.parameters`} label="Fixed parameters" names={["Parameter", "Value"]} />
    </>
  );
  const event = (
    <>
      <Json path={`${path}.event.pattern`} label="Pattern" placeholder={PATTERN_EXAMPLE} rows={3} />
      <Text path={`${path}.event.condition`} label="Only when" mono wide />
    </>
  );
  return (
    <Fold title={name} hint={String(does ?? "")} startsOpen={!does}>
      <Variants
        label="The step"
        of={[
          { label: "Runs a script", paths: [`${path}.script`, `${path}.retry`, `${path}.parameters`], fields: script },
          { label: "Waits for an event", paths: [`${path}.event`], fields: event },
        ]}
      />
      <Duration path={`${path}.timeout`} label="Timeout" />
      <Checkbox path={`${path}.skip`} label="Skip it" />
      <Checkbox path={`${path}.pauseBefore`} label="Pause before it runs" />
      <Checkbox path={`${path}.pause`} label="Pause after it has run" />
    </Fold>
  );
}
