import { sameJson } from "../../model/change.js";
import type { SessionSettings } from "../../model/definitions/session.js";
import type { Body } from "../../model/manifest.js";
import { ImportRefusal } from "../findings.js";
import { originOf } from "../identity.js";
import type { ImportResult } from "../import-result.js";
import { labelsFor } from "../labels.js";
import { isDefined, type StoredJob } from "../stored-jobs.js";
import type { StoredRoutines } from "./body.js";
import { type Event, reviewBody, scheduleOf, sessionOn, sourceJobOf } from "./convert-event.js";

interface SqlProgram extends Body {
  connection?: string;
  session?: SessionSettings;
}

/** Adds the job of an earlier import as ALTER EVENT leaves it, and returns its name. */
export function alterStored(
  imported: ImportResult,
  event: Event & { stored: StoredJob },
  given: string,
  routines: StoredRoutines,
): string {
  const { stored, place, timing, comment, preserved, disabled } = event;
  const { section } = stored;
  // If another event has taken over the old name, or another job has the new one, this one cannot keep its job.
  const keepsJob = given === stored.name || !(isDefined(imported, stored.name) || imported.existingJob(given));
  const warnings: string[] = [];
  const warn = (detail: string): void => void warnings.push(detail);
  const mustHold = reviewBody(event, routines, warn);
  const { schedule, computed } = timing ? scheduleOf(imported, timing) : { schedule: stored.body.schedule };
  const script = alterScript(imported, event, given, warn);
  const name = imported.claim(section, given, place);
  for (const detail of warnings) imported.warn(place, `${name} ${detail}`, { section, name });
  const body = {
    ...{ ...stored.body, script, schedule },
    hold: disabled ?? (keepsJob ? undefined : stored.body.hold),
    labels: labelsFor("mysql", event.database, stored.body.labels),
    ...(timing && { movedTo: undefined }),
    ...(comment !== undefined && { comment: comment || undefined }),
    ...(preserved !== undefined && { dropWhenComplete: !preserved || undefined }),
  };
  imported.add({ section, name, place, dialect: "mysql", body, computed, mustHold, isAmendment: keepsJob });
  return name;
}

/** Adds the job's script if it changes, and returns its name. A renamed event gets a script of its new name. */
function alterScript(
  imported: ImportResult,
  event: Event & { stored: StoredJob },
  given: string,
  warn: (detail: string) => void,
): string {
  const { stored, place, body, renamed } = event;
  const current = String(stored.body.script).toUpperCase();
  const script = imported.existing("scripts", current);
  const program = (script?.program ?? {}) as SqlProgram;
  const { timeZone, ...modes } = event.session.settings;
  // A setting that the file leaves to the server is taken as a change only together with a new body.
  const settings: SessionSettings = {
    ...Object.fromEntries(Object.entries(modes).filter(([, value]) => body || value !== undefined)),
    ...(event.timing && { timeZone }),
    ...(renamed && event.database && { schema: event.database }),
  };
  if (!body && !renamed && Object.values(settings).every((value) => value === undefined)) return current;
  if (!program.connection) {
    const cause = `script ${current} is sealed or runs no SQL, so an import cannot change it`;
    if (body || renamed) throw new ImportRefusal(`Its ${cause}. Import the whole event, from a dump.`);
    warn(`keeps its session's settings: its ${cause}. Import the whole event, from a dump.`);
    return current;
  }
  const session = sessionOn(imported, program.connection, { ...program.session, ...settings }, warn);
  const changed = { ...program, session, ...(body && { statement: body.text }) };
  if (!renamed && sameJson(changed, program)) return current;
  const name = imported.claim("scripts", renamed ? given : current, place);
  const description = renamed
    ? originOf(sourceJobOf({ ...event, database: session.schema }, program.connection))
    : script?.description;
  imported.add({
    section: "scripts",
    name,
    place,
    dialect: "mysql",
    body: { ...script, description, program: changed },
  });
  return name;
}
