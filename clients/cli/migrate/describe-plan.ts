import type { MigrationPlan, PlannedJob } from "../../../shared/model/api/migration.js";
import { counted } from "../../../shared/time/words.js";
import { duration, time } from "../layout.js";
import { oneLine } from "../print.js";

export type WholePlan = Omit<MigrationPlan, "nextCursor">;

const ACTIONS: Record<PlannedJob["action"], string> = {
  move: "moves",
  copy: "is disabled, and is copied as a disabled job",
  update: "has changed at the source, and is updated",
  none: "has been moved",
  stay: "stays at the source",
};

export function section(heading: string, lines: string[]): string[] {
  return lines.length > 0 ? [heading, ...lines.map((line) => `  ${oneLine(line)}`), ""] : [];
}

function describeJob(job: PlannedJob): string[] {
  const { name, sourceName, action, timeZone, sourceNext, belfryNext, longestRunMs } = job;
  const mark = job.needsALook && action !== "none" ? " (needs a look)" : "";
  const heading = oneLine(`${sourceName} -> ${name}: ${ACTIONS[action]}${mark}`);
  if (action === "none") return [heading, ""];
  const inBelfry =
    belfryNext === undefined && !job.nextDiffers ? "" : `, in Belfry ${time(belfryNext, timeZone) || "none"}`;
  return [
    heading,
    `  ${oneLine(job.description)} [${timeZone}]`,
    ...job.next.slice(0, 3).map((date) => `    ${time(date, timeZone)}`),
    ...(sourceNext
      ? [`  Next run at the source ${time(sourceNext, timeZone)}${inBelfry}${job.nextDiffers ? "  DIFFERENT" : ""}`]
      : []),
    ...(longestRunMs === undefined ? [] : [`  Its longest recent run took ${duration(longestRunMs)}`]),
    "",
  ];
}

export function describePlan({
  source,
  jobs,
  warnings,
  staying,
  grants,
  missingRights,
  problems,
  total,
}: WholePlan): string {
  const count = (action: PlannedJob["action"]): number => jobs.filter((job) => job.action === action).length;
  const totals = [
    `${count("move")} to move`,
    count("copy") > 0 && `${count("copy")} to copy as disabled`,
    count("update") > 0 && `${count("update")} to update`,
    count("none") > 0 && `${count("none")} moved before`,
    `${staying.length} to stay at the source`,
  ];
  // Each page of a plan has its own copy of a warning that holds for all jobs.
  const texts = new Set(warnings.map(({ detail }) => detail));
  return [
    oneLine(`${source.name} is ${source.version}, in the zone ${source.zone}. It has ${counted(total, "job")}.`),
    ...source.notes.map(oneLine),
    "",
    ...jobs.flatMap(describeJob),
    ...section("Warnings", [...texts]),
    ...section(
      "Staying at the source",
      staying.flatMap(({ sourceName, reasons }) => reasons.map((reason) => `${sourceName}: ${reason}`)),
    ),
    ...section(
      "Rights that the bodies need",
      missingRights.map(({ grant }) => grant),
    ),
    ...section("Rights that are needed to switch the jobs", grants),
    ...section(
      "Problems",
      problems.map(({ detail }) => detail),
    ),
    `${totals.filter(Boolean).join(", ")}.`,
  ].join("\n");
}
