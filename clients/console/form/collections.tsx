import { type ReactNode, useState } from "react";
import { valueText } from "../text/words.js";
import { Button } from "../ui/button.js";
import { isFields } from "./draft.js";
import type { Option } from "./fields.js";
import { useForm } from "./form.js";
import { FieldGroup, type FieldProps } from "./frame.js";

type Props = Pick<FieldProps, "path" | "label" | "hint">;

function listOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}

/** Any number of the options. `keyOf` brings other spellings of a value to the option's. */
export function Several(props: Props & { options: Option[]; keyOf?: (value: unknown) => string }): ReactNode {
  const { path, options, keyOf = String } = props;
  const { get, set } = useForm();
  const chosen = listOf(get(path));
  const strays = chosen.filter((value) => !options.some(([each]) => keyOf(each) === keyOf(value)));
  const all = [...options, ...strays.map((value): Option => [value, String(value)])];
  const has = (value: unknown): boolean => chosen.some((each) => keyOf(each) === keyOf(value));
  function toggle(value: unknown): void {
    const next = has(value) ? chosen.filter((each) => keyOf(each) !== keyOf(value)) : [...chosen, value];
    set(path, next.length > 0 ? next : undefined);
  }
  return (
    <FieldGroup {...props}>
      <div className="chips">
        {all.map(([value, label]) => (
          <button key={String(value)} type="button" aria-pressed={has(value)} onClick={() => toggle(value)}>
            {label}
          </button>
        ))}
        {all.length === 0 && <span className="muted">There are none to choose from yet.</span>}
      </div>
    </FieldGroup>
  );
}

let lastKey = 0;

/** A list of objects, each with fields of its own. */
export function Rows(
  props: Props & { noun: string; blank?: object; children: (path: string) => ReactNode },
): ReactNode {
  const { path, noun, blank = {}, children } = props;
  const { get, set } = useForm();
  const items = listOf(get(path));
  const [keys] = useState<number[]>([]);
  while (keys.length < items.length) keys.push(++lastKey);
  function remove(index: number): void {
    keys.splice(index, 1);
    set(path, items.toSpliced(index, 1));
  }
  return (
    <FieldGroup {...props}>
      {items.map((_, index) => (
        <ListItem key={keys[index]} label={`${noun} ${index + 1}`} onRemove={() => remove(index)}>
          {children(`${path}.${index}`)}
        </ListItem>
      ))}
      <div>
        <Button small icon="plus" onClick={() => set(path, [...items, blank])}>
          Add a {noun}
        </Button>
      </div>
    </FieldGroup>
  );
}

export function ListItem({
  label,
  onRemove,
  children,
}: {
  label: string;
  onRemove: () => void;
  children: ReactNode;
}): ReactNode {
  return (
    <fieldset className="item" aria-label={label}>
      <div className="fields">{children}</div>
      <Button small look="quiet" icon="trash" label={`Remove ${label}`} onClick={onRemove} />
    </fieldset>
  );
}

interface PairProps extends Props {
  names: [key: string, value: string];
  secret?: boolean;
  read?: (text: string) => unknown;
  write?: (value: unknown) => string;
}

interface Pair {
  id: number;
  key: string;
  text: string;
  value: unknown;
}

/** An object whose keys the user chooses. */
export function Pairs({ names, secret, read = String, write = valueText, ...field }: PairProps): ReactNode {
  const { get, set } = useForm();
  const given = get(field.path);
  const [pairs, setPairs] = useState<Pair[]>(() =>
    Object.entries(isFields(given) ? given : {}).map(([key, value]) => ({
      id: ++lastKey,
      key,
      text: write(value),
      value,
    })),
  );
  function update(next: Pair[]): void {
    const filled = next.filter(({ key, text }) => key || text);
    setPairs(next);
    set(field.path, filled.length > 0 ? Object.fromEntries(filled.map(({ key, value }) => [key, value])) : undefined);
  }
  function faultOf({ id, key, text }: Pair): string {
    if (!key) return text && `Each ${names[1].toLowerCase()} needs a ${names[0].toLowerCase()}.`;
    return pairs.some((other) => other.id < id && other.key === key) ? `${key} is given twice.` : "";
  }
  return (
    <FieldGroup {...field} fault={pairs.map(faultOf).find(Boolean)}>
      {pairs.map((pair, index) => (
        <div key={pair.id} className="pair">
          <input
            ref={(input) => input?.setCustomValidity(faultOf(pair))}
            aria-label={`${names[0]} ${index + 1}`}
            placeholder={names[0]}
            value={pair.key}
            onChange={({ target }) => update(pairs.with(index, { ...pair, key: target.value }))}
          />
          <input
            aria-label={`${names[1]} ${index + 1}`}
            placeholder={names[1]}
            type={secret ? "password" : "text"}
            autoComplete={secret ? "new-password" : "off"}
            value={pair.text}
            onChange={({ target }) =>
              update(pairs.with(index, { ...pair, text: target.value, value: read(target.value) }))
            }
          />
          <Button
            look="quiet"
            icon="trash"
            label={`Remove ${pair.key || "this row"}`}
            onClick={() => update(pairs.toSpliced(index, 1))}
          />
        </div>
      ))}
      <div>
        <Button
          small
          icon="plus"
          onClick={() => setPairs([...pairs, { id: ++lastKey, key: "", text: "", value: read("") }])}
        >
          Add a {names[0].toLowerCase()}
        </Button>
      </div>
    </FieldGroup>
  );
}
