import { ZONE_DATA } from "../../../../shared/time/zone-data.js";
import type { CheckResult, DoctorCheck } from "../check.js";

/** Compares the zone rules of this command and of the agents with the server's. */
export const zones: DoctorCheck = {
  name: "zones",
  async run({ client, clock, signal }) {
    const [health, agents] = await Promise.all([
      client.call("health", { signal }),
      client.definitions("agents").list({}, { signal }).all(),
    ]);
    // A server of the first release gives none.
    const server: string | undefined = health.zoneData;
    const others = [
      { subject: "this command", version: ZONE_DATA },
      ...agents
        .filter(({ lastSeenAt }) => lastSeenAt)
        .map(({ name, zoneData }) => ({ subject: name, version: zoneData })),
    ];
    const differences = others
      .filter(({ version }) => version !== server)
      .map(
        ({ subject, version }): CheckResult => ({
          subject,
          status: "failed",
          detail: `It uses ${rulesOf(version)}, and the server uses ${rulesOf(server)}.`,
          advice: "Install the same release of Belfry on both. Until then, their local times can differ by an hour.",
        }),
      );
    if (differences.length > 0) return differences;
    const detail = `The server, this command and all agents use ${rulesOf(server)}.`;
    if (Number.parseInt(ZONE_DATA, 10) + 1 >= new Date(clock.now()).getUTCFullYear()) return [{ status: "ok", detail }];
    return [{ status: "warning", detail, advice: "Those are over a year old. Upgrade Belfry to get newer ones." }];
  },
};

function rulesOf(version: string | null | undefined): string {
  return version ? `the zone rules ${version}` : "its Node's zone rules";
}
