import { parseStep } from "../../calendar/dialects/every.js";
import { type Instant, type Schedule, toWall } from "../../calendar/index.js";
import { mysqlOnlySettings, type SessionSettings } from "../../model/definitions/session.js";
import type { Body } from "../../model/manifest.js";
import { DAY, HOUR, modulo } from "../../time/civil.js";
import { range } from "../../time/words.js";
import { zoneNamed } from "../../time/zone.js";
import type { Place, WarningFinding } from "../findings.js";
import { originOf, type SourceJob } from "../identity.js";
import { type ImportResult, NEVER_GIVE_UP } from "../import-result.js";
import { type SourceTime, spanOf } from "../moment.js";
import type { StoredJob } from "../stored-jobs.js";
import { type BodyCode, DIFFERENCES, differencesOf, type StoredRoutines } from "./body.js";
import type { EventSession } from "./session.js";

export interface EventBody {
  text: string;
  code: BodyCode;
  declaresText: boolean;
  /** Why it may not be whole. */
  doubt?: string;
}

export interface Event {
  name: string;
  /** In the letter case of the source, since most servers tell Shop from shop. */
  database: string | undefined;
  place: Place;
  timing?: { zone: string; every?: string; start?: SourceTime; until?: SourceTime };
  session: EventSession;
  preserved?: boolean;
  disabled?: boolean;
  comment?: string;
  body?: EventBody;
  /** The collation that its database had when it was made, if the database has another now. */
  databaseCollation?: string;
  /** The job of an earlier import that the files alter without making it. The other fields hold only what they change. */
  stored?: StoredJob;
  /** Where the files first renamed it, and what it was called until then. */
  renamed?: Pick<Event, "name" | "database" | "place">;
}

export function sourceJobOf({ name, database, body, place }: Event, connection: string): SourceJob {
  return { name, connection, schema: database, statement: body?.text, place };
}

export function scheduleOf(
  { settings }: ImportResult,
  timing: Event["timing"],
): { schedule: Body; computed: Record<string, string> } {
  const { zone = settings.zone, every, until } = timing ?? {};
  const start = timing?.start ?? { wall: toWall(settings.now, zone), zone, computed: "NOW" };
  const recurrence = every === undefined ? undefined : recurrenceOf(every, start, settings.now);
  // Hours that were worked out from the start are right only as long as it stays.
  const pinned = recurrence?.rule && start.computed ? { ...start, computed: `(${start.computed})` } : start;
  const { schedule, computed } = spanOf(settings, zone, pinned, until);
  if (recurrence?.rule && start.computed) computed["schedule.rule"] = `${every} FROM ${start.computed}`;
  return { schedule: { ...schedule, ...recurrence, overlap: recurrence && true }, computed };
}

/** Warns of what the event's body will do differently. True if the job must be held. */
export function reviewBody(
  event: Event,
  routines: StoredRoutines,
  warn: (detail: string, kind?: WarningFinding["kind"]) => void,
): boolean {
  const { body } = event;
  const reasons = reasonsToHold(event);
  for (const reason of reasons) warn(`comes in held: ${reason}`);
  for (const [difference, routine] of body ? differencesOf(body.code, routines) : [])
    warn(
      `${routine ? `calls ${routine}, which` : "has a body that"} ${DIFFERENCES[difference]}`,
      difference === "steersEvent" ? "changes-effect" : undefined,
    );
  if (event.databaseCollation && body?.declaresText) {
    warn(
      `was made when its database had the collation ${event.databaseCollation}, which its text variables kept. In Belfry they get the database's present one. Check how it compares them, or declare them with COLLATE.`,
    );
  }
  return reasons.length > 0;
}

