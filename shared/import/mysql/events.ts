import { ImportRefusal, type Place } from "../findings.js";
import { nameJobs } from "../identity.js";
import type { ImportResult } from "../import-result.js";
import { dropStored, renameStored, type StoredJob, StoredJobs } from "../stored-jobs.js";
import { alterStored } from "./alter-stored.js";
import type { StoredRoutines } from "./body.js";
import { convertEvent, type Event, type EventBody, sourceJobOf } from "./convert-event.js";
import type { Cursor } from "./cursor.js";
import type { EventSession } from "./session.js";
import type { TimeReader } from "./times.js";

export interface EventStatement {
  verb: string;
  replaces: boolean;
  /** Stands after the word EVENT. */
  cursor: Cursor;
  place: Place;
  database: string | undefined;
  databaseCollation: string | undefined;
  zone: string;
  session: EventSession;
  times: TimeReader;
  /** The source from the cursor on, as it is written. */
  rest(event: Named): EventBody | undefined;
}

type Named = Pick<Event, "name" | "database">;

function nameIn({ cursor, database }: EventStatement): Named {
  const first = cursor.takeName("the event's name");
  if (!cursor.accept(".")) return { database, name: first.toUpperCase() };
  return { database: first, name: cursor.takeName("the event's name").toUpperCase() };
}

/** ALTER EVENT always takes the session's sql_mode and collation, but its zone only with a new schedule. */
function sessionAfter({ session }: EventStatement, earlier: Event | undefined, clauses: Partial<Event>): EventSession {
  if (!earlier) return session;
  const { timeZone } = (clauses.timing ? session : earlier.session).settings;
  const { characterSet } = clauses.body ? session : earlier.session;
  return { ...session, characterSet, settings: { ...session.settings, timeZone } };
}

function timingIn({ cursor, times, zone }: EventStatement): Event["timing"] {
  if (cursor.accept("AT")) return { zone, start: times.moment() };
  if (!cursor.accept("EVERY")) throw cursor.expected("AT or EVERY");
  const every = times.interval();
  const start = cursor.accept("STARTS") ? times.moment() : undefined;
  return { zone, every, start, until: cursor.accept("ENDS") ? times.moment() : undefined };
}

function clausesIn(statement: EventStatement, named: Named): Partial<Event> {
  const { cursor } = statement;
  const clauses: Partial<Event> = {};
  while (cursor.peek()) {
    if (cursor.accept("ON", "SCHEDULE")) clauses.timing = timingIn(statement);
    else if (cursor.accept("ON", "COMPLETION")) {
      clauses.preserved = !cursor.accept("NOT");
      cursor.expect("PRESERVE");
    } else if (cursor.accept("RENAME", "TO")) Object.assign(clauses, nameIn(statement));
    else if (cursor.accept("ENABLE")) clauses.disabled = false;
    else if (cursor.accept("DISABLE")) {
      clauses.disabled = true;
      if (!cursor.accept("ON", "SLAVE")) cursor.accept("ON", "REPLICA");
    } else if (cursor.accept("COMMENT")) clauses.comment = cursor.take("a comment in quotes", "text");
    else if (cursor.accept("DO")) return { ...clauses, body: statement.rest({ ...named, ...clauses }) };
    else throw cursor.expected("ON SCHEDULE, ON COMPLETION, ENABLE, DISABLE, COMMENT or DO");
  }
  return clauses;
}

/** MySQL's events, as the statements so far have left them. */
export class Events {
  readonly routines: StoredRoutines = new Map();
  /** Where the files last switched the scheduler off, unless they switched it on again. */
  switchedOff: Place | undefined;
  private readonly byName = new Map<string, Event[]>();
  private readonly dropped: { event: Event; place: Place }[] = [];

  private readonly stored: StoredJobs;
  /** The jobs in Belfry that a statement has altered or dropped, and that are therefore not looked up again. */
  private readonly taken = new Set<StoredJob>();

  constructor(private readonly imported: ImportResult) {
    this.stored = new StoredJobs(imported, "mysql");
  }

