import type { Instant } from "../../calendar/index.js";
import type { Caller, Need } from "../../model/access.js";
import type { DeleteDefinitionQuery } from "../../model/api/queries.js";
import type { Definition, Specs, StoredKind } from "../../model/definitions/kinds.js";
import type { Work } from "../../model/follow-up.js";
import type { Context, Request } from "../context.js";

export interface Prepared<K extends StoredKind> {
  spec: Specs[K];
  secret?: string;
}

/** Where one kind of definition differs from the rest. By default anyone reads it and administrators change it. */
export interface KindRules<K extends StoredKind> {
  /** The stored name for the one in a path. */
  nameFor?(given: string, caller: Caller): string;
  missingCode?: string;
  /** What each write calls for, beside announcing it. */
  followUps?: Work[];
  toRead?(definition: Definition<K>): Need;
  toWrite?(name: string): Need[];
  /** Checks what the schema cannot, and takes the secrets out. It writes nothing. */
  prepare?(request: Request, name: string, spec: Specs[K], current: Definition<K> | undefined): Promise<Prepared<K>>;
  /** Called just before a write, with no spec for a deletion. */
  beforeWrite?(
    request: Request,
    name: string,
    spec: Specs[K] | undefined,
    current: Definition<K> | undefined,
  ): Promise<void>;
  /** Times that are stored beside the spec. */
  stamps?(spec: Specs[K], current: Definition<K> | undefined, now: Instant): Pick<Definition, "watchingSince">;
  afterWrite?(request: Request, definition: Definition<K>): Promise<void>;
  /** What the caller is shown, where that is not simply the spec. */
  show?(request: Request, definition: Definition<K>): Promise<object>;
  /** What the log keeps, where that is not simply the spec. */
  forLog?(spec: Specs[K]): object;
  /** One thing that would break if the definition were deleted. */
  usedBy?(context: Context, name: string): Promise<string | undefined>;
  /** Replaces the refusal to delete what is in use. */
  beforeDelete?(request: Request, name: string, how: DeleteDefinitionQuery): Promise<void>;
  deleteOptions?: (keyof DeleteDefinitionQuery)[];
}