/** Adds an event's job and script, and returns the job's name. */
export function convertEvent(imported: ImportResult, event: Event, given: string, routines: StoredRoutines): string {
  const { place, timing, body, comment, disabled, preserved, database } = event;
  const { connection, maxFailures = NEVER_GIVE_UP } = imported.settings;
  const { schedule, computed } = scheduleOf(imported, timing);
  const [name, script] = [imported.claim("series", given, place), imported.claim("scripts", given, place)];
  const warn = (detail: string, kind?: WarningFinding["kind"]): void =>
    imported.warn(place, `${name} ${detail}`, { section: "series", name }, kind);
  const mustHold = reviewBody(event, routines, warn);

  const session = sessionOn(imported, connection, { schema: database, ...event.session.settings }, warn);
  const program = { type: "sql", connection, statement: body?.text, session };
  const description = originOf(sourceJobOf(event, connection));
  imported.add({ section: "scripts", name: script, place, dialect: "mysql", body: { description, program } });
  const series = {
    ...{ script, comment: comment || undefined, hold: disabled || undefined, schedule, maxFailures },
    dropWhenComplete: !preserved || undefined,
    labels: imported.labels(name, "mysql", database),
  };
  imported.add({ section: "series", name, place, dialect: "mysql", body: series, computed, mustHold });
  return name;
}

function reasonsToHold({ body, session: { characterSet, unknown } }: Event): string[] {
  const reasons = unknown.map(
    (setting) => `its ${setting} cannot be worked out from the file. Set it to a plain value, and import again.`,
  );
  if (body?.doubt) reasons.push(`its body may not be whole, as ${body.doubt}. Correct the file, and import again.`);
  // A dump holds each body in the bytes of the client that made it, and Belfry sends all text as UTF-8.
  if (characterSet && !characterSet.startsWith("utf8") && /[^\0-\x7f]/.test(body?.text ?? "")) {
    reasons.push(
      `it was written in ${characterSet} and has characters beyond ASCII, which may now differ. Check them in its script, and release it.`,
    );
  }
  return reasons;
}

/** An event's session, without the settings that the connection, or a member of the group, does not have. */
export function sessionOn(
  imported: ImportResult,
  connection: string,
  given: SessionSettings,
  warn: (detail: string) => void,
): SessionSettings {
  const session: SessionSettings = { autocommit: true, ...given, asEvent: true };
  const members = imported.existing("connections", connection)
    ? [connection]
    : imported.existing("groups", connection)?.members;
  const types = ((members ?? []) as string[]).map((name) => imported.existing("connections", name)?.type ?? "mysql");
  const other = types.find((type) => type !== "mysql");
  if (!other) return session;
  const lacking = mysqlOnlySettings(session);
  // asEvent undoes defaults of MySQL's own sessions, so only a MySQL server misses it.
  const missed = lacking.filter((field) => field !== "asEvent" || types.includes("mysql"));
  if (missed.length > 0)
    warn(
      `loses its ${missed.join(" and ")}, which ${other} does not have. Check that its body does not depend on that.`,
    );
  return { ...session, ...Object.fromEntries(lacking.map((field) => [field, undefined])) };
}

/** MySQL counts hours on the wall clock, where `every` counts them as they pass. That shows where clocks change. */
function recurrenceOf(every: string, start: SourceTime, now: Instant): Pick<Schedule, "every" | "rule" | "wallClock"> {
  const { months, days, elapsed } = parseStep(every);
  const step = days * DAY + elapsed;
  const isPlain = months > 0 || elapsed === 0 || HOUR % step === 0;
  if (isPlain || zoneNamed(start.zone).changesBetween(now, now + 366 * DAY).length === 0) return { every };
  if (step % DAY === 0) return { every: `${step / DAY} DAY` };
  if (step % HOUR !== 0 || DAY % step !== 0) return { every, wallClock: true };
  const first = Math.floor(modulo(start.wall, step) / HOUR);
  return { rule: `FREQ=DAILY;BYHOUR=${range(0, DAY / step - 1).map((turn) => first + (turn * step) / HOUR)}` };
}
