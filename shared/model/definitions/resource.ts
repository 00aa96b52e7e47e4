import * as z from "zod";
import { nameSchema } from "../names.js";

const MAX_UNITS = 1_000_000;
export const MAX_RESOURCES_PER_TASK = 10;

const units = z.int().min(1).max(MAX_UNITS);

export const resourceSchema = z.strictObject({
  description: z.string().max(1000).optional(),
  units: z.int().min(0).max(MAX_UNITS).default(1).describe("How many units the running tasks can hold together"),
});

export const wantedResourcesSchema = z
  .record(nameSchema, z.union([units, z.literal("all")]))
  .refine(
    (wanted) => Object.keys(wanted).length <= MAX_RESOURCES_PER_TASK,
    `At most ${MAX_RESOURCES_PER_TASK} resources`,
  )
  .describe('The units of each resource that the task needs: a number, or "all". It starts when it can have them all');

export type WantedResources = z.infer<typeof wantedResourcesSchema>;
