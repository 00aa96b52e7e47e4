import type * as z from "zod";
import type { ReplyOf } from "../../shared/model/api/endpoints.js";
import type { DefinitionView, definitionFactsSchema } from "../../shared/model/api/views.js";
import type { Kind, kindSchemas } from "../../shared/model/definitions/kinds.js";
import type { MergePatch } from "../../shared/model/merge-patch.js";
import { type Listing, listing, type Query } from "./listing.js";
import type { CallFunction } from "./retry.js";
import type { CallOptions } from "./transport.js";

/** What is given to define a script, a queue or another kind. */
export type Spec<K extends Kind> = z.input<(typeof kindSchemas)[K]>;

type Fact = keyof z.infer<typeof definitionFactsSchema>;

const COMMON_FACTS: Fact[] = ["name", "revision", "createdAt", "updatedAt"];
const OWN_FACTS: Partial<Record<Kind, Fact[]>> = {
  scripts: ["owner"],
  agents: ["online", "lastSeenAt", "zoneData"],
  windows: ["open", "closesAt", "nextOpening"],
  triggers: ["series"],
};

/** Takes off what the server added to a definition that was read. In any other body, such a field is a mistake. */
function specOf<K extends Kind>(kind: K, body: Spec<K>): Spec<K> {
  if (!("updatedAt" in body)) return body;
  const facts: string[] = [...COMMON_FACTS, ...(OWN_FACTS[kind] ?? [])];
  return Object.fromEntries(Object.entries(body).filter(([field]) => !facts.includes(field))) as Spec<K>;
}

/** The named objects of one kind. Another owner's script is `OWNER.NAME`. */
export class Definitions<K extends Kind> {
  constructor(
    private readonly call: CallFunction,
    private readonly kind: K,
  ) {}

  list(query?: Query<"listDefinitions">, options?: CallOptions): Listing<DefinitionView<K>> {
    return listing(this.call, "listDefinitions", { ...options, path: { kind: this.kind }, query });
  }

  get(name: string, options?: CallOptions): Promise<DefinitionView<K>> {
    return this.ofKind(this.call("getDefinition", { ...options, path: { kind: this.kind, name } }));
  }

  /** Creates it, or replaces it whole. It also takes a definition as `get` gave it. */
  put(name: string, definition: Spec<K>, options?: CallOptions): Promise<DefinitionView<K>> {
    const body = specOf(this.kind, definition);
    return this.ofKind(this.call("putDefinition", { ...options, path: { kind: this.kind, name }, body }));
  }

  /** Changes only the given fields; null removes one. */
  edit(name: string, body: MergePatch<Spec<K>>, options?: CallOptions): Promise<DefinitionView<K>> {
    return this.ofKind(this.call("editDefinition", { ...options, path: { kind: this.kind, name }, body }));
  }

  delete(name: string, query?: Query<"deleteDefinition">, options?: CallOptions): Promise<void> {
    return this.call("deleteDefinition", { ...options, path: { kind: this.kind, name }, query });
  }

  /** The routes are the same for all kinds, so their types know only the fields that all kinds have. */
  private ofKind(reply: Promise<ReplyOf<"getDefinition">>): Promise<DefinitionView<K>> {
    return reply as Promise<DefinitionView<K>>;
  }
}
