import * as z from "zod";
import { nameSchema } from "../names.js";

const MAX_ROLES = 200;

export const roleNameSchema = z.string().min(1).max(128);

const roleSchema = z.strictObject({
  user: nameSchema.describe("The Belfry user whose rights the role's requests have"),
  connection: nameSchema.optional().describe("Where the bodies of its dbms_job and dbms_scheduler jobs run"),
});

/** Makes Belfry read the requests that SQL code writes to a database. */
export const inboxSchema = z.strictObject({
  agent: nameSchema.optional().describe("Reads the requests within a second. Without one they are read each minute"),
  roles: z
    .record(roleNameSchema, roleSchema)
    .refine((roles) => Object.keys(roles).length <= MAX_ROLES, `At most ${MAX_ROLES} roles`)
    .default({})
    .describe("By the name of the database role, in its exact letter case"),
});

export type InboxSettings = z.infer<typeof inboxSchema>;
export type InboxRole = z.infer<typeof roleSchema>;