  apply(statement: EventStatement): void {
    const { verb, cursor, place } = statement;
    const isLenient = cursor.accept("IF", "NOT", "EXISTS") || cursor.accept("IF", "EXISTS");
    const named = nameIn(statement);
    const like = this.byName.get(named.name) ?? [];
    // Some servers ignore the letter case of a database's name.
    const inAnyCase = ({ database }: Event): boolean => database?.toUpperCase() === named.database?.toUpperCase();
    const known = this.find(named) ?? (verb === "CREATE" ? undefined : like.find(inAnyCase));
    const found = known ?? (verb === "CREATE" ? undefined : this.storedEvent(named, statement));
    if (!found && verb !== "CREATE") {
      if (isLenient) return;
      const inBelfry = this.imported.settings.existing
        ? " Belfry has no such job from this server that has not ended."
        : "";
      throw new ImportRefusal(`No statement before it makes the event ${named.name}.${inBelfry}`);
    }
    if (found && verb === "CREATE" && !statement.replaces && !found.stored) {
      const earlier = `${named.name} was made at ${found.place.file}:${found.place.line}`;
      if (isLenient) throw new ImportRefusal(`${earlier}, so this one is not.`);
      this.imported.warn(place, `${earlier}. This one replaces it.`);
    }
    const earlier = verb === "ALTER" ? found : undefined;
    const clauses = clausesIn(statement, named);
    const event: Event = {
      ...(earlier ?? { ...named, place, databaseCollation: statement.databaseCollation }),
      ...clauses,
      session: sessionAfter(statement, earlier, clauses),
    };
    if (earlier && clauses.name !== undefined) {
      const twin = this.find(event) ?? this.storedEvent(event, statement);
      if (twin && twin !== earlier) throw new ImportRefusal(`There is already an event ${event.name}.`);
      event.renamed = earlier.renamed ?? { ...named, place };
    }
    if (found?.stored) this.taken.add(found.stored);
    if (verb === "DROP" && found) this.dropped.push({ event: found, place });
    if (verb !== "DROP" && !event.stored && !(event.timing && event.body))
      throw cursor.expected(event.timing ? "DO and a body" : "ON SCHEDULE");
    this.byName.set(
      named.name,
      like.filter((each) => each !== found),
    );
    if (verb !== "DROP") this.byName.set(event.name, [...(this.byName.get(event.name) ?? []), event]);
  }

  private storedEvent({ name, database }: Named, { place, session }: EventStatement): Event | undefined {
    const stored = this.stored.find(name, database);
    return stored && !this.taken.has(stored) ? { name, database, place, session, stored } : undefined;
  }

  /** The job that Belfry has for an event, under the name that the event had at first. */
  private storedJobOf(event: Event): StoredJob | undefined {
    const { name, database } = event.renamed ?? event;
    const [only, other] = this.stored.matching(name, database);
    return event.stored ?? (other ? undefined : only);
  }

  dropDatabase(database: string, place: Place): void {
    const detail = `The jobs that earlier imports made of the events in ${database} stay in Belfry, unless these files make them again. Delete those that are not wanted.`;
    if (this.stored.hasSchema(database)) this.imported.warn(place, detail, []);
    for (const [name, like] of this.byName) {
      for (const event of like) if (event.database === database) this.dropped.push({ event, place });
      this.byName.set(
        name,
        like.filter((event) => event.database !== database),
      );
    }
  }

  finish(): void {
    const { imported } = this;
    const events = new Map(
      [...this.byName.values()].flat().map((each) => [sourceJobOf(each, imported.settings.connection), each]),
    );
    const names = nameJobs(
      imported,
      [...events].flatMap(([job, { stored, renamed }]) => (stored && !renamed ? [] : job)),
    );
    const renamings: (() => void)[] = [];
    // Events that are made come first, as one of them may take the name of one that is renamed.
    for (const [job, event] of [...events].sort(([, a], [, b]) => Number(!!a.stored) - Number(!!b.stored))) {
      const { stored, renamed } = event;
      const given = names.get(job) ?? stored?.name ?? event.name;
      const add = (): string =>
        stored
          ? alterStored(imported, { ...event, stored }, given, this.routines)
          : convertEvent(imported, event, given, this.routines);
      const name = imported.attempt(event.place, `The event ${given}`, add, given);
      const former = renamed && this.storedJobOf(event);
      if (name && former) renamings.push(() => renameStored(imported, former, name, renamed.place));
      if (!name || !this.switchedOff || event.disabled) continue;
      const detail = `${name} did not run on the old server, as this switches event_scheduler off. It runs in Belfry; import with --hold if it should not.`;
      imported.warn(this.switchedOff, detail, { section: "series", name });
    }
    for (const rename of renamings) rename();
    for (const { event, place } of this.dropped) {
      const stored = this.storedJobOf(event);
      if (stored) dropStored(imported, stored, place);
      if (stored || this.find(event)) continue;
      const detail = `The event ${event.name} is made at ${event.place.file}:${event.place.line} and dropped here, so it is not imported. To keep it, take this statement out.`;
      imported.skip(place, detail, event.name);
    }
  }

  private find(named: Named): Event | undefined {
    return this.byName
      .get(named.name)
      ?.find(({ database }) => !database || !named.database || database === named.database);
  }
}
