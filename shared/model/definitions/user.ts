import * as z from "zod";
import { durationSchema } from "../../calendar/index.js";

export const ADMIN = "ADMIN";

const IAM_PRINCIPAL = /^arn:aws[a-z-]*:iam::\d{12}:(role|user)\/([!-~]+\/)?[\w+=,.@-]{1,64}$/;
// An issuer's URL has no fragment, so the first # ends it.
const JWT_SUBJECT = /^https:\/\/[^\s#]+#.+$/;

const identitySchema = z
  .string()
  .max(1000)
  .refine(
    (identity) => IAM_PRINCIPAL.test(identity) || JWT_SUBJECT.test(identity),
    "Give the ARN of an IAM role or user, or a JWT's ISSUER#SUBJECT",
  );

/**
 * Returns a key that is the same for every way of writing one identity. The key ignores path and case, because IAM
 * names are unique regardless of both, and a role session's ARN has no path. It also ignores the session's name,
 * because the caller chooses that name.
 */
export function identityKey(identity: string): string {
  if (!identity.startsWith("arn:")) return identity;
  return identity
    .replace(/^(arn:[^:]+):sts::(\d+):assumed-role\/([^/]+)\/.*/, "$1:iam::$2:role/$3")
    .replace(/\/.*\//, "/")
    .toLowerCase();
}

export const userSchema = z.strictObject({
  description: z.string().max(1000).optional(),
  developer: z.boolean().default(false).describe("May define scripts"),
  shell: z.boolean().default(false).describe("May define scripts that run shell commands on agents"),
  administrator: z.boolean().default(false),
  readOnly: z.boolean().default(false).describe("May change nothing, whatever else is set"),
  blocked: z.boolean().default(false).describe("May not sign in"),
  identities: z.array(identitySchema).max(50).optional().describe("The IAM and JWT callers that act as this user"),
});

export type User = z.infer<typeof userSchema>;

export const tokenRequestSchema = z
  .strictObject({
    description: z.string().max(1000).optional(),
    expiresIn: durationSchema.optional(),
    expiresAt: z.string().optional(),
  })
  .refine((token) => !(token.expiresIn && token.expiresAt), "Give expiresIn or expiresAt, not both");

export type TokenRequest = z.infer<typeof tokenRequestSchema>;

export interface ApiToken {
  holder: { kind: "users" | "agents"; name: string };
  /** The incarnation of the user or agent, so that the token does not work for a later one of the same name. */
  incarnation: string;
  description?: string;
  expiresAt?: number;
}
