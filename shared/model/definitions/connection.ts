import * as z from "zod";
import { inboxSchema } from "../inbox/settings.js";
import { nameSchema } from "../names.js";

export const connectionSchema = z.strictObject({
  type: z.enum(["postgres", "mysql", "oracle", "http", "smtp"]),
  description: z.string().max(1000).optional(),
  url: z.string().max(4000).optional().describe("Stored encrypted; comes back without its credentials"),
  secretArn: z.string().max(2048).optional().describe("A secret that holds the URL, or RDS's JSON form"),
  headers: z.record(z.string(), z.string().max(8000)).optional().describe("HTTP only; the values are never returned"),
  signingKey: z
    .string()
    .max(200)
    .optional()
    .describe("HTTP only; signs webhooks. whsec_ and then 24 to 64 bytes in base64. It is never returned"),
  tls: z.enum(["verify", "unverified", "off"]).optional(),
  ca: z.string().max(200_000).optional().describe("PEM certificates to trust"),
  inbox: inboxSchema.optional().describe("PostgreSQL and MySQL only: Belfry reads the requests that SQL code makes"),
  grants: z.array(nameSchema).max(500).optional().describe("Users whose scripts may use it; left out, the grants stay"),
});

export type Connection = z.infer<typeof connectionSchema>;

/** A connection with its credentials decrypted. It exists only in the memory of the process that runs a program. */
export const openConnectionSchema = connectionSchema
  .pick({ type: true, headers: true, signingKey: true, tls: true, ca: true })
  .extend({ name: z.string(), url: z.string() });

export type OpenConnection = z.infer<typeof openConnectionSchema>;
