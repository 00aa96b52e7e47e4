import { type ReactNode, useId, useState } from "react";
import { Icon } from "../ui/icon.js";
import { useForm, useRequired } from "./form.js";

export interface FieldProps {
  path: string;
  label: string;
  hint?: ReactNode;
  placeholder?: string;
  wide?: boolean;
  required?: boolean;
  disabled?: boolean;
  /** The object that it is in means nothing without it, and is left out while it is empty. */
  leads?: boolean;
}

interface Control {
  id: string;
  disabled?: boolean;
  "aria-required"?: boolean;
  "aria-invalid": boolean;
  "aria-describedby": string;
}

/** A control with its label, and its hint or fault. `fault` is one that the field has found itself. */
export function FieldFrame(
  props: FieldProps & { fault?: string; children: (control: Control) => ReactNode },
): ReactNode {
  const { path, label, hint, wide, required, disabled, children } = props;
  const id = useId();
  const refused = useForm().faults.get(path);
  useRequired(path, Boolean(required && !disabled));
  const fault = props.fault || refused;
  const aria = { "aria-required": required, "aria-invalid": Boolean(fault), "aria-describedby": `${id}-note` };
  return (
    <div className={`field ${wide ? "wide" : ""}`} data-path={path}>
      <div className="label">
        <label htmlFor={id}>{label}</label>
        {required && <span>Required</span>}
      </div>
      {children({ id, disabled, ...aria })}
      <FieldNote id={`${id}-note`} fault={fault} hint={hint} />
    </div>
  );
}

export function FieldNote({ id, fault, hint }: { id?: string; fault?: string; hint?: ReactNode }): ReactNode {
  return (
    <p id={id} className={fault ? "note fault" : "note"}>
      {fault || hint}
    </p>
  );
}

/** Several controls that make one value. */
export function FieldGroup(
  props: Pick<FieldProps, "path" | "label" | "hint"> & { fault?: string; children: ReactNode },
): ReactNode {
  const refused = useForm().faults.get(props.path);
  return (
    <fieldset className="field wide" data-path={props.path}>
      <legend className="label">{props.label}</legend>
      {props.children}
      <FieldNote fault={props.fault || refused} hint={props.hint} />
    </fieldset>
  );
}

export function FormSection({
  title,
  hint,
  children,
}: {
  title: string;
  hint?: string;
  children: ReactNode;
}): ReactNode {
  return (
    <section className="card" aria-label={title}>
      <header className="card-head">
        <h2>{title}</h2>
        <span className="muted">{hint}</span>
      </header>
      <div className="card-body fields">{children}</div>
    </section>
  );
}

/** Fields that most users leave alone. A fault inside opens it. */
export function Fold(props: { title: string; hint?: string; startsOpen?: boolean; children: ReactNode }): ReactNode {
  const { title, hint, children } = props;
  const [startsOpen] = useState(props.startsOpen);
  return (
    <details className="fold" open={startsOpen}>
      <summary>
        <Icon name="right" />
        <strong>{title}</strong>
        <span className="muted">{hint}</span>
      </summary>
      <div className="fields">{children}</div>
    </details>
  );
}
