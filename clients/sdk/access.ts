import type { BodyInputOf, ReplyOf } from "../../shared/model/api/endpoints.js";
import type { DefinitionView, TokenView } from "../../shared/model/api/views.js";
import type { GRANTABLE_KINDS, TOKEN_KINDS } from "../../shared/model/definitions/kinds.js";
import { type Listing, listing } from "./listing.js";
import type { CallFunction } from "./retry.js";
import type { CallOptions } from "./transport.js";

export type TokenKind = (typeof TOKEN_KINDS)[number];
export type GrantableKind = (typeof GRANTABLE_KINDS)[number];

export class Tokens {
  constructor(private readonly call: CallFunction) {}

  /** The reply is the only place where the token is ever shown. */
  create(
    kind: TokenKind,
    name: string,
    body?: BodyInputOf<"createToken">,
    options?: CallOptions,
  ): Promise<ReplyOf<"createToken">> {
    return this.call("createToken", { ...options, path: { kind, name }, body });
  }

  list(kind: TokenKind, name: string, options?: CallOptions): Listing<TokenView> {
    return listing(this.call, "listTokens", { ...options, path: { kind, name } });
  }

  revoke(kind: TokenKind, name: string, id: string, options?: CallOptions): Promise<void> {
    return this.call("revokeToken", { ...options, path: { kind, name, id } });
  }
}

export class Grants {
  constructor(private readonly call: CallFunction) {}

  async add<K extends GrantableKind>(
    kind: K,
    name: string,
    user: string,
    options?: CallOptions,
  ): Promise<DefinitionView<K>> {
    return (await this.call("grant", { ...options, path: { kind, name, user } })) as DefinitionView<K>;
  }

  revoke(kind: GrantableKind, name: string, user: string, options?: CallOptions): Promise<void> {
    return this.call("revoke", { ...options, path: { kind, name, user } });
  }
}
