import pMap from "p-map";
import { inRounds, needsOf } from "../../import/order.js";
import { type Difference, type ImportReply, MAX_ENTRIES } from "../../model/api/manifests.js";
import { SETTINGS } from "../../model/definitions/settings.js";
import { BelfryError, invalid } from "../../model/errors.js";
import type { Body } from "../../model/manifest.js";
import { type Entry, entriesOf, holdsJobs, type Manifest } from "../../model/manifest.js";
import { qualify } from "../../model/names.js";
import { flushOutbox } from "../5-follow-up/outbox.js";
import { FAN_OUT, type Request } from "../context.js";
import { Overlay } from "./overlay.js";
import { planDefinition, planSettings } from "./plan-definition.js";
import { planDeletion } from "./plan-deletion.js";
import { isUnmade, planJob } from "./plan-job.js";
import type { PlannedWrite } from "./planned-write.js";

export type ApplyResult = Pick<ImportReply, "changes" | "unchanged" | "complete">;
type Subject = Pick<Difference, "section" | "name">;
type Planned = Subject & PlannedWrite;

const MAX_FAULTS_SHOWN = 20;
const ONE_SECTION = " A job stands in only one of series, jobs and deleted.";

/** Checks the whole manifest, and only then writes it, through the ordinary operations and with the caller's rights. */
export async function applyManifest(given: Request, manifest: Manifest, dryRun: boolean): Promise<ApplyResult> {
  const request = { ...given, idempotencyKey: undefined, ifMatch: undefined };
  const rounds = await plan(request, manifest);
  const steps = rounds.flat();
  const changes = steps.filter(({ action, note }) => action !== "none" || note);
  return {
    changes: changes.map(({ section, name, action, fields, note }) => ({ section, name, action, fields, note })),
    unchanged: steps.filter(({ action }) => action === "none").length,
    complete: dryRun || (await write(request, rounds)),
  };
}

async function plan(real: Request, manifest: Manifest): Promise<Planned[][]> {
  const entries = entriesOf(manifest);
  if (entries.length > MAX_ENTRIES) {
    const detail = `One request takes ${MAX_ENTRIES} entries, not ${entries.length}. The command line sends more, in parts.`;
    throw new BelfryError(413, "too-large", detail);
  }
  const overlay = new Overlay(real.store);
  const request = { ...real, store: overlay.store };
  const needs = needsOf(entries, real.caller.name);
  const { rounds, cyclic } = inRounds(needs);
  const faults = new Map<Subject, BelfryError | undefined>();
  const keys = new Set<string>();
  for (const entry of entries) {
    const key = storedKey(real, entry);
    if (keys.has(key))
      faults.set(
        entry,
        invalid("", `It is given twice; names ignore case.${holdsJobs(entry.section) ? ONE_SECTION : ""}`),
      );
    keys.add(key);
  }
  for (const entry of cyclic)
    faults.set(entry, invalid("", "It depends on itself, or on something that does.", "cycle"));

  const attempt = async (subject: Subject, work: () => Promise<PlannedWrite>): Promise<Planned[]> => {
    try {
      return [{ section: subject.section, name: subject.name, ...(await work()) }];
    } catch (error) {
      if (!(error instanceof BelfryError)) throw error;
      faults.set(subject, error);
      return [];
    }
  };
  const planEntry = async (entry: Entry): Promise<Planned[]> => {
    const { section } = entry;
    // An entry that depends on a faulty entry is not checked, because that would only report the same fault again.
    if (!faults.has(entry) && needs.get(entry)?.some((needed) => faults.has(needed))) faults.set(entry, undefined);
    if (faults.has(entry)) return [];
    if (entry.isDeleted) return attempt(entry, () => planDeletion(request, entry));
    return attempt(entry, () =>
      holdsJobs(section) ? planJob(request, overlay, entry) : planDefinition(request, overlay, section, entry),
    );
  };
  const { settings } = manifest;
  const planPatch = (patch: Body): Promise<Planned[]> =>
    attempt({ section: "settings", name: SETTINGS }, () => planSettings(request, patch));
  // The settings come first, so that a pause holds for the jobs. Only the heartbeat must wait for its connection.
  const { heartbeat, ...others } = settings ?? {};
  const planned = [settings ? await planPatch(others) : []];
  for (const round of rounds) planned.push((await pMap(round, planEntry, FAN_OUT)).flat());
  if (heartbeat !== undefined) planned.push((await planPatch({ heartbeat })).filter(({ write }) => write));
  if (faults.size > 0)
    throw refusalOf([...faults].flatMap(([subject, error]) => (error ? within(subject, error) : [])));
  return planned;
}

function storedKey({ caller }: Request, { section, name }: Subject): string {
  return `${holdsJobs(section) ? "series" : section}/${section === "scripts" ? qualify(name, caller.name) : name}`;
}

function within({ section, name }: Subject, { status, code, detail, fields }: BelfryError): BelfryError {
  const entry = section === "settings" ? section : `${section}.${name}`;
  const own = fields.length > 0 ? fields : [{ path: "", detail }];
  const placed = own.map((field) => ({ ...field, path: field.path ? `${entry}.${field.path}` : entry }));
  return new BelfryError(status, code, placed.map((field) => `${field.path}: ${field.detail}`).join("\n"), placed);
}

function refusalOf(errors: BelfryError[]): BelfryError {
  const shown = errors.sort((a, b) => (a.detail < b.detail ? -1 : 1)).slice(0, MAX_FAULTS_SHOWN);
  const more = errors.length > shown.length ? [`And ${errors.length - shown.length} more.`] : [];
  const detail = ["Nothing was written.", ...shown.map((error) => error.detail), ...more].join("\n");
  const { status = 400, code = "invalid-request" } = shown[0] ?? {};
  return new BelfryError(
    status,
    code,
    detail,
    shown.flatMap(({ fields }) => fields),
  );
}

/**
 * Writes the planned entries, and returns false if time ran out. Entries that were written count as unchanged the next
 * time, so applying the manifest again continues from here.
 */
async function write(request: Request, rounds: Planned[][]): Promise<boolean> {
  const writesJobs = rounds.flat().some(({ section, write }) => holdsJobs(section) && write);
  const opened = rounds.map((round) =>
    round.map((step) => (step.unblock && writesJobs ? { ...step, write: step.unblock } : step)),
  );
  const blocked = rounds.flat().filter(({ unblock }) => unblock && writesJobs);
  let complete = true;
  const faults: unknown[] = [];
  const writeStep = async (step: Planned): Promise<void> => {
    if (!step.write && !step.applied) return;
    complete &&= request.clock.now() < request.deadline;
    if (!complete || faults.length > 0) return;
    // Each step has its own outbox, so that its follow-ups are done before the steps that depend on it begin.
    const own = { ...request, outbox: [] };
    try {
      await step.write?.(own);
      await flushOutbox(own);
      // A submit is not recorded until its task exists. Otherwise the next apply would submit the series again, and
      // find its name taken.
      if (holdsJobs(step.section) && step.write && (await isUnmade(request, step.name))) complete = false;
      else if (step.applied) await request.store.applied.update(storedKey(request, step), () => step.applied);
    } catch (error) {
      faults.push(error instanceof BelfryError ? interrupted(within(step, error)) : error);
      await flushOutbox(own);
    }
  };
  for (const round of [...opened, blocked]) await pMap(round, writeStep, FAN_OUT);
  if (faults.length > 0) throw faults[0];
  return complete;
}

function interrupted({ status, code, detail, fields }: BelfryError): BelfryError {
  return new BelfryError(status, code, `Only a part was written. Apply the same again to go on.\n${detail}`, fields);
}
