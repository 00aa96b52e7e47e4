import { claimReply } from "../../shared/model/api/agent-protocol.js";
import { legSpecSchema } from "../../shared/model/run.js";

/** Also reads the reply of an older server, which sends no `asOf`. There the scheduled time is the business date. */
export const anyClaimReply = claimReply.extend({
  job: legSpecSchema
    .partial({ asOf: true })
    .transform((legSpec) => ({ ...legSpec, asOf: legSpec.asOf ?? legSpec.scheduledAt }))
    .nullable(),
});
