import { DEFAULT_DESTINATION, MAX_CHECKPOINT_BYTES, MAX_DESTINATION_NAME_LENGTH } from "../../model/run.js";
import { END_STATUSES } from "../../model/task/status.js";
import type { RunRules } from "./protocol.js";

export const RUN_RULES: RunRules = {
  defaultDestination: DEFAULT_DESTINATION,
  longestDestinationName: MAX_DESTINATION_NAME_LENGTH,
  largestCheckpointBytes: MAX_CHECKPOINT_BYTES,
  endStatuses: END_STATUSES,
};
