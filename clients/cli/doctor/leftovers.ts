import { HOUR } from "../../../shared/model/clock.js";
import type { Definition } from "../../sdk/index.js";
import type { CheckContext } from "./check.js";
import { PROBE_DESCRIPTION } from "./probe.js";

/** Anything younger may belong to a doctor that is still running. */
const MIN_AGE_MS = HOUR;

/** Registers the removal of what an earlier run could not remove, for example because it was killed. */
export async function cleanUpLeftovers({ client, clock, cleanUp }: CheckContext, user: string): Promise<void> {
  const isLeft = ({ name, description, updatedAt }: Definition<"queues" | "scripts">): boolean =>
    name.startsWith("DOCTOR_") && description === PROBE_DESCRIPTION && Date.parse(updatedAt) + MIN_AGE_MS < clock.now();
  const [queues, scripts] = [client.definitions("queues"), client.definitions("scripts")];
  const left = (await scripts.list().all()).filter(isLeft);
  // Only its owner can delete a script, and a queue cannot be deleted before its script.
  const isOthers = (queue: string): boolean => left.some(({ name, owner }) => name === queue && owner !== user);
  for (const { name } of (await queues.list().all()).filter(isLeft))
    if (!isOthers(name)) cleanUp(`queue ${name}`, () => queues.delete(name));
  for (const { name } of left.filter(({ owner }) => owner === user)) {
    cleanUp(`script ${name}`, async () => {
      for await (const { id } of client.tasks.list({ script: name })) await client.tasks.delete(id, { force: true });
      await scripts.delete(name, { finishedTasks: true });
    });
  }
}
