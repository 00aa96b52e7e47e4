import * as z from "zod";
import { nameSchema } from "../names.js";

export const groupSchema = z.strictObject({
  description: z.string().max(1000).optional(),
  type: z
    .enum(["connections", "agents", "windows"])
    .optional()
    .describe("Needed only when the members' names leave it open"),
  members: z.array(nameSchema).max(200),
});

export type Group = z.infer<typeof groupSchema>;

/** A task that names a group runs one child task on each member. This is the member on which one child runs. */
export interface Target {
  kind: "connections" | "agents";
  name: string;
}
