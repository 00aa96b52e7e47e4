import { startLocalServer } from "../harness/local-server.js";
import type { Contender } from "./contender.js";

export function belfryWith(dispatch: "workflow" | "direct"): Contender {
  return async (scope, settings) => {
    const { client, submit, starts } = await startLocalServer(scope, settings);
    await client.definitions("queues").put("DEFAULT", { dispatch });
    return {
      label: `Belfry, local mode, ${dispatch}`,
      schedule: (dues) =>
        submit(dues.map((due) => ({ script: "STAMP", schedule: { start: new Date(due).toISOString() } }))),
      starts,
      isAtRest: async () => (await client.call("queueUse", {})).items.every(({ running }) => running === 0),
    };
  };
}
