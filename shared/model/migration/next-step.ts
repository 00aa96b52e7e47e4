import { startGoingBack, whileSwitchingOn } from "./back.js";
import { whileSwitchingOff } from "./cut-over.js";
import type { MigrationStep, Situation } from "./handover.js";

/** Decides what is to happen next to one job. A move that was interrupted is settled first, whatever the goal is now. */
export function nextStep(situation: Situation): MigrationStep {
  const { goal, job, source } = situation;
  const { step, handover } = job.migration;
  if (step === "switching-off") return whileSwitchingOff(situation);
  if (step === "switching-on" && handover) return whileSwitchingOn(situation, handover);
  if (goal === "cut-over") {
    if (step === "returned" || source.enabled) return { status: "working", detail: "Importing it" };
    const detail = job.completed ? "Has completed" : job.disabled ? "Is in Belfry, disabled" : "Runs in Belfry";
    return { status: "done", detail };
  }
  if (step === "moved" || !(job.disabled ?? job.broken)) return startGoingBack(situation);
  return { status: "done", detail: source.enabled ? "Runs at the source" : "Is disabled in both places" };
}
