import { type ReactNode, useId, useRef, useState } from "react";
import type { Kind } from "../../sdk/index.js";
import { useDefinitions } from "../session/reads.js";
import { isZone, wallTime } from "../text/time.js";
import { fullName, inWords, valueText } from "../text/words.js";
import { useForm } from "./form.js";
import { FieldFrame, FieldNote, type FieldProps } from "./frame.js";

export type Option = [value: unknown, label: string];

interface TextProps extends FieldProps {
  type?: "text" | "password" | "date";
  mono?: boolean;
  /** Makes it a text area. */
  rows?: number;
  suggest?: Option[];
  /** Turns the text into the request's value. */
  read?: (text: string) => unknown;
  /** Turns the request's value into text. */
  write?: (value: unknown) => string;
}

/** An empty field is left out of the request. What `read` throws is the field's fault, and keeps the form from going. */
export function Text({ type, mono, rows, suggest, read = String, write = valueText, ...field }: TextProps): ReactNode {
  const { get, set } = useForm();
  const list = useId();
  const putAside = useRef<unknown>(undefined);
  const value = get(field.path);
  // The text stays as typed, such as "1.", for as long as the draft holds the value that it gave.
  const [typed, setTyped] = useState<{ text: string; value: unknown; fault: string }>();
  const current = typed?.value === value ? typed : undefined;

  function change({ target }: { target: HTMLInputElement | HTMLTextAreaElement }): void {
    const next = { text: target.value, value: target.value as unknown, fault: "" };
    try {
      next.value = next.text === "" ? undefined : read(next.text);
    } catch (error) {
      next.fault = error instanceof Error ? error.message : String(error);
    }
    target.setCustomValidity(next.fault);
    setTyped(next);
    if (field.leads) {
      const owner = field.path.slice(0, field.path.lastIndexOf("."));
      if (next.value === undefined) putAside.current = get(owner);
      set(owner, next.value === undefined ? undefined : (get(owner) ?? putAside.current));
    }
    set(field.path, next.value);
  }
  const shared = {
    className: mono ? "mono" : undefined,
    value: current?.text ?? (value === undefined || value === null ? "" : write(value)),
    placeholder: field.placeholder,
    spellCheck: false,
    autoComplete: type === "password" ? "new-password" : "off",
    onChange: change,
  };
  return (
    <FieldFrame wide={rows !== undefined} {...field} fault={current?.fault}>
      {(control) => (
        <>
          {rows ? (
            <textarea {...control} {...shared} rows={rows} />
          ) : (
            <input {...control} {...shared} type={type} list={suggest && list} />
          )}
          {suggest && (
            <datalist id={list}>
              {suggest.map(([each, label]) => (
                <option key={String(each)} value={String(each)} label={label} />
              ))}
            </datalist>
          )}
        </>
      )}
    </FieldFrame>
  );
}

function readNumber(text: string): number {
  if (!/^\s*-?(\d+\.?\d*|\.\d+)\s*$/.test(text)) throw new Error("Give a number.");
  return Number(text);
}

export function Num(props: FieldProps): ReactNode {
  return <Text {...props} read={readNumber} />;
}

export function Duration(props: FieldProps): ReactNode {
  return <Text placeholder="90s, 15m, 2h" {...props} />;
}

export function Json(props: FieldProps & { rows?: number }): ReactNode {
  const write = (value: unknown): string => (typeof value === "string" ? value : JSON.stringify(value, null, 2));
  return <Text mono rows={6} {...props} read={JSON.parse} write={write} />;
}

/** A list that is typed with commas or line ends between its items. */
export function List({ numbers, ...props }: FieldProps & { numbers?: boolean; rows?: number }): ReactNode {
  const read = (text: string): unknown[] =>
    text
      .split(/[,\n]/)
      .map((item) => item.trim())
      .filter(Boolean)
      .map((item) => (numbers ? readNumber(item) : item));
  return <Text {...props} read={read} write={(value) => [value].flat().join(props.rows ? "\n" : ", ")} />;
}

/** A time on the clocks of `zone`, which is how the server reads one that has no offset. */
export function DateTimeField({ zone, ...field }: FieldProps & { zone: string }): ReactNode {
  const { get, set } = useForm();
  const given = String(get(field.path) ?? "");
  const hasOffset = /T.*(Z|[+-]\d\d:\d\d)$/.test(given) && isZone(zone);
  const wall = hasOffset ? wallTime(given, zone) : given.length === 10 ? `${given}T00:00` : given.replace(" ", "T");
  return (
    <FieldFrame
      {...field}
      hint={
        field.hint ? (
          <>
            {field.hint} In {zone}.
          </>
        ) : (
          `In ${zone}.`
        )
      }
    >
      {(control) => (
        <input
          {...control}
          type="datetime-local"
          step={wall.length > 16 && !wall.endsWith(":00") ? 1 : 60}
          max="9999-12-31T23:59"
          value={wall}
          onChange={({ target }) => set(field.path, target.value || undefined)}
        />
      )}
    </FieldFrame>
  );
}

export function optionsOf(...values: string[]): Option[] {
  return values.map((value) => [value, inWords(value)]);
}

/** `placeholder` names what holds when nothing is chosen. */
export function Choice({ options, ...field }: FieldProps & { options: Option[] }): ReactNode {
  const { get, set } = useForm();
  const value = get(field.path);
  const key = value === undefined ? "" : String(value);
  const isListed = key === "" || options.some(([each]) => String(each) === key);
  const all: Option[] = isListed ? options : [[value, key], ...options];
  return (
    <FieldFrame {...field}>
      {(control) => (
        <select
          {...control}
          value={key}
          onChange={({ target }) => set(field.path, all.find(([each]) => String(each) === target.value)?.[0])}
        >
          {(field.placeholder || key === "") && <option value="">{field.placeholder ?? "Choose…"}</option>}
          {all.map(([each, label]) => (
            <option key={String(each)} value={String(each)}>
              {label}
            </option>
          ))}
        </select>
      )}
    </FieldFrame>
  );
}

/** The names of one kind. With `orGroups`, also those of the groups that can hold that kind. */
export function useNames(kind: Kind, orGroups = false): Option[] {
  const own = useDefinitions(kind).data ?? [];
  const groups = useDefinitions("groups").data?.filter(({ type = kind }) => orGroups && type === kind) ?? [];
  return [
    ...own.map((each): Option => [fullName(kind, each), fullName(kind, each)]),
    ...groups.map(({ name }): Option => [name, `${name} (group)`]),
  ];
}

export function Named({ kind, orGroups, ...field }: FieldProps & { kind: Kind; orGroups?: boolean }): ReactNode {
  return <Choice {...field} options={useNames(kind, orGroups)} />;
}

/** `usual` is what holds when the field is left out. */
export function Checkbox({
  path,
  label,
  hint,
  wide,
  disabled,
  usual = false,
}: FieldProps & { usual?: boolean }): ReactNode {
  const { get, set, faults } = useForm();
  const id = useId();
  const value = get(path);
  const [wasGiven] = useState(value !== undefined);
  return (
    <div className={`field check ${wide ? "wide" : ""}`} data-path={path}>
      <input
        id={id}
        type="checkbox"
        disabled={disabled}
        checked={Boolean(value ?? usual)}
        aria-describedby={`${id}-note`}
        onChange={({ target }) => set(path, target.checked === usual && !wasGiven ? undefined : target.checked)}
      />
      <label htmlFor={id}>{label}</label>
      <FieldNote id={`${id}-note`} fault={faults.get(path)} hint={hint} />
    </div>
  );
}
