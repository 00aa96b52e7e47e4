import type { Instant } from "../../calendar/index.js";
import type { Caller, Need } from "../../model/access.js";
import type { DeleteDefinitionQuery } from "../../model/api/queries.js";
import type { Definition, Specs, StoredKind } from "../../model/definitions/kinds.js";
import type { ErrorCode } from "../../model/error-codes.js";
import type { FollowUp } from "../../model/follow-up.js";
import type { Context, Request } from "../context.js";

export interface Prepared<K extends StoredKind> {
  spec: Specs[K];
  secret?: string;
}

/**
 * The rules that are specific to one kind of definition. By default anyone may read it and administrators may change
 * it.
 */
export interface KindRules<K extends StoredKind> {
  /** Turns the name in a request's path into the name under which the definition is stored. */
  nameFor?(given: string, caller: Caller): string;
  missingCode?: ErrorCode;
  /** The follow-ups of each write, in addition to announcing it. */
  followUps?: FollowUp[];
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
  timestamps?(spec: Specs[K], current: Definition<K> | undefined, now: Instant): Pick<Definition, "watchingSince">;
  /** The address through which it is saved is stored with it. */
  keepsOrigin?: boolean;
  afterWrite?(request: Request, definition: Definition<K>): Promise<void>;
  /** What the caller is shown, where that is not simply the spec. */
  show?(request: Request, definition: Definition<K>): Promise<object>;
  /** What the log keeps, where that is not simply the spec. */
  forLog?(spec: Specs[K]): object;
  /** Names one thing that would break if the definition were deleted. */
  usedBy?(context: Context, name: string): Promise<string | undefined>;
  /** Runs before a deletion, for a kind that needs its own check of whether the definition is in use. */
  beforeDelete?(request: Request, name: string, how: DeleteDefinitionQuery): Promise<void>;
  deleteOptions?: (keyof DeleteDefinitionQuery)[];
}
