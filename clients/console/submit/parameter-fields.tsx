import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import type { Parameter } from "../../../shared/model/parameters/index.js";
import type { Definition } from "../../sdk/index.js";
import { Choice, DateTimeField, type Option, Text } from "../form/fields.js";
import { useForm } from "../form/form.js";
import { FormSection } from "../form/frame.js";
import { api, messageOf } from "../session/api.js";
import { count, fullName } from "../text/words.js";
import { useScheduleZone } from "./schedule-fields.js";

interface Props {
  script: Definition<"scripts">;
  /** A mandatory value may be left empty here, as it can come from elsewhere. */
  isOptional?: boolean;
}

function visibleIn({ parameters }: Definition<"scripts">): Parameter[] {
  return parameters.filter(({ visible }) => visible !== false);
}

export function ParameterFields(props: Props): ReactNode {
  const zone = useScheduleZone();
  return (
    visibleIn(props.script).length > 0 && (
      <FormSection title="Parameters">
        <ParameterInputs {...props} zone={zone} />
      </FormSection>
    )
  );
}

/** `overrides` says that a value typed here replaces another, so an empty field does not mean the script's default. */
export function ParameterInputs({
  script,
  zone,
  isOptional,
  overrides,
}: Props & { zone: string; overrides?: boolean }): ReactNode {
  const name = fullName("scripts", script);
  return visibleIn(script).map((parameter) => (
    <div key={`${name} ${parameter.name}`} className="parameter">
      <ParameterField
        script={name}
        zone={zone}
        parameter={{ ...parameter, ...(isOptional && { mandatory: false }), ...(overrides && { default: undefined }) }}
      />
      {parameter.nullable && parameter.type !== "boolean" && <NullSwitch name={parameter.name} />}
    </div>
  ));
}

function limitsOf({ length, digits, decimals, hidden }: Parameter): string[] {
  return [
    length !== undefined && `At most ${count(length, "character")}.`,
    digits !== undefined && `At most ${count(digits, "digit")}${decimals ? `, ${decimals} of them decimals` : ""}.`,
    hidden && "Stored encrypted, and never shown again.",
  ].filter((text) => typeof text === "string");
}

function ParameterField({
  script,
  parameter,
  zone,
}: {
  script: string;
  parameter: Parameter;
  zone: string;
}): ReactNode {
  const { name, type, hidden, editable, description } = parameter;
  const path = `parameters.${name}`;
  const isNull = useForm().get(path) === null && type !== "boolean";
  const hasList = !hidden && (type === "boolean" || Boolean(parameter.values ?? parameter.valuesFrom));
  const list = useQuery({
    queryKey: ["values", script, name],
    queryFn: ({ signal }) => api.call("listValues", { path: { name: script, parameter: name }, signal }),
    enabled: hasList,
    refetchOnWindowFocus: false,
  });
  const options = list.data?.items.map(({ value, display }): Option => [value, display ?? String(value)]);
  const usual = parameter.default === undefined || hidden ? undefined : `Default: ${parameter.default}`;
  const isPicked = type === "date" && !hasList;
  const hint = [
    description?.replace(/(?<![.?!])$/, "."),
    isPicked && usual && `${usual}.`,
    ...limitsOf(parameter),
    list.error && `Its list could not be read: ${messageOf(list.error)}`,
  ];
  const field = {
    path,
    label: name,
    hint: hint.filter(Boolean).join(" "),
    required: parameter.mandatory,
    disabled: isNull,
  };

  if (hasList && !editable && !list.isError)
    return (
      <Choice {...field} placeholder={usual ?? (field.required ? undefined : "Not given")} options={options ?? []} />
    );
  if (isPicked)
    return parameter.timePart === false ? <Text {...field} type="date" /> : <DateTimeField {...field} zone={zone} />;
  // A number travels as its text, which keeps all 38 digits.
  return <Text {...field} type={hidden ? "password" : "text"} placeholder={usual} suggest={options} />;
}

function NullSwitch({ name }: { name: string }): ReactNode {
  const { get, set } = useForm();
  const path = `parameters.${name}`;
  return (
    <label className="row muted">
      <input
        type="checkbox"
        checked={get(path) === null}
        onChange={({ target }) => set(path, target.checked ? null : undefined)}
      />
      <span>
        <span className="unseen">{name} is </span>NULL
      </span>
    </label>
  );
}
