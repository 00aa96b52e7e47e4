import * as z from "zod";
import { nameSchema } from "../names.js";
import { logDaysSchema } from "./logging.js";
import type { Plan } from "./window.js";

export const settingsSchema = z.strictObject({
  paused: z.boolean().default(false).describe("No task starts; running ones go on"),
  serverLoad: z.int().min(0).max(1_000_000).optional().describe("The most load that runs at once, over all queues"),
  logDays: logDaysSchema.default(365).describe("How long log entries are kept"),
  heartbeat: z
    .strictObject({
      connection: nameSchema.describe("An HTTP connection"),
      path: z.string().max(2000).default("").describe("Below the connection's URL. Every user can read it"),
    })
    .optional()
    .describe("Gets a GET request after each minute tick, so that an outside monitor notices if Belfry stops"),
  consoleUrl: z
    .url({ protocol: /^https?$/, error: "Not an http or https URL" })
    .max(500)
    .regex(/^[^\s<>|?#@]*$/, "Give only the console's address, such as https://jobs.example.com")
    .optional()
    .describe("Where alerts link to. Default: the address at which each notification was last saved"),
});

export type Settings = z.infer<typeof settingsSchema>;

/** The settings in force: an open window's plan overrides the server load, and sets queue limits. */
export type Limits = Settings & Pick<Plan, "queues">;

/** There is one set of settings, stored as a definition of this name. */
export const SETTINGS = "SETTINGS";
