import { createHash, randomBytes, timingSafeEqual } from "node:crypto";
import { formatInstant, parseDuration } from "../../calendar/index.js";
import { type Caller, demand } from "../../model/access.js";
import { utcInstant } from "../../model/api/queries.js";
import type { TokenView } from "../../model/api/views.js";
import type { Definition } from "../../model/definitions/kinds.js";
import { ADMIN, type ApiToken, type TokenRequest } from "../../model/definitions/user.js";
import { BelfryError, conflict, invalid, notFound } from "../../model/errors.js";
import { derivedId, randomId } from "../../model/ids.js";
import { instantOrNull } from "../../model/task/consequences.js";
import { collect } from "../../store/merge.js";
import type { Request, Services } from "../context.js";
import { readableDefinition } from "./read.js";
import { writeDefinition } from "./write.js";

type HolderKind = ApiToken["holder"]["kind"];

const TOKEN = /^belfry_([0-9a-z]{14})_[\w-]{43}$/;

// A token holds 256 random bits, so a fast hash is enough.
function hashOf(token: string): Buffer {
  return createHash("sha256").update(token).digest();
}

function unauthenticated(detail: string): BelfryError {
  return new BelfryError(401, "unauthenticated", detail);
}

/** Who a bearer token stands for. The stack's first token lives in Secrets Manager, and stands for ADMIN. */
export async function authenticate(
  services: Services,
  token: string | undefined,
): Promise<{ caller: Caller } | { agent: string; servesInboxes?: boolean }> {
  const { store, clock, secrets, names } = services;
  if (!token) throw unauthenticated("Send a token: Authorization: Bearer TOKEN.");
  const id = TOKEN.exec(token)?.[1];
  const stored = id === undefined ? undefined : await store.definitions("tokens").find(id);
  if (stored && stored.secret === undefined) throw new Error(`Token ${stored.name} is stored without its hash`);
  const expected = stored?.secret ? Buffer.from(stored.secret, "hex") : hashOf(await secrets.read(names.adminToken));
  if (!timingSafeEqual(hashOf(token), expected)) throw unauthenticated("The token is not valid, or has been revoked.");

  const { holder, incarnation, expiresAt }: Partial<ApiToken> & Pick<ApiToken, "holder"> = stored?.spec ?? {
    holder: { kind: "users", name: ADMIN },
  };
  if (expiresAt !== undefined && expiresAt <= clock.now())
    throw unauthenticated(`The token expired at ${formatInstant(expiresAt)}.`);
  const user = holder.kind === "users" ? await store.definitions("users").find(holder.name) : undefined;
  const found = holder.kind === "users" ? user : await store.definitions("agents").find(holder.name);
  if (!found || (stored && found.incarnation !== incarnation)) {
    throw new BelfryError(401, "OSC-10013", `The token's holder, ${holder.name}, is no longer registered.`);
  }
  return user
    ? { caller: { ...user.spec, name: holder.name } }
    : { agent: holder.name, servesInboxes: found.servesInboxes };
}

/** Users manage their own tokens; administrators manage anyone's, and the agents'. */
async function holderFor(
  request: Request,
  kind: HolderKind,
  name: string,
  toChange: boolean,
): Promise<Definition<HolderKind>> {
  const user = name.toUpperCase();
  if (kind === "users") demand(request.caller, { to: toChange ? "act-as" : "see-user", user });
  else demand(request.caller, { to: toChange ? "administer" : "inspect" });
  return readableDefinition(request, kind, name);
}

function viewOf({ name, spec, createdAt }: Definition<"tokens">): TokenView {
  return {
    id: name,
    description: spec.description,
    createdAt: formatInstant(createdAt),
    expiresAt: instantOrNull(spec.expiresAt),
  };
}

export async function createToken(
  request: Request,
  kind: HolderKind,
  name: string,
  tokenRequest: TokenRequest,
): Promise<TokenView & { token: string }> {
  const holder = await holderFor(request, kind, name, true);
  const now = request.clock.now();
  const expiresAt =
    tokenRequest.expiresIn === undefined
      ? utcInstant("expiresAt", tokenRequest.expiresAt)
      : now + parseDuration(tokenRequest.expiresIn);
  if (expiresAt !== undefined && expiresAt <= now)
    throw invalid(
      tokenRequest.expiresIn === undefined ? "expiresAt" : "expiresIn",
      "The token would have expired already.",
    );
  const { idempotencyKey: key } = request;
  const id = key === undefined ? randomId() : derivedId(request.caller.name, "token", key);
  const token = `belfry_${id}_${randomBytes(32).toString("base64url")}`;
  const spec = {
    holder: { kind, name: holder.name },
    incarnation: holder.incarnation,
    description: tokenRequest.description,
    expiresAt,
  };
  const { after } = await writeDefinition(request, "tokens", id, async (earlier) => {
    if (!earlier) return { spec, secret: hashOf(token).toString("hex") };
    throw conflict("idempotency-key-reused", `This Idempotency-Key made token ${id}, which cannot be shown again.`);
  });
  if (!after) throw new Error(`Token ${id} was not stored`);
  return { ...viewOf(after), token };
}

function isHeldBy({ spec }: Definition<"tokens">, holder: Definition<HolderKind>): boolean {
  return (
    spec.holder.kind === holder.kind && spec.holder.name === holder.name && spec.incarnation === holder.incarnation
  );
}

export async function listTokens(request: Request, kind: HolderKind, name: string): Promise<TokenView[]> {
  const holder = await holderFor(request, kind, name, false);
  return (await collect(request.store.definitions("tokens").list()))
    .filter((token) => isHeldBy(token, holder))
    .map(viewOf);
}

export async function revokeToken(request: Request, kind: HolderKind, name: string, id: string): Promise<void> {
  const holder = await holderFor(request, kind, name, true);
  await writeDefinition(request, "tokens", id.slice(0, 100), async (token) => {
    if (token && isHeldBy(token, holder)) return null;
    throw notFound("unknown-token", `${holder.name} has no token with that id.`);
  });
}
