import * as z from "zod";

export const OPEN_STATUSES = ["scheduled", "held", "running", "suspended"] as const;
export const END_STATUSES = ["finished", "error", "passed", "unknown", "killed"] as const;
export const STATUSES = [...OPEN_STATUSES, ...END_STATUSES] as const;

export const statusSchema = z.enum(STATUSES);
export type Status = z.infer<typeof statusSchema>;
export type EndStatus = (typeof END_STATUSES)[number];

export function isEnd(status: Status): status is EndStatus {
  return END_STATUSES.some((end) => end === status);
}

export const MAX_FAILURE_MESSAGE_LENGTH = 2000;

export const failureSchema = z.object({
  code: z.string().max(100),
  message: z.string().max(MAX_FAILURE_MESSAGE_LENGTH),
});
export type Failure = z.infer<typeof failureSchema>;

export function failure(code: string, message: string): Failure {
  return { code: code.slice(0, 100), message: message.slice(0, MAX_FAILURE_MESSAGE_LENGTH) };
}
