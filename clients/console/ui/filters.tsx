import { type ReactNode, useEffect, useId, useState } from "react";
import { navigate, useSearch } from "wouter/use-browser-location";
import type { Kind } from "../../sdk/index.js";
import { useZone } from "../session/preferences.js";
import { useDefinitions } from "../session/reads.js";
import { instantOf, wallTime, zoneLabel } from "../text/time.js";
import { fullName, withQuery } from "../text/words.js";
import { TYPING_PAUSE_MS } from "./settled.js";

type Query = Record<string, string | undefined>;

/** The address's query, so that a view can be shared and outlives a reload. */
export function useQueryString(): [Query, (change: Query) => void] {
  return [Object.fromEntries(new URLSearchParams(useSearch())), changeQuery];
}

function changeQuery(change: Query): void {
  const query = Object.fromEntries(new URLSearchParams(location.search));
  navigate(withQuery(location.pathname, { ...query, ...change }), { replace: true });
}

interface Props {
  name: string;
  label: string;
}

export function ChoiceFilter({ name, label, options }: Props & { options: [string, string][] }): ReactNode {
  const [{ [name]: value = "" }, change] = useQueryString();
  const id = useId();
  return (
    <div className="filter">
      <label htmlFor={id}>{label}</label>
      <select id={id} value={value} onChange={({ target }) => change({ [name]: target.value })}>
        <option value="">All</option>
        {value && !options.some(([key]) => key === value) && <option>{value}</option>}
        {options.map(([key, text]) => (
          <option key={key} value={key}>
            {text}
          </option>
        ))}
      </select>
    </div>
  );
}

export function KindFilter({ kind, ...props }: Props & { kind: Kind }): ReactNode {
  const names = useDefinitions(kind).data?.map((each) => fullName(kind, each)) ?? [];
  return <ChoiceFilter {...props} options={names.map((name) => [name, name])} />;
}

/** Applied on Enter or on leaving the field. */
function TypedFilter(props: {
  label: string;
  type: string;
  placeholder?: string;
  value: string;
  apply: (text: string) => void;
}): ReactNode {
  const { label, type, placeholder = "Any", value, apply } = props;
  const commit = (input: HTMLInputElement): unknown =>
    input.value !== value && input.checkValidity() && apply(input.value.trim());
  return (
    <label className="filter">
      {label}
      <input
        // Only a change from outside, such as clearing the filters, is written into the field.
        ref={(input) => {
          if (input && input !== document.activeElement) input.value = value;
        }}
        type={type}
        defaultValue={value}
        max="9999-12-31T23:59"
        placeholder={placeholder}
        onBlur={({ currentTarget }) => commit(currentTarget)}
        onKeyDown={({ key, currentTarget }) => key === "Enter" && commit(currentTarget)}
      />
    </label>
  );
}

export function TextFilter({ name, label, placeholder }: Props & { placeholder?: string }): ReactNode {
  const [{ [name]: value = "" }, change] = useQueryString();
  return (
    <TypedFilter
      label={label}
      type="text"
      placeholder={placeholder}
      value={value}
      apply={(text) => change({ [name]: text })}
    />
  );
}

/** Applied as one types. */
export function SearchFilter({ name, label, placeholder }: Props & { placeholder: string }): ReactNode {
  const [{ [name]: value = "" }] = useQueryString();
  const [typed, setTyped] = useState<string>();
  useEffect(() => {
    if (typed === undefined) return;
    const timer = setTimeout(() => {
      changeQuery({ [name]: typed.trim() });
      setTyped(undefined);
    }, TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [name, typed]);
  return (
    <label className="filter search">
      {label}
      <input
        type="search"
        placeholder={placeholder}
        value={typed ?? value}
        onChange={({ target }) => setTyped(target.value)}
      />
    </label>
  );
}

export function TimeFilter({ name, label }: Props): ReactNode {
  const [{ [name]: value = "" }, change] = useQueryString();
  const zone = useZone();
  const at = Date.parse(/(Z|[+-]\d\d:\d\d)$|^[\d-]+$/.test(value) ? value : `${value}Z`);
  return (
    <TypedFilter
      label={`${label} (${zoneLabel(at || Date.now(), zone)})`}
      type="datetime-local"
      value={Number.isNaN(at) ? "" : wallTime(at, zone).slice(0, 16)}
      apply={(text) => change({ [name]: text && instantOf(text, zone) })}
    />
  );
}
