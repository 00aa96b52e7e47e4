import { toWall } from "../../../shared/calendar/index.js";
import { localText } from "../../../shared/import/moment.js";
import { describeSummary } from "../../../shared/model/api/import-summary.js";
import type { Difference, Finding, ImportReport } from "../../../shared/model/api/manifests.js";
import { counted } from "../../../shared/time/words.js";
import { oneLine } from "../print.js";
import type { SendResult } from "./send.js";

const SIGNS = { create: "+", change: "~", replace: "!", delete: "-", none: "=" };

function listed(heading: string, findings: Finding[]): string[] {
  const lines = findings.map(({ file, line, detail }) => `  ${oneLine(`${file}:${line}: ${detail}`)}`);
  return lines.length > 0 ? [heading, ...lines, ""] : [];
}

export function describeReport({ summary, jobs, warnings, skipped, ignored }: ImportReport): string {
  const lines = jobs.flatMap(({ name, enabled, needsALook, runsAtImport, next, timeZone, description }) => [
    `${name}${enabled ? "" : " (not enabled)"}${needsALook ? " (needs a look)" : ""}`,
    `  ${oneLine(description)} [${timeZone}]`,
    ...(runsAtImport ? ["    now, at import"] : []),
    ...next.map((date) => `    ${localText(toWall(Date.parse(date), timeZone)).replace("T", " ")}`),
    "",
  ]);
  const totals = `${counted(jobs.length, "job")}, ${counted(warnings.length, "warning")}, ${counted(skipped.length, "statement")} not imported.`;
  const rest = `Ignored: ${counted(ignored.length, "statement")} with no effect on a job. --json lists them.`;
  return [
    ...[describeSummary(summary), ""],
    ...lines,
    ...listed("Warnings", warnings),
    ...listed("Not imported", skipped),
    ...(ignored.length > 0 ? [rest] : []),
    totals,
  ].join("\n");
}

function describeField({ path, before, after }: Difference["fields"][number]): string {
  const shown = (value: unknown): string => JSON.stringify(value) ?? "(none)";
  return before === undefined && after === undefined
    ? `    ${path}`
    : `    ${path}: ${shown(before)} -> ${shown(after)}`;
}

export function describeChanges({ changes, unchanged }: SendResult): string {
  const lines = changes.flatMap(({ section, name, action, fields, note }) => [
    `${SIGNS[action]} ${section === "settings" ? section : `${section} ${name}`}`,
    ...fields.map(describeField),
    ...(note ? [`    ${note}`] : []),
  ]);
  const count = (...actions: string[]): number => changes.filter(({ action }) => actions.includes(action)).length;
  const deleted = count("delete") > 0 ? `${count("delete")} deleted, ` : "";
  const totals = `${count("create")} new, ${count("change", "replace")} changed, ${deleted}${unchanged} unchanged.`;
  return [...lines, totals].join("\n");
}
