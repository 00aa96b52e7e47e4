import type { Definition } from "../../../sdk/index.js";
import { time } from "../../layout.js";
import type { CheckResult, DoctorCheck } from "../check.js";

export const agents: DoctorCheck = {
  name: "agents",
  run: async ({ client, signal }) => (await client.definitions("agents").list({}, { signal }).all()).map(resultOf),
};

function resultOf({ name, online, lastSeenAt }: Definition<"agents">): CheckResult {
  if (online) return { subject: name, status: "ok", detail: "It is online." };
  return {
    subject: name,
    status: "failed",
    detail: lastSeenAt ? `It was last seen at ${time(lastSeenAt)}.` : "It has never connected.",
    advice: `Start "belfry agent" on its host with a token of ${name}, or delete the agent if it is not needed.`,
  };
}
