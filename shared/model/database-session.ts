import * as z from "zod";

/** The database session that a leg has opened. It is stored so that it can be found and ended after a crash. */
export const databaseSessionSchema = z.object({
  connection: z.string().max(128),
  login: z.string().max(64).describe("A digest of the server's address and the user"),
  number: z
    .string()
    .regex(/^\d{1,20}$/)
    .describe("As the server's list of sessions shows it"),
  marks: z
    .record(z.string().max(20), z.string().max(400))
    .describe("What tells it from a later session that has the same number; each engine has its own"),
});

export type DatabaseSession = z.infer<typeof databaseSessionSchema>;
