import { duration } from "../../layout.js";
import type { DoctorCheck } from "../check.js";
import { CONTAINER_TIMEOUT_MS, failureOf, runProbe, SELF_TEST_PROGRAM } from "../probe.js";

const ADVICE =
  "Look at the stopped task in ECS. Its subnets need a route to the internet, for the image and for Belfry's API.";

/** Runs a task in a container. Nearly all of its time is the container's start. */
export const container: DoctorCheck = {
  name: "container",
  async run(context) {
    const { containers } = await context.client.call("capacity", { signal: context.signal });
    if (!containers) return [{ status: "skipped", detail: "The stack was deployed without the prop containers." }];
    const program = { ...SELF_TEST_PROGRAM, runOn: "container" } as const;
    const task = await runProbe(context, { label: "CONTAINER", program }, CONTAINER_TIMEOUT_MS);
    if (!task.endedAt || task.status !== "finished") return [failureOf(task, ADVICE)];
    const total = Date.parse(task.endedAt) - Date.parse(task.scheduledAt);
    return [{ status: "ok", detail: `A container had started and run a task after ${duration(total)}.` }];
  },
};
