import { Fragment, type ReactNode, useState } from "react";
import { Switch } from "../ui/layout.js";
import type { DraftFields } from "./draft.js";
import { useForm } from "./form.js";

export interface Variant {
  label: string;
  /** The fields that it owns. Unless it has a `tag`, a value in the first tells that a draft is of this variant. */
  paths: string[];
  /** A field and the value that marks this variant. */
  tag?: [path: string, value: string];
  /** What its fields hold when they were never filled in. */
  initial?: DraftFields;
  fields?: ReactNode;
}

/** Ways that exclude each other. Only the chosen one is sent, but what was typed in another comes back with it. */
export function Variants({ label, of }: { label: string; of: Variant[] }): ReactNode {
  const { get, set } = useForm();
  const isGiven = ({ tag, paths: [first] }: Variant): boolean =>
    tag ? get(tag[0]) === tag[1] : first !== undefined && get(first) !== undefined;
  const [chosen, setChosen] = useState(() => Math.max(of.findLastIndex(isGiven), 0));
  const [putAside] = useState(() => new Map<string, unknown>());

  function choose(index: number): void {
    const [old, next] = [of[chosen], of[index]];
    if (!old || !next) return;
    for (const path of old.paths.filter((each) => !next.paths.includes(each))) {
      putAside.set(path, get(path));
      set(path, undefined);
    }
    for (const path of next.paths) set(path, get(path) ?? putAside.get(path) ?? next.initial?.[path]);
    if (next.tag) set(...next.tag);
    setChosen(index);
  }
  return (
    <>
      <div className="wide">
        <Switch label={label} options={of.map((each, index) => [index, each.label])} value={chosen} onChange={choose} />
      </div>
      <Fragment key={chosen}>{of[chosen]?.fields}</Fragment>
    </>
  );
}
