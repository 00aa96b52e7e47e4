import { parseStep } from "../../calendar/dialects/every.js";
import { type Instant, type Schedule, toWall } from "../../calendar/index.js";
import { mysqlOnlySettings, type SessionSettings } from "../../model/definitions/session.js";
import { DAY, HOUR, modulo } from "../../time/civil.js";
import { range } from "../../time/words.js";
import { zoneNamed } from "../../time/zone.js";
import type { Place } from "../findings.js";
import { originOf, type SourceJob } from "../identity.js";
import { type ImportResult, NEVER_GIVE_UP } from "../import-result.js";
import { type SourceTime, spanOf } from "../moment.js";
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
}

export function sourceJobOf({ name, database, body, place }: Event, connection: string): SourceJob {
  return { name, connection, schema: database, statement: body?.text, place };
}

/** Adds an event's job and script, and returns the job's name. */
export function convertEvent(imported: ImportResult, event: Event, given: string, routines: StoredRoutines): string {
  const { place, timing, body, comment, disabled, preserved } = event;
  const { settings } = imported;
  const { zone = settings.zone, every, until } = timing ?? {};
  const start = timing?.start ?? { wall: toWall(settings.now, zone), zone, computed: "NOW" };
  const recurrence = every === undefined ? undefined : recurrenceOf(every, start, settings.now);
  // Hours that were worked out from the start are right only as long as it stays.
  const pinned = recurrence?.rule && start.computed ? { ...start, computed: `(${start.computed})` } : start;
  const { schedule, computed } = spanOf(settings, zone, pinned, until);
  if (recurrence?.rule && start.computed) computed["schedule.rule"] = `${every} FROM ${start.computed}`;

  const [name, script] = [imported.claim("series", given, place), imported.claim("scripts", given, place)];
  const warn = (detail: string): void => imported.warn(place, `${name} ${detail}`, { section: "series", name });
  const reasons = reasonsToHold(event);
  for (const reason of reasons) warn(`comes in held: ${reason}`);
  for (const [difference, routine] of body ? differencesOf(body.code, routines) : [])
    warn(`${routine ? `calls ${routine}, which` : "has a body that"} ${DIFFERENCES[difference]}`);
  if (event.databaseCollation && body?.declaresText) {
    warn(
      `was made when its database had the collation ${event.databaseCollation}, which its text variables kept. In Belfry they get the database's present one. Check how it compares them, or declare them with COLLATE.`,
    );
  }

  const session = sessionOf(imported, event, warn);
  const program = { type: "sql", connection: settings.connection, statement: body?.text, session };
  const description = originOf(sourceJobOf(event, settings.connection));
  imported.add({ section: "scripts", name: script, place, dialect: "mysql", body: { description, program } });
  const series = {
    ...{ script, comment: comment || undefined, hold: disabled || undefined },
    schedule: { ...schedule, ...recurrence, overlap: recurrence && true },
    maxFailures: settings.maxFailures ?? NEVER_GIVE_UP,
    dropWhenComplete: !preserved || undefined,
  };
  imported.add({
    section: "series",
    name,
    place,
    dialect: "mysql",
    body: series,
    computed,
    mustHold: reasons.length > 0,
  });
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

function sessionOf(imported: ImportResult, event: Event, warn: (detail: string) => void): SessionSettings {
  const session: SessionSettings = { autocommit: true, schema: event.database, ...event.session.settings };
  const type = imported.existing("connections", imported.settings.connection)?.type ?? "mysql";
  if (type === "mysql") return { ...session, asEvent: true };
  const lacking = mysqlOnlySettings(session);
  if (lacking.length === 0) return session;
  warn(`loses its ${lacking.join(" and ")}, which ${type} does not have. Check that its body does not depend on that.`);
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
