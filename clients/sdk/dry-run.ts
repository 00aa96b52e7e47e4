import type { BodyInputOf, DryRunReplyOf, ReplyOf } from "../../shared/model/api/endpoints.js";
import type { RouteName } from "../../shared/model/api/routes.js";

export type DryBody<Name extends RouteName> = BodyInputOf<Name> & { dryRun: true };
export type RealBody<Name extends RouteName> = BodyInputOf<Name> & { dryRun?: false };

/** The reply to a request whose `dryRun` is not known to the compiler. */
export type EitherReply<Name extends RouteName> = ReplyOf<Name> | DryRunReplyOf<Name>;
