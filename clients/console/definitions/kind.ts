import type { ReactNode } from "react";
import type { Caller } from "../../../shared/model/access.js";
import type { Definition, Kind } from "../../sdk/index.js";
import type { Fact } from "../ui/layout.js";
import type { TableColumn } from "../ui/table.js";

export interface Shown<K extends Kind> {
  it: Definition<K>;
  /** As in its address. */
  name: string;
  mayChange: boolean;
}

/** Where one kind of definition differs from the rest. All share the list, the page and the form around this. */
export interface KindView<K extends Kind> {
  noun: string;
  /** What such a thing is for. */
  purpose: string;
  /** By default only administrators may. Without a definition, the question is whether the user may make one. */
  mayChange?: (me: Caller, it?: Definition<K>) => boolean;
  state?: (it: Definition<K>) => ReactNode;
  columns: TableColumn<Definition<K>>[];
  /** What its page shows beside the columns. */
  facts?: (it: Definition<K>) => Fact[];
  Panels?: (props: Shown<K>) => ReactNode;
  Actions?: (props: Shown<K>) => ReactNode;
  ListActions?: () => ReactNode;
  blank: object;
  Fields: (props: { it?: Definition<K> }) => ReactNode;
  /** Stands beside the form. */
  Aside?: (props: object) => ReactNode;
  deleteFields?: ReactNode;
}
