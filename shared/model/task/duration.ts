import { durationSchema, parseDuration } from "../../calendar/index.js";

export const positiveDurationSchema = durationSchema.refine((text) => parseDuration(text) > 0, {
  error: "Must be longer than zero",
  when: ({ issues }) => issues.length === 0,
});
