import type { Difference } from "../../../shared/model/api/manifests.js";
import { entriesOf, type Manifest } from "../../../shared/model/manifest.js";
import { withCause } from "../../../shared/time/with-cause.js";
import { ApiError, type BelfryClient } from "../../sdk/index.js";
import { partsOf } from "./parts.js";

export interface SendResult {
  changes: Difference[];
  unchanged: number;
}

const MAX_REPEATS = 20;

/** Has every part checked, and only then written. `checked` hears the difference in between. */
export async function send(
  client: BelfryClient,
  manifest: Manifest,
  dryRun: boolean,
  checked: (outcome: SendResult) => void = () => {},
): Promise<SendResult> {
  const parts = partsOf(manifest, (await client.whoAmI()).name);
  const found = new Map<string, Difference>();
  for (const part of parts) {
    const { changes } = await client.call("importDefinitions", { body: { manifest: part, dryRun: true } });
    for (const change of changes) found.set(`${change.section}/${change.name}`, change);
  }
  const changes = [...found.keys()].sort().flatMap((key) => found.get(key) ?? []);
  const total = entriesOf(manifest).length + Number(manifest.settings !== undefined);
  const outcome = { changes, unchanged: total - changes.filter(({ action }) => action !== "none").length };
  checked(outcome);
  for (const [index, part] of dryRun ? [] : parts.entries()) await write(client, part, index);
  return outcome;
}

async function write(client: BelfryClient, manifest: Manifest, index: number): Promise<void> {
  const stopped = "It stopped part of the way. Run the same command again to go on.";
  try {
    for (let repeats = 0; repeats < MAX_REPEATS; repeats++) {
      if ((await client.call("importDefinitions", { body: { manifest } })).complete) return;
    }
  } catch (error) {
    if (!(error instanceof ApiError) || (index === 0 && error.status > 0 && error.status < 500)) throw error;
    const { status, code, message, fields } = error;
    throw withCause(
      new ApiError({
        status,
        code,
        fields,
        detail: `${stopped}\n${message.replace(/^Nothing was written\.\n/, "")}`,
      }),
      error,
    );
  }
  throw new ApiError({ status: 429, code: "too-busy", detail: stopped, fields: [] });
}
